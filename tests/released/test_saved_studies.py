"""The studies that version 0.2.1 saved still open and draw. These samples are never rewritten."""

import json
from pathlib import Path

import pytest

import ibm


@pytest.mark.parametrize("command", ["equilibria", "converge", "drift", "sweep", "sensitivity"])
def test_a_saved_study_opens_whole_and_draws(command):
    folder = Path(__file__).parent / "saved-0.2.1" / command
    result, saved = ibm.load(folder), json.loads((folder / "provenance.json").read_text("utf-8"))
    assert result.tables == sorted(path.stem for path in folder.glob("*.csv"))
    assert all(len(getattr(result, table)) for table in result.tables)
    assert (result.answer, result.facts) == (saved["answer"], saved["facts"])
    assert result.plot().axes
