"""A whole model with its values: what a map or an engine is given."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deterministic._inputs import individuals, initial, parameters
from deterministic._inputs.values import GENOTYPES, Section, common_period, cycles


class Model(NamedTuple):
    """The sections that a model takes, and its default `selection`."""

    parameters: type[Section]
    initial: type[Section]
    individuals: type[Section]
    selection: str | None = None


MODELS = {
    "density": Model(parameters.Density, initial.OneAge, individuals.Foxes, "offspring"),
    "two-age": Model(parameters.TwoAge, initial.TwoAges, individuals.Foxes, "offspring"),
    "predator-prey": Model(parameters.PredatorPrey, initial.OneAgeWithPrey, individuals.Foxes, "parents"),
    "fox": Model(parameters.Fox, initial.TwoAgesWithPrey, individuals.Foxes, "mother"),
    "coevolution": Model(parameters.Coevolution, initial.Community, individuals.Multiples),
    "clonal": Model(parameters.Clonal, initial.Clones, individuals.Numbers),
    "wright-fisher": Model(parameters.WrightFisher, initial.Alleles, individuals.Hermaphrodites),
}


class Form(NamedTuple):
    """Every choice that shapes the equations, as against the numbers in them."""

    model: str
    kinds: tuple[str, ...]
    rates: tuple[str, ...]
    law: str | None
    limitation: str | None
    form: str | None
    selection: str | None
    mating: str | None
    mutation: float
    two_ages: bool
    living_prey: bool


@dataclass(frozen=True, kw_only=True)
class Population:
    """Checked sections, with every default filled in. Their classes depend on the model: see `MODELS`."""

    model: str
    parameters: Any
    initial: Any
    individuals: Any
    traits: Any = None
    _series: tuple[float, ...] | None = None

    @property
    def _kinds(self) -> tuple[str, ...]:
        """The genotypes or the clones."""
        if self.model == "coevolution":
            return ("all",)
        return tuple(self.initial.adults) if self.model == "clonal" else GENOTYPES

    @property
    def _has_traits(self) -> bool:
        return self.model == "coevolution" or self.traits is not None

    @cached_property
    def _cycles(self) -> dict[str, list[list[float]]]:
        """Each numeric parameter as a cycle for each kind. A prey series counts as the parameter `prey`."""
        numeric = {name: value for name, value in self.parameters if value is not None and not isinstance(value, str)}
        if self._series is not None:
            numeric["prey"] = list(self._series)
        return {name: cycles(value, self._kinds) for name, value in numeric.items()}

    @property
    def _period(self) -> int:
        return common_period([cycle for by_kind in self._cycles.values() for cycle in by_kind])

    @cached_property
    def _schedule(self) -> dict[str, NDArray[np.float64]]:
        """Each numeric parameter as an array [year of the common period, kind]."""
        period = self._period
        return {
            name: np.stack([np.tile(cycle, period // len(cycle)) for cycle in by_kind], axis=1)
            for name, by_kind in self._cycles.items()
        }

    @cached_property
    def _form(self) -> Form:
        return Form(
            model=self.model,
            kinds=self._kinds,
            rates=tuple(self._cycles),
            law=getattr(self.parameters, "law", None),
            limitation=getattr(self.parameters, "limitation", None),
            form=getattr(self.parameters, "form", None),
            selection=getattr(self.individuals, "selection", None),
            mating=getattr(self.individuals, "mating", None),
            mutation=getattr(self.individuals, "allele_mutation", 0.0),
            two_ages=hasattr(self.initial, "juveniles"),
            living_prey=hasattr(self.initial, "prey") and self._series is None,
        )
