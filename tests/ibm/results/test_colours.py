import itertools

import pandas as pd
import pytest
from coloraide import Color

from ibm._plots import style
from ibm._plots.figures import diagrams
from ibm._plots.panels import charts

APART = 10  # CIEDE2000, in which about 2 can just be seen


def nearest(colours):
    """The least distance of two, in full colour and without each kind of cone."""
    given = [Color("srgb", colour) for colour in colours]
    views = [given, *([colour.filter(kind).clip() for colour in given] for kind in ("protan", "deutan", "tritan"))]
    return min(one.delta_e(other, method="2000") for view in views for one, other in itertools.combinations(view, 2))


def basin_colours(genetics):
    names = [f"{kind} {k}" for k, kind in enumerate(genetics)]
    table = pd.DataFrame({"genetics": [*genetics, *charts.SPECIAL_COLOURS], "name": [*names, *charts.SPECIAL_COLOURS]})
    return [*charts.genetic_colours(table, "name").values(), diagrams._LACKING_COLOUR]


TOGETHER = {
    "lines": style.PALETTE[:6],
    "fates": style.FATE_COLOURS.values(),
    "regimes": [*diagrams._CYCLE_COLOURS, *diagrams._REGIME_COLOURS.values(), *charts.SPECIAL_COLOURS.values()],
    "basins": basin_colours(["polymorphic", "fixed", "lost"] * 3),
    "basins of one kind": basin_colours(["polymorphic"] * 8 + ["lost"]),
    "basins of clones": basin_colours(["a", "b", "c", "a + b", "a + c", "b + c", "a + b + c"]),
}


@pytest.mark.parametrize("name", TOGETHER)
def test_colours_that_stand_together_stay_apart_for_colour_blind_readers(name):
    assert nearest(TOGETHER[name]) >= APART


def test_the_measure_catches_a_green_and_a_grey_of_one_lightness():
    assert nearest([style.FATE_COLOURS["polymorphic"], (0.8, 0.8, 0.8)]) < APART / 2
