from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import deterministic
import ibm
from deterministic._analysis.dynamics.parameter_grid import ParameterGrid
from deterministic._life_table.founders import founding_census
from deterministic._maps.lookup import limit_of
from deterministic._models.registry import life_table_of
from deterministic._schema.tables import SEXES
from tests.helpers import CASES, scenario

pytestmark = pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")


def founders(source, **changes):
    """[age, sex, copies of A]"""
    return founding_census(life_table_of(scenario(source, **changes)))[0]


@settings(max_examples=150, derandomize=True, database=None, deadline=None)
@given(number=st.integers(1, 60), hundredths=st.integers(0, 100))
def test_founders_carry_p_evenly_and_mirror_it(number, hundredths):
    p = Fraction(hundredths, 100)
    (own,), (mirror,) = (
        founders("2016-fig2", initial__adults=1, individuals__size=number, initial__p=float(q)) for q in (p, 1 - p)
    )
    copies, mixed = own @ [0, 1, 2], own[:, 1].sum()
    assert own.min() >= 0 and own.sum(axis=1).tolist() == [(number + 1) // 2, number // 2]
    assert copies.sum() == min(range(2 * number + 1), key=lambda k: (abs(k - 2 * number * p), abs(k - number)))
    possible = range(copies.sum() % 2, min(copies.sum(), 2 * number - copies.sum()) + 1, 2)
    assert mixed == min(possible, key=lambda k: (abs(k - 2 * number * p * (1 - p)), -k))
    assert number % 2 or abs(copies[0] - copies[1]) <= (1 if mixed else 2)
    assert hundredths == 50 or (own == mirror[:, ::-1]).all()


@pytest.mark.parametrize(
    ("preset", "changes", "words"),
    [
        ("wright-fisher", {"individuals.size": 10, "initial.p": 0.01}, "size = 10, .* no copy of A.* p = 0.01"),
        ("island", {"individuals.size": 0.3, "initial.animals": {"2": {"aa": 89, "Aa": 1}}}, "no copy of A"),
        ("island", {"initial.animals": {"2": 1}, "initial.p": 0}, "no male"),
        ("island", {"size": 1.5, "animals": {sex: {"aa": 1, "AA": 1} for sex in SEXES}}, "p = 0.333, not 0.5"),
    ],
)
def test_what_rounding_leaves_out_is_warned_of(preset, changes, words):
    with pytest.warns(ibm.ScenarioWarning, match=words):
        ibm.scenario(preset, set=changes)


def test_head_counts_are_kept_and_an_odd_animal_is_female():
    animals = {"1": {"male": 4}, "2": {"aa": 89, "Aa": 1}}
    assert founders("island", initial__animals=animals)[:2].tolist() == [
        [[0, 0, 0], [1, 2, 1]],
        [[44, 1, 0], [45, 0, 0]],
    ]
    assert founders("island", individuals__size=0.1).sum(axis=(1, 2)).tolist() == [6, 9, *[0] * 7]


@settings(max_examples=100, derandomize=True, database=None, deadline=None)
@given(
    counts=st.lists(st.integers(1, 3), min_size=2, max_size=9),
    hundredths=st.integers(0, 100),
    demes=st.integers(1, 3),
    size=st.sampled_from([1, 1, 0.5, 1.5, 3]),
)
def test_many_small_counts_are_as_even_as_one(counts, hundredths, demes, size):
    changes = {"size": size, "p": hundredths / 100} | ({"demes": [f"d{k}" for k in range(demes)]} if demes > 1 else {})
    by_age = {str(age): count for age, count in enumerate(counts, 1)}
    census, backwards = (
        founding_census(life_table_of(ibm.scenario("island", set=changes | {"animals": dict(own)})))
        for own in (by_age.items(), reversed(by_age.items()))
    )
    assert (census == backwards).all() and abs(census.sum() - size * sum(counts)) <= 0.5
    assert abs(census.sum(axis=(0, 2, 3))[: len(counts)] - size * np.array(counts)).max() < 1
    assert np.ptp(census.sum(axis=(1, 2, 3))) <= 1 and abs(census.sum(axis=(1, 3)) @ [1, -1]).max() <= 1
    assert abs(census.sum(axis=(0, 1, 2)) @ [0, 1, 2] - census.sum() * hundredths / 50) <= 0.5 + 1e-9


def test_one_count_is_shared_over_the_stable_ages_at_that_count():
    life = {"max_age": 3, "litter_size": 4, "survival": {"0": "30 / N", "1": 0.5, "2": 0.8}}
    own = {"model": "life-table", "life": life, "initial": {"animals": 100}}
    values, vectors = np.linalg.eig([[0.6, 0.6, 0.6], [0.5, 0, 0], [0, 0.8, 0]])
    stable = np.abs(vectors[:, values.real.argmax()])
    start = deterministic.orbit(ibm.scenario(own), years=1).iloc[0]
    assert start[["age_1", "age_2", "age_3"]].tolist() == pytest.approx(100 * stable / stable.sum())
    assert founders(own).sum(axis=(1, 2)).tolist() == [55, 26, 19]
    with pytest.raises(ibm.InputError, match=r"no stable ages.*counts by age"):
        scenario(own, life__breeding="age == 3")


TURTLE = {
    "max_age": 50,
    "breeding": {"1-11": 0, "12+": 0.8},
    "litter_size": 8,
    "survival": {"0": 0.15, "1-11": 0.8, "12+": 0.95},
}


def test_under_a_cycle_founders_take_the_stable_ages_of_the_whole_cycle_at_its_first_year():
    for breeding in ([0.05, 0.3, 0.95, 0.5], [0, 0.3, 0.95, 0.5], [0.95, 0.5, 0.05, 0.3]):
        cycle = np.eye(8)
        for share in breeding:
            leslie = np.diag([0.6] * 7, -1)
            leslie[0] = share * 4 * 0.3 / (1 + 40 / 1000)
            cycle = leslie @ cycle
        values, vectors = np.linalg.eig(cycle)
        stable = np.abs(vectors[:, values.real.argmax()])
        start = deterministic.orbit(scenario(CASES / "crash-year.toml", life__breeding=breeding), years=0)
        assert start.filter(like="age_").iloc[0].tolist() == pytest.approx(40 * stable / stable.sum(), abs=1e-9)


def test_a_grid_of_starts_has_the_ages_of_the_whole_cycle_too():
    source = ibm.scenario(CASES / "crash-year.toml")
    for litter, start in zip((6, 8), ParameterGrid(source, True, {"litter_size": [6, 8]}, 2, 100).starts()):
        assert start == pytest.approx(limit_of(scenario(source, life__litter_size=litter)).start)


@pytest.mark.parametrize("litter_size", [2, [2, 2 + 1e-9]], ids=["constant", "cycle"])
def test_an_oldest_class_that_outlasts_the_breeders_begins_with_one_year_s_arrivals(litter_size):
    changes = {"initial__animals": 100, "life__litter_size": litter_size}
    start = deterministic.orbit(scenario(CASES / "past-breeding.toml", **changes), years=0).filter(like="age_")
    growth = np.roots([1, 0, -0.3 * 0.7, -0.3 * 0.7**2]).real.max()
    shares = (0.7 / growth) ** np.arange(4)
    assert start.iloc[0].tolist() == pytest.approx(100 * shares / shares.sum())


def test_males_that_outlive_the_decline_have_founders_of_every_age():
    assert founders(CASES / "males-outlive.toml").sum(axis=2).all()


def turtles(animals, demes=1):
    """[deme, age, sex, copies of A]"""
    own = {"model": "life-table", "life": TURTLE, "initial": {"animals": animals}}
    return founding_census(life_table_of(ibm.scenario(own | ({"demes": list("wxyz"[:demes])} if demes > 1 else {}))))


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(
    counts=st.lists(st.integers(1, 40), min_size=3, max_size=3),
    keys=st.sampled_from([(), SEXES, ("aa", "Aa", "AA")]),
    demes=st.integers(1, 4),
)
def test_few_founders_of_a_long_life_span_the_stable_ages_in_each_sex_and_deme(counts, keys, demes):
    leslie = np.diag([0.8] * 11 + [0.95] * 38, -1)
    leslie[0, 11:] = 0.8 * 8 / 2 * 0.15
    values, vectors = np.linalg.eig(leslie)
    stable = np.abs(vectors[:, values.real.argmax()])
    census = turtles(dict(zip(keys, counts)) or counts[0], demes)
    ahead = (census - census.sum(axis=1, keepdims=True) * (stable / stable.sum())[:, None, None]).cumsum(axis=1)
    assert census.min() >= 0 and abs(ahead.sum(axis=(0, 2, 3))).max() < 1
    assert abs(ahead.sum(axis=(0, 3))).max() < 1.5 and abs(ahead.sum(axis=(2, 3))).max() < 2


@pytest.mark.parametrize("animals", [30, 100, {"12+": 20}])
def test_neither_sex_of_founders_is_the_older(animals):
    by_age = turtles(animals).sum(axis=(0, 3))
    assert np.ptp(np.arange(50) @ by_age / by_age.sum(axis=0)) < 0.5


@settings(max_examples=100, derandomize=True, database=None, deadline=None)
@given(number=st.integers(1, 300), hundredths=st.integers(1, 99), demes=st.integers(1, 5))
def test_each_deme_and_age_gets_its_share_of_the_copies(number, hundredths, demes):
    changes = {"demes": [f"d{k}" for k in range(demes)]} if demes > 1 else {}
    own = scenario("island", initial__animals=number, initial__p=hundredths / 100, **changes)
    census = founding_census(life_table_of(own)).sum(axis=2)
    copies, heads = census @ [0, 1, 2], census.sum(axis=2)
    assert census.min() >= 0 and heads.sum() == number and abs(copies.sum() - 2 * number * own.initial.p) <= 0.5 + 1e-9
    for held, animals in ((copies.sum(axis=1), heads.sum(axis=1)), *zip(copies, heads)):
        ahead = np.cumsum(held - animals * held.sum() / max(animals.sum(), 1))
        assert abs(ahead).max() <= 1


def test_like_demes_start_alike_and_one_carrier_is_of_the_median_age():
    census = founding_census(life_table_of(scenario("island", demes=["n", "s"], initial__animals=20, initial__p=0.2)))
    assert (census.sum(axis=(1, 2)) @ [0, 1, 2]).tolist() == [4, 4]
    by_age = founders("island", initial__animals=21, initial__p=0.02).sum(axis=1)
    assert by_age[:, 1].argmax() == np.searchsorted(np.cumsum(by_age.sum(axis=1)), 11)
