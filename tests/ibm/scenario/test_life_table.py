import re

import pytest

import deterministic
import ibm
from deterministic._formulas import machine
from tests.helpers import genotypes, keys, scenario, simulate

PUPS = "life.survival.0"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({PUPS: "0.4 / (1 + N / rom)"}, "life.survival.0 ... character 16, 'rom' is not a known ... mean room?"),
        (
            {"parameters.room": "2 * litter", "parameters.litter": "room"},
            "character 5 ... room needs litter needs room",
        ),
        ({"life.breeding": {"1": 0.3, "3+": 0.8}}, "life.breeding has a gap: no entry covers age 2"),
        ({"life.survival": {"1+": 0.6}}, "life.survival has a gap: no entry covers age 0"),
        ({"parameters.litter": {"AA": 8, "aa": 5}}, "parameters.litter has a gap: no entry covers Aa"),
        ({"life.breeding": {"1-3": 0.3, "3+": 0.8}}, "life.breeding ... 1-3 and 3+ overlap"),
        ({"life.breeding": {"1+": 0.3, "female": 0.8}}, "life.breeding ... Nest one kind of key"),
        ({PUPS: "__import__('os')"}, "life.survival.0 ... character 1 ... only arithmetic"),
        ({PUPS: "N.real"}, "only mother can stand before a dot"),
        ({PUPS: "N * 9 ** 9 ** 9"}, "character 7, a constant overflows"),
        ({"life.breeding": "0.1 * mother.age"}, "life.breeding ... character 7 ... only in the survival of pups"),
        ({"life.survival": "0.1 * mother.age"}, "only in the survival of pups"),
        ({"life.oldest_class": 3}, "both max_age and oldest_class"),
        ({"life.max_age": None}, "neither max_age nor oldest_class"),
        ({"life.max_age": 201}, "life.max_age = 201 ... 1 to 200"),
        ({PUPS: "(" * 101 + "1" + ")" * 101}, "more than 100 deep"),
        ({PUPS: "0" + " + 0" * 2500}, "at most 10,000 characters"),
        ({PUPS: 40}, "life.survival.0 = 40 ... 0.4 if this is a percentage"),
        ({PUPS: "6 / 5"}, "from 0 to 1"),
        ({"life.siring": 2, "individuals.mating": "monogamy"}, "life.siring ... from 0 to 1"),
        ({"parameters.age": 3}, "parameters.age ... Rename it"),
        ({"parameters.rooom": 3}, "Did you mean room?"),
        ({"initial.animals": {"0": 5}}, "initial.animals.0 ... youngest have age 1"),
        ({"initial.animals": {"10": 5}}, "older than life.max_age = 9"),
        ({"environment.voles": {"start": 1, "next": "voles * age"}}, "environment.voles.next ... count(age)"),
        ({"environment.p": {"start": 1, "next": "1"}}, "another column of that name"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ibm.InputError, match=".*".join(map(re.escape, message.split(" ... ")))):
        ibm.scenario("island", set=changes)


@pytest.mark.parametrize(
    ("key", "changed"),
    [
        ("life.breeding.2+", {"1": 0.3, "2+": 0.5}),
        ("life.breeding.4-5", {"1": 0.3, "2-3": 0.8, "4-5": 0.5, "6+": 0.8}),
        ('life.breeding."2+".male', {"1": 0.3, "2+": {"female": 0.8, "male": 0.5}}),
        ("life.breeding.aa", {"1": genotypes(0.3, 0.3, 0.5), "2+": genotypes(0.8, 0.8, 0.5)}),
        ("life.breeding.2++life.breeding.1", {"1": 0.5, "2+": 0.5}),
    ],
)
def test_a_change_reaches_one_entry_and_leaves_the_rest(key, changed):
    assert ibm.scenario("island", set={key: 0.5}).life.breeding == changed


def test_a_sweep_compiles_once_and_its_cells_equal_runs(monkeypatch):
    compiled, build = [], machine.MachineCode.__init__
    monkeypatch.setattr(machine.MachineCode, "__init__", lambda *given: compiled.append(1) or build(*given))
    own = scenario("island", life__litter_size="litter * 0.987", run__years=20)
    table = ibm.sweep(own, {"life.survival.1+": "0.3:0.6:4", "parameters.litter.aa": [2, 5]}, plot=False).sweep
    assert len(compiled) == 3  # the engines' rates, their yearly update, and the limit
    cell = ibm.run(own, set={"life.survival.1+": 0.4, "parameters.litter.aa": 5}, plot=False)
    assert table.iloc[3][["animals_mean", "limit_animals"]].tolist() == pytest.approx(
        [cell.summary["animals_mean"].iloc[-1], cell.limit["animals"].iloc[-1]]
    )


def test_two_ages_typed_as_a_life_table_have_the_published_map():
    start = scenario("2011-fig2b", parameters__fitness=genotypes(1.1, 1.6, 1.2), parameters__form="genotypes")
    published = deterministic.orbit(start, years=30)
    life = {"oldest_class": 2, "breeding": "age == 2", "litter_size": 4}
    life["survival"] = {"0": "w / 2", "1": "exp(-count(age == 1))", "2": start.parameters.adult_survival}
    typed = {
        "model": "life-table",
        "parameters": {"w": genotypes(1.1, 1.6, 1.2)},
        "life": life,
        "initial": {"animals": {"1": start.initial.juveniles, "2": start.initial.adults}, "p": start.initial.p},
        "individuals": {"size": 1000},
    }
    limit = deterministic.orbit(ibm.scenario(typed), years=30)
    assert limit[["age_1", "age_2"]].to_numpy() == pytest.approx(published[["juveniles", "adults"]].to_numpy())


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_a_rate_is_judged_only_for_animals_that_exist(engine):
    changes = keys(run__engine=engine, run__years=6, run__replicates=3, initial__animals={"1": 50})
    changes["life.survival.1+"] = "0.9 + 0.01 * log(5.5 - age)"
    assert len(ibm.run("island", set=changes | {"run.years": 5}, plot=False).trajectories) == 18
    with pytest.raises(ibm.InputError, match=r"life.survival.1\+ .* is not a number in year 5, for .* of age 6"):
        ibm.run("island", set=changes, plot=False)
    with pytest.warns(ibm.CutWarning, match="life.breeding, first in year 3"):
        ibm.run("island", set=changes | {"life.breeding": "0.3 * age", "run.years": 5}, plot=False)


def test_a_measured_series_and_a_state_are_columns_and_repeat_from_the_saved_folder(tmp_path):
    (tmp_path / "nao.csv").write_text("Year;NAO\n2001;-1,5\n2002;0,5\n2003;2\n")
    environment = {
        "nao": {"file": str(tmp_path / "nao.csv"), "column": "NAO"},
        "snow": {"start": 1, "next": "snow + nao"},
    }
    changes = {"environment": environment, "life.survival.1+": "logistic(nao - snow)", "run.years": 4}
    with pytest.warns(ibm.CutWarning, match="environment.snow.next, first in year 0"):
        result = ibm.run("island", set=changes, out=tmp_path / "out", plot=False)
    for table in (result.limit, result.trajectories.query("replicate == 7")):
        assert table["nao"].tolist() == [-1.5, 0.5, 2, -1.5, 0.5] and table["snow"].tolist() == [1, 0, 0.5, 2.5, 1]
    (tmp_path / "nao.csv").unlink()
    assert simulate(tmp_path / "out" / "scenario.toml")[0].equals(result.trajectories)


def test_analyses_warn_of_cuts_and_a_key_that_applies_to_no_animal_is_noticed():
    short = {"life.max_age": 3, "run.years": 5}
    with pytest.warns(ibm.CutWarning, match="life.survival of pups in the limit"):
        ibm.bifurcation("island", {"room": [-1000, 100]}, set=short | {"life.survival.0": "room / 500"}, plot=False)
    with pytest.warns(ibm.ScenarioWarning, match="life.survival.3 changes nothing"):
        ibm.sweep("island", {"life.survival.3": [0.1, 0.9], "life.survival.2": [0.1, 0.9]}, set=short, plot=False)
    with pytest.raises(ibm.InputError, match=r"initial\.p .* changes nothing"):
        ibm.basins("island", set=short | {"initial.animals": {"Aa": 50}}, vary={"p": "0:1", "animals.Aa": "1:9"})
