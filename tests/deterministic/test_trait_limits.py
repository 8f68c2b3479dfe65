"""The limit of a life table with a trait, on its grid."""

import math

import numpy as np
import pytest
from scipy import stats

import deterministic
import ibm
from deterministic._maps.lookup import grid_limit_of
from tests.helpers import CASES, scenario
from validation.cases import CASES as VALIDATED

ONE_AGE = {
    "model": "life-table",
    "life": {"max_age": 1, "litter_size": 2, "survival": 1},
    "trait": {"genetic_variance": 1},
    "initial": {"animals": 100},
}


@pytest.mark.parametrize(
    "case", [case for case in VALIDATED if case.quick and case.preset == "island"], ids=lambda case: case.name
)
def test_a_trait_that_changes_no_rate_leaves_the_limit_as_it_was(case):
    plain = case.scenario("", years=6)
    with pytest.warns(ibm.ScenarioWarning, match="The trait changes no rate"):
        with_trait = scenario(plain, trait={"genetic_variance": 1, "environmental_variance": 1, "mean": 3})
    without, ours = (deterministic.orbit(each, years=6) for each in (plain, with_trait))
    assert ours[without.columns].to_numpy() == pytest.approx(without.to_numpy(), rel=1e-7, nan_ok=True)
    assert ours[["trait", "trait_sd", "breeding_value_sd"]].iloc[-1].tolist() == pytest.approx([3, 2**0.5, 1], abs=1e-6)


@pytest.mark.parametrize("how", ["survival", "ceiling"])
def test_the_default_grid_gives_a_truncated_normal_to_a_thousandth(how):
    edge = 0.37
    changes = {"life__survival": f"trait > {edge}"}
    if how == "ceiling":
        changes = {"ceiling": {"best": {"animals": 100 * stats.norm.sf(edge), "first": "-trait"}}}
    last = deterministic.orbit(scenario(ONE_AGE, run__years=1, **changes), years=1).iloc[-1]
    law = stats.truncnorm(edge, np.inf)
    assert [last["trait"], last["trait_sd"]] == pytest.approx([law.mean(), law.std()], abs=1e-3)


@pytest.mark.filterwarnings("ignore::ibm.ScenarioWarning")
@pytest.mark.parametrize(("low", "high"), [(0.55, 0.7), (0.25, 0.35), (0.3, 0.49)])
def test_the_default_grid_finds_a_narrow_window_of_traits(low, high):
    window = scenario(ONE_AGE, run__years=1, life__survival=f"{low} < trait < {high}")
    inside = stats.norm.cdf(high) - stats.norm.cdf(low)
    assert deterministic.orbit(window, years=1)["animals"][1] == pytest.approx(100 * inside, rel=0.003)


def test_a_grid_that_may_mislead_is_warned_of():
    ties = scenario(ONE_AGE, run__years=1, life__survival="trait >= mother.trait", trait__inheritance="blending")
    with pytest.warns(ibm.ScenarioWarning, match="as fine as the default gets"):
        assert deterministic.orbit(ties, years=1)["animals"][1] == pytest.approx(50, rel=0.01)
    with pytest.warns(ibm.ScenarioWarning, match="may be far out"):
        scenario(ONE_AGE, life__survival="logistic(trait)", run__trait_grid=5)


def test_the_grid_follows_a_mean_that_moves_far():
    """With fathers weighted by exp(trait), their mean gains the variance, and the young gain half of that."""
    limit = deterministic.orbit(scenario(ONE_AGE, life__siring="exp(trait - year / 2)"), years=100)
    assert limit[["trait", "trait_sd"]].iloc[-1].tolist() == pytest.approx([50, 1], abs=1e-3)


def test_a_pups_survival_may_mix_its_trait_with_its_mothers():
    """A pup's trait less its mother's has the variance 1, and the pup's trait has the covariance 1/2 with that."""
    survival = {"0": "exp(-(trait - mother.trait - 1)^2 / 2)"}
    last = deterministic.orbit(scenario(ONE_AGE, life__survival=survival, run__years=1), years=1).iloc[-1]
    expected = [100 * math.exp(-1 / 4) / 2**0.5, 1 / 4, math.sqrt(1 - 1 / 8)]
    assert last[["animals", "trait", "trait_sd"]].tolist() == pytest.approx(expected, rel=1e-4)


def test_halving_the_default_grid_moves_nothing_by_a_thousandth():
    default = scenario(CASES / "hunters.toml", quota=None, ceiling=None)
    finer = scenario(default, run__trait_grid=grid_limit_of(default).spacing / 2)
    rough, fine = (deterministic.orbit(each, years=8) for each in (default, finer))
    for name in ("trait", "prey_trait"):
        assert (rough - fine)[[name, f"{name}_sd"]].abs().max(axis=None) < 1e-3 * fine[f"{name}_sd"].max()
