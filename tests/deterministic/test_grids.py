import numpy as np
import pytest

import deterministic
from deterministic._kernels.blending import add_pairs, onto_nodes
from tests.helpers import scenario


def test_blending_halves_the_variance_and_adds_none():
    nodes = np.arange(-60, 61)
    parents = np.exp(-(nodes**2) / 50) / np.exp(-(nodes**2) / 50).sum()
    add_pairs(parents, parents, 1e12, 0, midpoints := np.zeros(2 * len(nodes)))
    young = onto_nodes(midpoints)
    assert (young.sum(), young @ nodes, young @ nodes**2) == pytest.approx((1, 0, 12.5), abs=1e-6)


@pytest.mark.parametrize("selection", ["mother", "parents", "offspring"])
def test_the_trait_limit_at_the_optimum_is_the_limit_without_traits(selection):
    plain = scenario("arctic-fox", individuals__selection=selection, individuals__allele_mutation=0.01)
    still = scenario(plain, traits={"prey_mutation": 0, "predator_mutation": 0})
    without, with_traits = (deterministic.orbit(own, years=12) for own in (plain, still))
    assert with_traits[without.columns].to_numpy() == pytest.approx(without.to_numpy(), rel=1e-9)


@pytest.mark.parametrize(("kernels", "height"), [("peak", 1), ("area", 1 / (0.05 * np.sqrt(2 * np.pi)))])
def test_equation_one_with_one_trait_settles_at_lotka_volterra(kernels, height):
    start = {"prey": 300, "predators": 100, "prey_trait": 0.3, "predator_trait": 0.3, "trait_spread": 0}
    own = scenario("bukin", initial=start, parameters__kernels=kernels, parameters__resource_width=0.05)
    prey = 0.25 / (0.3 * 0.0015 * height)
    predators = 0.6 * (1 - prey / 1500) / (0.3 * 0.00077 * height)
    assert deterministic.orbit(own, years=700).iloc[-1][["prey", "predators"]].tolist() == pytest.approx(
        [prey, predators], rel=1e-3
    )


def test_a_fixed_allele_has_a_frequency_of_exactly_one():
    fixed = scenario("arctic-fox", initial__p=1, traits={"predator_mutation": 1})
    assert (deterministic.orbit(fixed, years=30)[["p", "p_juveniles"]].dropna() == 1).all(axis=None)
