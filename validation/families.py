"""These checks test studbooks, pairing and markers against the definition of kinship, and against theory."""

import math
import random
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import ibm
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from validation.cases import life_table
from validation.findings import Finding, jointly, mean_is

YEAR = 2020
_LIFE = {"max_age": 5, "breeding": 0.8, "siring": 1, "litter_size": 4, "survival": {"0": 0.5, "1+": 0.7}}
_NO_LOAD = {"lethal_equivalents": 0}


def made_up_book(years: int = 25, each_year: int = 8) -> pd.DataFrame:
    """Return a studbook of overlapping generations that ends before `YEAR`. One parent in twelve is unknown."""
    pick, rows = random.Random(1), []  # type: ignore[var-annotated]
    for born in range(YEAR - years, YEAR):
        adults = [[row[0] for row in rows[-4 * each_year :] if row[3] == sex] for sex in "FM"]
        for k in range(each_year):
            dam, sire = (pick.choice(ids) if ids and pick.random() > 1 / 12 else "UNK" for ids in adults)
            rows.append((f"{born}-{k}", dam, sire, "FM"[k % 2], born))
    return pd.DataFrame(pick.sample(rows, len(rows)), columns=["id", "dam", "sire", "sex", "born"])


def kinship_by_definition(animals: pd.DataFrame) -> Callable[[Any, Any], float]:
    """Return the kinship of two ids, from a table by id of the mother, the father and the year of birth."""
    rows = {name: tuple(row) for name, *row in animals.itertuples()}

    @cache
    def kinship(one: Any, other: Any) -> float:
        if one not in rows or other not in rows:
            return 0.0
        if one == other:
            return (1 + kinship(*rows[one][:2])) / 2
        older, younger = sorted((one, other), key=lambda name: rows[name][2])
        return sum(kinship(older, parent) for parent in rows[younger][:2]) / 2

    return kinship


def _books_figures(book: pd.DataFrame) -> tuple[float, float]:
    """Return the mean F and the mean kinship of the living."""
    kinship = kinship_by_definition(book.set_index("id")[["dam", "sire", "born"]])
    living = book["id"][book["born"] >= YEAR - 5].tolist()
    mean_kinship = np.mean([kinship(one, other) for one in living for other in living])
    return float(np.mean([2 * kinship(one, one) - 1 for one in living])), float(mean_kinship)


def _from_book(name: str, run: dict[str, Any], book: pd.DataFrame, **tables: Any) -> pd.DataFrame:
    usual = {"life": _LIFE, "inbreeding": _NO_LOAD, "initial": {"studbook": book, "year": YEAR, "p": 0.3}}
    return collect([Plan(life_table(name, run, **usual | tables))])[0][0]


def studbook_kinship() -> Finding:
    name, book = "a studbook's F and gene diversity, against the definition", made_up_book()
    first, (inbreeding, kinship) = _from_book(name, {"years": 1, "replicates": 1}, book).iloc[0], _books_figures(book)
    error = max(abs(first["inbreeding"] - inbreeding), abs(first["gene_diversity"] - 1 + kinship))
    return Finding(name, f"{inbreeding:.6f} and {1 - kinship:.6f}, to within {error:.0e}", holds=bool(error < 1e-12))


def passed_down(full: bool) -> Finding:
    """With K the mean kinship, the variance of p among replicates is p q K, and that of the mean value 2 K V."""
    name, book = "genotypes and breeding values that are passed down a studbook", made_up_book()
    tables = {"trait": {"genetic_variance": 3}, "life": _LIFE | {"siring": "exp(trait)"}}
    rows = _from_book(name, {"years": 1, "replicates": 100_000 if full else 20_000}, book, **tables).query("year == 0")
    inbreeding, kinship = _books_figures(book)
    ratios = [
        (rows["p"] - 0.3) ** 2 / (0.21 * kinship),
        rows["breeding_value"] ** 2 / (6 * kinship),
        rows["breeding_value_sd"] ** 2 / (3 * (1 + inbreeding - 2 * kinship)),
    ]
    words = "variances of p, of the mean and within: {:.3f}, {:.3f} and {:.3f} of theory".format(*map(np.mean, ratios))
    return Finding(name, words, jointly(mean_is(ratio.to_numpy(), 1) for ratio in ratios))


def lethals_passed_down(full: bool) -> Finding:
    """The pups of full siblings have F = 1/4, so L lethal equivalents leave exp(-L / 8) of them."""
    name, load = "lethals that are passed down a studbook", 4
    rows = [("dam", "", "", "F", 2000), ("sire", "", "", "M", 2000), *((s, "dam", "sire", s, YEAR - 1) for s in "FM")]
    book = pd.DataFrame(rows, columns=["id", "dam", "sire", "sex", "born"])
    life = {"max_age": 1, "litter_size": 10, "survival": 1}
    run, lethals = (
        {"years": 1, "replicates": 200_000 if full else 20_000},
        {"lethal_equivalents": load, "lethal_share": 1},
    )
    left = _from_book(name, run, book, life=life, inbreeding=lethals).query("year == 1")["animals"].to_numpy() / 10
    words = f"{left.mean():.4f} of pups survive, and {math.exp(-load / 8):.4f} by theory"
    return Finding(name, words, mean_is(left, math.exp(-load / 8)))


def pairs_in_the_pedigree() -> Finding:
    """Work out from a pedigree alone who should have bred with whom, and count the litters that are otherwise."""
    name, places, most = "lasting pairs by least mean kinship, against their pedigree", 4, 0.15
    scenario = life_table(
        name,
        {"years": 25, "replicates": 6, "pedigree": True},
        life=_LIFE | {"breeding": 1, "max_litters": places},
        individuals={"mating": "lasting-pairs"},
        inbreeding=_NO_LOAD,
        pairing={"first": "-mean_kinship", "max_kinship": most},
        initial={"animals": 24},
    )
    result, wrong = ibm.run(scenario, plot=False), 0
    for replicate, animals in result.lifetimes.groupby("replicate"):
        kinship, mates = kinship_by_definition(animals.set_index("id")[["mother", "father", "birth_year"]]), {}  # type: ignore[var-annotated]
        litters = result.litters.query(f"replicate == {replicate}")
        for year, census in result.census.query(f"replicate == {replicate} and year < 25").groupby("year"):
            ids, is_female = census["id"].tolist(), dict(zip(census["id"], census["sex"] == "female"))
            related = {one: np.mean([kinship(one, other) for other in ids]) for one in ids}
            mates = {female: male for female, male in mates.items() if female in related and male in related}
            last_place = sorted(related[one] for one in ids if is_female[one])[:places]
            for female, male in litters.query(f"year == {year}")[["mother", "father"]].to_numpy().tolist():
                singles = (one for one in ids if not is_female[one] and one not in mates.values())
                allowed = {one: related[one] for one in singles if kinship(female, one) <= most}
                is_best = male in allowed and allowed[male] < min(allowed.values()) + 1e-9
                wrong += related[female] > last_place[-1] + 1e-9 or not (
                    male == mates[female] if female in mates else is_best
                )
                mates[female] = male
    return Finding(name, f"{wrong} of {len(result.litters):,} litters break a rule", holds=wrong == 0)


def markers_beside_pedigree(from_book: bool, full: bool) -> Finding:
    """With unique founder alleles, the two heterozygosities are on average the gene diversity and 1 - F."""
    name = "the markers' heterozygosity against the pedigree's" + ", from a studbook" * from_book
    tables: dict[str, Any] = {"markers": {"loci": 20}, "ceiling": {"room": {"animals": 30}}}
    tables |= {"release": {"wild": {"animals": [0, 0, 1]}}} | ({} if from_book else {"initial": {"animals": 30}})
    run = {"years": 20, "record_every": 20, "replicates": 20_000 if full else 2000}
    rows = _from_book(name, run, made_up_book(), **tables).dropna(subset="marker_he")
    gaps = rows["marker_he"] - rows["gene_diversity"], rows["marker_ho"] - 1 + rows["inbreeding"]
    tests = [mean_is(gap[rows["year"] == year].to_numpy(), 0) for gap in gaps for year in (0, 20)[not from_book :]]
    last = rows.query("year == 20").mean()
    return Finding(name, f"{last['marker_he']:.4f} and {last['gene_diversity']:.4f} in year 20", jointly(tests))


def stepwise_mutation(full: bool) -> Finding:
    """Ohta and Kimura's (1973) heterozygosity is that of two different copies. With two sexes, Ne is N + 1/2."""
    name, animals, chance = "heterozygosity under stepwise mutation", 200, 0.0025
    scenario = life_table(
        name,
        {"years": 4000, "record_every": 200, "replicates": 60 if full else 16},
        life={"max_age": 1, "litter_size": 3.5, "survival": 1},
        individuals={"mating": "promiscuous"},
        ceiling={sex: {"animals": animals / 2, "among": sex} for sex in ("female", "male")},
        markers={"loci": 32, "alleles": 1, "mutation": chance},
        initial={"animals": animals},
    )
    settled = collect([Plan(scenario)])[0][0].query("year >= 1600").groupby("replicate")["marker_he"].mean().to_numpy()
    settled, expected = settled / (1 - 0.5 / animals), 1 - 1 / math.sqrt(1 + 8 * (animals + 0.5) * chance)
    return Finding(name, f"{settled.mean():.4f}, and {expected:.4f} by theory", mean_is(settled, expected))


def families(full: bool) -> Iterator[Finding]:
    yield from (studbook_kinship(), passed_down(full), lethals_passed_down(full), pairs_in_the_pedigree())
    yield from (markers_beside_pedigree(from_book, full) for from_book in (False, True))
    yield stepwise_mutation(full)
