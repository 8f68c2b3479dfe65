"""This module records one year of a life table: the expected next census, and the animals that each rate applies to."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from deterministic._formulas.arithmetic import (
    Node,
    Number,
    if_known,
    objects,
    total,
    weigh,
    weighted_sum,
)
from deterministic._formulas.own_values import own_bits
from deterministic._life_table.births import births_by_deme
from deterministic._life_table.names import CENSUS, Names, YearInputs
from deterministic._life_table.rates import RANGED, Rates, cut_flag, prey_rates_of, rates_of
from deterministic._life_table.removals import REMOVAL_VALUES
from deterministic._life_table.steps.ceiling import Ceiling
from deterministic._life_table.steps.release import Release
from deterministic._life_table.steps.removal import RemovalStep
from deterministic._life_table.steps.step import Animals, Conditions
from deterministic._life_table.steps.year import steps_of
from deterministic._life_table.structure import FEMALE, HUNTING, MALE, Structure
from deterministic._schema.families import LASTS_WHILE, PAIRING_FIRST


def _shared(rate: Any) -> Any:
    """Return a rate with 1/2 in place of each entry that depends on an animal's own values.

    Such a class may or may not meet the event, which is all that the exposure of later rates needs to know.
    """
    return np.frompyfunc(lambda value: 0.5 if own_bits(value) else value, 1, 1)(rate)


class Year:
    """This class holds one year of the deterministic model, as the nodes of a formula that is being recorded.

    Only `own_rates`, `own_uncut` and the prey's rates may depend on an animal's own values.
    """

    def __init__(self, structure: Structure, inputs: YearInputs) -> None:
        self.structure, self.names, self.census = structure, Names(structure, inputs), inputs.census
        self.rates, self.uncut = self.own_rates, self.own_uncut = rates_of(self.names)
        self.prey_rates, self.prey_uncut = prey_rates_of(self.names)
        if inputs.own is not None:
            self.rates, self.uncut = (Rates(*map(_shared, rates)) for rates in (self.rates, self.uncut))
        self.births = births_by_deme(structure, inputs.census, self.rates, inputs.numbers)
        self.conditions = Conditions(structure, inputs.census, self.rates, inputs.numbers, self.births)

    @cached_property
    def stages(self) -> list[Animals]:
        """Return the expected animals before each step that is used, and after the last step."""
        no_pups = np.full_like(self.census[:, :1], 0.0)
        stages = [Animals(np.concatenate([no_pups, self.census], axis=1), 0.0)]
        for step in steps_of(self.structure):
            stages.append(step.mean(stages[-1], self.conditions))
        return stages

    def next_census(self) -> Any:
        """Return the expected census [deme, age, sex, kind] a year later."""
        if self.structure.classes.sexes == 1:
            return objects([[[self.births[0].without_sexes()]]])
        return self.stages[-1].by_class[:, 1:]

    def next_states(self) -> list[Number]:
        """Return the environment's next states, followed by the year's harvest if there is any."""
        if not self.structure.harvests:
            return list(self.rates.states)
        return [*self.rates.states[:-1], self.stages[-1].harvested]

    def tallies(self) -> list[Number]:
        """Return the year's litters, the animals that were released, and the surplus that ceilings removed."""
        steps = zip(steps_of(self.structure), self.stages, self.stages[1:])
        removed = (before.by_class - after.by_class for step, before, after in steps if isinstance(step, Ceiling))
        litters = total(brood.litters for births in self.births for brood in births.broods)
        return [litters, total(self.rates.releases), total(total(by_class.flat) for by_class in removed)]

    def _may_meet_removals(self) -> Any:
        """Return amounts [deme, age, sex, kind] that are above 0 wherever a quota or a ceiling may find animals."""
        aged = next(
            stage for step, stage in zip(steps_of(self.structure), self.stages) if isinstance(step, RemovalStep)
        )
        animals = Release().mean(aged, self.conditions).by_class[:, 1:].copy()
        for deme in {removal.to for removal in self.structure.removals} - {None}:
            animals[deme] = total(animals)
        return animals

    def exposure(self) -> Rates:
        """Return the animals that each rate applies to. The mothers of one brood are all counted at its first."""
        exposed = Rates(*(np.full(rate.shape, 0.0, object) for rate in self.rates))
        exposed.releases[:] = exposed.states[:] = exposed.max_litters[:] = exposed.removal_animals[:] = 1.0
        if self.structure.classes.sexes == 1:
            exposed.litter_size[:] = self.census[:, :, FEMALE]
            return exposed
        exposed.breeding[:], exposed.siring[:] = self.census[:, :, FEMALE], self.census[:, :, MALE]
        exposed.survival[:], exposed.male_pool[:] = self.census, weigh(self.census[:, :, MALE], self.rates.siring)
        for deme, births in enumerate(self.births):
            for mother, litters, born, pups in births.broods:
                place = (deme, *mother)
                exposed.litter_size[place], exposed.male_share[place], exposed.pup_survival[place] = litters, born, pups
        for step, before in zip(steps_of(self.structure), self.stages):
            for name, animals in step.exposure(before, self.conditions).items():
                exposed.of(name)[:] = animals
        if self.structure.removals:
            exposed.among[:] = self._may_meet_removals()[:, None]
            exposed.first[:] = weigh(exposed.among, self.rates.among)
        return exposed

    def out_of_range(self) -> list[Number]:
        """Return a flag for each range: above 0 if it cuts some animal's rate, and NaN if that rate is NaN."""

        def animals_cut(uncut: Any, rate: Any, animals: Any) -> Number:
            uncut, rate, animals = (each[uncut != rate] for each in np.broadcast_arrays(uncut, rate, objects(animals)))
            return weighted_sum(animals, cut_flag(uncut, rate))

        def unknown(rate: Any, animals: Any) -> Number:
            """Return NaN if the rate is that for some of the `animals`, and otherwise 0. An input never is."""
            computed = np.array([v.step[0] != "input" if isinstance(v, Node) else math.isnan(v) for v in rate.flat])
            return weighted_sum(animals.ravel()[computed], if_known(rate.ravel()[computed], 0.0))

        structure, exposed = self.structure, self.exposure()
        by_name = (rates.by_name().values() for rates in (self.uncut, self.rates, exposed))
        flag_by_name = dict(zip(map(structure.name_of, RANGED), map(animals_cut, *by_name)))
        flag_by_name |= {PAIRING_FIRST: 0.0, LASTS_WHILE: 0.0}  # The engine checks these animal by animal.
        flag_by_name["life.max_litters"] = unknown(self.rates.max_litters, exposed.max_litters)
        for k, removal in enumerate(structure.removals):
            values = ((getattr(self.rates, name), getattr(exposed, name)) for name in REMOVAL_VALUES.values())
            flag_by_name[removal.key] = total(unknown(rate[:, k], animals[:, k]) for rate, animals in values)
        # The breeding rate then applies to males too.
        if getattr(self.names.values["siring"], "text", None) == "breeding":
            uncut, rate = _shared(self.names.uncut["breeding", CENSUS]), _shared(self.names.of("breeding", CENSUS))
            flag_by_name["breeding"] = animals_cut(*np.broadcast_arrays(uncut[0, 0], rate[0, 0], self.census))
        for key, rate in self.prey_rates.items():
            animals = self.census if key == HUNTING else 1.0
            flag_by_name[key] = animals_cut(_shared(self.prey_uncut[key]), _shared(rate), animals)
        keys = [release.key for release in self.structure.releases]
        keys += [state.name for state in self.structure.states for _ in range(self.structure.width(state))]
        for key, uncut, rate in zip(keys, np.concatenate(self.uncut[-2:]), np.concatenate(self.rates[-2:])):
            flag_by_name[key] = flag_by_name.get(key, 0.0) + animals_cut(objects([uncut]), objects([rate]), 1.0)
        return [flag_by_name[name] for name, _ in self.structure.ranges]
