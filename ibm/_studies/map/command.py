"""`map`: one orbit of the published map or of the limit."""

from collections.abc import Iterable, Iterator

import pandas as pd

from deterministic._life_table.rate_checks import Cut
from deterministic._maps.lookup import deterministic_model, early_end, limit_of, why_published_differs
from deterministic._maps.system import System
from deterministic._runtime.errors import InputError
from deterministic._schema.population import Population, has_weather
from deterministic._trait_limits.orbit import TraitOrbit
from ibm._engines.plan import Plan, is_recorded
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source
from ibm._scenario.scenario import scenario as checked
from ibm._scenario.units import in_head_counts
from ibm._studies.animals import animals_in_words, without_chance
from ibm._studies.range_warnings import warn_of_cuts
from ibm._studies.run.forecast import Forecast
from ibm._studies.sizes import main_columns

_LAST_ROWS, _MOST_SHOWN = 50, 8


class RecordedOrbit:
    """An orbit at the recorded years, in blocks. It remembers its end, and whether it left the valid region."""

    def __init__(self, scenario: Scenario, limit: bool, forecast: Forecast | None = None) -> None:
        self.scenario, self.map = scenario, deterministic_model(scenario, limit)
        self.end = pd.DataFrame()
        self.first_invalid: int | None = None
        self.forecast = forecast

    def __iter__(self) -> Iterator[pd.DataFrame]:
        schedule = Plan(self.scenario).schedule
        for block in self.map.orbit(schedule.years):
            state = block.filter(regex="^(juveniles|adults|prey|p|p_juveniles)$")
            invalid = (state < -1e-9).any(axis=1) | (state.filter(regex="^p(_juveniles)?$") > 1 + 1e-9).any(axis=1)
            if invalid.any() and self.first_invalid is None and not self.map.limit:
                self.first_invalid = int(block["year"][invalid].iloc[0])
            if self.forecast:
                self.forecast.watch(block)
            self.end = pd.concat([self.end, block.tail(_LAST_ROWS)]).tail(min(_LAST_ROWS, 1 + schedule.years // 10))
            yield block[is_recorded(schedule, block["year"].to_numpy())]

    def cuts(self) -> dict[str, Cut]:
        """The rates that a limit in head counts cuts. The papers' models say so as a departure from their maps."""
        return limit_of(self.scenario).cuts(self.scenario.run.years) if in_head_counts(self.scenario) else {}

    def lead(self) -> list[str]:
        """Once the blocks have been read. An orbit that describes no population has none."""
        scenario, (first, last) = self.scenario, self.end["year"].iloc[[0, -1]]
        if self.first_invalid is not None or last < scenario.run.years:
            return []
        years = f"years {first:,} to {last:,}" if first < last else f"year {last:,}"
        animals = animals_in_words(scenario, self.end)
        return [f"{without_chance(scenario)} there are {animals} in {years}."]

    def in_words(self) -> str:
        """The ranges of its last years, as its table has them, once the blocks have been read."""
        name, end = map_name(self.scenario, self.map.limit).capitalize() + units_in_words(self.scenario), self.end
        first, last = end["year"].iloc[[0, -1]]
        shown = [column for column in end if column in main_columns(self.scenario) and column != "juveniles"]
        shown = [column for column in shown if column in ("animals", "p", *shown[:_MOST_SHOWN])]
        return f"{name}, {f'years {first:,} to' if first < last else 'year'} {last:,}: {_ranges(end, shown)}."

    def caveats(self) -> list[str]:
        """Sentences on what it leaves out, and on an early end, once the blocks have been read."""
        lines, last = [], self.end["year"].iloc[-1]
        if self.first_invalid is not None:
            lines.append(
                f"It leaves the valid region in year {self.first_invalid:,}, and then describes no population."
            )
        if self.scenario.inbreeding:
            lines.append("It has no inbreeding, which vanishes as size grows.")
        if last < self.scenario.run.years:
            lines.append(
                early_end(self.map, last + 1) or f"Its numbers overflow after year {last:,}, where the table ends."
            )
        return lines


def units_in_words(scenario: Scenario) -> str:
    """For numbers of the limit."""
    size = scenario.individuals.size
    if in_head_counts(scenario):
        return " (at size 1)" * (size != 1)
    return " (as densities: numbers divided by size)"


def map_name(scenario: Population, limit: bool) -> str:
    return f"the deterministic limit{' in an ordinary year' * has_weather(scenario)}" if limit else "the published map"


def _ranges(table: pd.DataFrame, columns: Iterable[str]) -> str:
    spans = {
        name: dict.fromkeys(
            f"{value:,.0f}" if 1e3 <= value < 1e12 else f"{value:.3g}" for value in table[name].agg(["min", "max"])
        )
        for name in columns
    }
    return ", ".join(f"{name} {' to '.join(span)}" for name, span in spans.items() if "nan" not in span)


def departure_in_words(scenario: Population, years: int, advice: str) -> list[str]:
    reason = why_published_differs(scenario, years)
    return [f"The published map is not the limit of the individuals: {reason}. {advice}"] if reason else []


def closing_note(system: System) -> list[str]:
    """Says so if individuals would follow another map than the one that was analysed."""
    if system.population.inbreeding:
        return ["The limit has no inbreeding, which vanishes as size grows."]
    return [] if system.limit else departure_in_words(system.population, 1000, "--limit analyses the limit.")


def map(
    source: Source,
    *,
    set: Changes = None,
    limit: bool = False,
    out: Out = None,
    overwrite: bool = False,
    plot: bool = True,
) -> Result:
    """Iterate the published map; the limit if `limit` is set or no paper has the model. The table is `orbit`."""
    scenario = checked(source, set=set)
    orbit, folder = RecordedOrbit(scenario, limit), Folder("map", scenario, {"limit": limit}, out, overwrite, plot)
    if reason := early_end(orbit.map, scenario.run.years):
        raise InputError(reason)
    warn_of_cuts([], orbit.cuts())
    with folder:
        folder.write(orbit=orbit)
        if isinstance(orbit.map, TraitOrbit):
            folder.write(trait_density=orbit.map.density())
        other = "This is the limit." if orbit.map.limit else "--limit gives the limit."
        answer = [*orbit.lead(), orbit.in_words(), *orbit.caveats()]
        answer += departure_in_words(scenario, scenario.run.years, other)
        return folder.finish(answer, {"limit": orbit.map.limit})
