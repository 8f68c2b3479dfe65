"""`python -m validation.bukin` tests the claims of Bukin (2014): as printed, as we read him, and with a departure.

Each comparison is one-sided at `LEVEL`. The exit status is 1 if a verdict differs from the one on record.
"""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy import stats

from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._kernels.replicates import NEVER, WHEN_SEALED
from ibm._scenario.scenario import resolve
from ibm._statistics.intervals import median_columns
from ibm._studies.statistics.fates import count_fates
from ibm._studies.wording import median_in_words, percent
from validation.pages import markdown, write_block

LEVEL = 0.001
REPLICATES = {WHEN_SEALED: 30, NEVER: 12}  # Runs that must go on past the prey's split get fewer replicates.
READINGS: dict[str, tuple[str, dict[str, Any]]] = {
    "as printed": ("bukin-printed", {}),
    "under our reading": ("bukin", {}),
    "only under the departure": ("bukin", {"parameters.predator_deaths": "worst-fed"}),
}
Verdict = tuple[bool, str]


@cache
def _runs(
    reading: str, years: int, stop: int, **parameters: float
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    preset, changes = READINGS[reading]
    run = {
        "years": years,
        "replicates": REPLICATES[stop],
        "record_every": 5,
        "seed": zlib.crc32(repr((reading, parameters)).encode()),
    }
    scenario = resolve(
        preset, changes | {"run": run} | {f"parameters.{key}": value for key, value in parameters.items()}
    )
    ((rows, ends),) = collect([Plan(scenario, stop=stop)])
    return rows, ends, count_fates(scenario, [ends])


def _prey_splits(reading: str, **parameters: float) -> tuple[Any, str]:
    """Return the times to the prey's split, where no split counts as latest, and their median in words."""
    _, ends, facts = _runs(reading, 1500, WHEN_SEALED, **parameters)
    return ends["prey_split_time"].fillna(1e9), median_in_words(facts, "prey_split_median", 1500)


def _share(facts: dict[str, Any], name: str) -> str:
    low, high = (percent(facts[f"{name}_{end}"]) for end in ("low", "high"))
    return f"{round(facts[name] * facts['replicates'])} of {facts['replicates']} ({low} to {high})"


def _is_earlier(first: Any, second: Any) -> bool:
    return bool(stats.mannwhitneyu(first, second, alternative="less").pvalue < LEVEL)


def delay(reading: str) -> Verdict:
    found = {p: _prey_splits(reading, interaction=p) for p in (0.1, 0.3, 0.5, 0.8)}
    words = "median time " + ", ".join(f"{median} at p = {p}" for p, (_, median) in found.items())
    return _is_earlier(found[0.1][0], found[0.5][0]) and _is_earlier(found[0.3][0], found[0.8][0]), words


def stop(reading: str) -> Verdict:
    weak, strong = (_runs(reading, 1500, WHEN_SEALED, interaction=p)[2] for p in (0.3, 1.1))
    words = f"split by 1500 in {_share(strong, 'prey_split')} at p = 1.1, against {_share(weak, 'prey_split')} at 0.3"
    return strong["prey_split"] == strong["extinct"] == 0 and weak["prey_split_low"] > 0.5, words


def hasten(reading: str) -> Verdict:
    (slow, slow_words), (fast, fast_words) = (
        _prey_splits(reading, interaction=0.5),
        _prey_splits(reading, interaction=0.5, prey_mutation=0.02),
    )
    return _is_earlier(fast, slow), f"at p = 0.5, median time {slow_words} at P1 = 0.01 and {fast_words} at 0.02"


def oscillate(reading: str) -> Verdict:
    """Test whether the mean traits swing repeatedly from 0.01 on one side of the optimum to 0.01 on the other."""
    rows, _, _ = _runs(reading, 9000, NEVER, interaction=1.1)
    holds, words = True, []
    for species in ("prey", "predator"):
        offsets = (run[f"{species}_trait"] - 0.3 for _, run in rows.groupby("replicate"))
        swings = np.array(
            [np.count_nonzero(np.diff(np.sign(offset[offset.abs() > 0.01]))) for offset in offsets], float
        )
        median = median_columns("swings", swings)
        holds &= median["swings_low"] >= 2
        words.append(f"{species} {median_in_words(median, 'swings', 0)}")
    return holds, f"median swings across the optimum by 9000: {', '.join(words)}"


def cospeciate(reading: str) -> Verdict:
    facts = {
        chance: _runs(reading, 3000, NEVER, interaction=0.5, predator_mutation=chance)[2]
        for chance in (0.003, 0.01, 0.03)
    }
    words = "predators split by 3000 in " + ", ".join(
        f"{_share(result, 'predator_split')} at P2 = {chance}" for chance, result in facts.items()
    )
    only_when_faster = facts[0.003]["predator_split"] == facts[0.01]["predator_split"] == 0
    return facts[0.03]["predator_split_low"] > 0.5 and only_when_faster, words


# Each claim has its test, and the verdict on record.
CLAIMS: dict[str, tuple[Callable[[str], Verdict], str]] = {
    "Stronger predation delays the prey's split": (delay, "under our reading"),
    "At p = 1.1 the prey do not split": (stop, "under our reading"),
    "More prey mutation hastens the split": (hasten, "under our reading"),
    "Both traits oscillate at p = 1.1": (oscillate, "only under the departure"),
    "Predators split, and only when they mutate faster than prey (P1 = 0.01)": (cospeciate, "not at all"),
}


@click.command()
@click.option("--write", is_flag=True, help="Rewrite the table in docs/coevolution.md.")
def main(write: bool) -> None:
    """Find the first reading under which each claim holds."""
    rows, unexpected = [], 0
    for claim, (test, on_record) in CLAIMS.items():
        verdict, evidence = "not at all", []
        for reading in READINGS:
            holds, words = test(reading)
            if reading == "as printed":
                words = (
                    f"the prey die out in {_share(_runs(reading, 1500, WHEN_SEALED, interaction=0.5)[2], 'extinct')}"
                )
            evidence.append(f"{reading.removeprefix('only ').capitalize()}: {words}.")
            if holds:
                verdict = reading
                break
        rows.append((claim, "does not hold" if verdict == "not at all" else f"holds {verdict}", " ".join(evidence)))
        unexpected += verdict != on_record
        click.echo(f"{'UNEXPECTED ' * (verdict != on_record)}{' | '.join(rows[-1])}")
    if write:
        write_block("coevolution.md", "claims", markdown(("claim", "verdict", "evidence, with 95% intervals"), rows))
    sys.exit(1 if unexpected else 0)


if __name__ == "__main__":
    main()
