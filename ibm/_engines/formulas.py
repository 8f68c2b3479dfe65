"""Makes the records from which the compiled loop works out each year's rates: the formulas, and the weather."""

import numpy as np

from deterministic._formulas.machine import machine_code
from deterministic._life_table.engine_rates import update_of
from deterministic._life_table.programs import engine_rates
from deterministic._life_table.weather import draw_weather_and_scores
from deterministic._maps.lookup import limit_of
from deterministic._runtime.jit import Array
from ibm._engines.plan import Plan
from ibm._engines.values import follows_limit
from ibm._kernels.replicates import DrawnWeather, Formulas, Replicates

_WEATHER_AT_ONCE = 2**20  # No more values than this are drawn ahead.


def weather_for(plan: Plan, places: range, year: int, until: int = 0) -> DrawnWeather:
    """Return room for the weather from `year` to `until`, for as many of the `places` and the years as is handy."""
    slots = np.array(plan.life.weather_slots, np.int64)
    rows = max(2, _WEATHER_AT_ONCE // max(1, len(slots)))
    years = min(rows, until + 1 - year)
    values, scores = np.empty((2, len(places[: rows // years]), years, len(slots)))
    return DrawnWeather(values, scores, places.start, year, slots)


def draw_ahead(plan: Plan, replicates: Replicates, weather: DrawnWeather, first_scores: Array | None) -> None:
    """Fill `weather`. Unless its places have yet to begin, they go on from their `first_scores` [place, variable]."""
    places, years = slice(weather.first_place, weather.first_place + len(weather.values)), weather.values.shape[1]
    value_sets, streams = replicates.value_set[places], replicates.stream_number[places]
    laws, when = replicates.values.weather[value_sets], range(weather.first_year, weather.first_year + years)
    first_scores = replicates.values.scores[value_sets] if first_scores is None else first_scores
    groups = np.unique(laws[..., 2], axis=0, return_inverse=True)[1].ravel()  # Each has one autocorrelation.
    for chosen in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        weather.values[chosen], weather.scores[chosen] = draw_weather_and_scores(
            plan.life.weather_with(laws[chosen, None]),
            plan.seed_of_weather,
            streams[chosen],
            when,
            first_scores[chosen],
        )


def formulas_for(plan: Plan) -> Formulas:
    life, (program, names, _) = plan.life, engine_rates(plan.life.structure)
    return Formulas(
        code=machine_code(program).address,
        update_code=machine_code(update_of(program, names.index("out_of_range"), tuple(life.weather_slots))).address,
        numbers=np.zeros(life.numbers.shape[1]),
        census=np.zeros(program.inputs[0]),
        clock=np.array([0.0, life.individuals.size]),
        state_counts=np.array([state.units or 0 for state in life.states.values()], float),
        limit_code=limit_of(plan.scenario).code("step") if follows_limit(life) else 0,
    )
