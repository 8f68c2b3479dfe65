"""Tables of counts as field stations publish them. All numbers are made up."""

import datetime
import re
import subprocess
import sys
import tomllib

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import ibm
from tests.helpers import ROOT, scenario

YEARS, VALUES = (2001, 2002, 2003, 2004), (0.4, 2.5, 6.25, 0.1)
MEAN = {"combine": "mean"}


def table(head, row, years=YEARS, values=VALUES):
    """`row` may use the year y, the next year n, and the value v with its half h and the rest r."""
    cells = (
        {"y": y, "n": y + 1, "s": f"{y + 1}"[2:], "t": f"{y}"[2:], "v": v, "h": v / 2, "r": 1.5 * v}
        for y, v in zip(years, values)
    )
    return "\n".join([head, *(row.format(**own) for own in cells), ""])


def backwards(head, row):
    return table(head, row, YEARS[::-1], VALUES[::-1])


CLEAN = table("Year,Voles", "{y},{v}")
LONG = table(
    "species,grid,year,Voles", "tundra vole,A,{y},{h}\ntundra vole,B,{y},{r}\ngrey vole,A,{y},7\ngrey vole,B,{y},9"
)
ONCE = table("Year,site,Voles", "{y},A,{h}\n,B,{r}")
LONE_TOTAL = "Year,site,Voles\n2001,A,2\n2001,B,4\n2001,Total,6\n2002,Total,6\n"
WEATHER = "Year,Weather,Voles\n2001,wet,1\n2001,average,3\n2002,dry,2\n2002,wet,4\n2003,average,5\n2003,average,7\n"


def with_prey(tmp_path, content, **options):
    path = tmp_path / "counts.csv"
    if isinstance(content, openpyxl.Workbook):
        content.save(path := tmp_path / "counts.xlsx")
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    changes = {"parameters.prey_growth": None, "parameters.predation": None, "initial.prey": None}
    return scenario("arctic-fox", prey={"file": str(path), "column": "Voles", **options}, **changes)


def read(tmp_path, content, **options):
    found = with_prey(tmp_path, content, **options)._measured["prey"]
    return found.years[0], pytest.approx(found.values)


def workbook(rows, *merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for merge in merges:
        book.active.merge_cells(merge)
    return book


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (backwards("site,survey_year,Voles", "North,{y},{v}"), {}),
        (backwards("site,when,Voles", "North,{y},{v}"), {}),
        (backwards("site,Year,Voles", '"North\nshore",{y},{v}'), {}),
        (backwards("site,,Voles", "North,{y},{v}"), {}),
        (backwards("Voles,SurveyYear,Traps", "{v},{y},1800"), {}),
        (backwards("Site;Année;Voles", "Île;{y};{v}").replace(".", ",").encode("cp1252"), {}),
        ("Year of cycle,Year,Voles\n3,2001,0.4\n4,2002,2.5\n1,2003,6.25\n2,2004,0.1\n", {}),
        (backwards("Site,Year,Density,", "North,{y},{v},1").replace("\n", "\n,,Voles,Lemmings\n", 1), {}),
        (table("Year,Voles,\n,Spring,Autumn", "{y},9,{v}"), {"column": "Voles Autumn"}),
        (table(",Spring,,Autumn,\nYear,Voles,Mice,Voles,Mice", "{y},9,9,{v},9"), {"column": "Autumn Voles"}),
        (table("born,seen,Voles", "1999,{y},{v}"), {"year_column": "Seen"}),
        (table("Year,Mice,Year,Voles", "1999,1,{y},{v}"), {"year_column": 3}),
        *(
            (backwards("Period,Voles", when + ",{v}"), {})
            for when in (
                *(
                    "{y}-{n}",
                    "{y}/{s}",
                    "{y}\u2013{s}",
                    "Winter {y}/{n}",
                    "{y}.0",
                    "{y}.5",
                    "{y} год",
                    "FY{y}",
                    "{y}0614",
                    "{y}06",
                    "{y}{s}",
                ),
                *(
                    "{y}-06-14",
                    "14.06.{y}",
                    "6/14/{y}",
                    '"June 14, {y}"',
                    "14-Jun-{y}",
                    "{y}-06",
                    "{y}-06-14T20:15:00Z",
                ),
            )
        ),
        *(
            (CLEAN.replace("2004,0.1", f"2004{mark},0.1{mark}"), {})
            for mark in ("*", " **", "†", "¹", "[2]", " (a)", "b")
        ),
        (CLEAN.replace("Voles", "Voles*") + "* one grid only\n", {}),
        *(
            (CLEAN + last + "\n", {})
            for last in (
                *("Total,9.25", "Mean 2001-2004,2.3", "Total to 2004,9.25", "Итого,9.25", "Long-term average,2"),
                *("Mean since 2000,2", "Average (2000 onwards),2", "Total (to 2005),9", "Mean 2000+,2"),
                *(
                    "Source: a survey of 2005",
                    "Source: a survey, 2005",
                    "Counted in July, on foot, by day",
                    "Updated in 2006",
                ),
            )
        ),
        (table("site,Year,Voles", "North,{y},{v}") + "Total,,9.25\n", {}),
        (table("site,Year,Voles", "A,{y},{h}\nB,{y},{r}\nAll sites,{y},{v}"), MEAN),
        *(
            (
                table(
                    "Year,site,unit,Voles",
                    "{y},A,total catch,{h}\n{y},B,total catch,{r}\n{y}," + own + ",total catch,{v}",
                ),
                MEAN,
            )
            for own in ("Annual total", "Both", "Итого за год", "Annual", "Whole year", "Tot.")
        ),
        *(
            (table("Year,plot,Voles", f"{{y}},{one},{{h}}\n{{y}},{two},{{r}}{more}"), MEAN)
            for one, two in (("NE", "SE"), ("NW slope", "SE slope"))
            for more in ("", "\n{y},Total,{v}")
        ),
        (table("Year,Notes,Voles", "{y},,{h}\n{y},all traps set,{r}"), MEAN),
        (CLEAN.replace("\n", ",wet\n").replace("2.5,wet", "2.5,average"), {}),
        *((ONCE + footer, MEAN) for footer in (",Total,12\n,Trap nights,400\n", ",Mean,2\n,SD,1\n,CV,0.5\n,n,8\n")),
        (table("Year,site,Voles", "{y},A,{h}\n,B,{r}\n,Mean,{v}") + ",Grand total,36\n", MEAN),
        (ONCE.replace("2003,A,3.125\n,B", "2003,A,3.125\n,C"), MEAN),
        *((ONCE + footer, MEAN) for footer in ("Mean,A,2\n,B,3\n", "Totals by site\n,A,9\n,B,12\n", ",Totals\n,A,9\n")),
        (table("Year,site,Voles", "{y},A,9\n,B,{v}\n,Total,99"), {"where": {"site": "B"}}),
        (table("Year,site,Voles", "{y},C,9\n,A,{h}\n,B,{r}"), {"where": {"site": ["A", "B"]}} | MEAN),
        (table("Year,site,Voles", '{y},"North\nshore",{h}\n,B,{r}\n'), MEAN),
        (ONCE.replace(",B", "# wet\n,B"), MEAN),
        (table("Grid,Year,Voles", "#1,{y},{h}\nControl,{y},{r}"), MEAN),
        (table("Grid,Year,Voles", "1,{y},{v}\n#2,{y},99"), MEAN),
        *((table("x,Year,Voles", "1,{y},{v}").replace("1,2004", f"{own},2004"), {}) for own in ("#DIV/0!", "#N/A")),
        (CLEAN.replace("2004", "2004 (mean of 2 grids)"), {}),
        (table("x,Season,Voles", "{y},Spring,{h}\n{y},Autumn,{r}"), MEAN),
        (table("Year,Season,Voles", "{y},Spr,{h}\n{y},Sum,{r}"), MEAN),
        (table("Year,Season,Voles", "{y},spring,{h}\n,autumn,{r}"), MEAN),
        (CLEAN.replace("2003", "Year,Voles\n2003") + "CV,0.5\nUpdated March 12, 2004\n", {}),
        (table("Year,Voles,method", "{y},{v},mean"), {}),
        (table("Season_year,Voles", "Spring {y},{h}\nAutumn {y},{r}\n{y} total,99"), MEAN),
        (table("trip,date,Voles", "1,{y}-06-14,{h}\n2,{y}-08-09,{h}"), {"combine": "sum"}),
        (table("Year,Voles", "{y},{h}\n{y},NA\n{y},{v}"), {"combine": "max"}),
        (LONG, {"where": {"Species": "Tundra vole"}} | MEAN),
        (LONG, {"where": {"species": "tundra vole", "grid": ["A", "B"]}} | MEAN),
        (table("Year,grid,Voles", "{y},1.0,{v}\n{y},2.0,NA"), {"where": {"grid": 1}}),
        (table("Year,Voles,Notes", '{y},{v},"wet,\ncold"'), {}),
        (table("Year,month,Voles", "{y},06,{v}\n{y},09,7"), {"where": {"month": 6}}),
        *(
            (table("Year,x,Voles", f"{{y}},{one},{{v}}\n{{y}},{other},30"), {"where": {"x": one}, "combine": "sum"})
            for one, other in (("1.10", "1.1"), ("1.1", "1.10"), ("AA", "Aa"), ("01", "1"), ("1", "01"))
        ),
        (table("Year,sex,Voles", "{y},F,{h}\n{y},f,{r}\n{y},M,30"), {"where": {"sex": "F"}} | MEAN),
        (table("Period,Voles", "{y}06,{h}\n{y}09,{r}"), MEAN),
        *(
            (table("Year,x,Voles", "{y},A,{v}\n{y},B,9") + footer, {"where": {"x": "A"}})
            for footer in ("Total,,45", "\nMean,,5\nSD,,1", "2001-2004,,45", "Gesamtergebnis,,45")
        ),
        (table("x,Year,Voles", "A,{y},{v}\nB,{y},9") + ",Total,45", {"where": {"x": "A"}}),
        (table("site,x,Year,Voles", "N,A,{y},{v}\nN,B,{y},9") + "Total,,,45", {"where": {"x": "A"}}),
        (CLEAN + "Gesamtergebnis,9.25\nÉcart-type,2\n", {}),
        (table("Period,Voles", "{y}-02,{h}\n{y}-03,{r}"), MEAN),
        *(
            (table("Period,Voles", when + ",{v}") + f"{span},9.25\n", MEAN)
            for when, span in (("{y}", "2001-2004"), ("{y}", "2001-04"), ("{y}-{s}", "2001-05"), ("{y}/{s}", "2001-04"))
        ),
        (table("Winter,site,Voles", "{y}-{s},A,{h}\n,B,{r}") + "2001-05,A,9\n", MEAN),
    ],
)
def test_tables_that_give_the_series(tmp_path, content, options):
    assert read(tmp_path, content, **options) == (2001, VALUES)


@pytest.mark.parametrize(
    ("code_page", "year", "column", "site"),
    [(page, "Année", "Densité", "Île") for page in ("cp1252", "mac-roman", "cp850")]
    + [(page, "Год", "Полёвки", "Остров") for page in ("cp1251", "cp866", "koi8-r", "mac-cyrillic")],
)
def test_code_pages(tmp_path, code_page, year, column, site):
    content = backwards(f"site;{year};{column}", site + ";{y};{v}\nother;{y};7").encode(code_page)
    assert read(tmp_path, content, column=column, where={"site": site}) == (2001, VALUES)
    with pytest.raises(ibm.InputError, match=f"{year}, {column}"):
        read(tmp_path, content, column="Mice")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table("Season_year,Voles", "Spring {y},{h}\nAutumn {y},{r}"), {}, "differ in Season_year.*combine"),
        (LONG, {}, r"differ in species, grid\. .*where.*combine"),
        (LONG, {"where": {"species": "tundra"}} | MEAN, "no row .* Did you mean tundra vole"),
        (LONG, {"where": {"grid": ["A", "C"]}} | MEAN, "grid = 'C'"),
        (LONG, {"where": {"specie": "a"}}, "Did you mean species"),
        (LONG, {"where": "grey"}, "use a table"),
        (table("When,Voles", "Spring {y},{h}\n{y},{v}"), MEAN, "the whole year's"),
        (table("Year,Voles", "{y},{h}\n{y},NA"), {"combine": "sum"}, "gap in 2001"),
        (table("born,seen,Voles", "1999,{y},{v}"), {}, "'born', 'seen'.*year_column"),
        (table("Month,Voles", "Jan,{v}"), {}, "'Month'.*year_column"),
        (table("x,Voles", "Spring,{v}"), {}, "'x'.*year_column"),
        (table("Date,Voles", "37056,{v}"), {}, "'Date'.*year_column"),
        ("Year of cycle,Voles\n3,1\n4,2\n1,3\n2,4\n", {}, "year_column"),
        *((table("Year,Voles", when + ",{v}"), {}, "Two-digit") for when in ("{t}", "{t}/{s}", "14/06/{t}", "Jun-{t}")),
        (table("x,Voles", "14.06.{t},{v}"), {}, "Two-digit"),
        ("Year,Voles\n98,1\n99,2\n0,3\n1,4\n", {}, "Two-digit"),
        (CLEAN + "Forecast 2005,12\n", {}, "Line 6"),
        (CLEAN + "\nYear,Foxes\n2005,3\n", {}, "Line 7.*other headings"),
        (CLEAN + "\nGrey voles\n" + CLEAN, MEAN, "two tables"),
        (table("Year,species,Voles", "{y},brown,{h}\n{y},,{r}"), {"where": {"species": "brown"}} | MEAN, "Fill it"),
        (CLEAN.replace("2.5", "2.5%"), {}, "some values with %"),
        (table("Session,Voles", "S{t},{v}"), {}, "year_column"),
        (WEATHER, MEAN, "Line 3 .*'average' under Weather"),
        (table("Year,plot,Voles", "{y},NE,{h}\n{y},SE,{r}"), {}, "differ in plot"),
        *(
            (table("Year,x,Voles", "\n".join(f"{{y}},{own},{{v}}" for own in labels.split())), MEAN, "or a summary")
            for labels in ("male both", "Ann Bob Max", "A B Mean SE", "wet dry average average")
        ),
        ("Weather,Voles\nwet,1\naverage,2\ndry,3\n", {}, "Line 3 .*Reword"),
        (table("Year,x,Voles", "{y},A,{h}\n{y},B,{r}\n{y},All other species,50"), MEAN, "or a summary"),
        ("Row Labels,Voles\n2001,3\nA,1\nB,2\n2002,7\nA,3\nB,4\n", {}, "look like times: 'Row Labels'"),
        (ONCE, {}, r"differ in site\."),
        (ONCE + "\n,A,9\n,B,12\n", MEAN, "Line 11"),
        (ONCE + "#2005,A,9\n,B,12\n", MEAN, "Line 11"),
        (ONCE.replace(",B,3.75", "Subtotal,,1\n,B,3.75"), MEAN, "Line 6"),
        ("Voles\n1\n#N/A\n3\n", {}, "gap in 1"),
        (ONCE + ",Trap nights,400\n", MEAN, "Line 10"),
        (table("Date,site,Voles", "{y}-06-14,A,{h}\n{y}-08-09,A,{r}").replace("2003-06-14", ""), MEAN, "Line 6"),
        (table("Date,Hours,Voles", "14/06/{t},{y},{v}"), {}, "Two-digit.*'Date', 'Hours'"),
        (table("Winter,Source,Voles", "{t}/{s},Report {n},{v}"), {}, "Two-digit.*'Winter', 'Source'"),
        ("Sampled,Voles\n37056,1\n37112,2\n37421,3\n", {}, "format them as dates.*'Sampled'"),
        ("Sampled,Voles\n37056,1\n37112,2\n37421,3\n", {"year_column": 1}, "format them as dates"),
        (CLEAN.replace("2004", "204"), {}, "gap in 205.*line 5 has 204, and line 2 has 2001"),
        *(
            (workbook([[heading, "Voles"], [2001, 1], *[row] * 3]), options, "Line 3 .*never calculated")
            for heading, row, options in (("Year", [2002, "=B2*2"], {}), ("x", ["=A2+1", "=B2*2"], {"year_column": 1}))
        ),
        (workbook([["x", "Voles"], [2001, 1], *[["=A2+1", 2]] * 3]), {}, "look like times: 'x'"),
        (CLEAN + ",9.25\n", {}, "Line 6"),
        *((CLEAN + f"{span},1\n", MEAN, "Line 6") for span in ("2005-2009", "2005-09", "2001-2005", "2002-2004")),
        (table("Winter,Voles", "{y}-{s},{v}") + "2002-04,1\n", MEAN, "Line 6"),
        (CLEAN + "2OO5,NA\n", {}, "Line 6"),
        (table("When,Voles", "Trip of {y},{v}") + "Trip of 2005,\n", {}, "gap in 2005"),
        ("species,2001,2002,2003\nVoles,1,2,3\nMice,4,5,6\n", {}, "run along a row"),
        (table("Year,Voles,\n,Spring,Autumn", "{y},9,{v}"), {}, "Spring, Autumn"),
        ("Year,Voles,Notes\n2001,0,4\n2002,2,5\n", {}, "spilled"),
        ("Year,Voles,\n2001,0,4\n2002,2,5\n", {}, "spilled"),
        *((f"Year{s}Voles\n2001{s}1.200\n2002{s}850\n", {}, "thousands or decimals") for s in ",;\t"),
        (table("Year,Voles,Notes", '{y},{v},"'), {}, "line 2 opens a quote"),
        (table("Notes,Year,Voles", '",{y},{v}'), {}, "line 2 opens a quote"),
        (CLEAN.replace("2.5", "10³"), {}, "'10³' in 2002"),
        (CLEAN.replace("2.5", "5k"), {}, "'5k' in 2002"),
        *(
            (backwards("Site,Voles", own + ",\nA,{v}\nB,9"), {"where": {"Site": "A"}}, "line 2 .* 2004 as a heading")
            for own in ("{y}", "Year {y}", "Winter {y}/{s}")
        ),
        *((f"Jahr;x;Voles\n2001;{x};1.200\n2002;{x};850\n", {}, "thousands or") for x in ("14.06", "1.1", "68.51")),
        ('Year,Voles,Refs\n2001,"1,125","3,4"\n2002,850,5\n', {}, "thousands or decimals"),
        ("Jahr;Datum;Voles\n2001;14.06;1.200\n2002;15.06;2.850\n", {}, "thousands or decimals"),
        *(
            (f"x;Voles\n{one}98;1\n{two}98;2\n{one}99;3\n", {}, "Two-digit")
            for one, two in (("vår ", "høst "), ("vår ", "höst "), ("kevät ", "syksy "), ("Sp", "Au"))
        ),
        *((f"x,Voles\n98,1\n{two},2\n{three},3\n", {}, "Two-digit") for two, three in ((97, 96), (98, 99))),
        ("Date,Year,Voles\n2001-06-01,3,1\n2002-06-01,4,2\n2003-06-01,1,3\n2004-06-01,2,4\n", {}, "'Date', 'Year'"),
    ],
)
def test_tables_that_are_refused(tmp_path, content, options, message):
    with pytest.raises(ibm.InputError, match=message):
        read(tmp_path, content, **options)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (table("site,Voles", "North,{v}") + "Total,9.25\n", {}, (0, VALUES)),
        (table("Mice per year,Voles", "3,{v}"), {}, (0, VALUES)),
        (table("Trap nights,Voles", "{y},{v}"), {}, (0, VALUES)),
        (table("Month,Voles", "Jan,{v}"), {"year_column": False}, (0, VALUES)),
        ("t,Voles\n2,5\n1,3\n", {}, (1, (3, 5))),
        ("Date,Year,Voles\n2002-06-01,2,5\n2001-06-01,1,3\n", {}, (1, (3, 5))),
        ("id,Voles\n11,1\n12,2\n13,3\nNote: counted in 2005\n", {}, (0, (1, 2, 3))),
        ("Year\tVoles\n2001\t1.200\n2002\t850\n", {"decimal": ","}, (2001, (1200, 850))),
        ("Year\tVoles\n2001\t1.200\n2002\t850\n", {"decimal": "."}, (2001, (1.2, 850))),
        ('Year,Voles\n2001,"1,200"\n2002,"1,200,000"\n2003,1 200\n', {}, (2001, (1200, 1.2e6, 1200))),
        ('Year,Voles,Refs\n2001,1.125,"3,4"\n2002,2.375,5\n', {}, (2001, (1.125, 2.375))),
        ("Year,Voles\n2001,12%\n2002,0\n", {}, (2001, (0.12, 0))),
        ("Year,Voles,Notes\n2001,0,4\n2002,2,5\n", {"decimal": "."}, (2001, (0, 2))),
    ],
)
def test_tables_with_other_right_readings(tmp_path, content, options, expected):
    assert read(tmp_path, content, **options) == expected


@pytest.mark.parametrize("content", ["Year,Voles\n95,1.125\n96,2.375\n", "Year\tVoles\n2001\t1.125\n2002\t2.375\n"])
def test_a_likely_reading_comes_with_a_warning(tmp_path, content):
    with pytest.warns(ibm.ScenarioWarning, match="Two-digit|thousands"):
        assert read(tmp_path, content)[1] == (1.125, 2.375)


def test_the_labels_that_a_doubt_lists_settle_it(tmp_path):
    with pytest.raises(ibm.InputError) as refusal:
        read(tmp_path, WEATHER, **MEAN)
    count, summary = (tomllib.loads("where = " + own) for own in re.findall(r"\{.*?\}", str(refusal.value)))
    assert read(tmp_path, WEATHER, **count, **MEAN) == (2001, (2, 3, 6))
    assert read(tmp_path, WEATHER, **summary, **MEAN) == (2001, (1, 3))


def test_rows_outside_the_years_are_accounted_for(tmp_path):
    own = with_prey(tmp_path, CLEAN.replace("2004", "204"), first_year=2001)
    assert own._measured["prey"].account.endswith("Left out: rows of other years (1).")


@pytest.mark.parametrize(
    ("content", "options", "doubt"),
    [
        (table("Year,site,Voles", "{y},A,{h}\n{y},B,{h}\n{y},A+B,{v}"), {"combine": "sum"}, "sum of others"),
        (table("Year,x,Voles", "{y},A,{h}\n{y},B,{h}\n{y},N,{v}\n{y},C,4\n{y},D,5\n{y},S,9"), MEAN, "sum of others"),
        (table("Year,x,Voles", "{y},A,0\n{y},B,{v}\n{y},C,{v}\n{y},D,7\n{y},E,11"), MEAN, None),
        (LONE_TOTAL, MEAN, "only 'Total' in 2002"),
        (LONE_TOTAL, {"combine": "sum"}, None),
        (CLEAN.replace("2.5", "999"), {}, "999, which is read as a value"),
        (CLEAN.replace("2.5", "999").replace("6.25", "700"), {}, None),
        *(
            (f"Year{s}x{s}Voles\n2001{s}6,7{s}1.125\n", {}, 'read as thousands; else set prey.decimal = "."')
            for s in ";\t"
        ),
        ("Year\tx\tVoles\n2001\t6,7\t1,125\n", {}, 'read as decimals; else set prey.decimal = "."'),
        ("Year;x;Voles\n2001;6,7;1,125\n", {}, None),
        ("Year;lat;Voles\n2001;68.51;1.125\n2002;68.51;2\n", {}, "read as decimals"),
    ],
)
def test_numbers_that_look_misread_are_warned_of(tmp_path, recwarn, content, options, doubt):
    read(tmp_path, content, **options)
    assert [str(own.message) for own in recwarn if not doubt or doubt not in str(own.message)] == []
    assert bool(recwarn.list) == bool(doubt)


def test_workbooks(tmp_path):
    rows = [["North", year, value, 1] for year, value in zip(YEARS, VALUES)][::-1]
    head = [["Site", "Year", "Density"], [None, None, "Voles", "Lemmings"]]
    assert read(tmp_path, workbook(head + rows, "A1:A2", "B1:B2", "C1:D1")) == (2001, VALUES)
    with pytest.raises(ibm.InputError, match="Voles, Lemmings"):
        read(tmp_path, workbook(head + rows, "A1:A2", "B1:B2", "C1:D1"), column="Density")

    assert read(tmp_path, workbook([["Year", "Voles"], *zip(YEARS, VALUES), ["Total", "=SUM(B2:B5)"]])) == (
        2001,
        VALUES,
    )

    pairs = [row for year, value in zip(YEARS, VALUES) for row in ([year, value / 2], [None, 1.5 * value])]
    assert read(tmp_path, workbook([["Year", "Voles"], *pairs], "A2:A3", "A4:A5", "A6:A7", "A8:A9"), **MEAN) == (
        2001,
        VALUES,
    )

    dated = workbook([["Voles", "Trip"], *([value, datetime.date(year, 6, 14)] for year, value in zip(YEARS, VALUES))])
    dated.active["A5"] = CellRichText("0.1", TextBlock(InlineFont(vertAlign="superscript"), "2"))
    assert read(tmp_path, dated) == (2001, VALUES)
    dated.copy_worksheet(dated.active).title = "Copy"
    with pytest.raises(ibm.InputError, match=r"prey\.sheet to one of: Sheet, Copy"):
        read(tmp_path, dated)
    assert read(tmp_path, dated, sheet="Sheet") == (2001, VALUES)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("kind", ["far cell", "empty rows", "long form"])
def test_memory_follows_the_cells_that_hold_something(tmp_path, kind):
    if kind == "far cell":
        book = workbook([["Year", "Voles"], *zip(YEARS, VALUES)])
        book.active["XFD1048576"].font = Font(bold=True)
        book.save(path := tmp_path / "far.xlsx")
    else:
        rows = ",,,\n" * 3_000_000 if kind == "empty rows" else CLEAN.partition("\n")[2] * 50_000
        (path := tmp_path / "large.csv").write_text(CLEAN + rows)
    code = f"""
import pathlib, re, openpyxl
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
from deterministic._schema.environment import Series
from ibm._tables.series import read_series
before = peak()
print(*read_series(Series(file={str(path)!r}, column="Voles", combine="max"), pathlib.Path(), "prey").values)
print(peak() - before)"""
    *values, peak = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True
    ).stdout.split()
    assert tuple(map(float, values)) == VALUES and int(peak) < 2e7 + 3 * path.stat().st_size


def test_the_answer_says_what_was_read_and_the_saved_scenario_repeats_it(tmp_path):
    content = LONG + "grey vole,A,2005,1\ntundra vole,,Total,9\n"
    own = with_prey(tmp_path, content, where={"species": "tundra vole"}, scale=2, **MEAN)
    first = ibm.map(scenario(own, run__years=4), out=tmp_path / "first", plot=False)
    assert first.answer.splitlines()[-1] == (
        "Read prey from counts.csv: column Voles where species = tundra vole, years 2001 to 2004 (by year), values 0.1 "
        "to 6.25, each the mean of 2 rows, then times 2. Left out: totals or notes such as 'tundra vole' (1), "
        "years with no such row (1)."
    )
    (tmp_path / "counts.csv").unlink()
    pd.testing.assert_frame_equal(ibm.map(first.folder / "scenario.toml").orbit, first.orbit)


def test_the_environment_takes_the_same_keys(tmp_path):
    (tmp_path / "counts.csv").write_text(LONG.replace(",7\n", ",-7\n"))
    source = {"file": str(tmp_path / "counts.csv"), "column": "Voles", "where": {"species": "grey vole"}} | MEAN
    own = scenario("island", environment__voles=source)
    assert own._series["voles"] == (1, 1, 1, 1)
    assert scenario(own, environment__voles__where__species="tundra vole")._series["voles"] == pytest.approx(VALUES)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_any_layout_gives_the_series_or_an_error_and_never_another(tmp_path_factory, data):
    def one_of(*choices):
        return data.draw(st.sampled_from(choices))

    separator, when = one_of(",", ";", "\t"), one_of("{y}", "{y}/{s}", "{y}-06-14", "Autumn {y}", "{y}*", "{t}")
    columns = [
        (one_of("Year", "Date", "x", "", "Год"), when),
        ("Voles", "{v}"),
        ("site", "North"),
        ("Traps", one_of("50", "1900")),
    ]
    head, row = map(separator.join, zip(*data.draw(st.permutations(columns))))
    years, values = zip(*data.draw(st.permutations(list(zip(YEARS, VALUES)))))
    content = one_of("", "Counts of 2001-2004\n", "Voles\n\n") + table(head, row, years, values)
    content += one_of("", "Counted in 2005\n", row.replace(when, "Total").format(v=9.25))
    try:
        found = read(
            tmp_path_factory.mktemp("layout"), content.replace(".", "." if separator == "," else one_of(".", ","))
        )
    except ibm.InputError as error:
        assert when == "{t}" or "1900" in row, error
    else:
        assert found == (2001, VALUES)
