"""These classes describe the columns that a model's tables show of a census."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table.structure import Classes


class Count(NamedTuple):
    """This column counts the animals of these ages, and only those of one sex, kind or deme if that is given."""

    name: str
    ages: Sequence[int]
    sex: int | None = None
    kind: int | None = None
    in_limit: bool = True
    deme: int | None = None

    def weights(self, classes: Classes) -> Any:
        """Return, for each class, 1 if the column counts it and otherwise 0."""
        deme, age, sex, kind = np.indices(classes.shape).reshape(4, -1)
        chosen = np.isin(age + 1, self.ages) & (self.sex is None or sex == self.sex)
        chosen &= self.deme is None or deme == self.deme
        return (chosen & (self.kind is None or kind == self.kind)).astype(float)


class Frequency(NamedTuple):
    """This column is the frequency of A among the animals of these ages, in one deme if that is given."""

    name: str
    ages: Sequence[int]
    deme: int | None = None

    def weights(self, classes: Classes) -> tuple[Any, Any]:
        """Return each class's weight in the numerator and in the denominator of the frequency."""
        among = Count("", self.ages, deme=self.deme).weights(classes)
        return among * (np.arange(classes.number) % 3 / 2), among


class Variable(NamedTuple):
    """This column shows a variable of the environment, or the harvest."""

    name: str
    in_runs: bool = True
    counted: float | None = None  # if given, runs show a whole count: the value multiplied by this


class Tally(NamedTuple):
    """This column counts one of `TALLIES` in the year just ended."""

    name: str
    event: str


class TraitColumn(NamedTuple):
    """This column shows one of `TRAIT_STATISTICS`, or for one deme one of `TRAIT_STATISTICS_BY_DEME`."""

    name: str
    statistic: str
    deme: int | None = None
    counted: float | None = None  # for a count of prey, how many of them make one unit of the limit's column


TRAIT_STATISTICS = (
    *("trait", "trait_sd", "breeding_value", "breeding_value_sd", "species"),
    *("prey", "prey_trait", "prey_trait_sd", "prey_species"),
)
TRAIT_STATISTICS_BY_DEME = ("trait", "prey")
TALLIES = ("litters", "released", "surplus")
Column = Count | Frequency | Variable | Tally | TraitColumn
