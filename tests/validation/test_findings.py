import ast
import math
from pathlib import Path

import numpy as np
import pytest

from validation.faults import FAULTS
from validation.findings import THRESHOLD, Finding, alike, fits, jointly
from validation.patching import PatternError, patched
from validation.planting import product_sources


def test_a_test_that_could_not_be_made_fails():
    assert not Finding("", "", jointly([0.5, math.nan])).passed and not Finding("", "", 0.5, holds=False).passed


def test_samples_that_differ_in_mean_or_in_spread_are_told_apart():
    first, second = np.random.default_rng(1).normal(size=(2, 40_000))
    assert [alike([first], [other]) > THRESHOLD for other in (second, second + 0.05, second * 1.05)] == [
        True,
        False,
        False,
    ]
    assert fits(np.array([51_000, 49_000]), np.ones(2)) < THRESHOLD


def renamed(text):
    """Returns the source with every variable, attribute and argument under another name, and laid out afresh."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        for field in ("id", "attr", "arg"):
            if isinstance(name := getattr(node, field, None), str):
                setattr(node, field, f"new_{name}")
    return ast.unparse(tree) + "\n"


def test_each_fault_has_one_place_and_is_the_same_fault_after_a_renaming():
    sources = product_sources()
    for fault in FAULTS:
        path, faulty = patched(sources, fault.pattern, fault.replacement)
        assert renamed(faulty) != renamed(sources[path]), fault.name
        _, again = patched({Path("moved.py"): renamed(sources[path])}, fault.pattern, fault.replacement)
        assert renamed(again).replace("new_", "") == renamed(faulty).replace("new_", ""), fault.name


@pytest.mark.parametrize("source", ["a = b - c\n", "a = b + c\nd = e + f\n"])
def test_a_pattern_that_is_missing_or_ambiguous_is_not_planted(source):
    with pytest.raises(PatternError):
        patched({Path("source.py"): source}, "x = y + z", "x = y")
