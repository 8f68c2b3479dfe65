"""Climate indices as they are published: gap codes, spaces, no headings, and months. All numbers are made up."""

import calendar
import io
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ibm

pytestmark = pytest.mark.filterwarnings("error::deterministic.ScenarioWarning")

TABLES = Path(__file__).parent / "tables"
MEAN, SUM, RANDOM = {"combine": "mean"}, {"combine": "sum"}, {"order": "random"}
WINTERS = MEAN | {"next_year_from": 12, "first_year": 2002, "last_year": 2003}
MONTHS = pd.read_csv(TABLES / "months-long.csv").set_axis(["year", "month", "x"], axis=1)
DATED = MONTHS["x"].set_axis(pd.to_datetime(MONTHS[["year", "month"]].assign(day=14)))
CASES = [
    ("gap-code.csv", {"column": "index"} | MEAN, {2001: 0.31, 2002: -1, 2003: 0.75}),
    ("strict.xlsx", {"column": "Lemmings"}, {2001: 0.2, 2002: 1.1, 2003: 6.5, 2004: 0.1}),
    ("multiline-notes.csv", {"column": "depth"}, {2001: 31, 2002: 45, 2003: 28}),
    ("spaces.txt", {"column": "ANOM"}, {2001: -0.71, 2002: 0.32, 2003: 1.15}),
    ("no-headings.txt", {"column": 2}, {2001: -1.12, 2002: 0.44, 2003: 2.31}),
    ("no-headings.csv", {"column": 2}, {2001: -1.12, 2002: 0.44, 2003: 2.31}),
    ("months-wide.csv", {"column": ["Jan", "Feb", "Mar"]} | MEAN, {2001: 0.4, 2002: 1, 2003: -0.2}),
    ("months-wide.csv", {"column": ["Dec", "Jan", "Feb", "Mar"]} | WINTERS, {2002: 0.25, 2003: 0.6}),
    ("months-wide.csv", {"column": [2, 3, 4, 5]} | WINTERS, {2002: 0.25, 2003: 0.6}),
    ("months-long.csv", {"column": "index", "month_column": 2} | WINTERS, {2002: 0.25, 2003: 0.6}),
    ("mixed-years.csv", {"column": "density"} | MEAN, {1998: 1.2, 1999: 0.8, 2000: 0.4, 2001: 0.2}),
    ("missing-year.csv", {"column": "voles"} | RANDOM, {2001: 0.4, 2002: 2.5, 2004: 6, 2005: 0.1}),
]


def with_series(source):
    return ibm.scenario("island", set={"environment.x": source, "life.harvest": "0.01 * (x > 1)"})


def by_year(scenario):
    measured = scenario._measured["environment.x"]
    return pytest.approx(dict(zip(measured.years, measured.values)))


@pytest.fixture
def read(tmp_path):
    """Reads the column x of a file's text or bytes, or a pandas Series."""

    def read(content, **keys):
        if isinstance(content, pd.Series):
            return by_year(with_series({"values": content} | keys))
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        return by_year(with_series({"file": str(tmp_path / "table"), "column": "x"} | keys))

    return read


def rows(cells, separator=","):
    return f"year{separator}x\n" + "".join(f"{year}{separator}{cell}\n" for year, cell in enumerate(cells, 2001))


@pytest.mark.parametrize(("name", "keys", "expected"), CASES)
def test_a_table_gives_its_series_and_so_do_the_files_that_a_result_saves(tmp_path, name, keys, expected):
    scenario = with_series({"file": str(TABLES / name)} | keys)
    assert by_year(scenario) == expected
    for file, text in scenario._files().items():
        (tmp_path / file).write_text(text, "utf-8")
    assert by_year(ibm.scenario(tmp_path / "scenario.toml")) == expected


def test_a_result_with_a_missing_year_opens_and_repeats_but_does_not_cycle(tmp_path):
    scenario = with_series({"file": str(TABLES / "missing-year.csv"), "column": 2} | RANDOM)
    first = ibm.map(scenario, set={"years": 2}, out=tmp_path, plot=False)
    assert first.orbit["x"].tolist() == pytest.approx([(0.4 + 2.5 + 6 + 0.1) / 4] * 3)
    saved = ibm.load(tmp_path).scenario
    assert by_year(saved) == CASES[-1][2]
    pd.testing.assert_frame_equal(ibm.map(saved).orbit, first.orbit)
    with pytest.raises(ibm.InputError, match="gap in 2003"):
        ibm.scenario(saved, set={"environment.x.order": "cycle"})


@pytest.mark.parametrize(
    "code",
    [
        "-999.000",
        "-9999.00",
        "-99.90",
        "-99.900",
        "-0999",
        "-9.999e3",
        "\u2212999,00",
        "-99.900002",
        "-999.99",
        "-9.99E+08",
        "-999000000",
        "-9.99e33",
    ],
)
def test_a_gap_code_is_a_gap_however_it_is_written(read, code):
    assert read(f"year;x\n2001;0.5\n2001;{code}\n", **MEAN) == {2001: 0.5}
    with pytest.raises(ibm.InputError, match="gap in 2002"):
        read(rows([0.5, code], ";"))


@pytest.mark.parametrize("kind", ["float64", "float32", "Float64"])
@pytest.mark.parametrize("code", [-999, -9999, -99.9, -99.99, -9.99e8])
def test_a_gap_code_in_a_series_is_a_gap(read, code, kind):
    series = pd.Series([0.5, code, 1.5], [2001, 2001, 2002], dtype=kind)
    assert read(series, **MEAN) == {2001: 0.5, 2002: 1.5}
    with pytest.raises(ibm.InputError, match="gap in 2001"):
        read(series, **SUM)


@pytest.mark.parametrize(
    ("values", "is_doubted"),
    [
        *(([0.5, code, -1.5], True) for code in (99.99, 99.9, -99, -9.99, 9999, -32768, 32767)),
        *(([0.5, code, -1.5], True) for code in (9.99e8, -9990, -99999999, -1e10, 1e6)),
        ([1013, 99.99, 1002], True),
        ([250, -99, 30], True),
        ([100.5, 99.99, 98], False),
        ([0.5, 250, -1.5], False),
    ],
)
def test_a_likely_gap_code_far_from_the_rest_is_read_with_a_warning(read, values, is_doubted):
    expected = dict(enumerate(values, 2001))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert read(rows(values)) == expected
        assert read(pd.Series(expected)) == expected
        ibm.scenario("island", set={"parameters.x": values, "life.harvest": "0.01 * (x > 1)"})
    assert [f"has {values[1]:g}," in str(warning.message) for warning in caught] == [True] * 3 * is_doubted


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("An x index\nx in units of 0.1\n year  site   x\n 2001  A   0.5 \n\n 2002  A \t-1.5\n", {}),
        ("# year x\n2001 0.5\n# a remark of 2002\n2002 -1.5\n", {}),
        ('"site" "year" "x"\n"North shore" 2001 0,5\n"North shore" 2002 -1,5\n', {}),
        ("year Jan x\n2001 7 0.5\n2002 7 -1.5\n2003 7\n", {"last_year": 2002}),
        *((f"2001{mark}0,5\n2002{mark}-1,5\n", {"column": 2}) for mark in (";", "\t", "|", " ", " ; ")),
        ("An index\n2001, 0.5\n2002, -1.5\n", {"column": 2}),
        ("North shore,2001-06-01 12:00,0.5\nNorth shore,2002-06-01 12:00,-1.5\n", {"column": 3}),
        ("2001\t\t0.5\n2002\t7\t-1.5\n", {"column": 3}),
        ("0.5,2001\n-1.5,2002\n", {"column": 1}),
        ("  Jan Feb\n2001 7 0.5\n2002 7 -1.5\n", {"column": 3}),
        ("site,year,x\nA,2001,0.5\nB,2001,9\nA,2002,-1.5\n", {"column": 3, "where": {"site": "A"}}),
        ("year,site,x\n,(code)\n2001,A,0.5\n2002,A,-1.5\n", {"column": 3, "where": {"site": "A"}}),
        ("2001 1 0\n2001 2 1\n2002 1 -1\n2002 2 -2\n", {"column": 3} | MEAN),
        ("year,site,a,b\n2001,A,0,1\n2001,B,0,1\n2002,A,-1,-2\n2002,B,-1,-2\n", {"column": ["a", "b"]} | MEAN),
        ("year,a,b,Annual\n2001,0.25,0.25,9\n2002,-1,-0.5,9\nMean,7,7,9\n", {"column": ("a", "b")} | SUM),
        ('year,x,notes\n2001,0.5,"scale:\n0, calm\n\n1, breezy"\n2002,-1.5,\n', {}),
        ('notes,year,x\n"2 grids, 3 nights, wet\n4 traps lost",2001,0.5\n,2002,-1.5\n', {}),
    ],
)
def test_layouts_that_give_the_series(read, content, keys):
    assert read(content, **keys) == {2001: 0.5, 2002: -1.5}


def monthly(last=""):
    """Returns the rows of 2001 to 2003 between spaces. Each value is its month plus 100 for each year since 2001."""
    return "".join(f" {2001 + n} {' '.join(str(100 * n + month) for month in range(1, 13))}{last}\n" for n in range(3))


MONTH_NAMES = " ".join(calendar.month_abbr)
BY_DATE = "".join(f"{2001 + n}{month:02},{100 * n + month}\n" for n in range(3) for month in range(1, 13))
DECEMBER_TO_MARCH = {2002: (12 + 101 + 102 + 103) / 4, 2003: (112 + 201 + 202 + 203) / 4}


@pytest.mark.parametrize("column", [["Dec", "Jan", "Feb", "Mar"], [13, 2, 3, 4]])
@pytest.mark.parametrize(
    "content",
    [f"An index\n{MONTH_NAMES}\n{monthly()}", f" 2001 2003\n{monthly()} -9.9\n An index, 3, of 2024\n https://a.org\n"],
    ids=["no heading over the years", "NOAA PSL"],
)
def test_published_monthly_layouts_give_winters(read, content, column):
    assert read(content, column=column, **WINTERS) == DECEMBER_TO_MARCH


def test_the_gap_code_that_a_noaa_psl_file_declares_is_a_gap(read):
    with pytest.raises(ibm.InputError, match="gap in 2003"):
        read(f"2001 2003\n{monthly().replace('212', '-9.90')}-9.9\n", column="Dec")


def test_the_headings_advised_for_a_table_without_any_give_winters(read):
    with pytest.raises(ibm.InputError, match="such as: Year Jan") as refusal:
        read(monthly(" 7"), column=[13, 2, 3, 4], **WINTERS)
    headings = str(refusal.value).rpartition(": ")[2]
    assert read(f"{headings}\n{monthly(' 7')}", column=[13, 2, 3, 4], **WINTERS) == DECEMBER_TO_MARCH


def test_the_last_year_advised_for_a_short_last_row_leaves_it_out(read):
    content = f"{MONTH_NAMES}\n{monthly()} 2004 301 302\n"
    with pytest.raises(ibm.InputError, match="last_year = 2003"):
        read(content, column="Jan")
    assert read(content, column="Jan", last_year=2003) == {2001: 1, 2002: 101, 2003: 201}


def test_months_are_picked_from_dates(read):
    assert read(f"Date,x\n{BY_DATE}", where={"month": [12, 1, "Feb", 3]}, **WINTERS) == DECEMBER_TO_MARCH
    assert read(BY_DATE, column=2, where={"month": 2}) == {2001: 2, 2002: 102, 2003: 202}
    with pytest.raises(ibm.InputError, match="has month = 13"):
        read(BY_DATE, column=2, where={"month": [1, 13]})
    with pytest.raises(ibm.InputError, match="needs months"):
        read("date,x\n01/12/2001,1\n", where={"month": 12})


def test_rows_without_years_count_from_year_0(read):
    assert read('x,notes\n0.5,"wet\n\ncold"\n-1.5,\n') == {0: 0.5, 1: -1.5}
    assert read("0.5\n-1.5\n", column=1) == {0: 0.5, 1: -1.5}
    assert read("a,b\n0,1\n-1,-2\n", column=["a", "b"], **MEAN) == {0: 0.5, 1: -1.5}


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("year x y\n2001 1 2\n2002   4\n2003 5 6\n", {}, "Line 3"),
        ("x y\n1 2\n  4\n5 6\n", {}, "Line 3"),
        ("year site x\n2001 A 1\n2001 2\n2002 A 3\n", {"where": {"site": "A"}}, "Line 3"),
        ("year x\n2001 850\n2002 1 200\n2003 900\n", {}, "Line 3"),
        ("2001 2002\n2001 1 2\n2002 3 4\n", {"column": 2}, "Line 1"),
        ("year,Snow x\n2001,3\n", {}, "choices are: year, Snow x"),
        ("2001,\n2002,1\n", {"column": 2}, "gap in 2001"),
        ("2001,0.5\n2002,1.5\n", {"column": 1}, "holds years"),
        (",year,x\n,2001,0.5\n", {"column": 2}, "holds years"),
        *((rows([0.5, code]), {}, "or NA for a gap") for code in ("1e20", "9.96921e36")),
        ("NA\n1\n2\n", {"column": 1}, "gap in 0"),
        ("year,1,2\n2001,3,4\n", {"column": 2}, "Line 1"),
        ("site,2001,2002\nA,3,4\nB,5,6\n", {"column": 2}, "along a row"),
        ("2001,0,5\n2002,1\n2003,2\n", {"column": 2}, "Line 1"),
        (rows([1, 2]), {"column": ["x", "X"]} | MEAN, "twice"),
        (rows([1, 2]), {"column": ["x", 1]} | MEAN, "either kind"),
        (rows([1, 2]), {"column": ["x", "y"]} | MEAN, "'y' is not a heading"),
        ("year,a,b\n2001,1,2\n2002,1,\n", {"column": ["a", "b"]} | SUM, "gap in 2002"),
        ('year,x,notes\n2001,1,"wet\n2002,2\n2003,3\n', {}, "line 2 opens a quote"),
        ('year,x,"notes\n2001,1,wet\n2002,2,"\n2003,3,\n', {}, "line 1 opens a quote"),
        ('x,notes\n1,"\n2,"\n3,\n', {}, "line 2 opens a quote"),
        (rows([1, 2]), {"next_year_from": 12}, "needs months"),
        (rows([1, 2]), {"month_column": 1}, "only next_year_from"),
        ("date,x\n01/12/2001,1\n01/01/2002,2\n", {"next_year_from": 12} | MEAN, "needs months"),
        ("winter,x\n2001-02,1\n2002-03,2\n", {"next_year_from": 3}, "calendar year"),
        ("year,month,x\n2001,12,1\n2001,Annual,2\n", {"next_year_from": 12} | MEAN, "'Annual' on line 3"),
        (pd.Series([1.0, 2.0], [2001, 2002]), {"next_year_from": 12}, "needs months"),
        *((f"year,x\n1999,1\n2000,2\n{when},3\n", {}, "Two-digit") for when in ("Jun 01", "01/02/01", "01/02")),
        (rows(["NA", "NA"]), RANDOM, "only empty cells"),
    ],
)
def test_an_unclear_table_is_refused(read, content, keys, message):
    with pytest.raises(ibm.InputError, match=message):
        read(content, **keys)


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        *(("date", form) for form in ("%Y-%m-%d", "%Y-%m", "%Y%m", "%Y%m%d", "%d.%m.%Y", "%b %Y", "%d %B %Y", "%m/%Y")),
        *(("year,month", form) for form in ("%Y,%m", "%Y,%b")),
    ],
)
def test_december_joins_the_next_winter(read, heading, form):
    content = f"{heading},x\n" + "".join(f"{date:{form}},{value}\n" for date, value in DATED.items())
    assert read(content, **WINTERS) == {2002: 0.25, 2003: 0.6}


@pytest.mark.parametrize(
    "names",
    [
        " ".join(calendar.month_name[1:]),
        "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
        "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    ],
)
def test_every_month_is_known_by_its_name(read, names):
    content = "year,month,x\n" + "".join(f"2001,{name},{n}\n" for n, name in enumerate(names.split(), 1))
    for first in range(2, 13):
        assert read(content, next_year_from=first, last_year=2001, combine="max") == {2001: first - 1}


def test_a_series_by_date_has_winters_too(read):
    for series in (DATED, DATED.to_period("M")):
        assert read(series, **WINTERS) == {2002: 0.25, 2003: 0.6}


@pytest.mark.parametrize(
    ("content", "keys", "expected", "doubt"),
    [
        ((TABLES / "part-year.csv").read_text(), {"column": "rain"} | SUM, [120, 120, 10], "1 of 12 values in 2003"),
        (MONTHS.to_csv(index=False), {"next_year_from": 12} | MEAN, [0.4, 0.25, 0.6, 0.5], "3 of 4 .* 1 of 4 .* 2004"),
        ("year,a,b,c\n2001,1,2,6\n2002,1,-99.9,-99.9\n", {"column": [2, 3, 4]} | MEAN, [3, 1], "1 of 3 values in 2002"),
        (pd.Series(1.0, pd.date_range("2001-07", "2003-06", freq="MS")), SUM, [6, 12, 6], "6 of 12 values in 2001"),
        ("year,Jan,Dec\n2001,1,2\n2002,4,5\n", {"column": [2, 3], "next_year_from": 12} | MEAN, [1, 3, 5], "1 of 2"),
    ],
)
def test_a_part_of_a_year_is_read_with_a_warning(read, content, keys, expected, doubt):
    with pytest.warns(ibm.ScenarioWarning, match=doubt):
        assert read(content, **keys) == dict(enumerate(expected, 2001))


def test_a_common_year_is_no_part_of_a_leap_year(read):
    assert read(pd.Series(1.0, pd.date_range("2003-01-01", "2004-12-31")), **SUM) == {2003: 365, 2004: 366}


@pytest.mark.parametrize(
    ("labels", "first"),
    [
        (["98", "99", "2000", "01"], 1998),
        (["1898", "99", "00", "01"], 1898),
        (["Fall 97", "Fall 98", "Fall 99", "Fall 2000"], 1997),
        (["98/99", "99/00", "2000/01"], 1998),
        (["Jun-98", "14/06/99", "Jun-2000"], 1998),
        ([*map(str, range(30, 100)), "2000"], 1930),
        (list(map(str, range(1, 1701))), 1),
    ],
)
def test_four_digit_years_settle_the_century_of_the_others(read, labels, first):
    content = "season,x\n" + "".join(f"{label},{n}.5\n" for n, label in enumerate(labels))
    assert read(content) == {first + n: n + 0.5 for n in range(len(labels))}


@pytest.mark.parametrize("content", [rows([1, "NA", -999, 4]), pd.Series([1, np.nan, 4], [2001, 2002, 2004])])
def test_years_are_drawn_from_those_that_have_a_value(read, content):
    assert read(content, **RANDOM) == {2001: 1, 2004: 4}
    with pytest.raises(ibm.InputError, match="gap in 2002"):
        read(content)


def edited(name, pattern, replacement):
    """A workbook with a change to its XML."""
    with zipfile.ZipFile(TABLES / name) as given, zipfile.ZipFile(file := io.BytesIO(), "w") as changed:
        for part in given.namelist():
            changed.writestr(part, re.sub(pattern, replacement, given.read(part)))
    return file.getvalue()


def test_formulas_are_read_only_if_they_were_calculated(read):
    name = "uncomputed-formulas.xlsx"
    with pytest.raises(ibm.InputError, match=r"Line 3 .*never calculated"):
        read((TABLES / name).read_bytes(), column="Lemmings")
    assert read((TABLES / name).read_bytes(), column=2) == {2001: 20, 2002: 110, 2003: 650, 2004: 10}
    true_zeros = edited(name, rb' fullCalcOnLoad="1"', b"")
    assert read(true_zeros, column="Lemmings") == {2001: 0.2, 2002: 0, 2003: 6.5, 2004: 0}
    stored = edited(name, rb"</f><v>0</v>", b"</f><v>0.5</v>")
    assert read(stored, column="Lemmings") == {2001: 0.2, 2002: 0.5, 2003: 6.5, 2004: 0.5}
    with pytest.raises(ibm.InputError, match=r"Line 3 .*never calculated"):
        read((TABLES / name).read_bytes(), column=2, where={"Lemmings": 0})


def test_a_workbook_of_an_unknown_kind_is_refused(read):
    with pytest.raises(ibm.InputError, match="Save it as"):
        read(edited("strict.xlsx", rb"purl\.oclc\.org", b"example.org"), column="Lemmings")


def test_the_account_mentions_the_hidden_rows_that_were_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [["year", "x"], [2001, 1], [2002, 2], [2003, 3], [2004, 4]]:
        book.active.append(row)
    book.active.row_dimensions[4].hidden = book.active.row_dimensions[5].hidden = True
    book.save(tmp_path / "book.xlsx")
    source = {"file": str(tmp_path / "book.xlsx"), "column": "x"}
    whole, shown = (with_series(source | keys)._measured["environment.x"] for keys in ({}, {"last_year": 2002}))
    assert whole.values == (1, 2, 3, 4)
    assert re.search(r"hidden rows .*\(2, .*row 4\)", whole.account) and "hidden" not in shown.account
