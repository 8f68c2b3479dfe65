"""This module arranges one year's rates by class."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Node, apply, if_equal, if_known, if_less, objects, weigh
from deterministic._life_table.names import CENSUS, DEME, GLOBAL, PUPS, Names
from deterministic._life_table.removals import ExactNumbers, exact_numbers
from deterministic._life_table.structure import FEMALE, HUNTING, PREY_GROWTH, PUP_SURVIVAL, Structure
from deterministic._runtime.errors import InputError
from deterministic._schema.families import LASTS_WHILE, PAIRING_FIRST
from deterministic._schema.life import SURVIVOR_RATES

RANGED = ("breeding", "siring", "male_pool", "litter_size", "male_share", PUP_SURVIVAL, "survival", *SURVIVOR_RATES)
_ROUNDING = 1e-12  # A rate that is outside its range by less than this is cut without a warning.


class Rates(NamedTuple):
    """These are one year's rates by class.

    In a model without sexes, `litter_size` is the fitness, and the animals' other rates are not used.
    """

    breeding: Any  # [deme, age, kind] of a female
    siring: Any  # [deme, age, kind] of a male
    male_pool: Any  # [deme, age, kind] of a male
    litter_size: Any  # [deme, age, kind] of a female
    male_share: Any  # [deme, age, kind] of a female
    pup_survival: Any  # [deme, mother's age, mother's kind, sex, kind]
    survival: Any  # [deme, age, sex, kind]
    of_survivors: Any  # [deme, rate, age from 0, sex, kind]; the chances of the steps after survival
    max_litters: Any  # [deme]; it is infinite where there is no limit
    removal_animals: Any  # [deme, quota or ceiling]; a quota has its one number in every deme
    among: Any  # [deme, quota or ceiling, age, sex, kind]; 1 for the classes that it counts, and otherwise 0
    first: Any  # [deme, quota or ceiling, age, sex, kind]
    releases: Any = None  # the number of animals in each release
    states: Any = None  # the environment's states in the next year

    def of(self, name: str) -> Any:
        """Return the chance [..., deme, age from 0, sex, kind] of one step after survival."""
        return self.of_survivors[..., SURVIVOR_RATES.index(name), :, :, :]

    def mean_siring(self) -> Any:
        """Return a male's weight [..., age, kind] as a father, on average over whether he is in the pool."""
        return weigh(self.siring, self.male_pool)

    def sex_shares(self) -> Any:
        """Return the shares [..., age, kind, sex] of daughters and of sons among a female's pups."""
        return np.stack([1 - self.male_share, self.male_share], axis=-1)

    def by_name(self) -> dict[str, Any]:
        """Return the animals' rates under the names in `RANGED`."""
        return dict(zip(RANGED, [*self[:7], *map(self.of, SURVIVOR_RATES)]))

    def in_deme(self, deme: int) -> "Rates":
        return Rates(*(rate[deme] for rate in self[:-2]))

    def deme_by_deme(self) -> "Rates":
        """Return the rates with their leading axes [case, deme] merged into one."""
        return Rates(*(rate.reshape(len(rate) * rate.shape[1], *rate.shape[2:]) for rate in self[:-2]))


def shapes(structure: Structure) -> Rates:
    """Return the shape of each field of `Rates`."""
    demes, ages, sexes, kinds = structure.classes.shape
    parents, survivors = (demes, ages, kinds), (demes, len(SURVIVOR_RATES), 1 + ages, sexes, kinds)
    pups, rest = (*parents, sexes, kinds), ((len(structure.releases),), (structure.entries - structure.classes.number,))
    removals = (demes, len(structure.removals))
    exact = (demes,), removals, *[(*removals, ages, sexes, kinds)] * 2
    return Rates._make([*[parents] * 5, pups, structure.classes.shape, survivors, *exact, *rest])


def _by_class(
    structure: Structure,
    value_of: Callable[[str, str], Any],
    exact: ExactNumbers,
    releases: list[Any],
    states: list[Any],
) -> Rates:
    demes, ages, sexes, kinds = structure.classes.shape

    def of(name: str) -> Any:
        return np.broadcast_to(value_of(structure.name_of(name), CENSUS)[0, 0], structure.classes.shape)

    def with_pups(name: str) -> Any:
        of_pups = value_of(structure.name_of(name), PUPS)
        if of_pups.shape[:2] != (1, 1):
            raise InputError(
                f"life.{name} of pups depends on their mother, which only their survival can. Remove that."
            )
        return np.concatenate([np.broadcast_to(of_pups[0, 0], (demes, 1, sexes, kinds)), of(name)], axis=1)

    pups = np.broadcast_to(value_of("survival", PUPS)[:, :, :, 0], (ages, kinds, demes, sexes, kinds))
    next_states = [
        np.broadcast_to(value.ravel(), structure.width(state)) for state, value in zip(structure.states, states)
    ]
    return Rates(
        breeding=of("breeding")[:, :, FEMALE],
        siring=of("siring")[:, :, -1],
        male_pool=of("male_pool")[:, :, -1],
        litter_size=of("litter_size")[:, :, FEMALE],
        male_share=of("male_share")[:, :, FEMALE],
        pup_survival=np.moveaxis(pups, 2, 0),
        survival=of("survival"),
        of_survivors=np.stack([with_pups(name) for name in SURVIVOR_RATES], axis=1),
        **exact._asdict(),
        releases=objects([value.flat[group.deme % value.size] for group, value in zip(structure.releases, releases)]),
        states=objects([*(value for by_deme in next_states for value in by_deme), *[0.0] * structure.harvests]),
    )


def refuse_undefined(rates: Iterable[Any]) -> None:
    """Raise `InputError` if any entry of these arrays depends on a value that does not exist."""
    for rate in rates:
        for value in rate.flat:
            if isinstance(value, Node) and value.fault:
                raise InputError(value.fault)


def prey_rates_of(names: Names) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the prey's growth by deme and `hunting` by class, cut and uncut. Without prey there are neither."""
    if HUNTING not in names.values:
        return {}, {}
    shape = names.structure.classes.shape
    cut, uncut = (
        {
            PREY_GROWTH: np.broadcast_to(value_of(PREY_GROWTH, DEME).ravel(), shape[0]),
            HUNTING: np.broadcast_to(value_of(HUNTING, CENSUS)[0, 0], shape),
        }
        for value_of in (names.of, lambda name, scope: names.uncut[name, scope])
    )
    refuse_undefined(cut.values())
    return cut, uncut


def pairing_values_of(names: Names) -> dict[str, Any]:
    """Return by class each formula of `[pairing]` that is given."""
    keys, shape = (key for key in (PAIRING_FIRST, LASTS_WHILE) if key in names.values), names.structure.classes.shape
    values = {key: np.broadcast_to(names.of(key, CENSUS)[0, 0], shape) for key in keys}
    refuse_undefined(values.values())
    return values


def cut_flag(uncut: Any, rate: Any) -> Any:
    """Return 1 where a rate was cut to its range, NaN where it is NaN, and otherwise 0."""
    gap = if_equal(uncut, rate, 0.0, apply("subtract", uncut, rate))
    return if_known(rate, if_less(_ROUNDING, gap, 1.0, if_less(gap, -_ROUNDING, 1.0, 0.0)))


def rates_of(names: Names) -> tuple[Rates, Rates]:
    """Return the rates cut to their ranges, and the uncut rates. Raise `InputError` if a rate is undefined."""
    structure, demes = names.structure, np.arange(names.structure.classes.demes).reshape(1, 1, -1, 1, 1, 1)
    releases = [names.value(group.animals, DEME, demes == group.deme) for group in structure.releases]
    states = [names.value(state.next, DEME if state.local else GLOBAL) for state in structure.states]
    exact = exact_numbers(names)
    rates = _by_class(
        structure,
        names.of,
        exact,
        [names.cut(raw, names.ranges[group.key], group.animals) for group, raw in zip(structure.releases, releases)],
        [names.cut(raw, names.ranges[state.name], state.next) for state, raw in zip(structure.states, states)],
    )
    refuse_undefined(rates)
    return rates, _by_class(structure, lambda name, scope: names.uncut[name, scope], exact, releases, states)
