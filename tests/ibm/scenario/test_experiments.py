import re

import pytest

import ibm
from ibm._engines import kinship
from tests.helpers import keys

TWO = {"demes": ["coast", "inland"], "life.dispersal": 0.1}
INBRED = {"inbreeding.lethal_equivalents": 6}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (TWO | {"routes.coast": {"inlnd": 1}}, "routes.coast.inlnd ... not a deme ... mean inland?"),
        (TWO | {"routes.coast": {"inland": 0}}, "routes.coast ... a weight above 0"),
        ({"environment.s": {"law": "beta", "mean": 0.5, "sd": 0.6}}, "environment.s.sd = 0.6 ... at most 0.4999"),
        ({"environment.s": {"mean": 0, "sd": 1, "autocorrelation": 1.2}}, "autocorrelation = 1.2 ... -1 to 1"),
        ({"environment.s": {"mean": 0, "sd": 1, "chance": 0.1}}, "environment.s ... give one of"),
        ({"release.old": {"animals": 2, "age": 10}}, "release.old.age = 10 ... max_age = 9"),
        (TWO | {"release.new": {"animals": 2}}, "release.new ... deme"),
        ({"demes": ["room", "inland"]}, "room ... Rename"),
        ({"demes": ["age", "inland"]}, "age ... Rename"),
        ({"demes": [f"d{k}" for k in range(101)]}, "limit of 100"),
        (INBRED | {"run.engine": "counts"}, "counts ... inbreeding"),
        (INBRED | {"individuals.size": 100}, "4,000 animals ... Use a size up to"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(changes, message, tmp_path):
    with pytest.raises(ibm.InputError, match=".*".join(map(re.escape, message.split(" ... ")))):
        ibm.run("island", set=changes, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_kinship_that_passes_its_limit_unforeseen_stops_the_run(monkeypatch):
    monkeypatch.setattr(kinship, "_MOST_ROWS", 100)
    with pytest.raises(ibm.InputError, match="limit of exact kinship"):
        ibm.run("island", set=INBRED)


def test_no_fate_is_sealed_where_releases_arrive():
    for study in (ibm.drift, lambda name: ibm.sweep(name, {"parameters.group": [1, 2]}, until_sealed=True)):
        with pytest.raises(ibm.InputError, match="release"):
            study("helags")


def test_the_odd_names_of_demes_head_columns_and_reach_the_figure():
    changes = keys(demes=["Öland", "low"], life__dispersal=0.1, run__years=3, run__replicates=2)
    result = ibm.run("island", set=changes)
    legends = [text.get_text() for axes in result.plot().axes if axes.get_legend() for text in axes.get_legend().texts]
    assert {"animals_Öland", "p_low"} <= set(result.trajectories) and {"Öland", "low"} <= set(legends)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial.animals": 0, "release.new": {"animals": 5}}, "extinct in year 0"),
        ({"run.quasi_extinction": 151}, "150 founders are below"),
        ({"release.new": {"animals": "4 * (year == 2019)"}}, "names year 2019, but `year` runs from 0 to 99"),
    ],
)
def test_settings_that_would_mislead_are_warned_of(changes, words):
    with pytest.warns(ibm.ScenarioWarning, match=words):
        ibm.scenario("island", set=changes)


@pytest.mark.parametrize(("every", "years"), [(4, [10, 14, 18, 22]), (4.5, [10, 15, 19, 24])])
def test_the_rescue_preset_releases_at_any_interval(every, years):
    changes = keys(parameters__every=every, life__survival="0 * room", run__years=25)
    assert ibm.map("helags", set=changes, plot=False).orbit.query("animals > 0")["year"].tolist() == [0, *years]


def test_a_harvest_can_meet_a_quota_on_average():
    quota = {"life.harvest": {"0": 0, "1+": "min(1, 20 / count(survival))"}, "run.years": 3}
    assert ibm.map("island", set=quota, plot=False).orbit["harvested"].tolist() == pytest.approx([0, 20, 20, 20])


def test_an_equilibrium_fed_by_releases_of_one_allele_is_not_called_polymorphic():
    changes = {"release.farm": {"animals": 5, "p": 1}, "life.max_age": 2, "parameters.litter": 8}
    found = ibm.equilibria("island", set=changes, max_period=1, plot=False).equilibria
    assert found["genetics"].tolist() == ["fixed"]
