import numba
import numpy as np
import pytest
from scipy import stats

from deterministic._schema.individuals import Animals
from deterministic._schema.litters import listed_chances, listed_shape
from ibm._kernels.animals.litters import LONGEST_TABLE, tabulate, thin, tilt, whole_litter
from tests.helpers import ALPHA, scenario, words
from validation.findings import fits

UNEVEN = np.array([0.1, 0, 0.2, 0, 0, 0.3, 0.4, 0])


@pytest.mark.parametrize(("mean", "variance"), [(0.001, 0), (2.6, 0), (150, 0), (8.6, 30)])
def test_litter_tables(mean, variance):
    chances = np.zeros(LONGEST_TABLE)
    chances = chances[: tabulate(mean, variance, chances)]
    law = stats.nbinom(mean**2 / (variance - mean), mean / variance) if variance else stats.poisson(mean)
    assert chances == pytest.approx(law.pmf(np.arange(len(chances))), rel=1e-9)
    assert law.sf(len(chances) - 1) < 1e-15


@pytest.mark.parametrize("share", [1e-9, 0.17, 0.99])
def test_a_thinned_law_is_a_mixture_of_binomials(share):
    sizes, thinned = np.arange(len(UNEVEN)), np.ones(len(UNEVEN))
    thin(UNEVEN, share, thinned)
    assert thinned == pytest.approx(stats.binom.pmf(sizes[:, None], sizes, share) @ UNEVEN, rel=1e-12, abs=0)


@numba.njit
def whole_litters(words, left):
    return np.array([whole_litter(words, UNEVEN, 0.3, left) for _ in range(100_000)])


@pytest.mark.parametrize("left", [0, 2, 3])
def test_the_pups_born_given_those_left(left):
    chances = UNEVEN * stats.binom.pmf(left, np.arange(len(UNEVEN)), 0.3)
    born = np.bincount(whole_litters(words(), left), minlength=len(UNEVEN))
    assert not born[chances == 0].any() and fits(born[chances > 0], chances[chances > 0]) > ALPHA


@pytest.mark.parametrize(("mean", "sd"), [(8.61, 2.13), (1.2, 4), (24.9, 0.5), (6, 0.01)])
def test_a_normal_litter_is_a_normal_curve_with_the_exact_mean(mean, sd):
    chances = listed_chances(scenario("arctic-fox", individuals__litter_sd=sd).individuals, mean)
    assert len(chances) == 26 and chances @ np.arange(26) == pytest.approx(mean, rel=1e-12)
    assert np.diff(np.log(chances[chances > 1e-200]), 2) == pytest.approx(-1 / sd**2)


@pytest.mark.parametrize(
    "law",
    [
        *({"litter": "normal", "litter_sd": sd} for sd in (0.01, 0.5, 2.13, 100)),
        {"litter": {"2": 1e-9, "3": 1e9, "20": 5}},
    ],
    ids=str,
)
def test_the_engines_tilt_a_litter_law_as_the_limit_does(law):
    individuals = Animals(**law)
    shape = listed_shape(individuals)
    least, most = np.flatnonzero(np.isfinite(shape))[[0, -1]]
    for mean in (least, least + 1e-6, 3, 6, 8.61, most - 0.1, most):
        chances = np.zeros(len(shape))
        tilt(shape, float(mean), chances)
        assert chances / chances.sum() == pytest.approx(listed_chances(individuals, mean), abs=1e-9)
