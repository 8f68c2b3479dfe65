"""This script checks the claims of Zhdanova and Frisman (2016)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import ibm
from validation.papers.claims import Claim, Figures, first_year, in_words, orbit, regimes

_AXES = ("generation", "frequency of A")
_LEAN_YEAR_KEYS = "+".join(f"fitness.{genotype}[{year}]" for genotype in ("AA", "Aa") for year in range(3))


def _curve(preset: str, years: int, changes: dict[str, Any] | None = None) -> tuple[Any, Any]:
    path = orbit(preset, years, changes)
    return path["year"], path["p"]


def _years_to_loss(preset: str, changes: dict[str, Any]) -> float:
    path = orbit(preset, 30_000, changes)
    return first_year(path, path["p"] < 0.01)


def _rich_years(factor: float, capacity: float) -> dict[str, Any]:
    return {"parameters.capacity.AA+parameters.capacity.Aa": [1, 1, 1, factor], "parameters.capacity.aa": capacity}


def _one_age(figures: Figures) -> Iterator[Claim]:
    figures.curves("2016-fig1-left", *_AXES, {"": {"": _curve("2016-fig1", 1500)}})
    ratios = np.linspace(1.1, 2.5, 15)
    waits = [_years_to_loss("2016-fig1", {"parameters.capacity.aa": ratio}) for ratio in ratios]
    figures.curves("2016-fig1-right", "K_aa / K_AA", "generations until p < 0.01", {"": {"": (ratios, waits)}})
    ours = f"{waits[0]:.0f} generations at 1.1, {waits[6]:.0f} at 1.7, {waits[-1]:.0f} at 2.5"
    yield Claim("Fig. 1", "aa takes over", "sooner as K_aa grows", ours, bool((np.diff(waits) < 0).all()))

    years, p = _curve("2016-fig2", 60)
    figures.curves("2016-fig2", *_AXES, {"": {"": (years, p)}})
    yield Claim(
        "Fig. 2", "Equal K keep the polymorphism", "near p = 0.7", f"p = {p.iloc[-1]:.5f}", abs(p.iloc[-1] - 0.7) < 0.05
    )

    panels = {"K_aa = 1.7": {f"k = {k}": _curve("2016-fig3", 800, _rich_years(k, 1.7)) for k in (1.7, 2.2, 3.0)}}
    for k in (2.2, 1.7):
        panels[f"k = {k}"] = {
            f"k = {k}, K_aa = {K}": _curve("2016-fig3", 3000, _rich_years(k, K)) for K in (1.2, 1.4, 1.6)
        }
    for title, curves in panels.items():
        figures.curves(f"2016-fig3 {title}".replace(" = ", "_").replace(" ", "-"), *_AXES, {title: curves})
    rich = "capacity.AA[3]+capacity.Aa[3]"
    ends = regimes("2016-fig3", rich, [1.7, 2.2, 3.0])
    yield Claim(
        "Fig. 3",
        "A is lost despite rich years, K_aa = 1.7",
        "for every k",
        in_words(ends),
        set(ends["genetics"]) == {"lost"},
    )
    ends = regimes("2016-fig3", rich, [3.0], {"parameters.capacity.aa": 1.15})
    yield Claim(
        "text",
        "No polymorphism under (1) with (3)",
        "none found",
        f"K_aa = 1.15, k = {in_words(ends)}",
        "polymorphic" not in set(ends["genetics"]),
        True,
    )


def _two_ages(figures: Figures) -> Iterator[Claim]:
    by_survival = {f"c = {c}": _curve("coastal", 4000, {"parameters.adult_survival": c}) for c in (0.6, 0.7, 0.8)}
    by_fitness = {
        f"w_aa = {k} w_AA": _curve("coastal", 4000, {"parameters.fitness.aa": 1.3 * k}) for k in (1.1, 1.2, 1.4)
    }
    figures.curves("2016-fig4a", *_AXES, {"": by_survival})
    figures.curves("2016-fig4b-c", *_AXES, {"c = 0.6": by_fitness})
    ends = regimes("coastal", "fitness.aa", [1.43, 1.5, 1.82])
    yield Claim(
        "Fig. 4", "Coastal foxes lose A", "whenever w_aa > w_AA", in_words(ends), set(ends["genetics"]) == {"lost"}
    )
    ends = regimes("coastal", "fitness.aa", [2.6])
    yield Claim(
        "Fig. 4c",
        "The orbit stays valid",
        "implied up to w_aa = 2 w_AA",
        in_words(ends),
        set(ends["genetics"]) == {"lost"},
        True,
    )

    figures.save(
        "2016-fig5-left",
        ibm.bifurcation("continental", {_LEAN_YEAR_KEYS: "0.8:1.4:80", "fitness.AA[3]+fitness.Aa[3]": "1.3:3:80"}),
    )
    figures.save("2016-fig5-right", ibm.map("continental"))
    end, p = regimes("continental", "fitness.aa", [1.3]).iloc[0], orbit("continental", 4000)["p"].tail(4)
    ours = f"period {end['period']}, p from {p.min():.3f} to {p.max():.3f}"
    yield Claim(
        "Fig. 5",
        "Continental foxes keep both alleles",
        "a 4-cycle",
        ours,
        (end["period"], end["genetics"]) == (4, "polymorphic"),
    )

    paths = {model: orbit(preset, 100) for model, preset in (("(5)", "farm-unculled"), ("(6)", "farm"))}
    figures.curves(
        "2016-fig6", *_AXES, {"": {f"model {model}": (path["year"], path["p"]) for model, path in paths.items()}}
    )
    simple, culled = (first_year(path, path["p"] >= 0.73) for path in paths.values())
    yield Claim("Fig. 6", "p reaches 0.73 under (5)", "in 40 to 50 generations", f"{simple:.0f}", 40 <= simple <= 50)
    yield Claim("Fig. 6", "And sooner under (6)", "nearer the farms' 30 to 40", f"{culled:.0f}", culled < simple)

    ends = regimes("farm-unculled", "fitness", [0.5, 0.6], {"initial.p": 1})
    yield Claim(
        "Table 1",
        "The least w for a steady population",
        "c = 0.425; a misprint for 1 - c",
        in_words(ends),
        ends["period"].iloc[0] == 1,
        True,
    )


def claims(figures: Figures) -> Iterator[Claim]:
    for part in (_one_age, _two_ages):
        yield from part(figures)
