"""Each release keeps working. Its record is never rewritten: a later release adds its own."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.released import surface

RECORDS = {path.stem: json.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*.json"))}
pytestmark = pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")


def assert_same_numbers(now, then):
    """A later version may add columns, after those that were released."""
    assert now["columns"][: len(then["columns"])] == then["columns"]
    assert np.array(now["data"], float)[:, : len(then["columns"])] == pytest.approx(
        np.array(then["data"], float), rel=1e-8, abs=1e-12, nan_ok=True
    )


def for_each(*parts):
    """Runs a test on every entry of these parts of every release's record."""
    entries = [
        pytest.param(part, name, then, id=f"{release} {part} {name}")
        for release, record in RECORDS.items()
        for part in parts
        for name, then in record.get(part, {}).items()
    ]
    return pytest.mark.parametrize(("part", "name", "then"), entries)


@for_each("orbits")
def test_published_maps_and_limits(part, name, then):
    for orbit, recorded in zip(surface.orbits(name), then, strict=True):
        assert_same_numbers(orbit, recorded)


@for_each("settings")
def test_limits_and_predicted_variances_of_other_settings(part, name, then):
    for setting, recorded in then.items():
        assert_same_numbers(surface.settings(name)[setting], recorded)


@for_each("columns")
def test_tables_keep_their_columns_in_order_and_results_their_facts_and_panels(part, name, then):
    for table, recorded in then.items():
        assert [column for column in surface.columns(name)[table] if column in recorded] == recorded


@for_each("keys")
def test_scenario_keys_and_defaults(part, name, then):
    assert only_keys_of(then, surface.keys(name)) == then


def only_keys_of(then, now):
    """Leaves out of `now` the keys that have been added since, at any depth."""
    return {key: only_keys_of(then[key], now[key]) for key in then} if isinstance(then, dict) else now


def without_new_default(argument, released):
    """Return the argument as it was released, if it was required then: every released call gives it a value."""
    name_and_kind = argument.split()[:2]
    return next((old for old in released if "_empty" in old and old.split()[:2] == name_and_kind), argument)


@pytest.mark.parametrize("part", ["signatures", "flags", "series_keys", "members"])
def test_arguments_flags_and_attributes(part):
    now = getattr(surface, part)()
    for name, then in (entry for record in RECORDS.values() for entry in record.get(part, {}).items()):
        entries = [without_new_default(entry, then) for entry in now[name]] if part == "signatures" else now[name]
        assert [entry for entry in entries if entry in then] == then, name
        added = [entry for entry in entries if entry not in then]
        assert part != "signatures" or all("KEYWORD_ONLY" in entry and "_empty" not in entry for entry in added), name
