"""Scenarios, paths and options as people type them, and the advice that they get."""

import logging
import os
import re
import warnings

import pytest

import ibm
from ibm._engines.estimate import announce
from ibm._engines.plan import Plan
from ibm._engines.scheduling import check_and_announce
from ibm._tables.toml import parse_value
from tests.helpers import invoke, keys, scenario, shell, unix_only

QUICK = "--set run.years=3 --set run.replicates=2 --no-plot".split()  # noqa: SIM905
pytestmark = pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(("True", True), ("FALSE", False), ("{ local = True }", {"local": True}), ('"True"', "True")),
        *(
            ("50%", 0.5),
            ("12,3 %", 0.123),
            (".5%", 0.005),
            ("[.5, -.2]", [0.5, -0.2]),
            ("10 000", 10_000),
            ("[10%, 25%]", [0.1, 0.25]),
            ('"50% off"', "50% off"),
            ('{ 0 = 0,3, "1+" = 0,6 }', {"0": 0.3, "1+": 0.6}),
            (
                '{ Område = "Nord", Trap site = 2, b = "x, y z = 1" }',
                {"Område": "Nord", "Trap site": 2, "b": "x, y z = 1"},
            ),
        ),
    ],
)
def test_values(typed, meant):
    assert parse_value(typed) == meant and type(parse_value(typed)) is type(meant)


def test_percentages_and_capitals_in_a_file(tmp_path):
    text = re.sub(r"(?m)^p = .*", "p = 25%", ibm.show("farm")) + "pedigree = True\n"
    (tmp_path / "own.toml").write_text(text)
    assert ibm.scenario(tmp_path / "own.toml") == scenario("farm", initial__p="25%", run__pedigree=True)
    assert scenario("island", life__survival="45%") == scenario("island", life__survival=0.45)


@pytest.mark.parametrize(
    "command",
    [
        "run farm --set individuals.size=10.000",
        "run farm --set run.seed=1.234",
        "run island --set individuals.size=1.000",
        "run island --set initial.animals=1.200",
        "run island --set run.quasi_extinction=1.000",
        "run island --set release.rescue.animals=2.000",
        "run island --set release.rescue.animals={female=[0,2.000]}",
        "drift farm --sizes 1.000",
        "drift island --sizes 1.500",
        "sweep farm --vary individuals.size=1.000,2.000",
        "sweep farm --vary individuals.size=1.000:2.000:2",
        "sensitivity farm --vary individuals.size=1.000:2.000",
    ],
)
def test_a_count_with_a_point_for_thousands_is_ambiguous(tmp_path, command):
    with pytest.raises(ibm.InputError, match="ambiguous"):
        invoke(*command.split(), "--out", tmp_path)


@pytest.mark.parametrize(
    ("option", "typed", "doubt", "mended"),
    [
        ("--set", "room=[1,500; 2,000]", "read as .1.500; 2.000", "room=[1500; 2000]"),
        ("--set", "harvest=min(0,2, 5 / N)", "reads 0,2 as two values", "harvest=max(0,min(0.2,5 / N,1))"),
        ("--vary", "room=50,5, 60,7", "as 4 whole numbers", "room=50.5, 60.7"),
        ("--vary", "room=500,1,500", "repeats a cell", "room=500,1500"),
    ],
)
def test_commas_that_may_mean_something_else_are_warned_of(tmp_path, option, typed, doubt, mended):
    command = ["sweep" if option == "--vary" else "map", "island", *QUICK, "--overwrite", "--out", tmp_path, option]
    with pytest.warns(ibm.ScenarioWarning, match=doubt):
        invoke(*command, typed)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ibm.ScenarioWarning)
        invoke(*command, mended)


def test_semicolons_part_varied_values_with_decimal_commas(tmp_path):
    invoke("sweep", "island", "--vary", "room=50,5; 60,5", *QUICK, "--out", tmp_path)
    assert ibm.load(tmp_path).sweep["parameters.room"].tolist() == [50.5, 60.5]


@pytest.mark.parametrize(
    "text",
    [f"x = {'[' * 5000}{']' * 5000}", f"x = {'{a=' * 99}1{'}' * 99}", f"{'a.' * 50_000}a = 1", f"x = {'9' * 9000}"],
    ids=["lists", "tables", "keys", "digits"],
)
def test_monstrous_scenarios_are_refused(tmp_path, text):
    (tmp_path / "own.toml").write_text(f'model = "fox"\n{text}\n')
    with pytest.raises(ibm.InputError, match=r"nest over|digits"):
        ibm.scenario(tmp_path / "own.toml")


@pytest.mark.parametrize("path", ["~no-such-user/file.csv", "a\0b/c.csv", "x" * 300])
def test_paths_that_lead_nowhere(tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    for use in (
        ibm.scenario,
        ibm.load,
        lambda path: ibm.map("farm", out=path),
        lambda path: scenario("island", environment__voles={"file": path, "column": "Voles"}),
    ):
        with pytest.raises(ibm.InputError):
            use(path)
    assert not list(tmp_path.iterdir())


@unix_only
def test_names_in_a_legacy_code_page_on_a_console_without_their_letters(tmp_path):
    name = os.fsdecode("песцы".encode("cp1251"))
    (home := tmp_path / name).mkdir()
    (home / f"{name}.toml").write_text(ibm.show("farm"))
    done = shell("run", f"{name}.toml", *QUICK[:-1], cwd=home, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    result = ibm.load(home / "runs/output/песцы-run")
    assert result.answer.startswith("песцы") and len(result.trajectories) == 8


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, "^$"),
        (keys(individuals__size=10**8, run__replicates=1000), r"roughly \d+ hours on 2 cores"),
        (keys(run__replicates=10**6, run__years=10**5, individuals__size=10), r"hours .* [\d,]{5,} GB .*record_every"),
    ],
)
def test_long_or_large_work_is_announced(tmp_path, caplog, changes, said):
    with caplog.at_level(logging.WARNING, "lagopus"):
        announce([Plan(ibm.scenario("farm", set=changes))], 2, tmp_path / "new")
    assert re.search(said, "".join(caplog.messages))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, r"^With about [\d,]{9} animals, run.engine = 'counts' would simulate roughly [\d,]{3,} times faster"),
        (keys(individuals__size=1000), "^$"),
        (keys(run__engine="counts"), "^$"),
        (keys(run__pedigree=True), "^$"),
    ],
)
def test_a_million_agents_are_told_of_counts_where_that_is_exact(caplog, changes, said):
    with caplog.at_level(logging.WARNING, "lagopus"):
        check_and_announce(
            [Plan(ibm.scenario("farm", set=keys(individuals__size=10**6, run__replicates=1) | changes))], None
        )
    assert re.search(said, "".join(caplog.messages))
