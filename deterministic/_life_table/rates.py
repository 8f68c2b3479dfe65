"""One year's rates, by class."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Node, objects
from deterministic._life_table.names import CENSUS, DEME, NOBODY, PUPS, Names
from deterministic._life_table.structure import FEMALE, PUP_SURVIVAL, Structure
from deterministic._runtime.errors import InputError
from deterministic._schema.life import SURVIVOR_RATES

RANGED = ("breeding", "siring", "litter_size", "male_share", PUP_SURVIVAL, "survival", *SURVIVOR_RATES)


class Rates(NamedTuple):
    """Without sexes, `litter_size` is the fitness, and the rest are not used."""

    breeding: Any  # [deme, age, kind] of a female
    siring: Any  # [deme, age, kind] of a male
    litter_size: Any  # [deme, age, kind] of a female
    male_share: Any  # [deme, age, kind] of a female
    pup_survival: Any  # [deme, mother's age, mother's kind, sex, kind]
    survival: Any  # [deme, age, sex, kind]
    of_survivors: Any  # [deme, rate, age from 0, sex, kind]; the chances of the steps after survival
    releases: Any = None  # the animals of each
    states: Any = None  # the environment's next

    def of(self, name: str) -> Any:
        """Return the chance [..., deme, age from 0, sex, kind] of one step after survival."""
        return self.of_survivors[..., SURVIVOR_RATES.index(name), :, :, :]

    def by_name(self) -> dict[str, Any]:
        """Return the animals' rates under the names in `RANGED`."""
        return dict(zip(RANGED, [*self[:6], *map(self.of, SURVIVOR_RATES)]))

    def in_deme(self, deme: int) -> "Rates":
        return Rates(*(rate[deme] for rate in self[:-2]))

    def deme_by_deme(self) -> "Rates":
        """From a leading axis of cases, to one that has each deme of each case."""
        return Rates(*(rate.reshape(-1, *rate.shape[2:]) for rate in self[:-2]))


def shapes(structure: Structure) -> Rates:
    demes, ages, sexes, kinds = structure.classes.shape
    parents, survivors = (demes, ages, kinds), (demes, len(SURVIVOR_RATES), 1 + ages, sexes, kinds)
    pups, rest = (*parents, sexes, kinds), ((len(structure.releases),), (structure.entries - structure.classes.number,))
    return Rates(parents, parents, parents, parents, pups, structure.classes.shape, survivors, *rest)


def _by_class(
    structure: Structure, value_of: Callable[[str, str], Any], releases: list[Any], states: list[Any]
) -> Rates:
    demes, ages, sexes, kinds = structure.classes.shape

    def of(name: str) -> Any:
        return np.broadcast_to(value_of(name, CENSUS)[0, 0], structure.classes.shape)

    def with_pups(name: str) -> Any:
        own = value_of(name, PUPS)
        if own.shape[:2] != (1, 1):
            raise InputError(
                f"life.{name} of pups depends on their mother, which only their survival can. Remove that."
            )
        return np.concatenate([np.broadcast_to(own[0, 0], (demes, 1, sexes, kinds)), of(name)], axis=1)

    pups = np.broadcast_to(value_of("survival", PUPS)[:, :, :, 0], (ages, kinds, demes, sexes, kinds))
    following = [np.broadcast_to(value.ravel(), structure.width(own)) for own, value in zip(structure.states, states)]
    return Rates(
        breeding=of("breeding")[:, :, FEMALE],
        siring=of("siring")[:, :, -1],
        litter_size=of("litter_size")[:, :, FEMALE],
        male_share=of("male_share")[:, :, FEMALE],
        pup_survival=np.moveaxis(pups, 2, 0),
        survival=of("survival"),
        of_survivors=np.stack([with_pups(name) for name in SURVIVOR_RATES], axis=1),
        releases=objects([value.flat[own.deme % value.size] for own, value in zip(structure.releases, releases)]),
        states=objects([*(value for own in following for value in own), *[0.0] * structure.harvests]),
    )


def rates_of(names: Names) -> tuple[Rates, Rates]:
    """Within their ranges, and before they were cut to them. Raises `InputError` if one cannot be had."""
    structure, demes = names.structure, np.arange(names.structure.classes.demes).reshape(1, 1, -1, 1, 1, 1)
    releases = [names.value(own.animals, DEME, demes == own.deme) for own in structure.releases]
    states = [names.value(own.next, DEME if own.local else NOBODY) for own in structure.states]
    rates = _by_class(
        structure,
        names.of,
        [names.cut(raw, names.ranges[own.key], own.animals) for own, raw in zip(structure.releases, releases)],
        [names.cut(raw, names.ranges[own.name], own.next) for own, raw in zip(structure.states, states)],
    )
    for rate in rates:
        for value in rate.flat:
            if isinstance(value, Node) and value.fault:
                raise InputError(value.fault)
    return rates, _by_class(structure, lambda name, who: names.uncut[name, who], releases, states)
