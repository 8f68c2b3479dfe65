"""Settings in which a wrong number, or a wrong word, would look right."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import deterministic
import ibm
from ibm._studies.diagrams.answer import _shares
from ibm._studies.drift.answer import search_in_words
from ibm._studies.drift.smallest_size import search
from tests.helpers import genotypes, keys, scenario

RICKER = {
    "model": "density",
    "parameters": {"law": "ricker", "rate": 2.3, "capacity": 1.0},
    "initial": {"adults": 1.0, "p": 0.5},
    "run": {"seed": 1},
}


def drift(source, size, **changes):
    result = ibm.drift(source, set=keys(**changes), sizes=[size], search=False, plot=False)
    return result.drift.iloc[0], result.answer


def test_the_effective_size_is_that_of_the_settled_population_to_a_tenth():
    row, answer = drift("2011-fig5", 2000)
    assert row["generation_time"] == pytest.approx(26, rel=0.01)
    assert row["effective_size_theory"] == pytest.approx(615, rel=0.02)
    assert row["effective_size"] == pytest.approx(615, rel=0.2)  # 4.5 standard errors
    assert row["effective_size_high"] - row["effective_size_low"] < 0.22 * row["effective_size"]
    assert f"{row['window_first_year']:.0f} to {row['window_last_year']:.0f}" in answer


def test_the_effective_size_forgets_the_start():
    few, many = (drift("island", 1, initial__animals={"2": n}, run__years=300, initial__p=1)[0] for n in (16, 400))
    assert few["census_size"] == pytest.approx(many["census_size"], rel=0.03)
    assert few["effective_size"] == pytest.approx(many["effective_size"], rel=0.3)  # 4.5 standard errors


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        (keys(life__survival__0="0.19 + 0 * room", run__years=60), "do not settle"),
        (keys(life__survival__0="0.02 + 0 * room"), "die out"),
    ],
)
def test_no_effective_size_is_given_without_a_window(changes, why):
    row, answer = drift("island", 1, **changes)
    assert np.isnan(row["effective_size"]) and why in row["window_note"] and why in answer


def test_a_short_run_has_no_effective_size_and_the_years_that_it_advises_are_enough():
    row, answer = drift("island", 1, run__years=15)
    assert np.isnan(row["effective_size"]) and all(
        "too short: it needs" in text for text in (row["window_note"], answer)
    )
    advised = row["window_note"].rpartition("years = ")[2]
    assert drift("island", 1, run__years=int(advised))[0]["effective_size"] > 0


def test_an_orbit_on_an_unstable_point_is_not_chaotic():
    diagram = ibm.bifurcation(RICKER, {"rate": "2.1:2.4:4"})
    assert set(diagram.regimes["regime"]) == set(diagram.exponents["status"]) == {"unstable"}
    assert set(diagram.regimes["neighbours"]) == {"polymorphic, 2-cycle"} and "unstable point" in diagram.answer
    spectrum = ibm.lyapunov(RICKER, set={"run.years": 5000})
    assert spectrum.facts["exponents"][0] == pytest.approx(np.log(1.3)) and spectrum.facts["dimension"] is None
    assert "unstable point" in spectrum.answer and "2-cycle" in spectrum.answer
    basins = ibm.basins(RICKER, {"p": [0.4, 0.5], "adults": [0.9, 1.0]})
    assert basins.basins["regime"].tolist() == ["periodic", "unstable"] * 2
    ladder = ibm.converge(RICKER, sizes=[1e3, 1e4], plot=False)
    assert ladder.facts["lyapunov_exponent"] is None and "unstable" in ladder.answer
    assert all(
        result.plot().axes
        for result in (diagram, spectrum, basins, ibm.bifurcation(RICKER, {"rate": [1, 2.3], "p": [0.1, 0.5]}))
    )


def test_an_allele_that_could_invade_is_no_chaos():
    source = scenario(RICKER, parameters__rate=1.0, parameters__capacity=genotypes(1.0, 1.5, 1.5), initial__p=1)
    found = deterministic.lyapunov(source, years=2000)
    assert found.exponents[0] > 0.3 and (found.status, found.dimension, found.chaos) == ("unstable", None, None)


@pytest.mark.parametrize("life", [{"litter_size": 2.0002}, {"litter_size": "2 + 1 / N"}])
def test_an_orbit_that_grows_slowly_without_bound_has_no_exponents(life):
    source = {"model": "life-table", "life": {"max_age": 1, "survival": 1} | life, "initial": {"animals": 10}}
    result = ibm.lyapunov(source, set={"run.years": 5000})
    assert result.facts["status"] == "keeps growing" and not result.facts["exponents"] and result.plot().axes


def test_a_dimension_needs_enough_years_and_has_an_error():
    result = ibm.lyapunov("2003-linear", plot=False)
    assert result.facts["years"] == 100_000 and "1.000 +- 0.000" in result.answer and "too few" in result.answer
    status, _, _, dimension, _ = deterministic.lyapunov(result.scenario, years=10)
    assert (status, dimension) == ("ok", None)
    assert 0 < pickle.loads(pickle.dumps(deterministic.lyapunov(scenario("2011-fig4")))).dimension_error < 0.01


@pytest.mark.parametrize("fitness", [0.5, 1.01, 11, 301])
def test_a_recessive_invader_stays_rare_while_it_is_measured(fitness):
    rates = deterministic.equilibria(scenario("wright-fisher", parameters__fitness=genotypes(1, 1, fitness))).invasion
    assert rates.set_index("invader")["recessive_rate"]["a"] == pytest.approx(fitness - 1, rel=1e-3)


def test_a_horizon_past_chaos_is_no_failure():
    changes = keys(run__engine="counts", run__replicates=30, run__years=200)
    result = ibm.converge("arctic-fox", set=changes, horizon=20, plot=False)
    assert result.facts["verdict"] == "the horizon is past what these sizes can follow"


@pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")
def test_sizes_without_a_copy_are_left_out():
    result = ibm.converge("wright-fisher", set={"initial.p": 1e-6}, plot=False)
    assert result.facts["sizes_left_out"] == [10**3, 10**4, 10**5] and "Left out" in result.answer
    assert result.facts["verdict"] == "converges" and result.convergence["bias_z"].abs().max() < 4.5


def test_errors_below_the_grids_own_give_no_verdict():
    result = ibm.converge("bukin", sizes=[1, 30], plot=False)
    assert result.facts["verdict"] == "the trait grid is too coarse to tell"


def test_the_forecast_reads_the_whole_orbit():
    result = ibm.run(RICKER, set=keys(parameters__rate=4, initial__adults=0.5, run__record_every=50), plot=False)
    assert (
        result.facts["extinct"] == 1
        and "extinction: at this size it first has under one animal in year 2" in result.answer
    )
    swing = keys(parameters__fitness=genotypes([1e-9, 1], [1e-4, 1], [1, 1e-4]), run__years=2, run__replicates=2)
    assert (
        "A is lost: at this size it first has under one copy of A in year 1"
        in ibm.run("wright-fisher", set=swing).answer
    )


def test_a_lone_carrier_that_may_die_before_it_breeds_is_not_forecast_to_be_lost():
    life = {"max_age": 10, "breeding": "age > 1", "litter_size": "2 + copies", "survival": {"0": 0.5, "1+": 0.95}}
    source = {"model": "life-table", "life": life, "initial": {"animals": {"1": {"aa": 19, "Aa": 1}}}}
    answer = ibm.run(source, set={"years": 10, "seed": 1}, plot=False).answer
    assert "predicts that both alleles" in answer


def test_shares_of_starts_add_up_and_name_those_that_die_out():
    lines = _shares(pd.Series([*[f"cycle {k}" for k in range(33)] * 3, "extinct"]))
    assert "    1.0%  extinct" in lines and sum(float(line.partition("%")[0]) for line in lines) == pytest.approx(100)
    starts = ibm.basins(RICKER, {"p": "0:1:30", "adults": [0, 0, 0, 0.5]}, plot=False)
    assert f"{(starts.basins['regime'] == 'extinct').mean():.1%}  extinct" in starts.answer


def test_the_answer_of_a_diagram_keeps_a_narrow_regime():
    result = ibm.bifurcation("2022-fig4", {"prey_growth": "2.8:3.95:300"}, plot=False)
    assert all(name in result.answer for name in (*result.regimes["genetics"].unique(), "3-cycle"))


def test_the_search_for_a_size_never_contradicts_itself():
    rng = np.random.default_rng(1)
    for _ in range(300):
        table, facts = search(lambda size: (rng.integers(80, 101), 100, ""), [10, 100, 1000], 10**4, 0.9)
        low, size, high = (facts[f"smallest_size{end}"] for end in ("_low", "", "_high"))
        assert high is None if size is None else (low or 0) < size <= (high or size)
        words = search_in_words(table, facts | {"keep_years": 9, "chance": 0.9}, 0)
        assert not words.startswith("No size") or (table["kept"] < 0.9).all()


def test_run_drift_and_a_sealed_sweep_share_a_word_for_dying_out_first():
    changes = keys(environment__mange__chance=0.4, run__replicates=100)
    run, (row, answer) = ibm.run("mednyi", set=changes, plot=False), drift("mednyi", 1, **changes)
    sealed = ibm.sweep("mednyi", {"parameters.toll": [0.9]}, set=changes, until_sealed=True)
    assert (
        0
        < row["extinct_first"]
        == run.facts["extinct_first"]
        == sealed.sweep["extinct_first"][0]
        < run.facts["extinct"]
    )
    assert "extinct first" in answer and "extinct_first" in sealed.answer


def test_the_warning_of_a_cut_has_the_rate_its_first_year_and_its_share():
    changes = keys(life__breeding="0.5 + (year >= 6)", run__years=8, run__replicates=5)
    with pytest.warns(ibm.CutWarning, match="life.breeding, first in year 6 and in 25.0% of 40 replicate-years"):
        ibm.run("island", set=changes, plot=False)
    with pytest.warns(ibm.CutWarning, match="in the limit, first in year 6 and in 25.0% of 8 years"):
        ibm.map("island", set=changes, plot=False)


@pytest.mark.parametrize(
    ("preset", "real"), [("farm", False), ("2022-fig4", False), ("arctic-fox", True), ("island", True)]
)
def test_pups_born_are_counted_only_where_litters_are_real(preset, real):
    litters = ibm.run(preset, set=keys(run__pedigree=True, run__years=2, run__replicates=1), plot=False).litters
    assert len(litters) and (litters["born"].notna() == real).all() and litters["survived"].sum() > 0


def test_a_sweep_has_the_limit_in_the_units_of_its_means():
    table = ibm.sweep("farm", {"individuals.size": [100, 10_000]}, set={"run.replicates": 10}, plot=False).sweep
    assert table["limit_adults_count"].tolist() == pytest.approx((table["limit_adults"] * [100, 10_000]).tolist())
    assert table["limit_adults_count"][1] == pytest.approx(table["adults_mean"][1], rel=0.05)
    assert "limit (as densities" in ibm.map("farm", limit=True, plot=False).answer
    run = ibm.run("farm", set={"run.replicates": 2}, plot=False)
    animals = run.limit[["juveniles", "adults"]].iloc[-1].sum() * run.scenario.individuals.size
    assert run.facts["deterministic_animals"] == pytest.approx(animals)


def test_a_scenario_cannot_be_edited_behind_its_own_back():
    given = {"AA": [1.1, 1.2], "Aa": 1.2, "aa": 1.6}
    source = scenario("farm", parameters__fitness=given, run__replicates=2)
    for twin in (source, pickle.loads(pickle.dumps(source))):
        with pytest.raises(ibm.InputError, match="set="):
            twin.parameters.fitness["aa"] = 3.0
        with pytest.raises(ibm.InputError, match="set="):
            twin.parameters.fitness["AA"].append(3.0)
    given["AA"][0], free = 3.0, copy.deepcopy(source.parameters.fitness)
    free["aa"] = 3.0
    assert ibm.run(source, set={"run.years": 1}, plot=False).scenario.parameters.fitness["AA"] == [1.1, 1.2]
    assert ibm.scenario(source, set={"parameters.fitness": free}).parameters.fitness["aa"] == 3.0


def annual(survival, animals=100, **life):
    life = {"max_age": 1, "litter_size": 4, "survival": survival} | life
    return {
        "model": "life-table",
        "life": life,
        "initial": {"animals": animals},
        "run": {"seed": 1, "engine": "counts"},
    }


def test_a_trend_that_the_pilot_misses_moves_the_window_or_withholds_the_figure():
    slow = keys(parameters__rate=0.02, run__years=1000, run__engine="counts")
    low, level = (drift(RICKER, 1000, **slow, initial__adults=start)[0] for start in (0.1, 1))
    assert low["census_size"] == pytest.approx(level["census_size"], rel=0.15)
    assert "do not settle" in drift(annual(0.495), 30)[0]["window_note"]


def test_the_theory_takes_a_good_year_as_good_for_all():
    row, _ = drift(RICKER, 500, parameters__rate=2.6, initial__adults=0.5)
    assert row["effective_size_theory"] == pytest.approx(2 / 3 * row["census_size"], rel=0.03)


def test_cohorts_that_never_mix_are_noted():
    source = annual({"0": "min(1, 40 / max(1, count(female * breeding * 6)))", "1+": 1}, dict.fromkeys("123", 40))
    row, answer = drift(source, 1, life__max_age=3, life__breeding="age == 3", life__litter_size=6, run__years=300)
    assert row["effective_size"] > 0 and "that window" in row["window_note"] and "Effective size:" not in answer


@pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")
def test_a_copy_that_rounding_gave_the_founders_is_not_predicted_lost():
    changes = keys(initial__p=0.004, parameters__fitness=genotypes(2, 1.5, 1), run__replicates=2)
    assert "A is fixed" in ibm.run("wright-fisher", set=changes, plot=False).answer


@pytest.mark.parametrize(
    ("survival", "status", "dimension"),
    [(0.500025, "keeps growing", None), (0.5, "ok", 0), ("0.500001 / (1 + N / 1e8)", "ok", None)],
)
def test_only_a_settled_orbit_has_a_dimension(survival, status, dimension):
    found = deterministic.lyapunov(ibm.scenario(annual(survival)), years=1000)
    assert (found.status, found.dimension) == (status, dimension)


def test_a_limit_that_lands_on_a_threshold_does_not_converge():
    source = annual("0.7 if N <= 100 else 0.25", 200)
    assert ibm.converge(source, horizon=4, plot=False).facts["verdict"] == "does not converge"


def test_a_diagram_varies_the_fitness_of_wright_fisher():
    source = scenario("wright-fisher")
    assert deterministic.regimes(source, {"fitness.aa": [0.5, 1.1]})["genetics"].tolist() == ["fixed", "lost"]


def test_a_chaotic_transient_before_a_stable_cycle_is_no_instability():
    """This narrow window of the logistic map holds a 5-cycle, which some starts take a thousand years to find."""
    source = scenario("2016-fig2", parameters={"law": "verhulst", "growth": 3.99026705})
    starts = np.linspace(0.1, 0.9, 9).tolist()
    assert set(deterministic.regimes(source, {"initial.adults": starts})["regime"]) <= {"periodic", "chaotic"}
    found = [
        deterministic.lyapunov(scenario(source, initial__adults=start), years=30_000, burn_in=0) for start in starts
    ]
    assert {one.status for one in found} == {"ok"} and any(one.dimension == 0 for one in found)
