"""These checks test F_ST, inbreeding and its cost against exact recursions and independent plain models."""

import math
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import ibm
from deterministic._runtime.jit import Array
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from validation.cases import life_table
from validation.findings import Finding, alike, jointly, mean_is, within_interval

_LOAD = 6.29


def _mean_reciprocal(mean: float) -> float:
    """Return the mean of 1 / n for a Poisson count n that is almost never 0."""
    counts = np.arange(1, 10 * mean)
    return float(stats.poisson.pmf(counts, mean) @ (1 / counts))


def _island_model(demes: int, each: int, moving: float, years: int) -> tuple[float, float]:
    """Return the expected heterozygosity and F_ST of the island model, from founders that are all Aa.

    The recursion follows the chance that two genes differ: in one animal, in two of one deme, and in two demes.
    """
    in_animal, in_deme, across_demes, one_parent = 1.0, 0.5, 0.5, 2 / each
    # This is the chance that two neighbours were born in one deme.
    together = (1 - moving) ** 2 + moving**2 / (demes - 1)
    for _ in range(years):
        born_together = one_parent / 2 * in_animal / 2 + (1 - one_parent / 2) * in_deme
        chances = together, (1 - together) / (demes - 1)
        in_animal = in_deme
        in_deme, across_demes = [across_demes + p * (born_together - across_demes) for p in chances]
        one_parent = _mean_reciprocal(each / 2)
    same = _mean_reciprocal(demes * each)
    overall = same * in_animal / 2 + (1 - same) * (in_deme + (demes - 1) * across_demes) / demes
    return overall, 1 - (demes * same * in_animal / 2 + (1 - demes * same) * in_deme) / overall


def island_model(engine: str, full: bool) -> Finding:
    name, demes, each, moving, years = f"F_ST among eight islands; {engine}", 8, 30, 0.06, 30
    scenario = life_table(
        name,
        demes=[f"isle{k}" for k in range(demes)],
        life={"max_age": 1, "litter_size": f"{each} / count(female)", "survival": 1, "dispersal": moving},
        initial={"animals": {"Aa": demes * each}},
        individuals={"mating": "promiscuous"},
        run={"years": years, "record_every": years, "replicates": 40_000 if full else 6000, "engine": engine},
    )
    facts, (overall, fst) = ibm.run(scenario, plot=False).facts, _island_model(demes, each, moving, years)
    tests = [within_interval(facts, "fst", fst), within_interval(facts, "heterozygosity_kept", 2 * overall)]
    words = f"{facts['fst']:.4f}, and {fst:.4f} by the recursion; heterozygosity kept "
    return Finding(name, f"{words}{facts['heterozygosity_kept']:.4f} and {2 * overall:.4f}", jointly(tests))


def _inbreeding_by_table(animals: pd.DataFrame) -> Array:
    """Return each animal's F by id, from the full relationship matrix, whose last row stands for no parent."""
    related = np.zeros((len(animals) + 1, len(animals) + 1))
    for animal, mother, father in animals.sort_values("id")[["id", "mother", "father"]].to_numpy():
        related[animal, :animal] = related[:animal, animal] = (related[mother, :animal] + related[father, :animal]) / 2
        related[animal, animal] = 1 + related[mother, father] / 2
    return np.diag(related) - 1


def pedigree(engine: str, full: bool) -> Finding:
    """Test mean F against the whole pedigree. The run without a pedigree has the same seed, so the same animals."""
    name, highest = "mean F against the whole pedigree, closed and with releases", 0.0
    gaps: list[float] = []
    scenario = life_table(
        name,
        demes=["north", "south"],
        life={"max_age": 5, "litter_size": 6, "survival": {"0": "0.6 / (1 + N / 12)", "1+": 0.6}, "dispersal": 0.1},
        inbreeding={"lethal_equivalents": 2},
        initial={"animals": 12},
        run={"years": 25, "replicates": 40 if full else 6, "engine": engine},
    )
    for changes in ({}, {"release.new": {"animals": 0.5, "deme": "south"}, "individuals.mating": "promiscuous"}):
        traced, plain = (ibm.run(scenario, set=changes | {"run.pedigree": kept}, plot=False) for kept in (True, False))
        for replicate, animals in traced.lifetimes.groupby("replicate"):
            census = traced.census.query(f"replicate == {replicate}")
            means = pd.Series(_inbreeding_by_table(animals)[census["id"]]).groupby(census["year"].to_numpy()).mean()
            ours = plain.trajectories.query(f"replicate == {replicate}").set_index("year")["inbreeding"].dropna()
            gaps, highest = [*gaps, *(ours - means).abs()], max(highest, means.max())
    words = f"at most {np.max(gaps):.0e} apart in {len(gaps):,} censuses, where F reaches {highest:.2f}"
    return Finding(name, words, holds=bool(np.max(gaps) < 1e-12))


def _trajectories(name: str, **tables: Any) -> pd.DataFrame:
    return collect([Plan(life_table(name, **tables))])[0][0]


def depression(engine: str, full: bool) -> Finding:
    """Test that the log survival of pups falls with F at half the lethal equivalents.

    The second generation's pups have parents that are full sibs, or half sibs where one founder bore only sons.
    """
    name, tests, slopes = "log survival of pups against F", [], []
    families = {
        1 / 4: ({"female": 1, "male": 1}, 0.5),
        1 / 8: ({"female": {"AA": 1, "aa": 1}, "male": 1}, "0.5 if year else copies / 2"),
    }
    for share in (0, 0.5, 1):
        for inbred, (founders, sons) in families.items():
            table = _trajectories(
                f"{name} {share} {inbred}",
                life={"max_age": 1, "litter_size": 6, "survival": 0.8, "male_share": sons},
                inbreeding={"lethal_equivalents": _LOAD, "lethal_share": share},
                initial={"animals": founders},
                run={"years": 2, "replicates": 100_000 if full else 10_000, "engine": engine},
            )
            first, second = (table[table["year"] == year] for year in (1, 2))
            outbred, pups = (first["females"] * (first["males"] > 0) * 6 * 0.8).to_numpy(), second["animals"].to_numpy()
            tests.append(mean_is(pups - outbred * math.exp(-_LOAD / 2 * inbred), 0))
            slopes.append(math.log(pups.sum() / outbred.sum()) / inbred)
    words = f"slopes {min(slopes):.3f} to {max(slopes):.3f} at lethal shares 0, 1/2 and 1; -LE/2 is {-_LOAD / 2:.3f}"
    return Finding(name, words, jointly(tests))


def _plain_purging(pick: random.Random, births: Array, lethals: Array) -> list[int]:
    """Return the animals by year in a plain model. A genome is two integers, with a bit for each founder's lethal."""
    ends, numbers = lethals.cumsum().tolist(), []
    genomes = [((1 << end) - (1 << first), 0) for first, end in zip([0, *ends], ends)]
    sexes = [genomes[::2], genomes[1::2]]

    def gamete(parents: list[tuple[int, int]]) -> int:
        (one, other), coins = pick.choice(parents), pick.getrandbits(ends[-1])
        return one & coins | other & ~coins

    for born in births:
        pups = [(gamete(sexes[0]), gamete(sexes[1])) for _ in range(born if all(sexes) else 0)]
        sexes = [[], []]
        for egg, sperm in pups:
            if not egg & sperm:
                sexes[pick.getrandbits(1)].append((egg, sperm))
        numbers.append(len(sexes[0]) + len(sexes[1]))
    return numbers


def purging(engine: str, full: bool) -> Finding:
    """Test purging against a plain model, with four founders whose whole load is lethal and 30 pups a year."""
    name, years, born, replicates = "purging, against a plain model of the lethals", 15, 30, 10_000 if full else 1000
    table = _trajectories(
        name,
        life={"max_age": 1, "litter_size": f"{born} / count(female)", "survival": 1},
        inbreeding={"lethal_equivalents": _LOAD, "lethal_share": 1},
        initial={"animals": 4},
        individuals={"mating": "promiscuous"},
        run={"years": years, "replicates": 4 * replicates, "engine": engine},
    )
    pick, rng = random.Random(1), np.random.default_rng(1)
    plain = np.array([_plain_purging(pick, rng.poisson(born, years), rng.poisson(_LOAD, 4)) for _ in range(replicates)])
    ours = table["animals"].to_numpy().reshape(-1, years + 1)[:, 1:]
    survival, inbred = ours.mean(axis=0) / born, table["inbreeding"][table["year"] == years].mean()
    words = f"survival falls to {survival.min():.3f} and recovers to {survival[-1]:.3f} (plainly "
    words += (
        f"{plain[:, -1].mean() / born:.3f}) at F = {inbred:.2f}; unpurged it is {math.exp(-_LOAD / 2 * inbred):.2f}"
    )
    return Finding(name, words, alike([*ours.T[1::3]], [*plain.T[1::3]]), survival[-1] > survival.min())


def relatedness(full: bool) -> Iterator[Finding]:
    yield island_model("counts", full)
    for check in (island_model, pedigree, depression, purging):
        yield check("agents", full)
