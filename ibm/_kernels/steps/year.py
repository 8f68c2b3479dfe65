"""The year is this list of steps. The general `agents` engine and the `counts` engine both follow it.

A step is a module with three names:

- `RATES` names the rates that it reads. Each becomes an array in `rates`, which is empty where a scenario does not
  use the step. A step that only some scenarios use must have a rate, since that is how the engine is chosen.
- `on_animals(stream, life, rates, state, animals, litters, scratch)` draws the step on the table of animals.
- `on_counts(stream, life, rates, counts, litters, scratch)` draws it on `counts[class, copies of the neutral marker]`.

`life` has the life table's constants, and `litters` the laws of litter size. `scratch` has working arrays, and the
year's `tallies` for the result tables. `layout.py`, which the steps import as `L`, describes all of these records.

Both functions return the random stream as their draws left it. `state.census` is the census that opened the year. A
step draws and removes animals with `animals/table.py`. One that adds some needs rows reserved in `general_year.py`.
`draw_animals` takes care of rates that depend on a trait; a step that reads a rate itself uses `traits/own_rates.py`.
"""

from collections import namedtuple
from typing import Any, cast

import numba

from ibm._kernels.random.streams import Stream
from ibm._kernels.steps import ageing, breeding, ceiling, dispersal, harvest, hunting, quota, release, survival

STEPS: tuple[Any, ...] = (hunting, breeding, survival, harvest, dispersal, ageing, quota, release, ceiling)

# Every scenario has these rates, and the tuned years read no others.
_BASIC_RATES = ("breeding_or_siring", "survival", "litter_size", "male_share", "pup_survival")
RATES_OF_OPTIONAL_STEPS = {name for step in STEPS for name in step.RATES} - set(_BASIC_RATES)
# `states` has the environment's next values, or their means. `out_of_range` has an entry for each
# rate with a range: it is above 0 if some animal's rate was cut, and not a number if that rate was not a number.
# `coefficients` serve the formulas that `traits/own_rates.py` works out for each animal.
_OTHERS = ("states", "out_of_range", "coefficients")
YearRates = cast(Any, namedtuple("YearRates", sorted([*_BASIC_RATES, *RATES_OF_OPTIONAL_STEPS, *_OTHERS])))


def _in_turn(draw: Any, *later: Any) -> Any:
    """Return a function that makes these draws one after another, and stops if one of them finds `room` lacking.

    Numba splices the chain into its caller, since a chain of real calls would optimise each step again at every link.
    """
    if not later:
        return numba.njit(inline="always")(lambda stream, arguments, room: draw(stream, *arguments))
    draw_the_rest = _in_turn(*later)

    def draw_all(stream: Stream, arguments: Any, room: Any) -> Stream:
        after = draw(stream, *arguments)
        return after if room.lacking else draw_the_rest(after, arguments, room)

    return numba.njit(inline="always")(draw_all)


steps_on_animals = _in_turn(*(step.on_animals for step in STEPS))
steps_on_counts = _in_turn(*(step.on_counts for step in STEPS))
