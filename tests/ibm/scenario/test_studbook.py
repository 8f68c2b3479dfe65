"""Reading a studbook, and what its animals bring to a run."""

import shutil

import msprime
import numpy as np
import pandas as pd
import pytest

import ibm
from deterministic._models.studbook import ancestry_of
from ibm._tables.studbook import MOST_ROWS
from tests.helpers import ALPHA, keys, simulate
from validation.families import YEAR, kinship_by_definition, made_up_book
from validation.findings import mean_is

BOOK = """id,dam,sire,sex,born,died
7,WILD,WILD,F,2010,2018
007,0,NA,M,2010,
=A1,7,007,F,2017,
Åsa,7,007,M,2017,2020
pup,=A1,Åsa,M,2019,
half,=A1,stranger,F,2019,
undated,UNK,,?,,
late,=A1,Åsa,F,2020,
"""
TABLES = {
    "model": "life-table",
    "life": {"max_age": 5, "litter_size": 3, "survival": 0.6},
    "inbreeding": {"lethal_equivalents": 2},
    "initial": {"year": YEAR},
    "run": {"years": 4, "replicates": 5, "seed": 1},
}


@pytest.fixture
def with_book(tmp_path):
    def read(text=BOOK, encoding="utf-8", **changes):
        (tmp_path / "book.csv").write_bytes(text.encode(encoding))
        return ibm.scenario(TABLES, set=keys(initial__studbook=str(tmp_path / "book.csv"), **changes))

    return read


def test_the_founders_are_the_living_with_their_kinship_and_their_ids(with_book):
    result = ibm.run(with_book(run__pedigree=True), plot=False)
    founders = result.census.query("replicate == 0 and year == 0").set_index("studbook_id")
    assert founders["age"].to_dict() == {"=A1": 3, "half": 1, "pup": 1, "Åsa": 3}
    assert founders["inbreeding"].to_dict() == {"=A1": 0, "half": 0, "pup": 0.25, "Åsa": 0}
    assert result.summary["gene_diversity_mean"][0] == 1 - (2.125 + 2 * (0.25 + 0.75 + 0.25 + 0.125 + 0.1875)) / 16
    assert result.lifetimes.query("mother >= 0")["studbook_id"].isna().all()
    assert all(part in result.answer for part in ("1 older than", "1 with no year", "1 dead", "1 born in 2020"))
    assert "'stranger' (1 young)" in result.answer
    means = result.census.groupby(["replicate", "year"])["inbreeding"].mean()
    assert means.tolist() == pytest.approx(result.trajectories["inbreeding"].dropna().tolist())


def test_a_saved_result_runs_again_without_the_book_and_keeps_ids_safe(with_book, tmp_path):
    first = ibm.run(with_book(), out=tmp_path / "out", plot=False)
    rows = first.trajectories
    (tmp_path / "book.csv").unlink()
    moved = shutil.move(tmp_path / "out", tmp_path / "moved")
    assert "\n=" not in (saved := (moved / "studbook.csv").read_text("utf-8")) and ",=" not in saved
    for source in (moved / "scenario.toml", ibm.load(moved).scenario):
        assert ibm.scenario(source)._studbook == with_book()._studbook
        pd.testing.assert_frame_equal(ibm.run(source, plot=False).trajectories, rows)


def test_the_order_of_rows_changes_no_run():
    books = made_up_book(), made_up_book().sort_values("id").set_index("id")
    first, second = (simulate(TABLES, initial__studbook=book, markers__loci=3)[0] for book in books)
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (BOOK.replace(",", ";").replace("\n", "\r\n"), "cp1252"),
        (BOOK.replace(",", "\t"), "utf-16"),
        ("Our foxes\n\n" + BOOK.replace("id,dam,sire", "ID, Dam ,SIRE") + ",,,,,\n", "utf-8-sig"),
        (BOOK.replace(",F,", ",female,").replace(",M,", ",Male,").replace("2019,", "2019-05-20,"), "utf-8"),
        (BOOK.replace("2017,", "3.6.2017,").replace("2010,\n", "2010.0,NA\n"), "utf-8"),
    ],
    ids=range(5),
)
def test_a_book_as_people_save_it_is_the_clean_book(with_book, text, encoding):
    assert with_book(text, encoding)._studbook == with_book()._studbook


def test_a_workbook_a_data_frame_and_the_file_that_pandas_saves_are_one_book(with_book, tmp_path):
    frame = pd.DataFrame({"id": [1, 2, 3], "dam": [None, None, 1], "sire": [None, None, 2], "sex": [*"FMF"]})
    frame["yob"] = pd.to_datetime(["2016-04-01", "2016-05-01", "2019-04-01"])
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    renamed = {"initial.columns": {"born": "yob"}}
    books = [ibm.scenario(TABLES, set=renamed | {"initial.studbook": b}) for b in (frame, str(tmp_path / "book.xlsx"))]
    assert books[0]._studbook == books[1]._studbook == with_book(frame.to_csv(), **renamed)._studbook
    assert books[0]._studbook.entries[2][:5] == ("3", "1", "2", 0, 2019)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7,WILD,", "7,half,", r"line \d: the animal .* own ancestor"),
        ("half,=A1", "pup,=A1", "line 7: the animal 'pup' is on line 6 too"),
        ("half,=A1,stranger", "half,stranger,=A1", "line 7: the animal 'half' .* '=A1', which is a dam on line 6"),
        ("007,0,NA,M,2010", "007,0,NA,M,2018", "line 4: the animal '=A1' .* born after it"),
        ("007,0,NA,M", "007,0,NA,F", "line 4: the animal '=A1' .* female on line 3"),
        ("stranger,F", "stranger,U", "line 7: the animal 'half' is alive, but its sex"),
        ("2010,2018", "2010,2008", "line 2: the animal '7' died in 2008"),
        ("2010,2018", "2010,UNK", "line 2: the animal '7' has died"),
        ("stranger,F,2019", "stranger,F,1/5/19", "line 7: the animal 'half' .* Two-digit"),
        ("stranger,F,2019", "stranger,F,43600", "line 7: the animal 'half' .* spreadsheet's dates"),
        ("stranger,F,2019,", "a,b,F,2019,,x", "line 7: the animal 'half' has 8 cells"),
        ("stranger,F,2019,", "F,2019", "line 7: the animal 'half' has only 4"),
        ("M,2010,", "M,10,", "line 3: the animal '007' has the year 10"),
        ("late,", "x,pup2,,F,2018,\npup2,half,,F,,\nlate,", "line 9: the animal 'x' descends from 'half'"),
        ("late,", "a,,,F,2018-11-01,\nb,a,,F,2018-03-01,\nlate,", "line 10: the animal 'b' .* born after it"),
        ("half,=A1", ",=A1", "line 7"),
        ("born,", "yob,", "no column 'born'.*initial.columns"),
        ("died", "Sex", "two columns"),
    ],
)
def test_a_faulty_book_is_refused_with_the_id_and_the_line(with_book, old, new, message):
    with pytest.raises(ibm.InputError, match=message):
        with_book(BOOK.replace(old, new, 1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial.year": 2050}, "no living animal"),
        ({"initial.year": None}, "initial.year"),
        ({"initial.animals": 5}, "Remove one"),
        ({"individuals.size": 2}, "size of 1"),
        ({"initial.columns": {"birth": "born"}}, "no such column"),
        ({"run.engine": "counts", "inbreeding": None}, "initial.studbook"),
    ],
)
def test_keys_that_do_not_fit_a_book_are_refused(with_book, changes, message):
    with pytest.raises(ibm.InputError, match=message):
        with_book(**changes)


def test_a_book_past_the_limit_is_refused(with_book):
    with pytest.raises(ibm.InputError, match=f"{MOST_ROWS:,} rows"):
        with_book(BOOK + "x,,,F,2000,\n" * MOST_ROWS)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (BOOK.replace("died", "Date of death"), "no animal counts as dead"),
        (BOOK.replace("2010,2018", "2010,2012"), "had died in 2012"),
        ("id,dam,sire,sex,born,genotype\n1,,,F,2018,AA\n2,1,,M,2019,aa", "cannot give"),
    ],
    ids=range(3),
)
def test_a_doubtful_book_is_warned_of(with_book, text, warning):
    with pytest.warns(ibm.ScenarioWarning, match=warning):
        with_book(text)


def test_a_parent_that_is_spelt_almost_as_an_animal_is_warned_of(with_book):
    with pytest.warns(ibm.ScenarioWarning, match="'07' on line 7"):
        assert len(ancestry_of(with_book(BOOK.replace("stranger", "07"))).living) == 4


def test_a_book_gives_demes_genotypes_and_traits_and_passes_on_the_rest(with_book):
    text = "id,dam,sire,sex,born,deme,genotype,trait\n1,,,F,2018,North,AA,4\n2,,,M,2018,south,aa,-2\n3,1,2,F,2019,south"
    changes = {"demes": ["north", "south"], "life.siring": "exp(trait)", "run.pedigree": True, "run.replicates": 2000}
    result = ibm.run(with_book(text, trait={"genetic_variance": 1, "environmental_variance": 3}, **changes), plot=False)
    dam, sire, pup = (rows for _, rows in result.census.query("year == 0").groupby("studbook_id", observed=True))
    described = [set(zip(rows["deme"], rows["genotype"])) for rows in (dam, sire, pup)]
    assert described == [{("north", "AA")}, {("south", "aa")}, {("south", "Aa")}] and set(dam["trait"]) == {4}
    assert mean_is(dam["breeding_value"], 1) > ALPHA < mean_is((dam["breeding_value"] - 1) ** 2, 0.75)
    assert mean_is(pup["breeding_value"], 0.25) > ALPHA > mean_is(pup["breeding_value"], 0)
    assert result.limit["p_south"][0] == 0.25 and "not the studbook's" in result.answer
    with pytest.raises(ibm.InputError, match=r"line 2: the animal '1' .* 'North', which is not a deme"):
        with_book(text, demes=["east", "south"])


def test_a_pedigree_goes_on_from_the_book_and_so_does_its_tree_sequence():
    book = made_up_book()
    changes = keys(
        initial__studbook=book, run__pedigree=True, inbreeding=None, life__max_age=None, life__oldest_class=2
    )
    result = ibm.run(TABLES, set=changes, plot=False)
    animals, trees = result.lifetimes.query("replicate == 0").sort_values("id"), ibm.to_tskit(result)
    assert (
        animals["birth_year"][: len(book)]
        == book.set_index("id")["born"][animals["studbook_id"][: len(book)]].to_numpy() - YEAR
    ).all()
    parents = [(*one.parents, -trees.node(one.nodes[0]).time) for one in trees.individuals()]
    kinship = kinship_by_definition(pd.DataFrame(parents))
    assert [2 * kinship(k, k) - 1 for k in animals["id"]] == pytest.approx(animals["inbreeding"].tolist())
    assert msprime.sim_ancestry(initial_state=trees, model="fixed_pedigree", random_seed=1).num_edges


def test_a_deep_line_of_siblings_has_the_inbreeding_of_the_recursion():
    rows = [(f"{s}{k}", f"F{k - 1}" * (k > 0), f"M{k - 1}" * (k > 0), s, k) for k in range(YEAR) for s in "FM"]
    book = pd.DataFrame(rows, columns=["id", "dam", "sire", "sex", "born"])
    early, late = (simulate(TABLES, initial={"studbook": book, "year": year}, life__max_age=1)[0] for year in (5, YEAR))
    assert np.array([early["inbreeding"][0], late["inbreeding"][0]]) == pytest.approx([0.5, 1])
