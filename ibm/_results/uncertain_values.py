"""An answer says how it used the uncertain values, the calendar, and any fit that it went on from."""

from collections.abc import Iterator

import numpy as np

from deterministic._life_table.table import HARVESTED
from deterministic._models.calendar import calendar_in_words
from deterministic._models.forecast import fitted_censuses
from deterministic._models.registry import life_table_of
from deterministic._models.uncertain import drawn_names, priors_of
from deterministic._schema.fitted import FROM_LIMIT, MISFIT, NORMAL_SCORE, ROWS_A_DRAW, STATE, VALUE, Fitted
from deterministic._schema.sections import entries
from ibm._scenario.scenario import Scenario

_MOST_NAMED = 12
_OF_THE_LONG_RUN = ("equilibria", "lyapunov", "bifurcation", "basins")
# In these commands each replicate draws its values, and this is what uses their medians instead.
_AT_MEDIANS = {
    "run": "limit.csv has",
    "sweep": "The columns of the deterministic model have",
    "sensitivity": "The columns of the deterministic model have",
    "rare": "The deterministic model in route.csv has",
    "drift": "The effective size is measured at",
}


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_MOST_NAMED]) + f" and {len(items) - _MOST_NAMED} more" * (len(items) > _MOST_NAMED)


def _beginning_in_words(scenario: Scenario, fitted: Fitted, command: str) -> Iterator[str]:
    censuses = fitted_censuses(fitted, life_table_of(scenario).classes)
    dealt = ", whose genotypes are dealt anew as the founders' are" * (censuses.shape[-1] == 1)
    yield (
        f"This begins in {int(fitted.columns['calendar_year'][0])}, the fit's last observed year, which is year "
        f"{fitted.year:,}. Each replicate takes one posterior draw, with its own census{dealt}."
    )
    if empty := np.mean(~censuses.reshape(fitted.draws, -1).any(axis=1)):
        yield f"In {100 * empty:.3g}% of those draws the population has died out already."
    if fitted.columns[FROM_LIMIT][0]:
        yield "The fit was of the deterministic model, with --limit, so the census is less in doubt than it should be."
    if fitted.columns[MISFIT][0]:
        yield "The fit did not explain all of its observations, so this forecast is in doubt too. See the fit's answer."
    if command == "rare":
        yield (
            f"The intervals take the fit's {fitted.draws // ROWS_A_DRAW:,} or so effective draws as exact. A rare "
            "event may hang on a tail of the posterior that they miss, so try a fit with more --draws."
        )
    elif scenario.run.replicates > fitted.draws / ROWS_A_DRAW:
        yield (
            f"The intervals count only the replicates. The fit has about {fitted.draws // ROWS_A_DRAW:,} effective "
            "draws, so it needs more --draws before so many replicates are as precise as they look."
        )


def _changes_in_words(scenario: Scenario, fitted: Fitted, varied: list[str]) -> Iterator[str]:
    """Yield sentences on what a forecast does not take from its fit, and on `varied` keys that it does not use."""
    given, saved = entries(scenario.uncertain), fitted.named(VALUE)
    fixed = [name for name in saved if not isinstance(given.get(name), dict) or f"uncertain.{name}" in varied]
    if replaced := [name for name in fixed if np.ptp(saved[name])]:
        yield (
            f"The fit's values of these are not used: {_listed(replaced)}. The other values keep their posterior, even "
            "where they traded off against those."
        )
    if new := [name for name in drawn_names(scenario) if name not in saved]:
        yield f"These were not fitted, and are drawn from their priors: {_listed(new)}."
    life = life_table_of(scenario)
    anew = [name for name in life.states if STATE + name not in fitted.columns and name != HARVESTED]
    anew += [
        name for name, law in life.weather.items() if law.autocorrelation and NORMAL_SCORE + name not in fitted.columns
    ]
    if anew:
        yield f"The fit has no last values of these, so they begin as in a new run: {_listed(anew)}."
    unused = ("initial.animals", *(f"uncertain.{name}." for name in saved))
    if idle := [key for key in varied if key.startswith(unused)]:
        yield f"These change nothing, since a forecast takes its animals and values from the fit: {_listed(idle)}."


def uncertainty_in_words(scenario: Scenario, command: str, varied: list[str]) -> list[str]:
    """Return the closing sentences of a `command`'s answer. Nothing is said of the uncertain names that it `varied`."""
    fitted = scenario._fitted
    lines = (
        [*_beginning_in_words(scenario, fitted, command), *_changes_in_words(scenario, fitted, varied)]
        if fitted
        else []
    )
    names = [name for name in drawn_names(scenario) if f"uncertain.{name}" not in varied]
    medians = _listed([f"{name} = {priors_of(scenario)[name].median:.4g}" for name in names])
    if names and command in _AT_MEDIANS:
        lines.append(f"Each replicate draws its own uncertain values. {_AT_MEDIANS[command]} their medians: {medians}.")
    elif names and command != "fit":
        lines.append(f"All of this is at the medians of the uncertain values: {medians}.")
    return lines + list(calendar_in_words(scenario, long_run=command in _OF_THE_LONG_RUN))
