"""`rare`, and `initial.mutants`. The validation suite compares many more cases with exact chains."""

import math

import numpy as np
import pytest
from scipy import stats

import deterministic
import ibm
from deterministic._life_table.founders import founding_census
from deterministic._models.registry import life_table_of
from ibm._kernels.particles.splitting import REACHED, REMAINING
from ibm._studies.rare import estimates
from tests.helpers import ALPHA, CASES, keys, scenario, simulate
from validation import rare_events
from validation.findings import within_interval

SMALL = {"budget": 1e6}
BALANCED = {"fitness": {"AA": 0.8, "Aa": 1, "aa": 0.8}, "size": 30, "years": 80}


def dying(survival, animals, years, **tables):
    """Animals that never breed, so that the last one's death has a closed form."""
    life = {"oldest_class": 1, "litter_size": 0, "survival": survival}
    run = {"years": years, "seed": 1}
    return {"model": "life-table", "life": life, "initial": {"animals": {"1": animals}}, "run": run} | tables


def test_a_harmful_mutant_has_the_exact_chance_and_year_and_no_mean_time():
    assert rare_events.against_chain(rare_events.MUTANT, False).p_value > ALPHA


def test_a_polymorphism_has_the_exact_mean_time():
    assert rare_events.against_chain(rare_events.POLYMORPHISM, False).p_value > ALPHA


@pytest.mark.parametrize(
    ("event", "changes", "chance"),
    [
        ("extinct", {}, lambda alive: (1 - alive) ** 20),
        ("extinct", {"extinction": "one-sex"}, lambda alive: 1 - (1 - (1 - alive) ** 10) ** 2),
        ("quasi_extinct", {"quasi_extinction": 4}, lambda alive: stats.binom.cdf(3, 20, alive)),
        ("lost", {"mutants": 8}, lambda alive: (1 - alive) ** 8),  # The others nearly always outlive them.
    ],
)
def test_each_event_has_its_closed_form(event, changes, chance):
    result = ibm.rare(dying(0.97, 20, 20), event, set=changes, precision=0.1, budget=2e6)
    assert within_interval(result.facts, "chance", chance(0.97**20)) > ALPHA
    assert result.rare["chance"].iloc[-1] == pytest.approx(result.facts["chance"])
    assert 1 - (1 - result.rare["risk"]).prod() == pytest.approx(result.facts["chance"], rel=1e-6)


def test_a_run_of_catastrophes_is_the_route():
    tables = dying("1 - 0.9 * storm", 1000, 6, environment={"storm": {"chance": 0.02}})
    result, storms = ibm.rare(tables, "extinct", precision=0.1), np.arange(7)
    exact = stats.binom.pmf(storms, 6, 0.02) @ (1 - 0.1**storms) ** 1000
    assert within_interval(result.facts, "chance", exact) > ALPHA
    assert result.route["animals"][0] == 0 and result.route["storm"][1] == 1
    assert result.route["limit_animals"][1] == pytest.approx(1000)


def test_uncertain_values_are_averaged_over_and_leave_no_mean_time():
    facts = ibm.rare(dying("s", 12, 5, uncertain={"s": {"low": 0.9, "high": 1}}), "extinct", precision=0.1).facts
    exact = np.mean((1 - np.linspace(0.9, 1, 100_001) ** 5) ** 12)
    assert within_interval(facts, "chance", exact) > ALPHA and facts["mean_time_reason"] == estimates.UNCERTAIN


def test_a_forecast_agrees_with_plain_replicates_and_counts_on():
    fitted = ibm.fit(CASES / "dens.toml", draws=50, set={"pups": 0.3, "adults": 0.6})
    changes = {"quasi_extinction": 25, "replicates": 10_000, "record_every": 6}
    plain = ibm.run(CASES / "dens.toml", start=fitted, set=changes).facts["quasi_extinct"]
    result = ibm.rare(CASES / "dens.toml", "quasi_extinct", start=fitted, set=changes, precision=0.03)
    error = math.sqrt(plain * (1 - plain) / 10_000 + (0.015 * plain) ** 2)
    assert 2 * stats.norm.sf(abs(result.facts["chance"] - plain) / error) > ALPHA
    assert result.rare["year"].tolist() == [*range(9, 16)] and 9 < result.facts["mean_year"] < 15


def test_a_users_variable_keeps_its_name_in_the_route():
    changes = keys(environment__minor_allele={"mean": 7, "sd": 0.1}, individuals__size=0.1, run__years=30)
    result = ibm.rare("island", "either", set=changes, **SMALL)
    event = result.route.iloc[0]
    assert 6 < result.route["minor_allele"][1] < 8 and event["minor_allele_built_in"] == 0
    assert event["limit_minor_allele_built_in"] > 0
    assert result.plot(panel="route.minor_allele").axes[0].get_ylim()[1] > 6


def test_sizes_each_equal_their_own_run_whatever_the_workers():
    both = ibm.rare("wright-fisher", "either", set=BALANCED, sizes=[15, 30], **SMALL)
    alone = ibm.rare("wright-fisher", "either", set=BALANCED | {"workers": 1}, **SMALL)
    assert both.facts == alone.facts and both.sizes["mean_time"].is_monotonic_increasing
    assert both.route.query("years_before == 0")["minor_allele"].tolist() == [0, 0]
    assert both.plot(panel="mean_time").axes[0].get_yscale() == "log" and len(both.plot().axes) == 5


NORMAL = {"mean": 0, "sd": 1}


@pytest.mark.parametrize(
    ("fatal", "environment", "chance"),
    [
        ("(w < -6)", {"w": NORMAL}, stats.norm.sf(6)),
        ("(w > 2.9)", {"w": NORMAL}, stats.norm.sf(2.9)),  # Scouts draw some of these years, and the others the rest.
        ("a * b", {"a": {"chance": 1e-4}, "b": {"chance": 1e-5}}, 1e-9),
        ("(1 - a)", {"a": {"chance": 1 - 1e-7}}, 1e-7),
        ("a", {"w": NORMAL, "a": {"chance": 1e-6, "follows": {"w": 0.5}}}, 1e-6),
        ("(w > 4) * a + never", {"w": NORMAL, "a": {"chance": 0.01}, "never": {"chance": 0}}, 0.01 * stats.norm.sf(4)),
    ],
)
def test_one_fatal_year_of_weather_has_its_chance_however_rare(fatal, environment, chance):
    result = ibm.rare(dying(f"0.99 * (1 - ({fatal}))", 50, 3, environment=environment), "extinct", precision=0.05)
    assert within_interval(result.facts, "chance", 1 - (1 - chance) ** 3) > ALPHA and result.facts["precise"]
    assert 1 - (1 - result.rare["risk"]).prod() == pytest.approx(result.facts["chance"], rel=1e-6)


def test_weather_that_drifts_to_a_threshold_is_followed():
    assert rare_events.against_chain(rare_events.SPELL, False).p_value > ALPHA


def test_a_run_of_years_that_only_a_state_counts_is_followed_beside_an_easier_route():
    weather = {"dry": {"chance": 1e-3}, "fire": {"chance": 1e-10}, "run": {"start": 0, "next": "dry * (run + 1)"}}
    facts = ibm.rare(dying("(1 - dry * (run > 1.5)) * (1 - fire)", 20, 12, environment=weather), "extinct").facts
    assert within_interval(facts, "chance", 10e-9 + 12e-10) > ALPHA


@pytest.mark.parametrize(
    ("fire", "tables", "unseen"),
    [
        (1e-9, {"uncertain": {"u": NORMAL}}, estimates.UNCERTAIN),
        (0.01, {"uncertain": {"u": NORMAL}}, None),
        (1e-23, {"environment": {"u": NORMAL}}, estimates.WEATHER),
        (1e-9, {"environment": {"u": NORMAL}}, None),
    ],
)
def test_what_is_too_rare_to_be_drawn_is_told_of_where_it_could_matter(fire, tables, unseen):
    source = dying("(u < 9.5) * (1 - fire)", 20, 5, **tables)
    result = ibm.rare(source, "extinct", set={"environment.fire": {"chance": fire}})
    assert result.facts["out_of_reach"] == unseen and ("far above" in result.answer) == bool(unseen)


def test_a_catastrophe_with_an_uncertain_chance_is_averaged_over():
    tables = dying("1 - flood", 5, 4, environment={"flood": {"chance": "c"}}, uncertain={"c": {"low": 0, "high": 2e-7}})
    assert within_interval(ibm.rare(tables, "extinct", precision=0.02).facts, "chance", 4e-7) > ALPHA


def test_a_rate_that_unusual_weather_makes_no_number_is_refused_with_that_weather():
    with pytest.raises(ibm.InputError, match=r"At food = -.*not a number"):
        ibm.rare(dying("0.5 * sqrt(food)", 50, 5, environment={"food": {"mean": 1, "sd": 0.15}}), "extinct")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, None),
        ({"life.survival": "0.6 - 1e-5 * year"}, estimates.FOLLOWS_THE_YEAR),
        ({"life.survival": 0}, estimates.NOT_RARE),
    ],
)
def test_a_risk_that_the_run_cannot_vouch_for_gives_no_mean_time(changes, reason):
    life = {"max_age": 1, "litter_size": 6, "survival": 0.6}
    source = {"model": "life-table", "life": life, "initial": {"animals": 20}, "run": {"years": 40, "seed": 1}}
    facts = ibm.rare(source | {"ceiling": {"room": {"animals": 20}}}, "extinct", set=changes, budget=3e6).facts
    assert facts["mean_time_reason"] == reason and (facts["mean_time"] is None) == bool(reason)


def test_one_clone_is_left():
    facts = ibm.rare("2003-clones", "fixed", set={"size": 100, "years": 8}, **SMALL).facts
    plain = simulate("2003-clones", size=100, years=8, replicates=20_000)[1]["fixation_year"].notna().mean()
    error = math.hypot(math.sqrt(plain * (1 - plain) / 20_000), (facts["chance_high"] - facts["chance_low"]) / 3.92)
    assert 2 * stats.norm.sf(abs(facts["chance"] - plain) / error) > ALPHA


def test_an_event_that_is_never_seen_has_no_estimate():
    result = ibm.rare(dying(1, 5, 3), "extinct", budget=1e5)
    assert result.facts["chance"] is None and "no estimate" in result.answer and result.plot().axes


def weights(risks):
    """What repeats with these risks [repeat, year] would record."""
    by_year = np.zeros((len(risks), risks.shape[1] + 1, 3))
    by_year[..., REMAINING], by_year[:, 1:, REACHED] = 1.0, risks
    return by_year


def test_repeats_that_disagree_give_no_interval_and_a_trend_gives_no_mean_time():
    noise = np.random.default_rng(1).uniform(0.9, 1.1, (40, 40)) * 1e-9
    assert estimates.mean_time_of(weights(noise), 1, 0.25)[0]["mean_time"] == pytest.approx(1e9, rel=0.01)
    assert estimates.mean_time_of(weights(noise * np.arange(40)), 1, 0.25)[1] == estimates.RISING
    assert estimates.mean_time_of(weights(noise), 11, 0.25)[1] == estimates.TOO_SHORT
    late = np.arange(40) >= 30
    doubtful = [estimates.trend_is_doubtful(weights(noise * (1 + rise * late)), 1, 0.01) for rise in (0, 0.016, 0.1)]
    assert doubtful == [False, True, False]
    noise[0] *= 100
    facts = estimates.chance_of(weights(noise), 0)
    assert facts["chance"] > 0 and math.isnan(facts["chance_low"]) and math.isnan(facts["mean_year_low"])


@pytest.mark.parametrize(
    ("source", "event", "changes", "cause"),
    [
        ("island", "fixed", {"p": 0}, "of A cannot happen.*no A"),
        ("island", "lost", {"p": 0}, "happened already"),
        ("island", "quasi_extinct", {}, "run.quasi_extinction is missing"),
        ("island", "quasi_extinct", {"quasi_extinction": 1e6}, "are only"),
        ("island", "extinction", {}, "Did you mean extinct"),
        ("island", "extinct", {"years": 10**6}, "budget"),
        ("wright-fisher", "extinct", {}, "cannot happen"),
        ("helags", "extinct", {}, r"cannot do \[inbreeding\]"),
        ("bukin", "extinct", {}, "counts engine"),
        ("island", "extinct", {"life.survival": 1, "litter_size": 900, "parameters": None}, "exploded"),
    ],
)
def test_bad_input_is_refused_by_its_cause(source, event, changes, cause):
    with pytest.raises(ibm.InputError, match=cause):
        ibm.rare(source, event, set=changes)


@pytest.mark.parametrize("preset", ["wright-fisher", "continental", "2003-fig4", "coast-inland"])
@pytest.mark.parametrize("mutants", [1, 37])
def test_so_many_founders_are_mutants_at_any_size(preset, mutants):
    for times in (1, 30):
        built = scenario(preset, mutants=mutants, size=times * scenario(preset).individuals.size)
        _, carriers, homozygotes = (by_genotype := founding_census(life_table_of(built)).sum(axis=(0, 1, 2)))
        assert (carriers, homozygotes) == (mutants, 0)
        for limit in (True, False):
            p = deterministic.orbit(built, years=0, limit=limit)["p"][0]
            assert p == pytest.approx(mutants / 2 / by_genotype.sum(), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "cause"), [({"mutants": 10**6}, "only"), (keys(mutants=1, initial__animals={"AA": 5}), "genotypes too")]
)
def test_mutants_that_cannot_be_placed_are_refused(changes, cause):
    with pytest.raises(ibm.InputError, match=cause):
        ibm.scenario("island", set=changes)


def test_drift_gives_the_chance_and_the_time_of_fixation():
    changes = {
        "mutants": 1,
        "size": 10,
        "fitness": {"AA": 0.98, "Aa": 0.99, "aa": 1},
        "years": 200,
        "replicates": 20_000,
    }
    result, exact = (
        ibm.drift("wright-fisher", set=changes, sizes=[10]),
        rare_events.exact("fixation of a mutant that costs 0.02, among 10"),
    )
    row = result.drift.iloc[0]
    assert (
        min(within_interval(row, "fixed", exact["chance"]), within_interval(row, "fixation_time", exact["mean_year"]))
        > ALPHA
    )
    assert f"{row['fixed']:.3g} (" in result.answer and f"{row['fixation_time']:.3g} (" in result.answer
