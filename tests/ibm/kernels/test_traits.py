import numba
import numpy as np
import pytest

from ibm._kernels.random.streams import load
from ibm._kernels.traits.gauss import gauss_sums
from ibm._kernels.traits.mating import choose_mate, count_species, prey_litters, running_sums, young_traits
from ibm._kernels.traits.sorting import sort_together
from tests.helpers import ALPHA, words
from validation.findings import fits, mean_is


@numba.njit
def choose_mates(words, choosers, traits, weights, reach):
    stream, sums, mates = load(words), running_sums(traits, weights), np.empty(len(choosers), np.int64)
    for k, chooser in enumerate(choosers):
        mates[k], stream = choose_mate(stream, chooser, traits, weights, sums, reach)
    return mates


@numba.njit
def draw_young(words, traits, mates, litter_sizes, chance, step):
    young = np.empty(litter_sizes.sum())
    young_traits(words, traits, mates, litter_sizes, chance, step, young)
    return young


@pytest.mark.parametrize("count", [0, 1, 24, 25, 5000])
def test_traits_of_any_law_are_sorted_with_their_rows(count):
    rng = np.random.default_rng(0)
    deviates = rng.normal(size=count)
    for values in (deviates, deviates.round(), 0 * deviates, np.exp(40 * deviates), 1e6 + 1e-9 * deviates):
        moved, rows = values.copy(), np.arange(count, dtype=np.int32)
        sort_together(moved, rows)
        assert (moved == np.sort(values)).all() and (values[rows] == moved).all() and len(set(rows)) == count


@pytest.mark.parametrize("spread", [0, 0.01, 1, 30, 1e4])
@pytest.mark.parametrize("gap", [0, 2, 3.5, 7, 12, 30])
def test_kernel_sums_match_the_direct_sum(spread, gap):
    rng = np.random.default_rng(0)
    sources = np.sort(5 + 0.05 * spread * rng.uniform(-1, 1, 900))
    targets = np.sort(sources[-1] + 0.05 * (gap + rng.uniform(0, 2, 300))) if gap else sources
    for weights in (np.empty(0), rng.exponential(size=900) ** 3):
        direct = np.exp(-0.5 * ((targets[:, None] - sources) / 0.05) ** 2) @ (weights if len(weights) else np.ones(900))
        assert np.abs(gauss_sums(sources, weights, targets, 0.05) - direct).max() < 1e-9 * direct.max()


@pytest.mark.parametrize("chooser", [0.0, 0.31, 0.5, 1.04])
@pytest.mark.parametrize("scale", [None, 1, 1e-25])
def test_mates_come_in_proportion_to_weight_and_nearness(chooser, scale):
    rng = np.random.default_rng(0)
    traits = np.sort(np.append(rng.random(200), [0.5] * 3))
    weights = np.empty(0) if scale is None else np.append(1.0, scale * rng.exponential(size=202))
    expected = np.maximum(0, 1 - abs(traits - chooser) / 0.06) * (weights if len(weights) else 1)
    counts = np.bincount(choose_mates(words(), np.full(100_000, chooser), traits, weights, 0.06), minlength=203)
    assert not counts[expected == 0].any()
    assert expected.max() > 0.999 * expected.sum() or fits(counts, expected) > ALPHA


def test_nobody_within_reach_means_no_mate_and_no_young():
    assert choose_mates(words(), np.array([0, 0.25, 2]), np.array([0.5, 1]), np.empty(0), 0.25).tolist() == [-1] * 3
    litter_sizes, mates = prey_litters(words(), np.array([0, 0.5, 0.51]), np.full(3, 50.0), 0.06)
    assert litter_sizes[0] == 0 and litter_sizes[1:].all() and mates[1:].tolist() == [2, 1]


@pytest.mark.parametrize("heaviest", [30.0, 3000.0])  # the second makes most tries at random fail
def test_prey_choose_other_prey_by_their_young_and_nearness(heaviest):
    traits, means = np.array([0, 0.02, 0.03, 0.05, 0.08, 0.2, 0.9]), np.array([20, 5, 30, 10, 25, 20, heaviest])
    state = words()
    counts = np.bincount([prey_litters(state, traits, means, 0.06)[1][2] for _ in range(30_000)], minlength=7)
    expected = np.maximum(0, 0.06 - abs(traits - 0.03)) * means * (np.arange(7) != 2)
    assert not counts[expected == 0].any() and fits(counts, expected) > ALPHA


def test_young_take_the_mean_and_sometimes_a_step():
    steps = draw_young(words(), np.array([0.25, 0.75]), np.array([1, 0]), np.full(2, 100_000), 0.1, 0.003) - 0.5
    assert mean_is((steps != 0).astype(float), 0.1) > ALPHA
    assert mean_is(steps[steps != 0] ** 2, 0.003**2) > ALPHA


def test_a_species_needs_five_members_and_a_gap():
    assert [
        count_species(np.repeat([0, 0.1, 0.15], sizes), 0.06) for sizes in ([5, 5, 5], [5, 2, 2], [5, 2, 3], [4, 0, 0])
    ] == [2, 1, 2, 0]
