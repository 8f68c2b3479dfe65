"""The short code that updates a year's rates must leave what the whole code would have written."""

import numpy as np
import pytest

from deterministic._formulas.program import UNCHANGED
from deterministic._life_table.engine_rates import update_of
from deterministic._life_table.programs import engine_rates
from deterministic._models.registry import life_table_of
from tests.helpers import scenario


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("island", {"life.survival.0": "1.2 - N / room", "life.breeding.1": "sqrt(300 - N) / 10"}),
        ("coast-inland", {}),
        ("helags", {"life.harvest": "year / 40"}),
        ("arctic-fox", {}),
    ],
)
def test_an_update_misses_no_change_and_no_rate_out_of_range(preset, changes):
    life, random = life_table_of(scenario(preset, **changes)), np.random.default_rng(1)
    program, names, _ = engine_rates(life.structure)
    flags = names.index("out_of_range")
    update = update_of(program, flags, tuple(life.weather_slots))

    def inputs():
        numbers, state = life.numbers[0].copy(), random.poisson(random.exponential(4), program.inputs[0])
        numbers[life.weather_slots] = random.random(len(life.weather_slots))
        return state * (random.random(len(state)) < 0.7), numbers, [random.integers(60), life.individuals.size]

    first, raised = program(*inputs()), 0
    assert len(update.steps) < len(program.steps)
    for _ in range(60):
        given = inputs()
        whole, updated = program(*given), update(*given)
        for group, steps in enumerate(update.outputs):
            after = np.where(np.array(steps) == UNCHANGED, first[group], updated[group])
            assert group == flags or np.array_equal(after, whole[group], equal_nan=True)
        assert (updated[flags] != 0).any() or not whole[flags].any()  # Any flag has the whole code run.
        raised += (whole[flags] != 0).any()
    assert raised or not changes
