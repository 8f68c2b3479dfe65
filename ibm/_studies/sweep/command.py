"""The command `sweep` runs one scenario over every combination of some keys' values."""

import itertools
import warnings
from typing import Any

import pandas as pd

from deterministic._models.registry import species_of
from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._schema.axes import Vary, axes_of
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source, resolve
from ibm._scenario.short_keys import with_full_keys
from ibm._studies.forecasts import Start, with_start
from ibm._studies.sweep.answer import sweep_in_words
from ibm._studies.sweep.cells import MOST_CELLS, Cells, check_shown, is_whole, refuse_dotted_range


def _axes(scenario: Scenario, vary: Vary) -> dict[str, list[Any]]:
    """Return each key's values, rounded where the key takes only whole numbers."""
    if not vary:
        raise InputError(
            f"sweep needs a key to vary, as in --vary {species_of(scenario).keys_to_try()[0]}=0.1,0.5,0.9."
        )
    axes = axes_of(vary, 11, MOST_CELLS)
    for key, values in axes.items():
        refuse_dotted_range(scenario, key, vary[key])
        if isinstance(vary[key], str) and is_whole(scenario, key):
            axes[key] = list(dict.fromkeys(round(value) for value in values))
        elif len(numbers := [value for value in values if isinstance(value, int)]) > len(set(numbers)):
            warning = f"{key} has the values {', '.join(map(str, numbers[:12]))}, and so repeats a cell."
            warnings.warn(f"{warning} A comma parts values: write 1500 and 5.5 without one.", ScenarioWarning, 2)
    return axes


def _default_column(scenario: Scenario, table: pd.DataFrame, until_sealed: bool) -> str:
    """Return the column to draw. A life table draws any extinction, or else its trait, alleles or animals."""
    extinct = "ever_extinct" if scenario.release else "extinct_first" if until_sealed else "extinct"
    if scenario.life and table[extinct].any():
        return extinct
    if scenario.trait and not until_sealed:
        return "final_trait"
    if scenario.life and not until_sealed and table["polymorphic_low"].max() <= table["polymorphic_high"].min():
        return "final_animals"
    return species_of(scenario).sweep_column


def sweep(
    source: Source,
    vary: Vary,
    *,
    set: Changes = None,
    start: Start = None,
    show: str | None = None,
    until_sealed: bool = False,
    out: Out = None,
    overwrite: bool = False,
    resume: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Run every combination of the values in `vary`. The table is `sweep`, with a row for each cell.

    `vary` gives each key a list, or a range such as "0.1:1:10". Every cell has the scenario's seed, so it equals `run`
    with those values, and each outcome has its paired difference from the first cell. `show` is the column to draw.
    `until_sealed` stops a replicate once an allele is gone, or in `coevolution` once the prey have split. `start` is
    as in `run`.
    """
    scenario = resolve(source, with_start(set, start))
    axes = _axes(scenario, with_full_keys(scenario._given, vary))
    folder = Folder("sweep", scenario, {"vary": axes, "until_sealed": until_sealed}, out, overwrite, plot, resume)
    if folder.complete:
        return folder.result()
    combinations = [dict(zip(axes, values)) for values in itertools.product(*axes.values())]
    cells = Cells(folder, "cell", combinations, until_sealed)
    check_shown(cells.scenarios, show, until_sealed)
    cells.warn_of_idle_keys()

    def finish(table: pd.DataFrame) -> Result:
        shown = show if show and show in table else _default_column(scenario, table, until_sealed)
        facts = {"keys": list(axes), "show": shown}
        return folder.finish(sweep_in_words(scenario, table, facts, until_sealed), facts)

    return cells.run("sweep", scheduler, True, finish)
