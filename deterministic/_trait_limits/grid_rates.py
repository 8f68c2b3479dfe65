"""This module works out a year's rates at every trait of a grid."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import objects
from deterministic._formulas.own_values import compares_own_values, own_bits
from deterministic._formulas.program import Program
from deterministic._life_table.animal_rates import OF_ITSELF
from deterministic._life_table.mean_year import Year
from deterministic._life_table.programs import cached, trace_year
from deterministic._life_table.rates import Rates, cut_flag
from deterministic._life_table.structure import PUP_SURVIVAL, Structure
from deterministic._runtime.jit import Array


class ByTrait(NamedTuple):
    """The program gives each distinct entry of some arrays once, and `places` say which of those each entry is."""

    program: Program
    places: dict[str, Array]
    own: dict[str, int]  # for each array, a bit for each own value on which it depends

    def distinct(self, inputs: tuple[Array, ...]) -> dict[str, Array]:
        """Return the distinct entries [..., entry] of each array. An axis that none of them needs has length 1."""
        found, axes = {}, inputs[-1].ndim - 1
        for name, values in zip(self.places, self.program.values(*inputs)):
            shape = np.broadcast_shapes((1,) * axes, *map(np.shape, values if self.own[name] else ()))
            array = found[name] = np.empty((*shape, len(values)))
            for entry, value in enumerate(values):
                array[..., entry] = value
        return found

    def __call__(self, inputs: tuple[Array, ...]) -> dict[str, Array]:
        """Return each array, with a leading axis for the trait."""
        return {name: values.take(self.places[name], axis=-1) for name, values in self.distinct(inputs).items()}


def _by_trait(structure: Structure, arrays_of: Callable[[Year], dict[str, Any]]) -> ByTrait:
    places, own = {}, {}

    def results(year: Year) -> list[Any]:
        groups = []
        for name, array in arrays_of(year).items():
            distinct: dict[Any, int] = {}
            indices = [distinct.setdefault(value, len(distinct)) for value in array.flat]
            places[name] = np.array(indices, int).reshape(array.shape)
            own[name] = int(np.bitwise_or.reduce([0, *map(own_bits, distinct)]))
            groups.append(list(distinct))
        return groups

    return ByTrait(trace_year(structure, results, "by deme"), places, own)


def flag_name(name: str) -> str:
    """Return the name of the array that is 1 where the rate of this `name` is cut, and NaN where it is NaN."""
    return f"flag of {name}"


class GridPrograms(NamedTuple):
    sums: list[ByTrait]  # the `terms` [deme, age, sex, kind] of each sum over animals, in the order of the inputs
    rates: ByTrait  # the fields of `Rates` but the pups' survival, the prey's rates, and the flags of all that are cut
    pups: ByTrait  # the pups' `survival`, and its `flag`
    has_thresholds: bool  # whether some rate compares an own value, and so may jump between two nodes

    @property
    def pairs_traits(self) -> bool:
        """Whether a pup's survival depends on both its own values and its mother's."""
        return bool(self.pups.own["survival"] & OF_ITSELF) and self.pups.own["survival"] > OF_ITSELF


def _rates_and_flags(year: Year) -> dict[str, Any]:
    rates, uncut = year.own_rates, year.own_uncut
    named, raw = (
        each.by_name() | {"releases": each.releases, "states": each.states} | of_prey
        for each, of_prey in ((rates, year.prey_rates), (uncut, year.prey_uncut))
    )
    flags = {flag_name(name): objects(cut_flag(raw[name], named[name])) for name in named if name != PUP_SURVIVAL}
    arrays = {name: rate for name, rate in zip(Rates._fields, rates) if name != "pup_survival"}
    return arrays | year.prey_rates | flags


@cached
def grid_programs(structure: Structure) -> GridPrograms:
    def terms_of(index: int) -> Callable[[Year], dict[str, Any]]:
        return lambda year: {"terms": objects(list(year.names.sums)[index]).reshape(structure.classes.shape)}

    thresholds = []

    def of_pups(year: Year) -> dict[str, Any]:
        survival, rates = year.own_rates.pup_survival, [*year.own_uncut, *year.prey_uncut.values(), *year.names.sums]
        thresholds.append(compares_own_values(value for rate in rates for value in np.ravel(objects(rate))))
        return {"survival": survival, "flag": objects(cut_flag(year.own_uncut.pup_survival, survival))}

    rates = _by_trait(structure, _rates_and_flags)
    count = (rates.program.inputs[0] - structure.entries) // structure.classes.demes
    sums, pups = [_by_trait(structure, terms_of(k)) for k in range(count)], _by_trait(structure, of_pups)
    return GridPrograms(sums, rates, pups, thresholds[0])
