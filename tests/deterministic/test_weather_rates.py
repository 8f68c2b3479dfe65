"""Growth and invasion under weather, against exact values. A right estimate fails each check with chance ALPHA."""

import math

import numpy as np
import pytest
from scipy import stats

import deterministic
import ibm
from tests.helpers import ALPHA, CASES

MOST_ERRORS = stats.t.isf(ALPHA / 2, 29)  # An error comes from 30 blocks of years or more.
pytestmark = pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")


def growth(case, **changes):
    return ibm.equilibria(CASES / f"{case}.toml", set=changes, max_period=0)


def invasion(**changes):
    found = deterministic.equilibria(ibm.scenario(CASES / "weather-invasion.toml", set=changes), max_period=1)
    return found.invasion.set_index("invader"), found.protected


def assert_near(estimate, error, exact):
    assert 0 < error <= 0.002 and abs(estimate - exact) < MOST_ERRORS * error


@pytest.mark.parametrize("autocorrelation", [0, 0.9])
def test_the_stochastic_growth_rate_of_an_annual(autocorrelation):
    result = growth("weather-growth", **{"environment.food.autocorrelation": autocorrelation})
    facts = result.facts
    assert_near(facts["log_growth_when_rare"], facts["log_growth_when_rare_error"], math.log(1.15 / 1.64**0.5))
    assert facts["growth_rate"] == pytest.approx(1.15) and "rare population declines" in result.answer
    assert result.growth["log_growth_when_rare"].tolist() == pytest.approx([facts["log_growth_when_rare"]])


def test_with_ages_it_is_that_of_a_product_of_random_matrices():
    changes = {"life.max_age": 2, "life.survival": {"0": "0.5 / (1 + N / 1000)", "1": 0.7}}
    facts, rng = growth("weather-growth", **changes).facts, np.random.default_rng(1)
    young, logs = np.full(2000, 0.5), np.zeros((550, 2000))
    for year in range(len(logs)):
        daughters = 2.3 / 4 * rng.lognormal(-math.log(1.64) / 2, math.log(1.64) ** 0.5, len(young))
        logs[year], young = np.log(daughters + 0.7 * young), daughters / (daughters + 0.7 * young)
    means = logs[50:].mean(axis=0)
    assert_near(
        facts["log_growth_when_rare"], math.hypot(facts["log_growth_when_rare_error"], stats.sem(means)), means.mean()
    )


def test_animals_that_breed_only_in_unusual_years_have_a_stochastic_growth_rate():
    life = {"oldest_class": 1, "breeding": "bad", "litter_size": 8, "survival": {"0": "0.5 / (1 + N / 99)", "1+": 0.8}}
    facts = growth("weather-invasion", life=life).facts
    exact = 0.8 * math.log(0.8) + 0.2 * math.log(2.8)
    assert_near(facts["log_growth_when_rare"], facts["log_growth_when_rare_error"], exact)
    assert facts["growth_rate"] == pytest.approx(0.8)
    life["litter_size"] = "16 + 4 * copies"
    rates, protected = invasion(life=life)
    assert rates["invades"].to_dict() == {"a": "no", "A": "yes"} and rates["rate"].isna().all() and protected == "no"


def test_a_year_that_kills_all_gives_a_log_rate_of_minus_infinity():
    result = growth("weather-invasion", **{"life.survival": "0.5 * (1 - bad)"})
    assert (
        result.growth["log_growth_when_rare"].tolist() == [-math.inf] and result.facts["log_growth_when_rare"] is None
    )


def test_demes_that_are_not_joined_each_have_a_stochastic_growth_rate():
    changes = {"demes": ["east", "west"], "life.survival": {"east": 0.5, "west": 1}}
    rows = growth("weather-growth", **changes).growth.itertuples()
    for row, survival in zip(rows, (1, 0.5, 1), strict=True):
        assert_near(row.log_growth_when_rare, row.log_growth_when_rare_error, math.log(survival * 1.15 / 1.64**0.5))


def test_without_weather_the_stochastic_rates_are_the_ordinary_ones():
    result = ibm.equilibria("island", max_period=1)
    assert result.facts["log_growth_when_rare"] == pytest.approx(math.log(result.facts["growth_rate"]))
    assert result.invasion["stochastic_rate"].tolist() == result.invasion["rate"].tolist()


def test_bad_years_reverse_both_invasions():
    rates, protected = invasion()
    exact = {"A": math.log(1.05) + 0.2 * math.log(0.55), "a": math.log(1.05 / 1.1) + 0.2 * math.log(0.55 / 0.1)}
    for allele, rate in rates.iterrows():
        assert_near(rate["stochastic_rate"], rate["stochastic_error"], exact[allele])
    assert rates["rate"].to_dict() == pytest.approx({"A": math.log(1.05), "a": math.log(1.05 / 1.1)})
    assert rates["invades"].to_dict() == {"a": "yes", "A": "no"} and protected == "no"


def test_weather_protects_a_recessive_allele_with_the_higher_mean_and_the_lower_mean_log():
    """These are Haldane and Jayakar's (1963) conditions."""
    rates, protected = invasion(survival="0.5 / (1 + N / 1000) * (1 + (copies == 0) * (0.35 - 1.25 * bad))")
    assert_near(*rates.loc["a", ["stochastic_recessive_rate", "stochastic_recessive_error"]], 0.1)
    assert_near(*rates.loc["A", ["stochastic_rate", "stochastic_error"]], -0.8 * math.log(1.35) - 0.2 * math.log(0.1))
    assert protected == "yes"


def test_a_neutral_allele_and_residents_that_die_out_give_no_verdict():
    rates, protected = invasion(survival="0.5 / (1 + N / 1000) * (1 - 0.5 * bad)")
    assert rates["stochastic_rate"].abs().max() < 1e-12 and protected == "undecided"
    rates, protected = invasion(survival="0.3 / (1 + N / 1000) * (1 + 0.05 * copies) * (1 - 0.9 * bad)")
    assert rates["stochastic_rate"].isna().all() and len(rates) == 2 and protected == "undecided"


def test_among_chaotic_prey_the_factor_is_as_precise_as_the_log_rate():
    """The geometric mean of the logistic map at 4 is 1/4."""
    changes = {"environment.prey.next": "4 * prey * (1 - prey) * exp(-N / 300)", "litter_size": "16.3 * prey"}
    facts = growth("false-steady-state", **changes).facts
    assert_near(math.log(facts["growth_rate"]), facts["log_growth_when_rare_error"], math.log(16.3 / 16))


def test_a_rate_that_only_the_weather_carries_out_of_its_range_is_warned_of():
    with pytest.warns(ibm.CutWarning, match="when the animals are rare"):
        growth("weather-growth", survival="0.55 * food / (1 + N / 100)")
