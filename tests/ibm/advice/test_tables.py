"""What is advised for a refused table works: each remedy, in the file or in the keys, gives the right series."""

import io
import re
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest

import ibm
from deterministic._schema.environment import Series
from ibm._tables import series, text, value_column, workbook

CLEAN = "Year,Voles\n2001,0.4\n2002,2.5\n"
SITES = "Year,site,Voles\n2001,A,0.4\n2001,B,0.4\n2002,A,2.5\n2002,B,2.5\n"
WANTED = (0.4, 2.5)


def book(*titles, last=2.5):
    made, file = openpyxl.Workbook(), io.BytesIO()
    for title in titles:
        sheet = made.create_sheet(title)
        for row in (["Year", "Voles"], [2001, 0.4], [2002, last]):
            sheet.append(row)
    made.save(file)
    return file.getvalue()


def unsound_book():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "")
    return file.getvalue()


# The file, its keys, the message, and the remedies: each is another file, or changes to the keys.
CASES = [
    (CLEAN, {"file": "count.csv"}, "Check the path", {"file": "counts.csv"}),
    (CLEAN, {"file": "~nobody-at-all/counts.csv"}, "Check the path", {"file": "counts.csv"}),
    (CLEAN, {"file": "counts\0.csv"}, "Check it", {"file": "counts.csv"}),
    (CLEAN, {"column": "Vole"}, r"mean (\w+)", {"column": r"\1"}),
    (CLEAN, {"column": 0}, "use a heading in quotes, a column's place", {"column": "Voles"}, {"column": 2}),
    (CLEAN, {"sheet": "North"}, "Remove the key", {"sheet": None}),
    (book("North", "South"), {"sheet": "Nort"}, r"mean (\w+)", {"sheet": r"\1"}),
    (book("North", "South"), {}, r"sheet to one of: (\w+), (\w+)", {"sheet": r"\1"}, {"sheet": r"\2"}),
    (b"\xd0\xcf\x11\xe0", {}, "Save it as CSV, TSV or xlsx", CLEAN, CLEAN.replace(",", "\t"), book("North")),
    (unsound_book(), {}, "Save it as CSV, TSV or xlsx", CLEAN, book("North")),
    (CLEAN + f'2003,"{"x" * 200_000}"', {}, "Save it as CSV or xlsx", CLEAN),
    ("Year,Voles," + "2001,0.4," * 200_000, {}, "Give each year a row", CLEAN),
    (CLEAN.replace(",", " "), {"column": "Vole"}, r"mean (\w+)", {"column": r"\1"}),
    ("Year Grey Voles\n2001 0.4\n2002 2.5\n", {}, "Mend them, or .* place", CLEAN.replace(",", " "), {"column": 2}),
    ("2001,0.4\n2002,2.5\n", {}, "Give the column's place", {"column": 2}),
    ("2001,0.4\n2002,2.5\n", {"column": 3}, "Use a place from 1 to 2", {"column": 2}),
    ("0,4\n2,5\n", {"column": 1}, r'decimal to .* or "(.)"', {"decimal": r"\1"}),
    (
        "Year Mice Voles\n2001 7 0.4\n2002 2.5\n",
        {},
        "Write NA in empty cells",
        "Year Mice Voles\n2001 7 0.4\n2002 NA 2.5\n",
    ),
    ("Year,A,B\n2001,0.4,0\n2002,1,2.5\n", {"column": ["A", "B"]}, 'combine is missing.*"(max)"', {"combine": r"\1"}),
    (
        "Year,Visit,Voles\n2000,12,0.4\n2002,1,2.5\n",
        {"next_year_from": 12},
        r"name their column in \S+month_column",
        {"month_column": "Visit"},
    ),
    (SITES + "2003,A,1\n", {"combine": "sum", "scale": 0.5}, "last_year to leave it out", {"last_year": 2002}),
    ('Note,Year,Voles\n",2001,0.4\n,2002,2.5\n', {}, "Remove it", "Note,Year,Voles\n,2001,0.4\n,2002,2.5\n"),
    ("Year,Voles,\n,Spring,Autumn\n2001,9,0.4\n2002,9,2.5\n", {}, r"one of: \w+, (\w+)", {"column": r"\1"}),
    ("Year,Voles,Voles\n2001,9,0.4\n2002,9,2.5\n", {}, "Rename one", "Year,Mice,Voles\n2001,9,0.4\n2002,9,2.5\n"),
    ("Year,2001,2002\nVoles,0.4,2.5\n", {}, "Transpose it", CLEAN),
    (
        "born,seen,Voles\n1999,2001,0.4\n1999,2002,2.5\n",
        {},
        r"'born', '(\w+)'\. Set \S+year_column .* or to false",
        *({"year_column": r"\1"}, {"year_column": False}),
    ),
    ("Year,,Voles\n,2001,0.4\n,2002,2.5\n", {"year_column": 0}, "a column's place counted from 1", {"year_column": 2}),
    (CLEAN, {"year_column": "Voles"}, "Name the one with the years", {"year_column": "Year"}),
    (CLEAN, {"year_column": "Yaer"}, r"mean (\w+)", {"year_column": r"\1"}),
    *(
        (f"Year,Voles\n{one},0.4\n{two},2.5\n", {}, "write all four digits", CLEAN)
        for one, two in (("99", "0"), ("01/02", "02/03"), ("01", "02"), ("95", "96"))
    ),
    ("Voles\n0.4\n2.5\n", {"first_year": 2001}, "Add one, headed Year", CLEAN),
    (CLEAN, {"last_year": 2005}, r"from (\d+) to (\d+)\.$", {"first_year": 2001, "last_year": 2002}),
    (
        "Year,Voles\n2001,0.4\nlater,2.5\n",
        {},
        "as 1993, 1993/94 or a date, or begin a note with #",
        *(CLEAN.replace("2002", own) for own in ("2002", "2002/03", "14.06.2002")),
        CLEAN + "#later,2.5\n",
    ),
    ("Year,Voles\n1999,1\n2001,0.4\n2002,2.5\n", {}, "Fill it, or set first_year", {"first_year": 2001}),
    (CLEAN.replace("2002", "202"), {}, "mend a mistyped year: line 3", CLEAN),
    (book("North", last="=B2+2.1"), {}, "recalculate it .* and save it", book("North")),
    (
        "Sampled,Voles\n37056,0.4\n37112,0.4\n37421,2.5\n",
        {"combine": "mean"},
        "format them as dates",
        "Sampled,Voles\n14/06/2001,0.4\n09/08/2001,0.4\n14/06/2002,2.5\n",
    ),
    (
        "Weather,Voles\naverage,0.4\nwet,2.5\n",
        {},
        "Reword that cell if it is a count, or begin the line with #",
        "Weather,Voles\nusual,0.4\nwet,2.5\n",
        "Weather,Voles\n#average,9\ndry,0.4\nwet,2.5\n",
    ),
    (CLEAN.replace("2.5", ""), {}, "Fill it", CLEAN),
    ("Year,Voles\n", {}, "Give one for each year", CLEAN),
    (CLEAN.replace("2.5", "few"), {}, "Use a number", CLEAN),
    (CLEAN.replace("0.4", "40%"), {}, "all one way", CLEAN, "Year,Voles\n2001,40%\n2002,250%\n"),
    (CLEAN.replace(".", ","), {}, "separate the cells by (;)", r"Year\1Voles\n2001\g<1>0,4\n2002\g<1>2,5\n"),
    (CLEAN.replace("0.4", "0.4,wet"), {}, "Give each column a heading", "Year,Voles,Note\n2001,0.4,wet\n2002,2.5\n"),
    ("Year,Voles,Notes\n2001,0,4\n2002,2,5\n", {}, "Separate the cells by ;", "Year;Voles;Notes\n2001;0,4\n2002;2,5\n"),
    ("Year,Voles,Notes\n2001,4,4\n2002,25,5\n", {"scale": 0.1}, r'decimal = "(.)"', {"decimal": r"\1"}),
    ("Year;Voles\n2001;400\n2002;2.500\n", {"scale": 0.001}, r'decimal to .* or "(.)"', {"decimal": r"\1"}),
    ("Year\tVoles\n2001\t4.000\n2002\t25.000\n", {"scale": 1e-4}, r'else set \S+decimal = "(.)"', {"decimal": r"\1"}),
    (CLEAN + "\nYear,Foxes\n2005,3\n", {}, "Keep one table a file", CLEAN),
    (CLEAN + "\nGrey voles\n" + CLEAN, {"combine": "mean"}, "one table a file, or add a column", CLEAN, SITES),
    (
        SITES,
        {},
        r'differ in (site)\. Pick .*where = \{ "site" = "A" \} or the like, or join .* = "(\w+)", "sum" or "(\w+)"',
        *({"where": {"site": "A"}}, {"combine": r"\2"}, {"combine": r"\3"}, {"combine": "sum", "scale": 0.5}),
    ),
    (CLEAN + "2002,2.5\n", {}, r'each year once, or join .* = "(\w+)"', CLEAN, {"combine": r"\1"}),
    (
        "When,Voles\nSpring 2001,9\n2001,0.4\nSpring 2002,9\n2002,2.5\n",
        {"combine": "mean"},
        r"lines of one kind with #, or list the other's labels in \S+where",
        "When,Voles\n#Spring 2001,9\n2001,0.4\n#Spring 2002,9\n2002,2.5\n",
        {"where": {"When": [2001, 2002]}},
    ),
    ("site,Voles\n2002,\nA,2.5\n2001,\nA,0.4\n", {}, "in a column headed Year", CLEAN),
    ("Voles\n0.4\n2.5\n", {"combine": "max"}, r"headed Year, or remove \S+combine", CLEAN, {"combine": None}),
    (
        SITES.replace("A", "1.1").replace("B", "1.10"),
        {"where": {"site": 1.1}, "combine": "mean"},
        "in quotes the one that you mean, or a list of both",
        *({"where": {"site": own}} for own in ("1.10", ["1.1", "1.10"])),
    ),
    (SITES.replace("B,2.5", "B,-99"), {"combine": "mean"}, "write NA there", SITES.replace("B,2.5", "B,NA")),
    (
        "Year,site,Voles\n2001,A,0.3\n2001,B,0.5\n2002,Total,5\n",
        {"combine": "mean"},
        "Write the mean there, labelled mean",
        "Year,site,Voles\n2001,A,0.3\n2001,B,0.5\n2002,Mean,2.5\n",
    ),
    (SITES, {"where": "A"}, "use a table such as", {"where": {"site": ["A"]}}),
    (SITES.replace("A", "North"), {"where": {"site": "Nort"}}, r"mean (\w+)", {"where": {"site": "North"}}),
    (SITES, {"where": {"site": "A", "Site": "B"}, "combine": "max"}, "with a list", {"where": {"site": ["A", "B"]}}),
    (SITES.replace("B", ""), {"where": {"site": "A"}, "combine": "mean"}, "Fill it in every row", SITES),
    (
        "Year,site,Voles\n2001,A,0.2\n2001,B,0.2\n2001,A+B,0.4\n2002,A,2\n2002,B,0.5\n2002,A+B,2.5\n",
        {"combine": "sum"},
        r"pick rows with \S+where",
        {"where": {"site": ["A", "B"]}},
    ),
]


def values(given):
    changes = {"environment.voles": given, "life.harvest": "0.01 * (voles > 1)"}
    with warnings.catch_warnings(action="error", category=ibm.ScenarioWarning):
        return pytest.approx(ibm.scenario("island", set=changes)._series["voles"])


def present(keys):
    return {key: value for key, value in keys.items() if value is not None}


def read(content, keys):
    with open("counts.csv", "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    return values(present({"file": "counts.csv", "column": "Voles"} | keys))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[2][:40])
def test_each_remedy_gives_the_series(case):
    content, keys, message, *remedies = case
    with pytest.raises((ibm.InputError, ibm.ScenarioWarning), match=message) as refusal:
        read(content, keys)
    said = re.search(message, str(refusal.value))

    def filled(own):
        return said.expand(own) if isinstance(own, str) else own

    for remedy in remedies:
        if isinstance(remedy, dict):
            assert read(content, keys | {key: filled(own) for key, own in remedy.items()}) == WANTED
        else:
            assert read(filled(remedy), keys) == WANTED


@pytest.mark.parametrize(
    ("module", "limit", "content", "message", "mended", "keys"),
    [
        (text, ("LARGEST_FILE", 99), CLEAN + "\n" * 99, "Use a smaller file", CLEAN, {}),
        (workbook, ("_LARGEST_UNPACKED", 99), book("North"), "Save the one sheet as CSV", CLEAN, {}),
        (value_column, ("MOST_YEARS", 2), CLEAN + "2003,1\n", "closer", CLEAN + "2003,1\n", {"last_year": 2002}),
    ],
    ids=["file", "workbook", "years"],
)
def test_remedies_for_a_table_past_a_limit(monkeypatch, module, limit, content, message, mended, keys):
    monkeypatch.setattr(module, *limit)
    with pytest.raises(ibm.InputError, match=message):
        read(content, {})
    assert read(mended, keys) == WANTED


def test_prey_that_are_negative_under_either_decimal_mark_are_mended(tmp_path):
    def prey(count):
        (tmp_path / "counts.csv").write_text(f"Year;Voles\n2001;0,4\n2002;{count}\n")
        return series.read_series(Series(file="counts.csv", column="Voles"), tmp_path, "prey").values

    with pytest.raises(ibm.InputError, match="Use a number from 0"):
        prey("-1,200")
    assert prey("2,500") == WANTED


VOLES = pd.Series(WANTED, [2001, 2002])
FRAME = pd.DataFrame({"year": [2001, 2002], "voles": WANTED}, ["first", "second"])


@pytest.mark.parametrize(
    ("slip", "message", "remedy"),
    [
        (FRAME["voles"], "Use set_index", FRAME.set_index("year")["voles"]),
        (VOLES.astype(str), r"Use pandas\.to_numeric", pd.to_numeric(VOLES.astype(str))),
        ({"values": VOLES, "where": {"site": "A"}}, "Remove it", {"values": VOLES}),
        (pd.concat([VOLES, VOLES]), "Add combine: mean", {"values": pd.concat([VOLES, VOLES]), "combine": "mean"}),
        ({"values": VOLES, "first_year": 2005}, "Use 1 to", {"values": VOLES, "first_year": 2001}),
        (
            VOLES.reindex([2000, 2001, 2002]),
            "set first_year",
            {"values": VOLES.reindex([2000, 2001, 2002]), "first_year": 2001},
        ),
    ],
)
def test_each_remedy_mends_a_pandas_series(slip, message, remedy):
    with pytest.raises(ibm.InputError, match=message):
        values(slip)
    assert values(remedy) == WANTED
