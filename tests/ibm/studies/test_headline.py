import math
import re

import pytest

import ibm
from tests.helpers import CASES

NEUTRAL = {
    "model": "life-table",
    "life": {"max_age": 3, "litter_size": 4, "survival": {"0": "0.5 / (1 + N / 40)", "1+": 0.5}},
    "initial": {"animals": 12},
    "run": {"years": 30, "replicates": 60, "seed": 1},
}


@pytest.mark.parametrize(
    ("preset", "changes"), [("island", {"size": 0.1}), ("mednyi", {"size": 0.3}), ("continental", {"size": 30})]
)
def test_the_measured_means_stand_beside_the_limit(preset, changes):
    result = ibm.run(preset, set={"replicates": 50, "years": 30, "seed": 1} | changes)
    facts, size = result.facts, result.scenario.individuals.size
    for rows, scale, kind in ((result.trajectories, 1, "mean"), (result.limit, size, "deterministic")):
        last = rows.query("year == 30")
        heads = last.filter(["animals", "juveniles", "adults"])
        copies = sum((heads[head] * last.get(f"p_{head}", last["p"])).fillna(0) for head in heads)
        assert facts[f"{kind}_animals"] == pytest.approx(scale * heads.sum(axis=1).mean())
        assert facts[f"{kind}_p"] == pytest.approx((copies / heads.sum(axis=1)).mean())
    assert all(facts[f"{name}_low"] < facts[name] < facts[f"{name}_high"] for name in ("mean_animals", "mean_p"))
    assert len(result.answer.splitlines()) <= 12


def test_populations_that_died_out_are_counted_by_the_allele_that_they_had_lost():
    result = ibm.run(CASES / "rescue.toml")
    assert result.facts["extinct_without_A"] == result.facts["extinct"] > 0.9 and not result.facts["extinct_without_a"]


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({}, False),
        ({"initial.p": 0.5}, True),
        ({"initial.animals": {"aa": 6, "Aa": 6}}, True),
        ({"litter_size": "4 + copies / 10"}, True),
        ({"litter_size": [4, {"AA": 4, "Aa": 4, "aa": 3}]}, True),
    ],
)
def test_alleles_are_left_out_unless_the_scenario_speaks_of_them(changes, shown):
    result = ibm.run(NEUTRAL, set=changes)
    assert bool(re.search(r"allele|heterozyg|\bp\b", result.answer)) == shown
    assert any("allele" in ax.get_title(loc="left") + ax.get_title() for ax in result.plot().axes) == shown
    assert "p" in result.trajectories and "polymorphic" in result.facts and "p" in result.panels


def test_the_founders_ages_are_shown_only_if_they_were_chosen():
    result = ibm.run(NEUTRAL)
    numbers = result.trajectories.loc[0, ["age_1", "age_2", "age_3"]].astype(int)
    assert f": {', '.join(map(str, numbers))}." in result.answer
    assert "stable ages" not in ibm.run(NEUTRAL, set={"initial.animals": {"2": 12}}).answer


def test_the_answer_leads_with_animals():
    result = ibm.run("farm", set={"size": 1000, "replicates": 5})
    last = result.trajectories.query("year == 100")
    animals = (last["juveniles"] + last["adults"]).mean()
    assert (
        f"have {animals:,.0f} animals ({last['adults'].mean():,.0f} adults) on average, from 400 founders"
        in result.answer.splitlines()[1]
    )


def test_with_releases_it_leads_with_those_that_ever_died_out():
    result = ibm.run("island", set={"survival": 0.1, "release.late.animals": "5 * (year == 99)", "replicates": 20})
    assert result.facts["extinct"] == 0 and "100.0% of populations have died out at least once" in result.answer


# Without selection this is Ricker's map, which rests at its capacity, and is chaotic for a high rate.
RICKER = {
    "model": "density",
    "parameters": {"law": "ricker", "rate": 1.0, "capacity": 2.0},
    "initial": {"adults": 1.0, "p": 1.0},
    "individuals": {"size": 150},
    "run": {"years": 200, "replicates": 40, "seed": 1},
}


@pytest.mark.parametrize(
    "result",
    [
        lambda: ibm.map(RICKER),
        lambda: ibm.equilibria(RICKER, max_period=1),
        lambda: ibm.lyapunov(RICKER),
        lambda: ibm.bifurcation(RICKER, {"capacity": [2, 3]}),
        lambda: ibm.basins(RICKER, {"p": [1], "adults": [0.5, 3]}),
    ],
    ids=["map", "equilibria", "lyapunov", "bifurcation", "basins"],
)
def test_a_map_s_answer_leads_with_animals_at_the_scenario_s_size(result):
    assert re.match(r"scenario: at size 150 and without chance, .*(?<!to) 300 animals", result().answer)


def test_an_orbit_that_is_unstable_or_invaded_is_no_place_to_settle():
    assert "no steady state is stable" in ibm.equilibria(RICKER, set={"rate": 3}, max_period=1).answer
    lead = ibm.equilibria("continental", max_period=1).answer.splitlines()[0]  # a recessive a invades the neutral one
    assert "polymorphic" in lead and "fixed" not in lead


def test_chaos_is_told_by_its_range_and_its_doubling():
    lead = ibm.lyapunov(RICKER, set={"rate": 3}).answer.splitlines()[0]
    most = 300 * math.exp(3 - 1) / 3  # the top of the hump
    assert f"to {most:,.0f} animals" in lead and "doubles in about 2 years" in lead
    assert "dies out" in ibm.lyapunov("island", set={"survival": 0.1}).answer.splitlines()[0]


def test_converge_gives_the_gap_in_animals():
    """Against linear noise. The root mean square of 200 replicates is 25% off with a chance below ALPHA."""
    result = ibm.converge(RICKER, set={"adults": 2, "replicates": 200}, sizes=[300, 30_000], horizon=1)
    said = re.search(r"has 600 adults, .* where it has 60,000, (\d+) off", result.answer)
    variance = result.by_year.query("variable == 'adults' and size == 30_000")["predicted_variance"].item()
    assert int(said[1]) == pytest.approx(30_000 * variance**0.5, rel=0.25)


def test_sweep_and_sensitivity_give_the_survivors():
    sweep = ibm.sweep("island", {"room": [50, 150]}, set={"replicates": 9}, show="polymorphic")
    samples = ibm.sensitivity("island", {"room": "50:150"}, samples=5, set={"replicates": 9})
    for table, answer, words in (
        (sweep.sweep, sweep.answer, "survivors end with {:.0f} to {:.0f} animals"),
        (samples.sensitivity, samples.answer, "survivors' mean number runs from {:.0f} to {:.0f} over"),
    ):
        assert words.format(*table["final_animals"].agg(["min", "max"])) in answer


@pytest.mark.parametrize(
    ("changes", "fate", "clause"),
    [
        ({"size": 0.02}, "extinct", "die out where it does not"),
        ({"size": 0.3, "parameters.litter": {"AA": 8, "Aa": 8.1, "aa": 8}}, "fixed", "lose an allele that it keeps"),
        ({"size": 100, "years": 2}, "polymorphic", "still have what it loses"),
    ],
)
def test_individuals_are_told_apart_from_the_map(changes, fate, clause):
    starts, changes = {"p": [0.4, 0.6], "animals": [100, 150]}, changes | {"replicates": 20, "engine": "counts"}
    assert clause in ibm.bifurcation("island", {"p": starts["p"]}, individuals=True, set=changes).answer
    result = ibm.basins("island", starts, individuals=True, set=changes)
    share = result.individuals[[fate, *["lost"] * (fate == "fixed")]].sum(axis=1).mean()
    assert share > 0.1 and float(re.search(f"([\\d.]+)% {clause}", result.answer)[1]) == pytest.approx(
        100 * share, abs=0.051
    )


def test_founders_without_an_allele_are_said_to_lack_it():
    assert "A is fixed: the founders carry no a." in ibm.run(RICKER, set={"years": 2}).answer


def test_an_allele_that_only_the_limit_has_is_not_said_to_be_lost_by_it():
    with pytest.warns(ibm.ScenarioWarning, match="no copy of A"):
        answer = ibm.run("island", set={"animals": 20, "p": 0.01, "replicates": 5, "years": 20}).answer
    assert "model has some A, but the founders" in answer and "A is lost" not in answer


@pytest.mark.filterwarnings("ignore::ibm.ScenarioWarning")
def test_a_die_out_that_releases_hide_is_told_of_and_the_advice_counts_it():
    changes = {"animals": {1: 20}, "survival": 0, "release.yearly.animals": 2, "replicates": 5, "years": 5}
    result = ibm.run("island", set=changes)
    assert result.facts["ever_extinct"] == 0 and "release hides extinctions" in result.answer
    assert "release hides" in ibm.sweep("island", {"p": [0.5]}, set=changes, show="ever_extinct").answer
    assert ibm.run("island", set=changes | {"quasi_extinction": 3}).facts["quasi_extinct"] == 1


def test_starts_without_an_allele_are_no_basin():
    vary = {"p": "0:1:5", "animals": "50:200:2"}
    assert (
        "every start with both alleles leads to: polymorphic"
        in ibm.basins("island", vary, set={"litter.Aa": 12}).answer
    )
    split = ibm.basins("island", vary, set={"litter.Aa": 4}).answer
    assert "the start matters" in split and "one allele from the start" not in split


def test_a_frequency_that_never_moves_is_drawn_on_the_whole_axis():
    changes = {"parameters.litter": 8, "survival.1+": {"AA": 0.5, "Aa": 0.6, "aa": 0.45}}
    low, high = ibm.bifurcation("island", {"room": "50:200:4"}, set=changes).plot(panel="p").axes[0].get_ylim()
    assert low <= 0 and high >= 1


@pytest.mark.parametrize(
    ("vary", "shown"),
    [
        ({"room": [300, 600]}, "final_animals"),
        ({"p": [0.01, 0.5]}, "polymorphic"),
        ({"harvest": [0, 0.9]}, "extinct"),
    ],
)
def test_a_sweep_of_a_life_table_leads_with_what_differs(vary, shown):
    result = ibm.sweep("island", vary, set={"replicates": 60, "years": 40, "seed": 1})
    assert result.answer.startswith(f"Lowest {shown}")


def test_growth_when_rare_is_put_as_a_change_and_a_continuum_is_shown_where_the_founders_are():
    life = {"max_age": 2, "litter_size": 2, "survival": {"0": "s / (1 + N / 50)", "1": 0.5}}
    source = {"model": "life-table", "parameters": {"s": 0.25}, "life": life, "initial": {"animals": 30, "p": 0.3}}
    answer = ibm.equilibria(source, max_period=1).answer
    assert "when rare: a factor of 0.5 a year" in answer and "rare population declines" in answer  # x^2 = x / 4 + 1 / 8
    found = ibm.equilibria(source, set={"s": 0.9}, max_period=1).equilibria
    assert sorted(found["p"]) == pytest.approx([0, 0.3, 1], abs=1e-3)
    slow = {"max_age": None, "oldest_class": 5, "breeding": "0.4 * (age > 3)", "survival.1": None, "s": 0.6, "p": 0.05}
    slow["survival.1+"] = {"female": 0.92, "male": 0.8}
    assert sorted(ibm.equilibria(source, set=slow, max_period=1).equilibria["p"]) == pytest.approx(
        [0, 0.05, 1], abs=1e-3
    )


def test_a_map_says_first_that_it_has_only_ordinary_years():
    assert "in ordinary years" in ibm.map("mednyi").answer.splitlines()[0]
    with pytest.raises(ibm.InputError, match=r"environment\.mange\.chance .* only ordinary years"):
        ibm.bifurcation("mednyi", {"chance": "0:0.8:3"})
