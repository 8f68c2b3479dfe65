"""These tests check how projects are read, refused and written as life tables."""

import re
import tomllib

import pandas as pd
import pytest

import ibm
from tests.helpers import invoke
from tests.ibm.vortex.projects import population, project, scenario

DECIMALS = scenario(population(ReproductiveRates={"PercentBreed": "=MIN(65.5;0.25*K+50.125)", "EVBreed": 7.5}))


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "project.xml").write_text(text, encoding)
        return tmp_path / "project.xml"

    return save


def tables(path):
    return repr(ibm.scenario(path, set={"run.seed": 1}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("commas", [False, True])
def test_a_project_as_people_save_it_is_the_same_scenario(saved, encoding, commas):
    clean, text = tables(saved(project(DECIMALS))), project(DECIMALS, IsSavedFormatEU=commas, ProjectNotes="Été")
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", text) if commas else text
    assert (
        tables(saved(f'<?xml version="1.0" encoding="utf-16"?>\r\n{text}'.replace("><", ">\r\n<"), encoding)) == clean
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (project()[:900], "cut short"),
        ("", "not a Vortex"),
        ("<html><p>Foxes</p></html>", "not a Vortex"),
        (project().replace("</Settings>", ""), "damaged"),
        (f'<!DOCTYPE x [<!ENTITY a "b">]>{project()}', "document type"),
        ("<VORTEXInputFile/>", "0 scenarios"),
        (project(scenario(), scenario()), "2 scenarios.*lagopus import"),
        (
            project(scenario(population(CarryingCapacity={"K": "1,200"})), IsSavedFormatEU=False),
            "K: .*a thousand times",
        ),
        (project().replace("<SexRatio>50</SexRatio>", ""), "SexRatio: it is missing"),
    ],
    ids=lambda text: text[:20],
)
def test_a_file_that_will_not_do_gets_one_message(saved, text, message):
    with pytest.raises(ibm.InputError, match=message):
        ibm.scenario(saved(text))


@pytest.mark.parametrize(
    "function",
    [
        "=__import__('os').getcwd()",
        "=50+40*IS1",
        "=RAND",
        "=1<2<3",
        "=Y>1&&Y<4",
        "=Y-1||0",
        "=(Y>1)&&(Y<4)*50",
        "=!Y",
        "=3^-2",
        "=(Y>1)||S='M'",
        "=(1",
        "=N%2",
        "=1/0",
        "=" + "(" * 500,
        "120",
    ],
)
def test_a_function_that_has_no_formula_is_refused_by_its_inputs_name(saved, function):
    with pytest.raises(ibm.InputError, match="PercentBreed: "):
        ibm.scenario(saved(project(scenario(population(ReproductiveRates={"PercentBreed": function})))))


def test_all_that_cannot_be_expressed_is_refused_in_one_list(saved, tmp_path):
    supplement = {"Supplement": True, "EndYear": 9, "FemalesAge age=0": 2}
    inputs = scenario(
        population(
            GeneticManagement={"BreedMaintainK": True}, CarryingCapacity={"K": "=N/2"}, Supplementation=supplement
        ),
        ReproductiveSystem={"LTPolygamy": True, "Polygamy": False, "maxBroods": 2, "NewInVersion11": 3},
        StateVariables={"GlobalStateVariables GSvars=1": {}},
        GeneticManagement={"ImportStudbook": True, "StudbookFile": "studbook.txt"},
        ModelSteps={"Step n=99": "Mortality"},
    )
    with pytest.raises(ibm.InputError) as refusal:
        invoke("import", saved(project(inputs)), "--out", tmp_path / "out")
    assert set(re.findall(r"(?m)^  (\w+)", str(refusal.value))) == {
        *("BreedMaintainK", "K", "Supplementation", "LTPolygamy", "maxBroods", "NewInVersion11"),
        *("GlobalStateVariables", "ImportStudbook", "ModelSteps"),
    }
    assert not (tmp_path / "out").exists()


def test_import_writes_each_scenario_that_it_can_and_names_the_rest(saved, tmp_path):
    named = [scenario(Settings={"Name": name}) for name in ("../Plan A", "plan/a", "con")]
    refused = scenario(Settings={"Name": "Pairs"}, ReproductiveSystem={"LTPolygamy": True})
    with pytest.raises(ibm.InputError, match="LTPolygamy, in Pairs"):
        invoke("import", saved(project(*named, refused)), "--out", tmp_path / "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"Plan-A.toml", "plan-a-2.toml", "con-2.toml"}


def test_a_written_file_runs_as_its_project_and_is_not_replaced_unasked(saved, tmp_path):
    labels = 'North "shore"\n[run]', "Île 2"
    inputs = scenario(*map(population, labels), ReproductiveSystem={"Monogamy": True, "Polygamy": False})
    path, file = (
        saved(project(inputs, ProjectTitle="A\nmodel = 1", ProjectNotes="From\nfield notes")),
        tmp_path / "Base.toml",
    )
    assert "joined their" in invoke("import", path, "--out", tmp_path) and "joined their" in file.read_text("utf-8")
    assert tomllib.loads(file.read_text("utf-8"))["demes"] == ["North_shore_run", "Île_2"]
    assert "From field notes" in file.read_text("utf-8")
    runs = [ibm.run(source, set={"run.seed": 1}, plot=False) for source in (path, file)]
    pd.testing.assert_frame_equal(runs[0].trajectories, runs[1].trajectories)
    file.write_text("# mine")
    with pytest.raises(ibm.InputError, match="--overwrite"):
        invoke("import", path, "--out", tmp_path)
    assert file.read_text() == "# mine"
    invoke("import", path, "--out", tmp_path, "--overwrite")
    assert tables(file) == tables(path)
