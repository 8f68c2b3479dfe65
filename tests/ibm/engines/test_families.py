"""What pairs and pairing refuse, warn of and tell. `test_plain_families.py` tests the year."""

import numpy as np
import pandas as pd
import pytest

import deterministic
import ibm
from tests.helpers import CASES, keys, scenario, simulate
from validation.families import kinship_by_definition

SHORT = keys(run__years=5, run__replicates=4)
KIN = {"inbreeding.lethal_equivalents": 0}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"life.breeding": "exp(-inbreeding)"}, r"needs an \[inbreeding\]"),
        ({"pairing.max_kinship": 0.1}, r"needs an \[inbreeding\]"),
        ({"pairing.first": {"female": "age"}}, "no entry covers male"),
        ({"individuals.mating": "lasting-pairs", "life.siring": 2}, "life.siring"),
        ({"individuals.mating": "lasting-pairs", "run.engine": "counts"}, "lasting-pairs"),
        ({"individuals.mating": "monogamy", "pairing.first": "log(age - 2)"}, "pairing.first is not a number"),
    ],
)
def test_pairing_that_will_not_do_is_refused(changes, message):
    with pytest.raises(ibm.InputError, match=message):
        simulate("island", **changes)


@pytest.mark.parametrize("key", ["pairing.first", "pairing.lasts_while"])
def test_a_key_without_effect_is_warned_of(key):
    with pytest.warns(ibm.ScenarioWarning, match=key):
        ibm.scenario("island", set={key: 1})


@pytest.mark.parametrize(
    "changes",
    [
        {"individuals.mating": "lasting-pairs"},
        {"life.max_litters": 20, "pairing.first": "age"},
        KIN | {"ceiling.pens": {"animals": 50, "first": "inbreeding"}},
        KIN | {"life.breeding": "mean_kinship <= 1.001 * total(mean_kinship) / total(1)"},
    ],
    ids=["pairs", "order", "culling", "rate"],
)
def test_where_the_limit_is_not_a_large_population_the_answers_say_so_and_converge_refuses(changes):
    changes = SHORT | changes
    results = (
        ibm.run("island", set=changes),
        ibm.map("island", set=changes),
        ibm.sweep("island", {"p": [0.5]}, set=changes),
    )
    assert all("may differ even from a large population" in result.answer for result in results)
    with pytest.raises(ibm.InputError, match="no limit to compare with"):
        ibm.converge("island", set=changes)


@pytest.mark.parametrize("source", ["island", "polygenes"])
def test_in_the_limit_no_animal_is_inbred_or_related(source):
    related = scenario(source, **KIN, life__male_share="0.5 + inbreeding + mean_kinship", pairing__max_kinship=0.1)
    ours, plain = (deterministic.orbit(each, years=5) for each in (related, scenario(source)))
    assert ours.to_numpy() == pytest.approx(plain.to_numpy())
    assert "may differ" not in ibm.run(related, set=SHORT | {"life.male_share": "0.5 + inbreeding"}).answer


@pytest.mark.parametrize("mating", ["polygyny", "promiscuous"])
def test_a_father_is_within_both_the_mating_range_and_the_kinship(mating):
    changes = KIN | keys(pairing__max_kinship=0.06, trait__mating_range=0.5, individuals__mating=mating)
    changes |= keys(run__pedigree=True, run__replicates=1, run__years=12, individuals__size=0.3)
    animals = ibm.run("polygenes", set=changes).lifetimes.set_index("id")
    pups, kinship = animals.query("mother >= 0"), kinship_by_definition(animals[["mother", "father", "birth_year"]])
    assert 0.03 < max(map(kinship, pups["mother"], pups["father"])) <= 0.06
    assert 0.3 < np.abs(animals["trait"][pups["mother"]].to_numpy() - animals["trait"][pups["father"]]).max() < 0.5


def test_a_pedigree_changes_no_run_with_pairs_traits_and_prey():
    changes = KIN | keys(
        individuals__mating="lasting-pairs", trait__mating_range=None, pairing__first="found - inbreeding"
    )
    plain, traced = (simulate(CASES / "hunters.toml", **changes, run__pedigree=kept)[0] for kept in (False, True))
    pd.testing.assert_frame_equal(plain, traced, check_exact=True)


def test_a_parameter_named_as_kinship_keeps_its_meaning():
    named = scenario("island", **KIN, parameters__mean_kinship=0.5, life__male_share="mean_kinship")
    assert simulate(named, **SHORT)[0]["males"].min() > 20


def test_a_limit_without_a_value_predicts_nothing():
    result = ibm.run("island", set=SHORT | KIN | {"life.siring": "1 / mean_kinship"})
    assert "predicts" not in result.answer and "life.siring" in result.answer
