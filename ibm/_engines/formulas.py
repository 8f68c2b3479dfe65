"""Makes the records from which the compiled loop works out each year's rates: the formulas, and the weather."""

import numpy as np

from deterministic._formulas.machine import machine_code
from deterministic._life_table.programs import engine_rates
from deterministic._maps.lookup import limit_of
from ibm._engines.plan import Plan
from ibm._kernels.replicates import DrawnWeather, Formulas

_WEATHER_AT_ONCE = 2**20  # values


def weather_for(plan: Plan, replicates: range, year: int) -> DrawnWeather:
    """The weather of the first of these `replicates` from that `year`, and of as many more as is handy."""
    slots, end = np.array(plan.life.weather_slots, np.int64), plan.schedule.years + 1
    rows = max(2, _WEATHER_AT_ONCE // max(1, len(slots)))
    years = range(end) if end <= rows else range(year, min(end, year + rows))
    weather = plan.weather(replicates[: max(1, rows // end) if len(slots) else 0], years)
    return DrawnWeather(weather, replicates.start, years.start, slots)


def formulas_for(plan: Plan) -> Formulas:
    life, program = plan.life, engine_rates(plan.life.structure).program
    return Formulas(
        code=machine_code(program).address,
        numbers=life.numbers.copy() if life.weather else life.numbers,  # each year's weather is written into them
        census=np.zeros(program.inputs[0]),
        clock=np.array([0.0, life.individuals.size]),
        state_counts=np.array([state.units or 0 for state in life.states.values()], float),
        limit_code=limit_of(plan.scenario).code("step") if life.weather else 0,
    )
