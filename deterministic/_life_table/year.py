"""One year of a life table: the expected next census, and the animals that each rate applies to."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import (
    Number,
    apply,
    if_equal,
    if_known,
    if_less,
    objects,
    total,
    weigh,
    weighted_sum,
)
from deterministic._life_table.births import Births, zygotes
from deterministic._life_table.names import CENSUS, Names, YearInputs
from deterministic._life_table.rates import Rates, rates_of
from deterministic._life_table.structure import FEMALE, MALE, RANGED, Structure

_ROUNDING = 1e-12  # a rate this far outside its range is cut without a word


def _all_others(amounts: Any) -> list[Any]:
    """For each, the sum of the rest: of those before it and those after, since a difference would lose digits."""
    before, after = ([0.0, *itertools.accumulate(own[:-1])] for own in (amounts, amounts[::-1]))
    return [apply("add", *pair) for pair in zip(before, after[::-1])]


class Year:
    def __init__(self, structure: Structure, moment: YearInputs) -> None:
        self.structure, self.names, self.census, self.numbers = (
            structure,
            Names(structure, moment),
            moment.census,
            moment.numbers,
        )
        self.rates, self.uncut = rates_of(self.names)
        mutation = moment.numbers[structure.mutation.index] if structure.mutation else 0.0
        self.births = [
            Births(structure.mating, mutation, own, self.rates.in_deme(k)) for k, own in enumerate(self.census)
        ]

    @cached_property
    def _survivors(self) -> Any:
        """[deme, age from 0, sex, kind]"""
        pups = objects([[deme.reared()] for deme in self.births])
        return np.concatenate([pups, weigh(self.census, self.rates.survival)], axis=1)

    @cached_property
    def _spared(self) -> Any:
        return weigh(self._survivors, 1 - self.rates.harvest)

    def _dispersed(self) -> Any:
        if self.structure.classes.demes == 1:
            return self._spared
        leaving, routes = weigh(self._spared, self.rates.dispersal), dict(self.structure.routes)
        anywhere = [own * (0.0 if home in routes else 1 / (len(leaving) - 1)) for home, own in enumerate(leaving)]
        after = weigh(self._spared, 1 - self.rates.dispersal) + objects(_all_others(anywhere))
        for home, weights in routes.items():
            whole = total(self.numbers[weight.index] for _, weight in weights)
            for deme, weight in weights:
                after[deme] += apply("multiply", leaving[home], self.numbers[weight.index] / whole)
        return after

    def next_census(self) -> Any:
        """Its expected value, [deme, age, sex, kind]."""
        if self.structure.classes.sexes == 1:
            return objects([[[self.births[0].without_sexes()]]])
        older = self._dispersed().copy()
        if self.structure.classes.open_ended:
            older[:, -2] += older[:, -1]
        for release, animals in zip(self.structure.releases, self.rates.releases):
            alleles = 1 - self.numbers[release.p.index], self.numbers[release.p.index]
            each = apply("multiply", objects(zygotes(alleles, alleles)), animals * (1 / len(release.sexes)))
            older[release.deme, release.age - 1, list(release.sexes)] += each
        return older[:, :-1]

    def next_states(self) -> list[Number]:
        """The environment's, and then any harvest."""
        if not self.structure.harvests:
            return list(self.rates.states)
        return [*self.rates.states[:-1], weighted_sum(self._survivors, self.rates.harvest)]

    def exposure(self) -> Rates:
        """The animals that each rate applies to. Mothers of one brood are all counted at its first."""
        females = self.census[:, :, FEMALE]
        if self.structure.classes.sexes == 1:
            return Rates(0.0, 0.0, females, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0)
        litters, born, pups = (np.full(self.rates[k].shape, 0.0, object) for k in (2, 3, 4))
        for deme, births in enumerate(self.births):
            for mother, *amounts in births.broods:
                litters[deme][mother], born[deme][mother], pups[deme][mother] = amounts
        males = self.census[:, :, MALE]
        return Rates(females, males, litters, born, pups, self.census, self._survivors, self._spared, 1.0, 1.0)

    def out_of_range(self) -> list[Number]:
        """For each range: above 0 if it cuts some animal's rate; not a number if that rate is none."""

        def stray(uncut: Any, rate: Any, animals: Any) -> Number:
            uncut, rate, animals = (own[uncut != rate] for own in np.broadcast_arrays(uncut, rate, objects(animals)))
            gap = if_equal(uncut, rate, 0.0, apply("subtract", uncut, rate))
            flags = if_known(rate, if_less(_ROUNDING, gap, 1.0, if_less(gap, -_ROUNDING, 1.0, 0.0)))
            return weighted_sum(animals, flags)

        found = dict(zip(RANGED, map(stray, self.uncut, self.rates, self.exposure())))
        if getattr(self.names.values["siring"], "text", None) == "breeding":  # then it is a rate of males too
            uncut, rate = self.names.uncut["breeding", CENSUS], self.names.of("breeding", CENSUS)
            found["breeding"] = stray(*np.broadcast_arrays(uncut[0, 0], rate[0, 0], self.census))
        keys = [own.key for own in self.structure.releases]
        keys += [own.name for own in self.structure.states for _ in range(self.structure.width(own))]
        for key, uncut, rate in zip(keys, np.concatenate(self.uncut[-2:]), np.concatenate(self.rates[-2:])):
            found[key] = found.get(key, 0.0) + stray(objects([uncut]), objects([rate]), 1.0)
        return [found[name] for name, _ in self.structure.ranges]
