import numba
import numpy as np
import pytest
from scipy import stats

from ibm._kernels.random import samplers, streams
from tests.helpers import ALPHA, words
from validation.findings import fits

DRAWS = 400_000  # enough to see a shift of a hundredth of a standard deviation


@numba.njit
def sample(law, words, a, b, c):
    stream, values = streams.load(words), np.empty(DRAWS)
    for k in range(DRAWS):
        if law == 0:
            values[k], stream = samplers.poisson(stream, a)
        elif law == 1:
            values[k], stream = samplers.binomial(stream, int(a), b)
        elif law == 2:
            values[k], stream = samplers.hypergeometric(stream, int(b), int(a), int(c))
        elif law == 3:
            values[k], stream = samplers.negative_binomial(stream, a * (1 - b) / b, a * (1 - b) / b**2)
        elif law == 4:
            values[k], stream = samplers.gamma(stream, a)
        elif law == 5:
            values[k], stream = samplers.normal(stream)
        else:
            values[k], stream = streams.below(stream, int(b))
    return values


LAWS = ["poisson", "binom", "hypergeom", "nbinom", "gamma", "norm", "randint"]


@pytest.mark.parametrize(
    "case",
    [
        *[("poisson", mean) for mean in (0.01, 2.6, 15.99, 16, 31.5, 1000, 1e4, 1e12, 3.9e15)],
        *[
            ("binom", *rest)
            for rest in (
                (1, 0.3),
                (31, 0.5),
                (33, 0.5),
                (64, 0.02),
                (100, 0.83),
                (256, 0.3),
                (257, 0.03),
                (257, 0.4),
                (1023, 0.3),
                (1024, 0.3),
                (1e6, 0.999999),
                (1e12, 1e-11),
                (1e12, 1e-9),
                (1e15, 0.425),
            )
        ],
        *[
            ("hypergeom", *rest)
            for rest in (
                (12, 5, 7),
                (40, 10, 10),
                (100, 70, 85),
                (1e4, 10, 20),
                (1e4, 4000, 9000),
                (1e12, 3e11, 1e12 - 50),
                (1e12, 3e11, 4e11),
            )
        ],
        *[("nbinom", *rest) for rest in ((0.2, 0.1), (3, 0.4), (1e12, 0.3))],
        *[("gamma", shape) for shape in (0.3, 1, 7.5, 1e14)],
        ("norm",),
        ("randint", 0, 7),
        ("randint", 0, 3e9),
    ],
    ids=str,
)
def test_samplers_against_scipy(case):
    name, *given = case
    values = sample(LAWS.index(name), words(), *map(float, [*given, 0, 0, 0][:3]))
    if name == "hypergeom" and given[0] > 1e9:  # past scipy's digits; with the sample or its rest tiny, or all vast
        everyone, marked, taken = given
        share, few = marked / everyone, everyone - taken < 100
        values, law = (marked - values, stats.binom(everyone - taken, share)) if few else (values, None)
        law = law or stats.norm(taken * share, np.sqrt(taken * share * (1 - share) * (1 - taken / everyone)))
    else:
        law = getattr(stats, name)(*given)
    if law.std() > 1e5 and name != "randint":  # the normal curve is exact to 1e-5 here, and scipy's tails are not
        law = stats.norm(law.mean(), law.std())
    edges = np.unique(law.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 50), 0.999, 0.9999]))
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    assert fits(observed, np.diff([0, *law.cdf(edges), 1])) > ALPHA


def test_huge_counts_reach_every_whole_number():
    assert fits(np.bincount((sample(0, words(), 3.9e15, 0.0, 0.0) % 8).astype(int)), np.ones(8)) > ALPHA


@pytest.mark.parametrize("chance", [0, 1e-3, 0.1, 0.31, 0.5])
def test_the_rejection_hat_covers_the_law_and_its_squeeze_is_under_it(chance):
    u = np.linspace(-0.5, 0.5, 4001)[1:-1]
    edge = 0.5 - abs(u)
    for wanted in (*np.arange(16, 40, 0.37), *np.geomspace(40, 1e8, 20)):
        trials = np.ceil(wanted / chance) if chance else 0
        mean, law = (trials * chance, stats.binom(trials, chance)) if chance else (wanted, stats.poisson(wanted))
        tails, width, height, sure = samplers.hat(mean, chance)
        counts = np.floor((2 * tails / edge + width) * u + mean + 0.5)
        accepted = law.pmf(counts) / law.pmf(np.floor(mean + chance)) * (tails / edge**2 + width) / height
        assert accepted.max() < 1 and accepted[edge >= 0.07].min() > sure


def test_a_chance_of_one_in_a_billion_is_right():
    last = np.uint64(int(1e-9 * 2**64 * (1 - 1e-6))), np.uint64(int(1e-9 * 2**64 * (1 + 1e-6)))
    assert [streams.happens(bits, streams.threshold(1e-9)) for bits in last] == [True, False]
    assert streams.happens(np.uint64(2**64 - 1), streams.threshold(1)) and not streams.happens(
        np.uint64(0), streams.threshold(0)
    )


def test_the_generator_is_xoshiro256_plus_plus():
    stream, outputs = tuple(np.array([1, 2, 3, 4], np.uint64)), []
    with np.errstate(over="ignore"):
        for _ in range(4):
            bits, stream = streams.draw(stream)
            outputs.append(int(bits))
    assert outputs == [41943041, 58720359, 3588806011781223, 3591011842654386]


@numba.njit
def binomials_in_a_row(words, trials, chances):
    stream, spare, counts = (
        streams.load(words),
        samplers.no_spare_trials(),
        np.empty((DRAWS // 4, len(trials)), np.int64),
    )
    for row in counts:
        for k in range(len(trials)):
            row[k], spare, stream = samplers.binomial_in_a_row(stream, spare, trials[k], chances[k])
    return counts


def test_counts_that_share_their_trials_are_binomial_and_independent():
    trials = np.array([5, 32, 0, 31, 7, 40, 3, 9, 9, 4, 4, 6, 2])
    chances = np.array([0.6, 0.6, 0.2, 0.6, 0.6, 0.6, 0.6, 0.01, 0.01, 1, 1, 0.97, 0.97])
    counts, uncertain = binomials_in_a_row(words(), trials, chances), (trials > 0) & (chances < 1)
    assert (counts[:, ~uncertain] == trials[~uncertain]).all()
    for drawn, n, p in zip(counts.T[uncertain], trials[uncertain], chances[uncertain]):
        assert fits(np.bincount(drawn, minlength=n + 1), stats.binom.pmf(range(n + 1), n, p)) > ALPHA / len(trials)
    correlations = np.corrcoef(counts.T[uncertain])[np.triu_indices(uncertain.sum(), 1)]
    assert 2 * stats.norm.sf(abs(correlations).max() * len(counts) ** 0.5) > ALPHA / len(correlations)
