"""These checks test extinction, growth under weather, yield and a ceiling against independent exact results."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special, stats

import ibm
from deterministic._runtime.jit import Array
from validation.cases import life_table
from validation.findings import Finding, fits, jointly, two_sided, within_interval

_MAX_PER_SEX = 30  # The chain reaches this many animals of one sex with a chance below 1e-12.


def _one_sex(mothers: int, same_sex: int, animals: int, winter: int) -> Array:
    """Return the distribution of next year's animals of one sex: the survivors of `same_sex`, and the pups reared."""
    numbers, spared = np.arange(_MAX_PER_SEX + 1), 0.9
    pups = stats.poisson.pmf(numbers, mothers * 4 / 2 * 0.7 * math.exp(-animals / 6) * spared)
    return np.convolve(stats.binom.pmf(numbers, same_sex, (0.7 - 0.5 * winter) * spared), pups)[: _MAX_PER_SEX + 1]


def _first_years_below(fewest: int, years: int) -> Array:
    """Return the chance that the animals first number under `fewest` in each year from 1, and then in none.

    The chances come from the exact Markov chain on the numbers of females and males.
    """
    females, males = np.indices((_MAX_PER_SEX + 1, _MAX_PER_SEX + 1)).reshape(2, -1)
    moves = np.zeros((len(males), len(males)))
    for row, f, m in zip(moves, females, males):
        for winter, chance in ((0, 0.85), (1, 0.15)):
            row += chance * np.outer(*(_one_sex(f * (m > 0), same_sex, f + m, winter) for same_sex in (f, m))).ravel()
    state, chances = (females == 3) * (males == 3) * 1.0, []
    for _ in range(years):
        state = state @ moves
        chances.append(state[females + males < fewest].sum())
        state[females + males < fewest] = 0
    return np.array([*chances, 1 - sum(chances)])


def extinction(engine: str, full: bool) -> Finding:
    years, name = 20, f"extinction of six animals; {engine}"
    survival = {"0": "0.7 * exp(-N / 6)", "1": "0.7 - 0.5 * winter"}
    scenario = life_table(
        name,
        life={"oldest_class": 1, "litter_size": 4, "survival": survival, "harvest": 0.1},
        environment={"winter": {"chance": 0.15}},
        initial={"animals": 6},
        run={"years": years, "record_every": years, "quasi_extinction": 4, "engine": engine},
    )
    result = ibm.run(scenario, set={"run.replicates": 200_000 if full else 40_000}, plot=False)
    exact = {"extinction_year": _first_years_below(1, years), "quasi_extinction_year": _first_years_below(4, years)}
    tests = [
        fits(np.bincount(result.replicates[event].fillna(years + 1), minlength=years + 2)[1:], chances)
        for event, chances in exact.items()
    ]
    chance = 1 - exact["extinction_year"][-1]
    words = f"{result.facts['ever_extinct']:.4f} by year {years}, and {chance:.4f} in the exact chain"
    return Finding(name, words, jointly([*tests, within_interval(result.facts, "ever_extinct", chance)]))


def growth(engine: str, full: bool) -> Finding:
    """Test the stochastic growth rate under lognormal food, beta survival and catastrophes.

    The population would grow in average weather, but it shrinks under this weather.
    """
    name, weight = f"stochastic growth; {engine}", 0.6 * 0.4 / 0.15**2 - 1
    scenario = life_table(
        name,
        life={"max_age": 1, "litter_size": "4 * food", "survival": "mild * (1 - 0.5 * mange)"},
        environment={
            "food": {"law": "lognormal", "mean": 0.9, "sd": 0.25, "autocorrelation": 0.4},
            "mild": {"law": "beta", "mean": 0.6, "sd": 0.15},
            "mange": {"chance": 0.1},
        },
        initial={"animals": 30_000 if engine == "agents" else 10**9},
        run={"years": 4, "replicates": 20_000 if full else 4000, "engine": engine},
    )
    facts, ordinary = ibm.run(scenario, plot=False).facts, math.log(2 * 0.9 * 0.6)
    exact = math.log(2 * 0.9) - math.log1p((0.25 / 0.9) ** 2) / 2 + 0.1 * math.log(0.5)
    exact += special.digamma(0.6 * weight) - special.digamma(weight)
    words = f"{facts['growth_stochastic']:.4f}, and E[log growth] is {exact:.4f}; {ordinary:.4f} in an ordinary year"
    tested = within_interval(facts, "growth_stochastic", exact)
    return Finding(name, words, tested, math.isclose(facts["growth_deterministic"], ordinary))


def largest_yield(engine: str, full: bool) -> Finding:
    """Test that N + rN(1 - N/K), of which a share h is taken, yields at most rK/4, at h = r / (2 + r)."""
    name, rate, capacity = f"the logistic's largest sustained yield; {engine}", 0.5, 40_000
    scenario = life_table(
        name,
        life={
            "oldest_class": 1,
            "litter_size": 2 * rate,
            "survival": {"0": f"1 - N / {capacity}", "1": 1},
            "harvest": 0.2,
        },
        initial={"animals": capacity / 2},
        run={"years": 100, "replicates": 200 if full else 30, "engine": engine},
    )
    shares = np.array([0.12, 0.16, rate / (2 + rate), 0.24])
    table, odds = ibm.sweep(scenario, {"life.harvest": shares.tolist()}, plot=False).sweep, shares / (1 - shares)
    scores = (table["harvested_mean"] - odds * capacity * (1 - odds / rate)) / table["harvested_se"]
    best = table.loc[table["harvested_mean"].idxmax()]
    words = f"{best['harvested_mean']:,.0f} a year at a harvest of {best['life.harvest']:g}"
    words += f"; rK/4 is {rate * capacity / 4:,.0f}"
    return Finding(name, words, jointly(two_sided(score, scenario.run.replicates) for score in scores), best.name == 2)


def inexact_ceiling(engine: str, full: bool) -> Finding:
    """Test that a ceiling of 30 with `exact = false` removes Binomial(40, 1/4) of 40 animals."""
    name = f"the surplus of a ceiling that is not exact; {engine}"
    scenario = life_table(
        name,
        life={"oldest_class": 3, "litter_size": 0, "survival": 1},
        ceiling={"ground": {"animals": 30, "exact": False, "first": "copies"}},
        initial={"animals": {"1": 20, "2": 20}},
        run={"years": 1, "replicates": 100_000 if full else 20_000, "engine": engine},
    )
    surplus = ibm.run(scenario, plot=False).trajectories.query("year == 1")["surplus"]
    words = f"mean {surplus.mean():.2f} and variance {surplus.var():.2f}; the binomial has 10 and 7.5"
    return Finding(name, words, fits(np.bincount(surplus, minlength=41), stats.binom.pmf(range(41), 40, 0.25)))


def viability(full: bool) -> Iterator[Finding]:
    for check in (extinction, growth, largest_yield, inexact_ceiling):
        for engine in ("agents", "counts"):
            yield check(engine, full)
