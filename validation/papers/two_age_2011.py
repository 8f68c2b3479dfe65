"""This script checks the claims of Zhdanova and Bazhina (2011)."""

from collections.abc import Iterator

import numpy as np

import deterministic
import ibm
from validation.papers.claims import Claim, Figures, in_words, regimes, spectrum

_FREQUENCIES = {"initial.p": "0.005:0.995:120", "initial.p_juveniles": "0.005:0.995:120"}


def _stability(figures: Figures) -> Iterator[Claim]:
    for panel, limitation, top in (("a", "linear", 3.2), ("b", "exponential", 12)):
        changes = {"initial.p+initial.p_juveniles": 1, "parameters.limitation": limitation}
        axes = {"adult_survival.AA": "0.05:0.7:60", "fitness.AA": f"0.1:{top}:60"}
        chart = figures.save(f"2011-fig1{panel}", ibm.bifurcation("2011-fig2a", axes, set=changes)).regimes
        c, w = chart.iloc[:, 0], chart.iloc[:, 1]
        ceiling = 3 - 2 * c if panel == "a" else (1 - c) * np.exp((2 - c) / (1 - c))
        clear = ((w / ceiling - 1).abs() > 0.003) & ((w + c - 1).abs() > 0.003)
        wrong = (((w > 1 - c) & (w < ceiling)) != (chart["period"] == 1))[clear].sum()
        ours = f"{wrong} of {clear.sum():,} points disagree"
        yield Claim(
            f"Fig. 1{panel}",
            f"Where a monomorphic point is stable, {limitation}",
            "the table's bounds",
            ours,
            wrong == 0,
        )

    for panel, top, homozygotes in (("a", 5, 1.2), ("b", 40, 3.5)):
        axes = {"fitness.Aa": f"0.1:{top}:80", "adult_survival.Aa": "0:0.95:60"}
        chart = figures.save(f"2011-fig2{panel}", ibm.bifurcation(f"2011-fig2{panel}", axes)).regimes
        w = chart.iloc[:, 0][(chart["genetics"] == "polymorphic") & (chart["period"] == 1) & (chart.iloc[:, 1] == 0)]
        paper = f"only above w_Aa = {homozygotes}, and not for ever"
        ours = f"w_Aa from {w.min():.2f} to {w.max():.2f} at c_Aa = 0"
        yield Claim(
            f"Fig. 2{panel}", "A stable polymorphic point", paper, ours, w.min() > homozygotes and w.max() < top
        )


def _basins(figures: Figures) -> Iterator[Claim]:
    three = {"polymorphic", "fixed", "lost"}
    for preset, panels, top, wanted in (
        ("2011-fig3a", "ab", 6, three),
        ("2011-fig3c", "cd", 1, three | {"left the valid region"}),
        ("2011-fig6a", "ab", 1.2, {"left the valid region"}),
        ("2011-fig6c", "cd", 1.2, {"polymorphic", "left the valid region"}),
    ):
        numbers, found = {"initial.juveniles": f"0.005:{top}:120", "initial.adults": f"0.005:{top}:120"}, set()
        for panel, axes in zip(panels, (numbers, _FREQUENCIES)):
            found |= set(figures.save(preset[:-1] + panel, ibm.basins(preset, axes)).basins["genetics"])
        where = f"Fig. {preset[-2]}{', '.join(panels)}"
        yield Claim(
            where,
            "Outcomes that depend on the start",
            ", ".join(sorted(wanted)),
            ", ".join(sorted(found)),
            wanted <= found,
        )


def _diagrams(figures: Figures) -> Iterator[Claim]:
    table = figures.save("2011-fig4", ibm.bifurcation("2011-fig4", {"fitness.Aa": "0.5:60:600"})).exponents
    w, dimension = table.iloc[:, 0], table["dimension_in_plane"].fillna(table["dimension"])
    found, highest = spectrum("2011-fig4"), dimension[(w < 17) & table["dimension_in_plane"].isna()].max()
    ours = f"D = {found.dimension:.2f} at w_Aa = 4, up to {highest:.2f}"
    yield Claim(
        "Fig. 4",
        "Polymorphic chaos at small w_Aa",
        "D above 2, nearing 3",
        ours,
        2 < found.dimension < 3 and highest > 2.9,
    )
    ends, plane = regimes("2011-fig4", "fitness.Aa", [7, 12, 20]), spectrum("2011-fig4", {"parameters.fitness.Aa": 7})
    holds = list(ends["genetics"]) == ["fixed", "fixed", "polymorphic"]
    yield Claim("Fig. 4", "A fixes, then polymorphism returns", "returns above w_Aa = 18", in_words(ends), holds)
    ours = f"{plane.dimension_in_plane:.2f} within the plane, {plane.dimension:.2f} in all"
    yield Claim("Fig. 4", "Dimension once A is fixed", "at most 2", ours, plane.dimension_in_plane <= 2)
    beyond = dimension[w > 18]
    ours = f"up to {beyond.max():.2f} by Kaplan-Yorke; median {beyond[w > 40].median():.2f} above w_Aa = 40"
    yield Claim("Fig. 4", "Dimension at large w_Aa", "a little above 1", ours, beyond.max() < 1.5, True)

    figures.save("2011-fig5", ibm.bifurcation("2011-fig5", {"fitness.Aa": "0.1:3.5:600"}))
    ends = regimes("2011-fig5", "fitness.Aa", [0.5, 2.0, 2.6])
    holds = list(ends["period"] == 1) == [False, True, False] and set(ends["genetics"]) == {"polymorphic"}
    yield Claim("Fig. 5", "As w_Aa grows", "oscillation, a stable point, oscillation", in_words(ends), holds)
    p = deterministic.orbit(ibm.scenario("2011-fig5"), years=2000, limit=True)["p"].iloc[-1]
    yield Claim(
        "Fig. 5",
        "That stable point describes individuals",
        "p = 2/3, implied",
        f"their limit has p = {p:.3f}",
        abs(p - 2 / 3) < 0.05,
        True,
    )


def claims(figures: Figures) -> Iterator[Claim]:
    for part in (_stability, _basins, _diagrams):
        yield from part(figures)
