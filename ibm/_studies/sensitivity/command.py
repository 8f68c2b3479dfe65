"""The command `sensitivity` ranks uncertain values by partial rank correlations over a Latin hypercube."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from deterministic._life_table.priors import UnitCube
from deterministic._models.registry import life_table_of, species_of
from deterministic._models.uncertain import drawn_names, names_that_move_animals, priors_of
from deterministic._runtime.errors import InputError
from deterministic._runtime.jit import Array
from deterministic._schema.axes import axes_of
from deterministic._schema.values import within
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source, resolve
from ibm._scenario.short_keys import with_full_keys
from ibm._statistics.intervals import Z95
from ibm._studies.sensitivity.answer import sensitivity_in_words
from ibm._studies.sweep.cells import MOST_CELLS, Cells, check_shown, is_whole, naming, refuse_dotted_range

_NOT_OUTCOMES = r"replicates|cut_years|past_kinship_limit|limit_.*|.*_(low|high|se)"
_USUAL = ("quasi_extinct", "final_trait", "final_animals", "growth_stochastic", "heterozygosity_kept", "polymorphic")
_MOST_SHOWN = 4
_Ranges = dict[str, tuple[float, float, bool]]


def _ranges(scenario: Scenario, vary: Mapping[str, Any]) -> _Ranges:
    """Return each key's lowest and highest value, and whether it is sampled evenly on logs."""
    ranges = {}
    for key, given in vary.items():
        text = ":".join(map(str, given)) if isinstance(given, tuple) else given
        parts = [part.strip().lower() for part in text.split(":")] if isinstance(text, str) else []
        if len(parts) < 2 or parts[2:] not in ([], ["log"]):
            raise InputError(
                f"{key} = {given!r}: write its range as LOW:HIGH, or LOW:HIGH:log. --samples says how many."
            )
        low, high = axes_of({key: text}, 2, 2)[key]
        ranges[key] = low, high, len(parts) == 3
    return ranges


def _hypercube(scenario: Scenario, keys: int, samples: int) -> Array:
    """Return the points [sample, key] of a Latin hypercube that the scenario's seed fixes."""
    from scipy.stats import qmc

    return qmc.LatinHypercube(keys, seed=np.random.default_rng(scenario.run.seed)).random(samples)


def _samples_of_ranges(scenario: Scenario, ranges: _Ranges, samples: int) -> dict[str, list[Any]]:
    """Return each key's value in each sample."""
    columns = {}
    for (key, (low, high, logarithmic)), share in zip(ranges.items(), _hypercube(scenario, len(ranges), samples).T):
        whole = is_whole(scenario, key)
        if whole:
            low, high = math.ceil(low), math.floor(high) + 1
        values = low * (high / low) ** share if logarithmic else low + (high - low) * share
        columns[key] = [int(value) if whole else float(f"{value:.10g}") for value in values]
    return columns


def _samples_of_priors(scenario: Scenario, samples: int) -> dict[str, list[Any]]:
    """Return each uncertain name's value in each sample, under its key."""
    cube = UnitCube(priors_of(scenario))
    values = cube.values(_hypercube(scenario, len(cube.names), samples))
    return {f"uncertain.{name}": [float(f"{value:.10g}") for value in values[name]] for name in cube.names}


def _with_priors_to_rank(scenario: Scenario) -> tuple[Scenario, _Ranges]:
    """Return the scenario with each uncertain value fixed that only observations use, and the others' 95% ranges."""
    priors = priors_of(scenario)
    names = names_that_move_animals(scenario, life_table_of(scenario)) if priors else []
    if not names:
        example = f"{species_of(scenario).keys_to_try()[0]}=0.3:0.7"
        other = " (or rates that name values in [uncertain])" * bool(scenario.life)
        raise InputError(f"sensitivity needs uncertain keys{other}, as in --vary {example}.")
    fixed = {f"uncertain.{name}": priors[name].median for name in drawn_names(scenario) if name not in names}
    ranges: Any = {
        f"uncertain.{name}": (*priors[name].quantile([0.025, 0.975]), priors[name].law.startswith("log"))
        for name in names
    }
    return scenario._with(fixed) if fixed else scenario, ranges


def _refuse_bad_ends(scenario: Scenario, ranges: _Ranges) -> None:
    """Refuse a range for its end, so that it is not refused later for a sample near that end."""
    for end, side in enumerate(("low", "high")):
        values = {key: round(ends[end]) if is_whole(scenario, key) else ends[end] for key, ends in ranges.items()}
        with naming(f"the {side} end of every range", values):
            scenario._with(values)


def partial_rank_correlations(inputs: Array, outcome: Array) -> tuple[Array, Array, Array]:
    """Return the `outcome`'s correlation with each of the `inputs` [sample, key] given the others, and 95% intervals.

    The intervals are Fisher's, with Bonett and Wright's (2000) variance for ranks.
    """
    from scipy.stats import rankdata

    ranks, (samples, keys) = rankdata(np.column_stack([inputs, outcome]), axis=0), inputs.shape
    found = np.full(keys, np.nan)
    for key in range(keys if samples > keys + 2 else 0):
        others, pair = np.column_stack([np.ones(samples), np.delete(ranks[:, :-1], key, 1)]), ranks[:, [key, -1]]
        rest = pair - others @ np.linalg.lstsq(others, pair)[0]
        lengths = np.linalg.norm(rest, axis=0)
        if lengths[0] > 1e-6 and np.ptp(outcome) > 0:  # The other keys may leave nothing of the outcome to explain.
            found[key] = np.clip(rest[:, 0] @ rest[:, 1] / lengths.prod(), -1, 1) if lengths[1] > 1e-6 else 0.0
    with np.errstate(divide="ignore"):
        centre, half = np.arctanh(found), Z95 * np.sqrt((1 + found**2 / 2) / max(1, samples - keys - 2))
    return found, np.tanh(centre - half), np.tanh(centre + half)


def _importance(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return the table of correlations by key and outcome. An outcome is judged on the samples that have it."""
    tables = []
    for name in table.columns[~table.columns.str.fullmatch(_NOT_OUTCOMES) | table.columns.isin(_occupancies(table))]:
        if name not in keys:
            rows = table[table[name].notna()]
            found = partial_rank_correlations(rows[keys].to_numpy(float), rows[name].to_numpy(float))
            columns = dict(zip(("prcc", "prcc_low", "prcc_high"), found))
            tables.append(pd.DataFrame({"key": keys, "outcome": name, **columns, "samples": len(rows)}))
    return pd.concat(tables, ignore_index=True)


def _occupancies(table: pd.DataFrame) -> list[str]:
    """Return the columns of occupancy. They are told by their intervals, since a deme may be named low."""
    return [name for name in table.filter(regex="^occupancy_") if f"{name}_low" in table]


def sensitivity(
    source: Source,
    vary: Mapping[str, str | tuple[float, float]] | None = None,
    *,
    samples: int = 100,
    set: Changes = None,
    show: str | None = None,
    out: Out = None,
    overwrite: bool = False,
    resume: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Run so many `samples` of the ranges in `vary`. The tables are `sensitivity` and `importance`.

    `vary` gives each key a range: "0.5:0.7", "10:1000:log" or (0.5, 0.7). Without it, the samples are those of the
    priors in [uncertain]. Every sample has the scenario's seed, so it equals `run` with those values. `show` is the
    outcome to draw; by default, a few that differ between samples.
    """
    scenario = resolve(source, set)
    vary = with_full_keys(scenario._given, {} if vary is None else vary)
    scenario, ranges = (scenario, _ranges(scenario, vary)) if vary else _with_priors_to_rank(scenario)
    for key, text in vary.items():
        refuse_dotted_range(scenario, key, text)
    samples = within("samples", samples, len(ranges) + 4, MOST_CELLS)
    folder = Folder("sensitivity", scenario, {"vary": ranges, "samples": samples}, out, overwrite, plot, resume)
    if folder.complete:
        return folder.result()
    if vary:
        _refuse_bad_ends(scenario, ranges)
    columns = (
        _samples_of_ranges(folder.scenario, ranges, samples) if vary else _samples_of_priors(folder.scenario, samples)
    )
    cells = Cells(folder, "sample", [dict(zip(columns, row)) for row in zip(*columns.values())])
    check_shown(cells.scenarios, show, False)

    def finish(table: pd.DataFrame) -> Result:
        importance = _importance(table, list(ranges))
        folder.write(importance=importance)
        varying = importance.dropna()["outcome"].unique().tolist()
        usual = ["ever_extinct" if scenario.release else "extinct", *_USUAL]
        shown = [name for name in ([show] if show else usual) if name in varying][:_MOST_SHOWN]
        shown = shown or varying[: 0 if show else _MOST_SHOWN]
        constant = [name for name in [show or usual[0]] if name in table and name not in varying]
        answer = sensitivity_in_words(scenario, table, importance, shown, constant)
        return folder.finish(answer, {"keys": list(ranges), "show": shown})

    return cells.run("sensitivity", scheduler, False, finish)
