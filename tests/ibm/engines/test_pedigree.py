from functools import cache

import msprime
import numpy as np
import pandas as pd
import pytest

import ibm
from deterministic._schema.litters import listed_chances
from ibm._engines import pedigree, work
from tests.helpers import ALPHA, keys
from validation.findings import fits, mean_is

SMALL = keys(individuals__size=40, run__years=15, run__replicates=2)
SETTINGS = {
    "fox": ("arctic-fox", {}),
    "monogamy": ("2022-fig4", {"individuals.mating": "monogamy", "individuals.size": 150, "initial.p": 0.5}),
    "traits": ("arctic-fox-traits", {"traits.predator_mutation": 0}),
    "wright-fisher": ("wright-fisher", {}),
    "life table": ("island", {"individuals.size": 0.3, "life.siring": "age"}),
    "promiscuous": ("island", {"individuals.size": 0.3, "individuals.mating": "promiscuous"}),
    "clonal": ("2003-clones", {}),
}
SEXUAL = [name for name in SETTINGS if name != "clonal"]


@cache
def traced(name):
    return ibm.run(SETTINGS[name][0], set=SMALL | SETTINGS[name][1] | {"run.pedigree": True})


@pytest.mark.parametrize("name", SETTINGS)
def test_a_pedigree_does_not_change_the_run_and_adds_up_to_it(name):
    rows = ibm.run(SETTINGS[name][0], set=SMALL | SETTINGS[name][1]).trajectories
    pd.testing.assert_frame_equal(traced(name).trajectories, rows, check_exact=True)
    census, lives = traced(name).census, traced(name).lifetimes.set_index(["replicate", "id"]).sort_index()
    alive = rows.filter(["juveniles", "adults", "animals"]).sum(axis=1)
    assert census.groupby(["replicate", "year"]).size().tolist() == alive[alive > 0].tolist()
    by_animal = census.groupby(["replicate", "id"])
    assert by_animal["year"].max().tolist() == lives["last_year"].tolist()
    assert (by_animal[["sex", "genotype", "mother"]].nunique() == 1).all(axis=None)
    assert (
        (census["year"] - census["age"]).groupby([census["replicate"], census["id"]]).max() == lives["birth_year"]
    ).all()


@pytest.mark.parametrize("name", SEXUAL)
def test_pups_descend_from_their_parents(name):
    animals = traced(name).lifetimes.query("replicate == 1").set_index("id").sort_index()
    pups = animals[animals["mother"] >= 0]
    mothers, fathers = (animals.loc[pups[parent]].set_axis(pups.index) for parent in ("mother", "father"))
    copies, hers, his = (table["genotype"].str.count("A") for table in (pups, mothers, fathers))
    assert copies.between(hers // 2 + his // 2, (hers + 1) // 2 + (his + 1) // 2).all()
    assert name == "wright-fisher" or (set(mothers["sex"]), set(fathers["sex"])) == ({"female"}, {"male"})
    season = pups["birth_year"] - (SETTINGS[name][0] != "island")
    assert (mothers["last_year"] >= season).all() and (fathers["last_year"] >= season).all()
    assert animals["offspring"].tolist() == [
        ((pups["mother"] == k) | (pups["father"] == k)).sum() for k in animals.index
    ]
    if name == "traits":
        assert pups["trait"].tolist() == pytest.approx(((mothers["trait"] + fathers["trait"]) / 2).tolist())

    @cache
    def kinship(a, b):
        a, b = max(a, b), min(a, b)
        if b < 0:
            return 0.0
        mother, father = animals["mother"][a], animals["father"][a]
        return (1 + kinship(mother, father)) / 2 if a == b else (kinship(mother, b) + kinship(father, b)) / 2

    last = pups.tail(3)
    assert last["inbreeding"].tolist() == pytest.approx(
        [kinship(*pair) for pair in zip(last["mother"], last["father"])]
    )
    assert last["inbreeding"].min() > 0


def test_litters_list_every_pup_and_monogamous_fathers_once():
    litters, rows = traced("monogamy").litters, traced("monogamy").trajectories
    assert (
        not litters.duplicated(["replicate", "year", "father"]).any() and (litters["survived"] <= litters["born"]).all()
    )
    reared = litters.groupby(["replicate", "year"])["survived"].sum()
    assert reared[reared > 0].tolist() == rows.query("year > 0 and adults > 0")["adults"].tolist()
    assert traced("fox").litters.duplicated(["replicate", "year", "father"]).any()


def test_litters_are_whole_though_pups_that_cannot_survive_are_never_drawn():
    changes = keys(individuals__size=3000, run__years=3, run__replicates=8, run__pedigree=True, initial__p=1)
    litters = ibm.run("arctic-fox", set=changes, plot=False).litters.query("year == 0")
    law = listed_chances(ibm.scenario("arctic-fox").individuals, 12.33)
    assert fits(np.bincount(litters["born"], minlength=len(law)), law) > ALPHA
    reared = 0.35 * 0.4 / (0.5 + 0.4)
    assert mean_is((litters["survived"] - reared * litters["born"]) * (litters["born"] - 12.33), 0) > ALPHA


def test_a_journal_that_fills_is_written_up_and_goes_on():
    changes = keys(individuals__size=2000, run__years=300, run__replicates=1, run__pedigree=True)
    result = ibm.run("arctic-fox", set=changes, plot=False)
    assert len(list((result.folder / "census").iterdir())) > 1
    heads = result.trajectories[["juveniles", "adults"]].sum(axis=1)
    assert result.census.groupby("year").size().tolist() == heads.tolist()
    assert sorted(result.lifetimes["id"]) == list(range(result.census["id"].max() + 1))


def test_a_life_table_counts_ages_from_one_and_ends_lives_at_max_age():
    census, rows = traced("life table").census, traced("life table").trajectories
    by_age = census.groupby(["replicate", "year", "age"]).size().unstack(fill_value=0)
    assert (
        by_age.columns.tolist() == list(range(1, 10))
        and (by_age.to_numpy() == rows.filter(like="age_").to_numpy()).all()
    )


def test_a_promiscuous_litter_has_no_one_father():
    pups = traced("promiscuous").lifetimes.query("mother >= 0")
    assert pups.groupby(["replicate", "mother", "birth_year"])["father"].nunique().max() > 1
    assert set(traced("promiscuous").litters["father"]) == {-1}


@pytest.mark.parametrize("name", ["traits", "fox", "wright-fisher"])
def test_checkpoints_do_not_change_a_pedigree(monkeypatch, name):
    whole = traced(name)
    monkeypatch.setattr(work, "_ANIMAL_YEARS_A_PIECE", 5000)
    monkeypatch.setattr(work, "_YEARS_A_PIECE", 2)
    pieces = ibm.run(whole.scenario)
    assert pieces.tables == whole.tables
    for table in whole.tables:
        pd.testing.assert_frame_equal(getattr(pieces, table), getattr(whole, table))


def test_past_its_limit_inbreeding_is_empty_and_the_answer_says_so(monkeypatch):
    monkeypatch.setattr(pedigree, "MOST_KIN", 40)
    result = ibm.run(traced("fox").scenario)
    assert (
        result.lifetimes.query("birth_year > 10")["inbreeding"].isna().all()
        and "Inbreeding is left empty" in result.answer
    )


@pytest.mark.parametrize("name", ["fox", "wright-fisher", "promiscuous"])
def test_msprime_simulates_genomes_through_the_pedigree(name):
    start = ibm.to_tskit(traced(name), replicate=1, sequence_length=1e4)
    genomes = msprime.sim_ancestry(initial_state=start, model="fixed_pedigree", recombination_rate=1e-4, random_seed=1)
    animals = traced(name).lifetimes.query("replicate == 1").set_index("id")
    assert genomes.num_samples == 2 * animals["alive"].sum() and genomes.num_trees > 10
    elders, young = (genomes.nodes_individual[nodes] for nodes in (genomes.edges_parent, genomes.edges_child))
    assert np.all(animals["birth_year"][elders].to_numpy() < animals["birth_year"][young].to_numpy())
    assert np.all(animals["offspring"][elders] > 0)
