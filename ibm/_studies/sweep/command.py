"""`sweep`: one scenario over every combination of some keys' values."""

import itertools
import warnings
from typing import Any

import pandas as pd

from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._schema.axes import Vary, axes_of
from deterministic._schema.population import keys_to_try
from ibm._engines.columns import fates_of
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source, resolve
from ibm._scenario.short_keys import with_full_keys
from ibm._storage.saved import is_share
from ibm._studies.animals import survivors_in_words
from ibm._studies.sweep.cells import MOST_CELLS, Cells, check_shown, is_whole, refuse_dotted_range
from ibm._studies.wording import hidden_by_releases, number_in_words, percent, with_interval

_MOST_LISTED = 30
_OF_SURVIVORS = ("final_animals", "final_inbreeding", "heterozygosity_kept")


def _axes(scenario: Scenario, vary: Vary) -> dict[str, list[Any]]:
    if not vary:
        raise InputError(f"sweep needs a key to vary, as in --vary {keys_to_try(scenario)[0]}=0.1,0.5,0.9.")
    axes = axes_of(vary, 11, MOST_CELLS)
    for key, values in axes.items():
        refuse_dotted_range(scenario, key, vary[key])
        if isinstance(vary[key], str) and is_whole(scenario, key):
            axes[key] = list(dict.fromkeys(round(value) for value in values))
        elif len(numbers := [own for own in values if isinstance(own, int)]) > len(set(numbers)):
            doubt = f"{key} has the values {', '.join(map(str, numbers[:12]))}, and so repeats a cell."
            warnings.warn(f"{doubt} A comma parts values: write 1500 and 5.5 without one.", ScenarioWarning, 2)
    return axes


def _usual(scenario: Scenario, table: pd.DataFrame, until_sealed: bool) -> str:
    """The column to draw: for a life table, extinction if any cell has some, else the alleles or the animals."""
    extinct = "ever_extinct" if scenario.release else "extinct_first" if until_sealed else "extinct"
    if scenario.life and table[extinct].any():
        return extinct
    if scenario.life and not until_sealed and table["polymorphic_low"].max() <= table["polymorphic_high"].min():
        return "final_animals"
    return "prey_split_median" if scenario.model == "coevolution" else fates_of(scenario.model)[0]


def _is_percent(show: str) -> bool:
    return is_share(show) or show.startswith("heterozygosity_kept")


def _comparison(table: pd.DataFrame, keys: list[str], show: str) -> list[str]:
    """Each cell beside the first."""
    style, signed = (percent, "{:+.1%}".format) if _is_percent(show) else (number_in_words, "{:+.3g}".format)
    rows = [
        {key: row[key] for key in keys}
        | {show: with_interval(row, show, style)}
        | {"less the first cell's": with_interval(row, f"{show}_difference", signed) if number else ""}
        for number, row in enumerate(table.to_dict("records"))
    ]
    return [
        *pd.DataFrame(rows).to_string(index=False).splitlines(),
        "Intervals are 95%; differences pair the replicates.",
    ]


def _in_words(table: pd.DataFrame, keys: list[str], show: str) -> list[str]:
    values, outcome, lines = table[show].dropna(), show.removesuffix("_difference"), []
    name = show + " (among survivors)" * (outcome in _OF_SURVIVORS)
    for word, index in (("Lowest", values.idxmin()), ("Highest", values.idxmax())) if len(values) else ():
        value = percent(values[index]) if _is_percent(show) else f"{values[index]:.4g}"
        if len(values) == len(table) > 1 and values.nunique() == 1:
            lines = [f"{name} is {value} in every cell."]
        else:
            lines.append(f"{word} {name}: {value}, at {', '.join(f'{key} = {table[key][index]}' for key in keys)}")
    lines += survivors_in_words(table) * (outcome != "final_animals")
    lines.append(f"{len(table):,} cells over {' and '.join(keys)}.")
    paired = table.get(f"{outcome}_difference", pd.Series([None])).notna().all()
    if paired and len(values) == len(table) <= _MOST_LISTED:
        lines += _comparison(table, keys, outcome)
    return lines + [f"{len(table) - len(values)} cells have no {show} within the run."] * (len(values) < len(table))


def sweep(
    source: Source,
    vary: Vary,
    *,
    set: Changes = None,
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
    `until_sealed` stops a replicate once an allele is gone, or in `coevolution` once the prey have split.
    """
    scenario = resolve(source, set)
    axes = _axes(scenario, with_full_keys(scenario._given, vary))
    folder = Folder("sweep", scenario, {"vary": axes, "until_sealed": until_sealed}, out, overwrite, plot, resume)
    if folder.complete:
        return folder.result()
    combinations = [dict(zip(axes, values)) for values in itertools.product(*axes.values())]
    cells = Cells(folder, "cell", combinations, until_sealed)
    check_shown(cells.scenarios, show, until_sealed)
    cells.warn_of_idle_keys()

    def finish(table: pd.DataFrame) -> Result:
        shown = show if show and show in table else _usual(scenario, table, until_sealed)
        answer = _in_words(table, list(axes), shown)
        answer += hidden_by_releases(scenario) * shown.startswith(("ever_extinct", "extinct"))
        if until_sealed and scenario.model != "coevolution":
            answer.append("A replicate stops at its first fate, so here `extinct` means the same as `extinct_first`.")
        return folder.finish(answer, {"keys": list(axes), "show": shown})

    return cells.run("sweep", scheduler, True, finish)
