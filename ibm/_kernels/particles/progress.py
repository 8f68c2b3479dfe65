"""These functions say whether a rare event has happened to a particle, and otherwise how far off it is.

Each measure of that distance looks some years ahead with the deterministic model. That gives each class its
reproductive value, and counts the environment and the weather's memory, with nothing for the user to choose. A poor
measure makes the result less precise, and never biased.

That forecast is blind to a threshold until it is near. So whatever the environment remembers gives further measures,
by which an extreme of either sign counts as near, whether or not it seems harmful.
"""

import math
from typing import NamedTuple

from deterministic._runtime.jit import Array, call, inlined
from ibm._kernels.particles.year import ParticleModel
from ibm._kernels.random.streams import at
from ibm._kernels.workspace import Workspace

EVENTS = ("extinct", "quasi_extinct", "fixed", "lost", "either")
EXTINCT, QUASI_EXTINCT, FIXED, LOST, EITHER = range(5)
POSSIBLE, HAPPENED, IMPOSSIBLE = range(3)  # An event is one of these for a particle.
_LEAST = 0.01  # An amount that is forecast to be less than this counts as this.
_TINY = 1e-6


class Event(NamedTuple):
    kind: int  # an index into EVENTS
    fewest: float  # the number of animals that the population must fall below: 1, or the threshold of quasi-extinction
    has_sexes: bool
    needs_both_sexes: bool  # whether a population of one sex counts as extinct
    is_clonal: bool
    alleles_return: bool  # whether mutation or releases can bring a lost allele back
    animals_return: bool  # whether releases can begin an extinct population again
    years_ahead: int
    mean_year: int  # the address of the deterministic model's year
    memory: Array  # by variable of the weather, its autocorrelation
    measures_of_weather: int  # The first so many distances are those of the weather's memory.
    states: int  # So many states of the environment then have two distances each. The forecast's are the last.
    ahead: Array  # working space for the outputs of that year
    anomalies: Array  # working space: by variable, how far the weather is expected to be from ordinary


class Makeup(NamedTuple):
    """These amounts sum a census up. With clones, `a` is all but the commonest clone, and `A` is that one."""

    animals: float
    viable: float  # the harmonic mean of twice the females and twice the males; without sexes, the animals
    a: float  # copies of the allele a
    A: float


@inlined
def makeup_of(event: Event, census: Array, classes: int, scale: float) -> Makeup:
    """Return the makeup of the first `classes` entries of a `census`, each times `scale`."""
    females, animals = 0.0, 0.0
    if event.is_clonal:
        commonest = 0.0
        for clone in range(classes):
            animals, commonest = animals + census[clone], max(commonest, census[clone])
        return Makeup(animals * scale, animals * scale, (animals - commonest) * scale, commonest * scale)
    aa = Aa = AA = 0.0
    for first in range(0, classes, 3):
        aa, Aa, AA = aa + census[at(first)], Aa + census[at(first + 1)], AA + census[at(first + 2)]
        if event.has_sexes and first % 6 == 0:
            females += census[at(first)] + census[at(first + 1)] + census[at(first + 2)]
    viable = animals = aa + Aa + AA
    if event.has_sexes and animals > 0:
        viable = 4 * females * (animals - females) / animals
    return Makeup(animals * scale, viable * scale, (2 * aa + Aa) * scale, (2 * AA + Aa) * scale)


@inlined
def state_of_event(event: Event, makeup: Makeup) -> int:
    """Return whether the event has HAPPENED at this census, has become IMPOSSIBLE, or is still POSSIBLE."""
    survivors = 0.0 if event.needs_both_sexes and makeup.viable == 0 else makeup.animals
    if event.kind <= QUASI_EXTINCT:
        return HAPPENED if survivors < event.fewest else POSSIBLE
    if event.kind == EITHER:
        return POSSIBLE if survivors > 0 and makeup.a > 0 and makeup.A > 0 else HAPPENED
    if survivors == 0:
        return POSSIBLE if event.animals_return else IMPOSSIBLE
    going, staying = (makeup.a, makeup.A) if event.kind == FIXED else (makeup.A, makeup.a)
    if going == 0:
        return HAPPENED
    return POSSIBLE if staying > 0 or event.alleles_return else IMPOSSIBLE


@inlined
def _inverse(amount: float) -> float:
    return 1 / amount if amount > _LEAST else 1 / _LEAST  # An amount that is not a number is taken as the least.


@inlined
def measure_weather(event: Event, scores: Array, distances: Array) -> None:
    """Write how ordinary the autocorrelated variables' `scores` are: the most extreme of them, and all together."""
    largest = squares = 0.0
    for k in range(len(scores)):
        if event.memory[k]:
            largest, squares = max(largest, abs(scores[k])), squares + scores[k] ** 2
    for measure in range(event.measures_of_weather):
        distances[measure] = -math.sqrt(squares) if measure else -largest


@inlined
def _measure_states(event: Event, states: Array, distances: Array) -> None:
    """Write how far each of the environment's `states` is from its highest, and from its lowest."""
    for k in range(event.states):
        first, state = event.measures_of_weather + 2 * k, states[k]
        distances[first] = -state
        distances[first + 1] = state if state < 0 else _TINY * math.log1p(state / _TINY)  # This spreads small amounts.


@inlined
def measure_distances(
    event: Event,
    model: ParticleModel,
    particle: Array,
    year: int,
    cycle: Array,
    weather: Array,
    ordinary: Array,
    workspace: Workspace,
    distances: Array,
) -> None:
    """Write the particle's `distances` by its states, and by the forecast, which gives two, or for `either` four.
    Less is nearer, and the last is the one that changes most slowly.

    A lineage's chance to die out depends on the harmonic mean of its expected numbers, so one distance is the log of
    that, for the animals or for an allele's copies. It counts a scarce sex as few animals. Another distance is the log
    of the present animals, or the allele's log odds ahead.
    """
    formulas, size, slots = workspace.formulas, model.life.size, workspace.weather.slots
    makeup = makeup_of(event, particle, model.classes, 1.0)
    now, of_animals, of_a, of_A, a, A = makeup, 0.0, 0.0, 0.0, 0.0, 0.0
    for entry in range(len(particle)):
        event.ahead[entry] = particle[entry] / size if entry < model.classes else particle[entry]
    for k in range(len(slots)):
        event.anomalies[k] = weather[k] - ordinary[k]
    formulas.clock[1] = 1.0
    for later in range(event.years_ahead + 1):
        if later:
            numbers = cycle[at((year + later - 1) % len(cycle) if len(cycle) > 1 else 0)]
            for k in range(len(slots)):
                numbers[at(slots[k])] = ordinary[k] + event.anomalies[k]
                event.anomalies[k] *= event.memory[k]
            formulas.clock[0] = year + later - 1
            call(event.mean_year, (event.ahead, numbers, formulas.clock), (event.ahead,))
            makeup = makeup_of(event, event.ahead, model.classes, size)
        if later == 1:  # By then the states have met this year's weather.
            _measure_states(event, event.ahead[model.classes :], distances)
        if event.kind <= QUASI_EXTINCT:
            of_animals += _inverse(min(makeup.viable, makeup.animals - (event.fewest - 1)))
        else:
            of_a, of_A = of_a + _inverse(makeup.a), of_A + _inverse(makeup.A)
            if makeup.animals > 0:
                a, A = a + makeup.a / makeup.animals, A + makeup.A / makeup.animals
    formulas.clock[1], distances = size, distances[event.measures_of_weather + 2 * event.states :]
    if event.kind <= QUASI_EXTINCT:
        distances[0], distances[1] = math.log(now.animals), -math.log(of_animals)
        return
    least = _LEAST / max(1.0, now.animals)
    odds = math.log((a + least) / (A + least)) if a + A < math.inf else 0.0
    if event.kind != LOST:
        distances[0], distances[1] = -math.log(of_a), odds
    if event.kind != FIXED:
        distances[len(distances) - 2], distances[len(distances) - 1] = -math.log(of_A), -odds
