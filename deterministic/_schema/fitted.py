"""A forecast begins where a fit ended. The fit's table `start` has a row for each posterior draw, with its census."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

START, PAST = "start.csv", "states.csv"
ROWS_A_DRAW = 4  # With so many rows for each effective draw, making the weights equal adds little noise.
FROM_LIMIT, MISFIT = "limit", "misfit"  # These columns are 1 if the limit was fitted, and if the checks found fault.
# After `year`, `calendar_year`, `size` and those two, each heading of the table is one of these prefixes and a name.
VALUE, ANIMALS, STATE = "uncertain.", "animals.", "state."
NORMAL_SCORE, UNIFORM_SCORE = "score.", "quantile."  # These are the weather's memory, as `weather.py` describes it.


@dataclass(frozen=True)
class Fitted:
    """This holds the text of a fit's tables `start` and `states`, by file name, and the columns of the first."""

    files: Mapping[str, str]
    columns: Mapping[str, Any] = field(compare=False)

    @property
    def draws(self) -> int:
        return len(self.columns["year"])

    @property
    def year(self) -> int:
        """The fit's last observed year, counted from its year 0."""
        return int(self.columns["year"][0])

    def named(self, prefix: str) -> dict[str, Any]:
        """Return the columns whose headings have this `prefix`, by the rest of the heading."""
        return {name.removeprefix(prefix): values for name, values in self.columns.items() if name.startswith(prefix)}


def read_fitted(files: Mapping[str, str]) -> Fitted:
    """Return what the text of a fit's `files` holds. Raise `ValueError` if the table `start` is malformed."""
    headings, *rows = (line.split(",") for line in files[START].splitlines())
    table = np.array(rows, float)
    if headings[:5] != ["year", "calendar_year", "size", FROM_LIMIT, MISFIT] or table.shape[1:] != (len(headings),):
        raise ValueError(f"{START} lacks a row or a column")
    return Fitted(files, dict(zip(headings, table.T)))
