"""An answer says how it used the uncertain values, the calendar, and any fit that it went on from."""

from collections.abc import Iterator

from deterministic._models.calendar import calendar_in_words
from deterministic._models.uncertain import drawn_names, priors_of
from deterministic._schema.fitted import ROWS_A_DRAW, VALUE
from deterministic._schema.sections import entries
from ibm._scenario.scenario import Scenario

_MOST_NAMED = 12
_OF_THE_LONG_RUN = ("equilibria", "lyapunov", "bifurcation", "basins")
# In these commands each replicate draws its values, and this is what uses their medians instead.
_AT_MEDIANS = {
    "run": "limit.csv has",
    "sweep": "The columns of the deterministic model have",
    "sensitivity": "The columns of the deterministic model have",
    "drift": "The effective size is measured at",
}


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_MOST_NAMED]) + f" and {len(items) - _MOST_NAMED} more" * (len(items) > _MOST_NAMED)


def _forecast_in_words(scenario: Scenario) -> Iterator[str]:
    if not (fitted := scenario._fitted):
        return
    given, saved = entries(scenario.uncertain), fitted.named(VALUE)
    yield (
        f"This begins in {int(fitted.columns['calendar_year'][0])}, the fit's last observed year, which is year "
        f"{fitted.year:,}. Each replicate takes one posterior draw, with its own census."
    )
    if scenario.run.replicates > fitted.draws / ROWS_A_DRAW:
        yield (
            f"The intervals count only the replicates. The fit has about {fitted.draws // ROWS_A_DRAW:,} effective "
            "draws, so it needs more --draws before so many replicates are as precise as they look."
        )
    if replaced := [
        name for name, values in saved.items() if values.max() > values.min() and not isinstance(given.get(name), dict)
    ]:
        yield f"The fit's values of these are not used, as the scenario has fixed or dropped them: {_listed(replaced)}."
    if new := [name for name in drawn_names(scenario) if name not in saved]:
        yield f"These were not fitted, and are drawn from their priors: {_listed(new)}."


def uncertainty_in_words(scenario: Scenario, command: str, varied: list[str]) -> list[str]:
    """Return the closing sentences of a `command`'s answer. Nothing is said of the uncertain names that it `varied`."""
    lines = list(_forecast_in_words(scenario))
    names = [name for name in drawn_names(scenario) if f"uncertain.{name}" not in varied]
    medians = _listed([f"{name} = {priors_of(scenario)[name].median:.4g}" for name in names])
    if names and command in _AT_MEDIANS:
        lines.append(f"Each replicate draws its own uncertain values. {_AT_MEDIANS[command]} their medians: {medians}.")
    elif names and command != "fit":
        lines.append(f"All of this is at the medians of the uncertain values: {medians}.")
    return lines + list(calendar_in_words(scenario, long_run=command in _OF_THE_LONG_RUN))
