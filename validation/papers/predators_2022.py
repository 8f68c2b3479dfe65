"""This script checks the claims of Zhdanova, Neverova and Frisman (2022)."""

from collections.abc import Iterator

import numpy as np

import deterministic
import ibm
from deterministic._schema.population import by_year
from validation.papers.claims import Claim, Figures, in_words, orbit, regimes, spectrum

_PREY = np.linspace(0, 1, 1001)


def _fitness(preset: str) -> dict[str, np.ndarray]:
    rates = by_year(ibm.scenario(preset))
    return {
        name: rates["fecundity"][0, g] * _PREY / (rates["half_saturation"][0, g] + _PREY)
        for g, name in enumerate(("aa", "Aa", "AA"))
    }


def _fitness_curves(figures: Figures) -> Iterator[Claim]:
    curves = {
        preset: _fitness(preset) for preset in [*(f"2022-fig1{panel}" for panel in "abcd"), "2022-fig3a", "2022-fig4"]
    }
    panels = {preset: {name: (_PREY, w) for name, w in fitness.items()} for preset, fitness in curves.items()}
    figures.curves("2022-fig1-3c-4a", "prey density", "fitness", panels)
    for where, preset, best, paper in (
        ("1c", "2022-fig1c", "Aa", 0.3),
        ("1d", "2022-fig1d", "Aa", 0.2),
        ("4a", "2022-fig4", "AA", 0.5),
    ):
        w = curves[preset]
        ours = _PREY[w[best] < np.max(list(w.values()), axis=0) - 1e-12].max()
        yield Claim(
            f"Fig. {where}",
            f"{best} is the fittest",
            f"above x = {paper}",
            f"above {ours:.2f}",
            abs(ours - paper) < 0.002,
        )
    w = {name: values[100] for name, values in curves["2022-fig1d"].items()}
    ours = "at x = 0.1, " + " > ".join(f"w_{name}" for name in sorted(w, key=lambda name: -w[name]))
    yield Claim("Fig. 1d", "Selection below x = 0.2", "against A", ours, w["aa"] > w["AA"], True)


def _dynamics(figures: Figures) -> Iterator[Claim]:
    for side, axis in (("left", {"prey_growth": "2.8:4"}), ("right", {"fecundity.aa": "2:4.5"})):
        for variable in ("prey", "adults"):
            figures.save(f"2022-fig2-{side}-{variable}", ibm.bifurcation(f"2022-fig2-{side}", axis, variable=variable))
    ends = regimes("2022-fig2-left", "prey_growth", [3.1, 3.2, 3.6, 3.7])
    holds = list(ends["period"]) == [1, 2, 4, 0] and ends["regime"][3.7] == "chaotic"
    yield Claim("Fig. 2, left", "As b grows", "period doubling to chaos", in_words(ends), holds)
    ends = regimes("2022-fig2-right", "fecundity.aa", [3.3, 3.4])
    yield Claim(
        "Fig. 2, right",
        "As r_aa grows",
        "a Neimark-Sacker bifurcation",
        in_words(ends),
        list(ends["regime"]) == ["periodic", "quasi-periodic"],
    )

    for panel in "ab":
        figures.save(
            f"2022-fig3{panel}",
            ibm.basins(f"2022-fig3{panel}", {"initial.prey": "0.01:0.99", "initial.adults": "0.01:0.99"}),
        )
    starts = figures.save(
        "2022-fig3d", ibm.basins("2022-fig3a", {"initial.p": "0.005:0.995:199", "initial.adults": "0.01:0.99"})
    ).basins
    names = set(starts["attractor"])
    holds = names == {"A fixed, 2-cycle", "A lost, 3-cycle", "A lost, chaotic"}
    yield Claim(
        "Fig. 3d", "Three regimes", "A fixed, 2-cycle; A lost, 3-cycle or irregular", "; ".join(sorted(names)), holds
    )
    lost, fixed = (starts["initial.p"][starts["genetics"] == fate] for fate in ("lost", "fixed"))
    ours = f"lost up to {lost.max():.3f}, fixed from {fixed.min():.3f}"
    yield Claim(
        "Fig. 3",
        "One threshold of p decides the allele",
        "whatever the numbers",
        ours,
        abs(fixed.min() - lost.max()) < 0.011,
    )
    ends = regimes("2022-fig3a", "initial.p", [0.35, 0.45])
    yield Claim(
        "Fig. 3a, b",
        "The caption's starts lie either side of it",
        "implied",
        in_words(ends),
        ends["genetics"].nunique() == 2,
        True,
    )


def _turning_selection(figures: Figures) -> Iterator[Claim]:
    for variable in ("prey", "adults", "p"):
        figures.save(
            f"2022-fig4b-{variable}", ibm.bifurcation("2022-fig4", {"prey_growth": "1.5:4:1200"}, variable=variable)
        )
    ends = regimes("2022-fig4", "prey_growth", [2.05, 2.15, 3.874, 3.878, 3.88])
    holds = list(ends["genetics"]) == ["lost", "fixed", "polymorphic", "polymorphic", "lost"]
    yield Claim("Fig. 4b", "As b grows", "a; A above 2.1; both from 3.87 to 3.88", in_words(ends), holds)
    left = ibm.basins(
        "2022-fig4", {"initial.prey": "0.02:0.9:60", "initial.p": "0.01:0.99:60"}, set={"initial.adults": 0.2}
    )
    figures.save(
        "2022-fig4c-right", ibm.basins("2022-fig4", {"initial.prey": "0.02:0.9:60", "initial.adults": "0.02:0.98:60"})
    )
    found = set(figures.save("2022-fig4c-left", left).basins["genetics"])
    yield Claim(
        "Fig. 4c", "Bistability at b = 2.1", "fixed, lost", ", ".join(sorted(found)), {"fixed", "lost"} <= found
    )

    figures.save("2022-fig5", ibm.map("2022-fig5", set={"run.years": 4000}))
    p = orbit("2022-fig5", 200_000)["p"].to_numpy()
    ours = f"p from {p.min():.3f} to {p.max():.4f}; first exponent {spectrum('2022-fig5').exponents[0]:.2f}"
    yield Claim(
        "Fig. 5", "Both alleles persist", "each nearly fixes in turn", ours, 0 < p.min() < 0.05 and 0.95 < p.max() < 1
    )
    years = np.flatnonzero((p < 0.1) | (p > 0.8))
    turns = np.flatnonzero(np.diff(p[years] > 0.8))
    spans, falling = years[turns + 1] - years[turns], p[years[turns]] > 0.8
    fall, rise = np.median(spans[falling]), np.median(spans[~falling])
    ours = f"from 0.8 to 0.1 in {fall:.0f} generations, back in {rise:.0f}"
    yield Claim(
        "Fig. 5", "A falls faster than it rises", "a fall takes about 150", ours, 75 < fall < 300 and rise > fall
    )
    rates = deterministic.equilibria(ibm.scenario("2022-fig5"), max_period=1).invasion
    ends = regimes("2022-fig5", "initial.p", [0.001, 0.31])
    ours = f"rare A grows at {rates['rate'][rates['invader'] == 'A'].min():.4f} a year; from p = {in_words(ends)}"
    yield Claim(
        "Fig. 5", "That polymorphism holds from any start", "yes", ours, set(ends["genetics"]) == {"polymorphic"}, True
    )


def claims(figures: Figures) -> Iterator[Claim]:
    for part in (_fitness_curves, _dynamics, _turning_selection):
        yield from part(figures)
