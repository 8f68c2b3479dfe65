"""Growth when rare is that of the founders' breeding descendants, wherever the life table falls into parts."""

import math

import numpy as np
import pytest

import ibm
from tests.helpers import CASES


def equilibria(case, max_period=0, **changes):
    return ibm.equilibria(CASES / f"{case}.toml", set=changes, max_period=max_period)


def annual_growth(daughters, survival=0.5):
    """The root of Euler and Lotka's equation for three ages with equal rates."""
    return np.roots([1, -daughters, -daughters * survival, -daughters * survival**2]).real.max()


def test_demes_that_are_not_joined_are_each_reported():
    twins = equilibria("twin-demes")
    assert twins.facts["parts"] == ["founders in east", "founders in west"]
    assert twins.growth["growth_rate"].tolist() == pytest.approx([annual_growth(0.6)] * 3)
    shares = twins.stable_ages.query("population == 'founders'").groupby("deme")["stable_share"].sum()
    assert shares.tolist() == pytest.approx([0.5, 0.5])

    unequal = equilibria("twin-demes", **{"life.survival.0": {"east": 0.2, "west": 0.3}})
    assert unequal.growth["growth_rate"].tolist() == pytest.approx([annual_growth(x) for x in (0.6, 0.4, 0.6)])
    east = unequal.stable_ages.query("population == 'founders in east'")["stable_share"].to_numpy()
    assert east.sum() == pytest.approx(1) and east[1] / east[0] == pytest.approx(0.5 / annual_growth(0.4))
    assert equilibria("twin-demes", dispersal=0.01).facts["parts"] == []


def test_a_deme_that_the_founders_cannot_reach_does_not_count():
    result = equilibria("unreachable-deme", max_period=1)
    assert result.facts["growth_rate"] == pytest.approx(annual_growth(0.3))
    assert result.facts["unreached_demes"] == ["west"]
    assert len(result.equilibria) and not result.equilibria["within_reach"].any() and "settle" not in result.answer
    from_the_west = equilibria("unreachable-deme", max_period=1, **{"initial.animals": {"west": 100}})
    assert from_the_west.facts["growth_rate"] == pytest.approx(0.95 * annual_growth(1.0))
    assert from_the_west.equilibria["within_reach"].all()


def test_a_deme_that_no_male_can_reach_rears_no_young():
    changes = {"life.survival.0": {"east": 0.2, "west": 0.3}, "initial.animals": {"east": 50, "west": {"female": 50}}}
    assert equilibria("twin-demes", **changes).facts["growth_rate"] == pytest.approx(annual_growth(0.4))


@pytest.mark.parametrize(
    ("founders", "growth"), [({"1": 9}, [0.5]), ({"2": 9}, [1.5]), ({"1": 9, "2": 9}, [1.5, 0.5, 1.5])]
)
def test_cohorts_that_never_mix_each_have_their_own_growth(founders, growth):
    result = equilibria("biennial", **{"initial.animals": founders})
    assert result.growth["growth_rate"].tolist() == pytest.approx(np.sqrt(growth))


def test_females_past_breeding_neither_set_the_growth_nor_have_any_value():
    result, growth = equilibria("past-breeding"), np.roots([1, 0, -0.3 * 0.7, -0.3 * 0.7**2]).real.max()
    assert result.facts["growth_rate"] == pytest.approx(growth)
    assert result.stable_ages.iloc[-1][["stable_share", "reproductive_value"]].tolist() == [0, 0]
    assert result.facts["reproduction_elasticity"] + result.facts["survival_elasticity"] == pytest.approx(1)

    shares = equilibria("past-breeding", **{"life.survival.4+": 0.5}).stable_ages["stable_share"]
    assert shares[3] / shares[2] == pytest.approx(0.7 / (growth - 0.5))


def test_the_growth_that_selection_leads_to_is_given():
    facts = equilibria("selective-harvest").facts
    unharvested = np.roots([1, *(-0.96 * 0.6 ** np.arange(7))]).real.max()
    assert facts["growth_rate"] == pytest.approx(0.625 * unharvested)
    assert facts["log_growth_after_selection"] == pytest.approx(math.log(unharvested))
    assert equilibria("selective-harvest", p=1).facts["growth_rate_after_selection"] == pytest.approx(unharvested / 2)


def test_males_alone_found_no_line_and_put_no_state_within_reach():
    life = {"life.survival.0": {"east": 0.15, "west": "0.5 / (1 + N / 200)"}, "initial.animals": {"east": 100}}
    released = {"release.zoo": {"animals": {"male": 2, "female": 0}, "deme": "west"}}
    for changes in (released, {"life.dispersal": {"female": 0, "male": 0.2}}):
        result = equilibria("twin-demes", max_period=1, **life, **changes)
        assert result.facts["growth_rate"] == pytest.approx(annual_growth(0.3))
        assert not result.equilibria.query("females > 1")["within_reach"].any()


def test_prey_that_begin_on_an_unstable_balance_do_not_stay_there():
    changes = {"environment.prey.next": "prey * exp(2.4 * (1 - prey) - N / 200)", "litter_size": "4.4 * prey"}
    on, beside = (equilibria("false-steady-state", **changes, **{"environment.prey.start": x}) for x in (1, 0.99))
    assert on.facts["growth_rate"] == pytest.approx(beside.facts["growth_rate"]) and on.facts["growth_rate"] < 1


def test_an_allele_has_a_finite_rate_in_a_population_that_lacks_a_cohort():
    fitness = {"AA": [0.8, 1.4], "Aa": [1.2, 0.7], "aa": 1}
    survival = {"0": "0.5 * fitness / (1 + N / 100)", "1": 0.9}
    changes = {"parameters.fitness": fitness, "litter_size": 8, "survival": survival, "initial.animals": {"2": 100}}
    result = equilibria("biennial", max_period=1, **changes)
    assert result.invasion.query("invader == 'a'")["rate"].tolist() == pytest.approx(np.log([1.5, 0.5]) / 2)
    assert result.facts["protected"] == "yes"
