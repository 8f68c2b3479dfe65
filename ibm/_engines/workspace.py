"""This module makes the arrays that a year works with, and that no checkpoint needs."""

import numpy as np

from deterministic._formulas.machine import machine_code
from deterministic._life_table.programs import engine_rates
from deterministic._maps.lookup import limit_of
from deterministic._runtime.jit import aligned
from ibm._engines.plan import Plan
from ibm._kernels import layout as L
from ibm._kernels.animals.litters import LONGEST_TABLE
from ibm._kernels.random.streams import WORDS
from ibm._kernels.random.uniforms import BLOCK, BUFFER_LENGTH
from ibm._kernels.replicate_loop import Workspace
from ibm._kernels.replicates import DrawnWeather, Formulas
from ibm._kernels.steps.year import YearRates

_WEATHER_AT_ONCE = 2**20  # values


def weather_for(plan: Plan, replicates: range, year: int) -> DrawnWeather:
    """The weather of the first of these `replicates` from that `year`, and of as many more as is handy."""
    slots, end = np.array(plan.life.weather_slots, np.int64), plan.schedule.years + 1
    rows = max(2, _WEATHER_AT_ONCE // max(1, len(slots)))
    years = range(end) if end <= rows else range(year, min(end, year + rows))
    weather = plan.weather(replicates[: max(1, rows // end) if len(slots) else 0], years)
    return DrawnWeather(weather, replicates.start, years.start, slots)


def workspace_for(plan: Plan) -> Workspace:
    life, program = plan.life, engine_rates(plan.life.structure).program
    rates = YearRates(*(np.zeros(len(group)) for group in program.outputs))
    assert rates._fields == engine_rates(life.structure).names
    broods, longest = len(rates.litter_size), max(LONGEST_TABLE, 9 * life.classes.number, len(rates.releases))
    class_counts = np.zeros((len(plan.setting.life.older), plan.setting.start.stock.shape[1]), np.int64)
    return Workspace(
        Formulas(
            code=machine_code(program).address,
            numbers=life.numbers.copy() if life.weather else life.numbers,  # each year's weather is written into them
            census=np.zeros(program.inputs[0]),
            clock=np.array([0.0, life.individuals.size]),
            state_counts=np.array([state.units or 0 for state in life.states.values()], float),
            limit_code=limit_of(plan.scenario).code("step") if life.weather else 0,
        ),
        weather_for(plan, range(0), 0),
        rates._replace(pup_survival=rates.pup_survival.reshape(broods, *life.classes.shape[2:])),
        L.Litters(
            means=np.full(broods, -1.0),
            lengths=np.zeros(broods, np.int64),
            chances=np.zeros((broods, LONGEST_TABLE)),
            shares=np.ones(broods),
            sums=np.zeros((broods, LONGEST_TABLE)),
            heads=np.zeros((broods, LONGEST_TABLE + 2), np.uint16),
        ),
        L.Scratch(
            room=np.zeros(1, L.ROOM),
            occupied=np.zeros(life.classes.number + 1, np.int64),
            totals=np.zeros(plan.setting.sums.number),
            words=np.zeros(WORDS, np.uint64),
            shorts=aligned(np.zeros(BUFFER_LENGTH, np.uint16)),
            picks=aligned(np.zeros(BLOCK, np.int64)),
            block=aligned(np.zeros(BLOCK, np.int32)),
            groups=L.SireGroups(
                *(np.zeros(longest, kind) for kind in (np.int64, np.int64, float, float, float, np.uint16))
            ),
            counts=np.zeros((6, longest + 24), np.int64),
            chances=np.zeros((4, longest + 24)),
            class_counts=class_counts,
            arrivals=np.zeros_like(class_counts),
        ),
    )
