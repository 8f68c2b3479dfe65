"""What a model's tables show of a census."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table.structure import Classes


class Count(NamedTuple):
    """The animals of these ages, and of one sex, kind or deme if that is given."""

    name: str
    ages: Sequence[int]
    sex: int | None = None
    kind: int | None = None
    in_limit: bool = True
    deme: int | None = None

    def weights(self, classes: Classes) -> Any:
        """By class."""
        deme, age, sex, kind = np.indices(classes.shape).reshape(4, -1)
        chosen = np.isin(age + 1, self.ages) & (self.sex is None or sex == self.sex)
        chosen &= self.deme is None or deme == self.deme
        return (chosen & (self.kind is None or kind == self.kind)).astype(float)


class Frequency(NamedTuple):
    """Of A, among the animals of these ages, and of one deme if that is given."""

    name: str
    ages: Sequence[int]
    deme: int | None = None

    def weights(self, classes: Classes) -> tuple[Any, Any]:
        """By class, of the top and of the bottom of the fraction."""
        among = Count("", self.ages, deme=self.deme).weights(classes)
        return among * (np.arange(classes.number) % 3 / 2), among


class Variable(NamedTuple):
    """A variable of the environment, or the harvest."""

    name: str
    in_runs: bool = True
    counted: float | None = None  # runs show a count, with so many for each unit


Column = Count | Frequency | Variable
