"""`map` and `run` both write a deterministic orbit through this module."""

from collections.abc import Callable, Iterator

import pandas as pd

from deterministic._maps.lookup import deterministic_model
from deterministic._maps.system import System
from deterministic._schema.population import first_year
from ibm._engines.plan import Plan, is_recorded
from ibm._scenario.scenario import Scenario
from ibm._studies.limit_by_deme import marker_fst_by_year

_LAST_ROWS = 50


class RecordedOrbit:
    """Iterating over this object gives a deterministic orbit at the recorded years, in blocks.

    Afterwards `end` holds its last rows, and `first_invalid` any year in which it left the valid region. `watch` is
    called with every block, including the years that are not recorded.
    """

    def __init__(self, scenario: Scenario, limit: bool, watch: Callable[[pd.DataFrame], None] | None = None) -> None:
        self.scenario, self.map = scenario, deterministic_model(scenario, limit)
        self.end = pd.DataFrame()
        self.first_invalid: int | None = None
        self.watch = watch

    def __iter__(self) -> Iterator[pd.DataFrame]:
        schedule = Plan(self.scenario).schedule
        markers = marker_fst_by_year(self.scenario, self.map)
        for block in self.map.orbit(schedule.years):
            block = block.assign(**{name: by_year[block["year"]] for name, by_year in markers.items()})
            recorded = is_recorded(schedule, block["year"].to_numpy())
            block = block.assign(year=block["year"] + first_year(self.scenario))
            state = block.filter(regex="^(juveniles|adults|prey|p|p_juveniles)$")
            invalid = (state < -1e-9).any(axis=1) | (state.filter(regex="^p(_juveniles)?$") > 1 + 1e-9).any(axis=1)
            if invalid.any() and self.first_invalid is None and not self.map.limit:
                self.first_invalid = int(block["year"][invalid].iloc[0])
            if self.watch:
                self.watch(block)
            self.end = pd.concat([self.end, block.tail(_LAST_ROWS)]).tail(min(_LAST_ROWS, 1 + schedule.years // 10))
            yield block[recorded]

    def density(self) -> pd.DataFrame | None:
        """Return the density of the traits along the orbit, if the animals have traits."""
        if isinstance(self.map, System):
            return None
        table = self.map.density()
        return table.assign(year=table["year"] + first_year(self.scenario))
