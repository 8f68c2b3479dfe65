"""This script checks the claims of Zhdanova, Kolbina and Frisman (2003)."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import deterministic
import ibm
from validation.papers.claims import Claim, Figures, in_words, orbit, regimes, spectrum


def _exponential(growth: float) -> dict[str, Any]:
    return {"parameters.growth.AA": growth, "parameters.crowding.AA": math.log(growth / 0.8)}


def _scan(preset: str, changes: dict[Any, dict[str, Any]]) -> pd.DataFrame:
    """Return the first exponent and the dimension under each set of `changes`, indexed by the set's key."""
    found = {value: spectrum(preset, change, 30_000) for value, change in changes.items()}
    return pd.DataFrame(
        {v: (s.exponents[0], s.dimension) for v, s in found.items() if s.status == "ok"}, ["exponent", "dimension"]
    ).T


def _draw_scan(figures: Figures, name: str, key: str, scan: pd.DataFrame) -> None:
    figures.curves(name, key, "value", {column: {"": (scan.index, values)} for column, values in scan.items()}, ".-")


def _portrait(preset: str, changes: dict[str, Any] | None = None) -> dict[str, Any]:
    path = orbit(preset, 30_000, changes).iloc[5000:]
    return {"": (path["adults"], path["p"])}


def _linear(figures: Figures) -> Iterator[Claim]:
    figures.curves(
        "2003-fig1-start", "adults", "frequency of A", {"b = (2.8, 3.5, 1.5)": _portrait("2003-linear")}, "."
    )
    found, path = spectrum("2003-linear"), orbit("2003-linear", 20_000).iloc[5000:]
    yield Claim(
        "text", "Closed curves at b = (2.8, 3.5, 1.5)", "D = 1", f"D = {found.dimension:.2f}", found.dimension == 1
    )
    lowest = (2.8 - 0.2 * path["adults"]).min()
    yield Claim(
        "text", "That attractor describes a population", "implied", f"W_AA falls to {lowest:.2f}", lowest >= 0, True
    )
    # This is the region of Table 4.
    region = itertools.product(np.linspace(2.8, 3.7, 19).round(3), np.linspace(0.9, 1.5, 31).round(3))
    scan = _scan("2003-linear", {b: {"parameters.growth.AA": b[0], "parameters.growth.aa": b[1]} for b in region})
    near = (scan["dimension"] - 1.62).abs().idxmin()
    ours = f"D = {scan['dimension'][near]:.2f} at b_AA = {near[0]}, b_aa = {near[1]}"
    yield Claim(
        "Fig. 2",
        "Raising b_AA and lowering b_aa give chaos",
        "D = 1.62",
        ours,
        abs(scan["dimension"][near] - 1.62) < 0.05,
    )

    scan = _scan(
        "2003-fig4",
        {b: {"parameters.growth.AA": b, "parameters.crowding.AA": b - 3.1} for b in np.linspace(3.1, 4.6, 151)},
    )
    _draw_scan(figures, "2003-fig4", "b_AA", scan)
    ours = (
        f"chaos from b_AA = {scan.index[scan['exponent'] > 0.005].min():.2f}; largest D = {scan['dimension'].max():.2f}"
    )
    yield Claim("Figs. 4, 5", "Chaos at b_Aa = 3.1, b_aa = 3.75", "D reaches 2", ours, scan["dimension"].max() == 2)


def _exponential_law(figures: Figures) -> Iterator[Claim]:
    preset = "2003-exponential-32"
    figures.curves(
        "2003-fig6-8",
        "adults",
        "frequency of A",
        {f"c_AA = {c}": _portrait(preset, _exponential(c)) for c in (32, 38, 44)},
        ".",
    )
    scan = _scan(preset, {c: _exponential(c) for c in np.linspace(30, 50, 201)})
    _draw_scan(figures, "2003-fig9", "c_AA", scan)
    curve = spectrum(preset).dimension
    yield Claim("text", "Invariant curves at c_AA = 32", "D = 1", f"D = {curve:.2f}", curve == 1)
    near = (scan["dimension"] - 1.555).abs().idxmin()
    ours = f"D = {scan['dimension'][near]:.3f} at c_AA = {near:.1f}"
    yield Claim(
        "Fig. 6", "A strange attractor as c_AA grows", "D = 1.555", ours, abs(scan["dimension"][near] - 1.555) < 0.02
    )
    last = scan.index[scan["exponent"] > 0.005].max()
    yield Claim(
        "Fig. 9", "The chaotic attractor disappears", "c_AA about 46", f"last chaos at {last:.1f}", abs(last - 46) <= 1
    )

    edge, changes = 1 + math.sqrt(0.5 * 0.2), {"parameters.growth": {"AA": 0.5, "Aa": 2, "aa": 0.8}}
    changes |= {"parameters.crowding": {"AA": 0, "Aa": 1, "aa": 0}}
    ends = regimes(preset, "growth.Aa", [edge - 0.01, edge + 0.01], changes)
    holds = list(ends["genetics"]) == ["extinct", "polymorphic"]
    yield Claim("Table 5", "Extinction at c_AA = 0.5, c_aa = 0.8", f"below c_Aa = {edge:.3f}", in_words(ends), holds)


def _clones(figures: Figures) -> Iterator[Claim]:
    figures.save("2003-clones", ibm.map("2003-clones"))
    start = {"initial.adults": dict.fromkeys(("steady", "cycling", "chaotic"), 0.1)}
    last = orbit(
        "2003-clones", 1000, start | {"parameters.rate": {"steady": 1.9, "cycling": 1.2, "chaotic": 0.5}}
    ).iloc[-1]
    share = last["clone_chaotic"] / last["adults"]
    yield Claim(
        "clones 1",
        "The largest K wins, even with the least R",
        "it fixes",
        f"its share is {share:.6f}",
        share > 0.999999,
    )

    path = orbit(
        "2003-clones",
        200,
        start | {"parameters": {"rate": {"steady": 0.8, "cycling": 1.0, "chaotic": 1.3}, "capacity": 1.0}},
    )
    shares = path.filter(like="clone_").div(path["adults"], axis=0)
    settled = int(path["year"][(shares - shares.iloc[-1]).abs().max(axis=1) > 0.001].max()) + 1
    ours = f"least share {shares.iloc[-1].min():.2f}; within 0.001 from generation {settled}"
    yield Claim(
        "clones 2",
        "With equal K all clones stay",
        "settled in 3 to 4 generations",
        ours,
        settled <= 4 and shares.iloc[-1].min() > 0.1,
    )

    slow = {
        "parameters.capacity": {"steady": 1.0, "cycling": 1.01, "chaotic": 1.012},
        "initial.adults.chaotic": 1e-20,
        "initial.adults.cycling": 1e-6,
    }
    path, stages = orbit("2003-clones", 12_000, slow), []
    for clone in ("steady", "cycling", "chaotic"):
        while_dominant = path["adults"][path[f"clone_{clone}"] > 0.99 * path["adults"]].tail(64)
        stages.append(1 + int((np.diff(np.sort(while_dominant)) > 0.02).sum()))
    chaotic = deterministic.lyapunov(ibm.scenario("2003-clones", set=slow)).exponents[0]
    ours = f"{stages[0]}, {stages[1]} and {stages[2]} distinct levels in turn; last exponent {chaotic:.2f}"
    yield Claim(
        "clones 3",
        "The regime follows the leading clone's R",
        "steady, cycles, chaos",
        ours,
        stages[:2] == [1, 2] and chaotic > 0.1,
    )


def claims(figures: Figures) -> Iterator[Claim]:
    for part in (_linear, _exponential_law, _clones):
        yield from part(figures)
