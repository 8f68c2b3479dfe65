"""These checks set twelve life tables beside what Vortex gave for the same models.

`python -m validation.vortex` rewrites the table of both programs' results in the manual.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import ibm
from validation.cases import life_table
from validation.findings import Finding, jointly, two_sided
from validation.pages import markdown, write_block
from validation.vortex_results import RESULTS, RUNS, Census

_MEANS = {
    "survivors": 0.01,
    "animals": 0.01,
    "gene_diversity": 0.0001,
    "inbreeding": 0.0001,
}  # with Vortex's last digit
_LITTERS = {"1": 15, "2": 40, "3": 30, "4": 15}
_PLACES = {"north": 30, "middle": 20, "south": 14}


def _from_two(value: Any) -> dict[str, Any]:
    return {"1": 0, "2+": value}


def _by_age(pups: Any, yearlings: Any, adults: Any) -> dict[str, Any]:
    return {"0": pups, "1": yearlings, "2+": adults}


def _founders(females: list[int], males: list[int] | None = None) -> dict[str, Any]:
    by_sex = {"female": females, "male": males or females}
    return {sex: {str(age): count for age, count in enumerate(counts, 1)} for sex, counts in by_sex.items()}


def _score(local: bool = False, **follows: float) -> dict[str, Any]:
    return {"mean": 0, "sd": 1, "follows": follows, "local": local}


def _binomial(mean: float, sd: float, score: str, local: bool = False) -> dict[str, Any]:
    return {"law": "binomial", "mean": mean, "sd": sd, "follows": {score: 1}, "local": local}


def _narrow(mean: float, sd: float) -> str:
    """Return a survival that varies as a normal, which is cut evenly where it would pass 1."""
    return f"max({2 * mean - 1}, min(1, {mean} + {sd} * mild))"


def _in_pairs(mating: str) -> dict[str, Any]:
    return {"individuals": {"litter": _LITTERS, "mating": mating}, "pairing": {"first": {"female": "age", "male": 0}}}


def _model(capacity: Any, founders: Any, life: dict[str, Any], **tables: Any) -> dict[str, Any]:
    usual = {"max_age": 8, "breeding": _from_two(0.65), "siring": _from_two(1), "survival": _by_age(0.5, 0.75, 0.76)}
    return {
        "parameters": {"K": capacity},
        "life": usual | life,
        "individuals": {"litter": _LITTERS},
        "ceiling": {"capacity": {"animals": "K", "exact": False}},
        "inbreeding": {"lethal_equivalents": 0},
        "initial": {"animals": founders},
    } | tables


def _normal_broods(mean: float, sd: float) -> dict[str, float]:
    """Return the law of a normal that is cut to 0 and twice its mean and rounded at random, from a fine grid."""
    broods = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000, mean, sd).clip(0, 2 * mean)
    return {str(size): float((1 - np.abs(broods - size)).clip(0).mean()) for size in range(math.ceil(2 * mean) + 1)}


_SPARED = "(0.85 if drought else 1) * (0.5 if disease else 1)"
_HUNTED = {"female and age == 1": 1, "female and age >= 2": 3, "male and age == 1": 2, "male and age >= 2": 2}
MODELS = {
    "plain": _model(30, _founders([3, 3, 2, 1, 1, 1, 1]), {}),
    "weather": _model(
        "50 + 8 * roomy",
        _founders([6, 4, 3, 3, 2, 1, 1, 1], [6, 4, 3, 2, 1, 1, 1, 1]),
        {
            "breeding": _from_two("breeders"),
            "survival": {
                "female": _by_age("daughters", "yearlings", _narrow(0.78, 0.08)),
                "male": _by_age("sons", _narrow(0.72, 0.09), _narrow(0.76, 0.06)),
            },
        },
        environment={
            "spring": _score(),
            "mild": _score(spring=0.5),
            "roomy": _score(spring=-0.5),
            "breeders": _binomial(0.65, 0.15, "spring"),
            "daughters": _binomial(0.5, 0.15, "mild"),
            "sons": _binomial(0.48, 0.12, "mild"),
            "yearlings": _binomial(0.75, 0.1, "mild"),
        },
    ),
    "catastrophes": _model(
        60,
        _founders([6, 5, 3, 3, 2, 1, 2, 1], [6, 5, 3, 3, 2, 1, 2]),
        {
            "breeding": _from_two("0.65 * (0.4 if drought else 1) * (0.9 if disease else 1)"),
            "survival": _by_age(*(f"{usual} * {_SPARED}" for usual in (0.55, 0.78, 0.82))),
        },
        environment={"drought": {"chance": 0.15}, "disease": {"chance": 0.06}},
    ),
    "three populations": _model(
        _PLACES,
        {
            "north": _founders([3, 3, 2, 1, 1, 1, 1]),
            "middle": _founders([2, 1, 1, 1, 1, 0, 1]),
            "south": _founders([1, 2, 0, 1, 0, 1]),
        },
        {
            "breeding": _from_two({deme: f"breeders_of_{deme}" for deme in _PLACES}),
            "survival": _by_age("pups", _narrow(0.75, 0.08), _narrow(0.76, 0.07)),
            "dispersal": "male * (age <= 1) * (0.14 if middle else 0.2)",
            "dispersal_survival": 0.7,
        },
        demes=list(_PLACES),
        routes={"north": {"middle": 15, "south": 5}, "middle": {"north": 4, "south": 10}, "south": {"north": 1}},
        environment={
            "region_spring": _score(),
            "region_winter": _score(),
            "spring": _score(True, region_spring=0.6**0.5),
            "winter": _score(True, region_winter=0.6**0.5),
            "mild": _score(True, spring=0.5, winter=0.75**0.5),
            "pups": _binomial(0.5, 0.14, "mild", True),
            **{
                f"breeders_of_{deme}": _binomial(p, 0.12, "spring", True) for deme, p in zip(_PLACES, (0.65, 0.55, 0.7))
            },
        },
    ),
    "harvest and releases": _model(
        55,
        _founders([6, 4, 3, 2, 2, 1, 1, 1]),
        {"survival": _by_age(0.52, 0.76, 0.78)},
        quota={
            str(k): {"animals": [0, 0, number], "among": among} for k, (among, number) in enumerate(_HUNTED.items())
        },
        release={
            f"{sex}_{age}": {"age": age, "animals": {sex: [0, f"{number} * (year < 14)", 0, 0]}}
            for sex, age, number in (("female", 1, 2), ("female", 2, 1), ("male", 1, 1), ("male", 2, 1))
        },
    ),
    "density and a falling K": _model(
        "60 - 2.4 * min(year, 10)",
        _founders([4, 4, 2, 2, 1, 1, 1]),
        {"breeding": _from_two("(0.85 - 0.4 * (N / K)^2) * N / (4 + N)")},
    ),
    "normal broods": _model(
        45,
        _founders([4, 0, 5, 2, 0, 0, 2, 0, 0, 1], [6, 3, 0, 2, 0, 0, 0, 0, 1]),
        {
            "max_age": 10,
            "breeding": "0.65 * (2 <= age <= 6)",
            "siring": "3 <= age <= 9",
            "survival": _by_age(0.52, 0.76, {"female": 0.8, "male": "0.85 if age == 2 else 0.75"}),
        },
        individuals={"litter": _normal_broods(2.4, 1.5)},
    ),
    "male pool and inbreeding": _model(
        40,
        _founders([4, 3, 3, 2, 1, 1, 0, 1]),
        {"survival": _by_age(0.54, 0.76, 0.78), "male_pool": 0.3},
        inbreeding={"lethal_equivalents": 5},
    ),
    "monogamy": _model(
        40,
        _founders([5, 3, 2, 2, 1, 1, 1]),
        {"breeding": _from_two(0.75), "survival": _by_age(0.5, 0.75, 0.75)},
        inbreeding={"lethal_equivalents": 6},
        **_in_pairs("monogamy"),
    ),
    "lasting pairs": _model(
        36,
        _founders([4, 4, 2, 2, 1, 1, 1]),
        {"breeding": _from_two(0.7), "survival": _by_age(0.52, 0.76, 0.76), "male_pool": 0.7},
        **_in_pairs("lasting-pairs"),
    ),
    "functions": _model(
        "59 - year",
        _founders([5, 4, 3, 2, 2, 1, 1], [5, 4, 3, 2, 1, 1, 1, 1]),
        {
            "breeding": _from_two("(0.8 - 0.3 * N / K) * (1 - 0.4 * (age > 6))"),
            "survival": _by_age("0.5 - 0.4 * inbreeding", "0.8 - 0.06 * male", "0.84 - 0.02 * age"),
        },
    ),
    "avoiding inbreeding": _model(30, _founders([3, 3, 2, 1, 1, 1, 1]), {}, pairing={"max_kinship": 0.1}),
}


def _run(model: str, replicates: int) -> ibm.Result:
    run = {"years": 25, "replicates": replicates, "extinction": "one-sex"}
    return ibm.run(life_table(f"Vortex; {model}", run, **MODELS[model]), plot=False)


def _log_growth(trajectories: pd.DataFrame, year: int) -> pd.Series:
    """Return the log growth before the ceiling in one year, of the replicates that have both sexes at both its ends."""
    before, after = (trajectories[trajectories["year"] == when].set_index("replicate") for when in (year - 1, year))
    extant = (pd.concat([before, after], axis=1)[["females", "males"]] > 0).all(axis=1)
    return np.log((after["animals"] + after["surplus"])[extant] / before["animals"][extant])


def _tests(result: ibm.Result, deme: str | None, theirs: Census) -> Iterator[float]:
    """Yield a p-value for each of Vortex's figures. Their errors are widened by the digit that Vortex rounds away."""
    row, of_deme = result.summary.set_index("year").loc[theirs.year], f"_{deme}" if deme else ""
    replicates, extinct = result.scenario.run.replicates, row[f"extinct{of_deme}"]
    counts = [
        [round(share * runs), round((1 - share) * runs)]
        for share, runs in ((extinct, replicates), (theirs.extinct, RUNS))
    ]
    yield stats.fisher_exact(counts).pvalue
    for name, digit in _MEANS.items():
        (mean, error), counted = getattr(theirs, name), replicates * (1 if name == "animals" else 1 - extinct)
        errors = math.hypot(error + digit / 2, row[f"{name}{of_deme}_sd"] / math.sqrt(counted))
        yield two_sided((row[f"{name}{of_deme}_mean"] - mean) / errors)
    if deme is None:  # Vortex's error is not on record here, so it is taken from our own spread.
        growth = _log_growth(result.trajectories, theirs.year)
        yield two_sided((growth.mean() - theirs.growth) / (growth.sem() * math.sqrt(1 + replicates / RUNS)))


def beside_vortex(model: str, full: bool) -> Finding:
    """Test extinction, numbers, gene diversity, inbreeding and growth in the years 5, 15 and 25."""
    result, censuses = (
        _run(model, 20_000 if full else RUNS),
        {deme: rows for (name, deme), rows in RESULTS.items() if name == model},
    )
    tests = [p for deme, rows in censuses.items() for census in rows for p in _tests(result, deme, census)]
    words = (
        f"{result.facts['extinct']:.1%} extinct, and in Vortex {censuses[None][-1].extinct:.1%}; {len(tests)} figures"
    )
    return Finding(model, words, jointly(tests))


def vortex(full: bool) -> Iterator[Finding]:
    return (beside_vortex(model, full) for model in MODELS)


def _side_by_side() -> str:
    rows = []
    for model in MODELS:
        result, theirs = _run(model, 20_000), RESULTS[model, None][-1]
        facts, growth = result.facts, _log_growth(result.trajectories, theirs.year).mean()
        pairs = (
            (f"{theirs.extinct:.1%}", f"{facts['extinct']:.1%}"),
            (f"{theirs.survivors[0]:.1f}", f"{facts['final_animals']:.1f}"),
            (f"{theirs.gene_diversity[0]:.3f}", f"{facts['final_gene_diversity']:.3f}"),
            (f"{theirs.inbreeding[0]:.3f}", f"{facts['final_inbreeding']:.3f}"),
            (f"{theirs.growth:.3f}", f"{growth:.3f}"),
        )
        rows.append((model, *(" / ".join(pair) for pair in pairs)))
    return markdown(("model", "extinct", "animals of the rest", "gene diversity", "inbreeding", "r in that year"), rows)


if __name__ == "__main__":
    write_block("vortex.md", "results", _side_by_side())
