"""Names whose accents are characters of their own, as macOS and some keyboards write them."""

import unicodedata

import pandas as pd
import pytest

import ibm

SCENARIO = """
model = "life-table"
demes = ["île", "côte"]
[parameters]
"fécondité" = { île = 4, côte = 3 }
[life]
oldest_class = 2
litter_size = "fécondité * été"
survival = "0.5 - 0.1 * île"
dispersal = 0.1
[routes]
"île" = { côte = 1 }
[environment."été"]
file = "été.csv"
column = "été"
[initial]
animals = { île = 10, côte = 20 }
[run]
seed = 1
years = 2
"""


def decomposed(text):
    return unicodedata.normalize("NFD", text)


def written(folder, text):
    for name in ("été.csv", decomposed("été.csv")):
        (folder / name).write_text("year,été\n2001,1.5\n", "utf-8")
    (folder / "accents.toml").write_text(text, "utf-8")
    return folder / "accents.toml"


@pytest.mark.parametrize("word", ["île", "côte", "fécondité"])
@pytest.mark.parametrize("times", [1, -1])
def test_either_spelling_is_the_same_name(tmp_path, word, times):
    plain = ibm.scenario(written(tmp_path, SCENARIO))
    assert ibm.scenario(written(tmp_path, SCENARIO.replace(word, decomposed(word), times))) == plain


def test_a_change_finds_a_name_in_either_spelling(tmp_path):
    path, changes = written(tmp_path, SCENARIO), {"fécondité.île": 5, "survival": "0.5 - 0.1 * côte"}
    typed = {decomposed(key): decomposed(value) if isinstance(value, str) else value for key, value in changes.items()}
    assert ibm.scenario(path, set=typed) == ibm.scenario(path, set=changes) != ibm.scenario(path)


def test_the_name_of_a_file_is_left_as_it_is(tmp_path):
    scenario = ibm.scenario(written(tmp_path, decomposed(SCENARIO)))
    assert dict(scenario.environment)["été"]["file"] == decomposed("été.csv")


def test_one_name_in_both_spellings_is_refused(tmp_path):
    with pytest.raises(ibm.InputError, match="twice"):
        ibm.scenario(written(tmp_path, SCENARIO), set={"animals": {"île": 1, decomposed("île"): 2}})


def test_names_with_signs_that_join_no_letter_run_and_are_saved(tmp_path):
    text = SCENARIO.replace("{ île", '{ "île"').replace("île", "हिमालय").replace('* été"', '* वर्षा"')
    path = written(tmp_path, text.replace('environment."été"', 'environment."वर्षा"'))
    first = ibm.map(path, out=tmp_path / "first", plot=False)
    assert first.orbit["animals_हिमालय"][0] == 10 and first.orbit["वर्षा"][0] == 1.5
    pd.testing.assert_frame_equal(ibm.map(ibm.load(first.folder).scenario).orbit, first.orbit)
