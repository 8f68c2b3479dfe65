"""A table's numbers, however they are spelled, are read at their value or not at all."""

import warnings
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ibm
from deterministic._schema.environment import Series
from ibm._tables.series import read_series

pytestmark = pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")

WHOLES = st.sampled_from([0, 1, 12, 125, 1000, 1250, 1_250_000])
DECIMALS = st.sampled_from(["", "5", "25", "125", "045", "500", "000", "1250"])
NUMBERS = st.builds("{}{}.{}".format, st.sampled_from(["", "", "-"]), WHOLES, DECIMALS).map(Decimal)


def read(folder, cells, separator, **options):
    rows = (f'{year}{separator}"{cell}"\n' for year, cell in enumerate(cells, 2001))
    (folder / "v.csv").write_text(f"Year{separator}v\n" + "".join(rows), encoding="utf-8")
    return read_series(Series(file="v.csv", column="v", **options), folder, "environment.v").values


@pytest.mark.parametrize(("separator", "mark"), [",.", ";,", ";.", "\t.", "\t,"])
@pytest.mark.parametrize("minus", "-\u2212\u2013")
def test_three_decimals_after_a_zero_are_decimals(tmp_path, separator, mark, minus):
    cells = [own.replace(".", mark).replace("-", minus) for own in ("0.125", "-0.045", "1.667", "2")]
    assert read(tmp_path, cells, separator) == (0.125, -0.045, 1.667, 2)


@settings(max_examples=500, derandomize=True, database=None, deadline=None)
@given(
    numbers=st.lists(NUMBERS, min_size=1, max_size=4),
    marks=st.sampled_from([(".", ""), (".", ","), (".", " "), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]),
    separator=st.sampled_from(",;\t"),
)
def test_a_spelling_is_read_at_its_value_or_doubted(tmp_path_factory, numbers, marks, separator):
    (point, group), folder = marks, tmp_path_factory.getbasetemp()
    cells = [f"{own:,f}".translate({ord("."): point, ord(","): group}) for own in numbers]
    assert read(folder, cells, separator, decimal=point) == tuple(map(float, numbers))
    if separator == "," and group == ".":
        return  # a point between commas is taken for a decimal one
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*thousands or decimals")
        try:
            assert read(folder, cells, separator) == tuple(map(float, numbers))
        except (ibm.InputError, ibm.ScenarioWarning) as doubt:
            assert "thousands or decimals" in str(doubt) and any(abs(own) >= 1 for own in numbers)


@pytest.mark.parametrize("values", [(0.125, 0.5, -0.045), (1.125, 850, 2.375), (1e-5, 1200, 1 / 3), (125.125, 0, 1e6)])
def test_a_saved_series_has_the_values_that_ran(tmp_path, values):
    changes = {"environment.v": pd.Series(values, index=[2001, 2002, 2003]), "years": 2}
    ibm.map("island", set=changes, out=tmp_path, plot=False)
    assert tuple(ibm.map(tmp_path / "scenario.toml").orbit["v"]) == values
