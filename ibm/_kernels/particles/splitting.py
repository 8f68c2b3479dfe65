"""This is splitting by a weighted ensemble (Huber and Kim 1996), for many independent repeats at once.

Each particle stands for a weight of populations. After each year, particles that are near the event are split into
lighter copies, and others are merged by lot into heavier ones. The expected weight of every history stays what its
chance is, however the particles are chosen, so the weight that reaches the event is an unbiased estimate.
"""

import math
from functools import partial
from typing import NamedTuple

from deterministic._runtime.jit import Array, inlined, kernel
from ibm._kernels.particles.progress import (
    HAPPENED,
    POSSIBLE,
    Event,
    Makeup,
    makeup_of,
    measure_distances,
    measure_weather,
    state_of_event,
)
from ibm._kernels.particles.year import ParticleModel, live_a_year, put_weather
from ibm._kernels.random.streams import Stream, at, load, store, uniform
from ibm._kernels.references import refer_to
from ibm._kernels.workspace import Workspace, copy

CELLS, DOUBLINGS = 512, 1000  # A distance is cut into so many cells, and a rarity doubles at most so often.
# Particles fill this share of their room. Those that are worth less than the second number merge, up to the third.
_FILLED, _LIGHT, _MERGED = 0.85, 0.5, 0.7
ANIMALS, P, MINOR_ALLELE, ENVIRONMENT = range(4)  # These are a route's columns. States and then the weather follow.
REACHED, REMAINING, RULED_OUT = range(3)  # A year records the weight that reached the event in it, and the rest.
_NEGLIGIBLE = 1e-9  # A repeat ends once its remaining weight is this share of what has reached the event.
# A tail that holds less than this share of a year's weight of events adds little, and so counts as no rarer than that.
_WORTH_FOLLOWING, _NEWEST = 0.1, 0.25  # The newest year has this share in the running mean of that weight.
_LIGHTEST = 1e-280  # Rarer particles are not split, or their weights would underflow.


class Repeats(NamedTuple):
    """These arrays hold some repeats, which have room for as many particles each."""

    scouts: int  # So much of the room is kept free for the copies that draw unusual weather.
    words: Array  # by repeat, its random stream
    numbers: Array  # [set of values, year of the period, slot]; each particle writes its weather into these
    ordinary: Array  # [set of values, variable]: the weather of an ordinary year
    particles: Array  # [even or odd year, repeat, particle, entry]
    weather: Array  # [even or odd year, repeat, particle, variable]
    scores: Array  # [repeat, particle, variable]: those of this year's weather
    reaching: Array  # by repeat, a running mean of the weight that reaches the event in a year
    counts: Array  # by repeat, how many particles live the next year. The three arrays below describe those.
    sources: Array  # [repeat, particle]: the particle that it continues
    weights: Array  # [repeat, particle]
    value_sets: Array  # [repeat, particle]


class Selection(NamedTuple):
    """These working arrays choose the next year's particles of one repeat."""

    weights: Array  # by particle; it is 0 once the event has happened to it, or has become impossible
    value_sets: Array
    distances: Array  # [particle, measure]
    importance: Array  # by measure, how much its rarity counts
    worth: Array  # by particle, its rarity, and later the number of particles that it is worth
    unit: Array  # one number: the weight times the rarity of a particle that is worth one
    places: Array  # by particle, its cell, and later the doublings of its rarity
    listed: Array  # the particles that are to be merged
    half_sorted: Array
    by_cell: Array
    starts: Array


class SplittingLog(NamedTuple):
    by_year: Array  # [repeat, year, kind of weight]
    cuts: Array  # [repeat, rate]: the weight of the years in which the rate was cut to its range
    route: Array  # [repeat, years before the event, column, 2]: the weighted sum, and the weight that has a value
    recent: Array  # [repeat, year modulo its length, particle, column]
    parents: Array  # [repeat, year modulo its length, particle]


@inlined
def _add_rarity(selection: Selection, count: int, measure: int, total: float, least: float) -> None:
    """Add to each particle's rarity, in `worth`, the inverse of the share of the weight that is as near or nearer."""
    weights, by_cell, nearest, furthest = selection.weights, selection.by_cell, math.inf, -math.inf
    for particle in range(count):
        if weights[particle] > 0:
            distance = selection.distances[particle, measure]
            nearest, furthest = min(nearest, distance), max(furthest, distance)
    scale = (CELLS - 1) / (furthest - nearest) if 1e-9 < furthest - nearest < math.inf else 0.0
    by_cell[:] = 0.0
    for particle in range(count):
        if weights[particle] > 0:
            cell = (selection.distances[particle, measure] - nearest) * scale
            selection.places[particle] = int(cell) if 0 < cell < CELLS else 0
            by_cell[at(selection.places[particle])] += weights[particle]
    for cell in range(1, CELLS):
        by_cell[cell] += by_cell[cell - 1]
    for particle in range(count):
        if weights[particle] > 0:
            selection.worth[particle] += total / max(by_cell[at(selection.places[particle])], least)


@inlined
def _sort_by_place(places: Array, unsorted: Array, starts: Array, ordered: Array) -> None:
    """Write the `unsorted` particles into `ordered`, by their `places`. Those of one place keep their order."""
    end = 0
    for particle in unsorted:
        end = max(end, places[at(particle)] + 1)
    starts[: end + 1] = 0
    for particle in unsorted:
        starts[at(places[at(particle)] + 1)] += 1
    for place in range(end):
        starts[place + 1] += starts[place]
    for particle in unsorted:
        ordered[at(starts[at(places[at(particle)])])] = particle
        starts[at(places[at(particle)])] += 1


@inlined
def _merge(stream: Stream, selection: Selection, count: int, anyhow: bool) -> Stream:
    """Merge the light ones among so many particles with their neighbours, until each is worth about one.

    Neighbours follow one another by the last distance, and have the same doubling of rarity unless they must merge
    `anyhow`. Of two that merge, one is drawn by weight and gets the weight of both.
    """
    weights, worth, places, light = selection.weights, selection.worth, selection.places, 0
    for particle in range(count):
        selection.listed[at(light)] = particle
        light += weights[particle] > 0 and worth[particle] < _LIGHT
    order = selection.listed[:light]
    _sort_by_place(places, order, selection.starts, selection.half_sorted)
    for particle in order:
        rarity = worth[at(particle)] / weights[at(particle)] * selection.unit[0]
        places[at(particle)] = int(math.log2(max(1.0, rarity)))
    _sort_by_place(places, selection.half_sorted[:light], selection.starts, order)
    held = -1
    for particle in order:
        if held < 0 or (places[held] != places[particle] and not anyhow) or worth[held] > _MERGED:
            held = particle
            continue
        u, stream = uniform(stream)
        weight, both = weights[held] + weights[particle], worth[held] + worth[particle]
        held, dropped = (particle, held) if u * weight < weights[particle] else (held, particle)
        weights[held], worth[held], weights[dropped] = weight, both, 0.0
    return stream


@inlined
def _split_and_merge(stream: Stream, selection: Selection, total: float, repeats: Repeats, index: int) -> Stream:
    """Choose the next year's particles. Their weights add up exactly to those of this year's.

    A particle is worth a number of particles that is in proportion to its weight times its rarity, so each tenfold step
    in rarity gets as many. One that is worth about one is left alone, since every merge adds noise.
    """
    count, sources, weights, worth = repeats.counts[index], repeats.sources[index], selection.weights, selection.worth
    worth[:count], all_worth, room = 0.0, 0.0, len(sources) - repeats.scouts
    least = max(_LIGHTEST, _WORTH_FOLLOWING * repeats.reaching[index])
    for measure in range(selection.distances.shape[1]):
        _add_rarity(selection, count, measure, total * selection.importance[measure], least)
    for particle in range(count):
        all_worth += weights[particle] * worth[particle]
    selection.unit[0] = all_worth / (_FILLED * room)
    for particle in range(count):
        worth[particle] *= weights[particle] / selection.unit[0]
    anyhow = False
    while True:
        stream, kept, wanted = _merge(stream, selection, count, anyhow), 0, 0
        for particle in range(count):
            if weights[particle] > 0:
                kept, wanted = kept + 1, wanted + max(0, int(worth[particle] - 0.5))
        if kept <= room:
            break
        for particle in range(count):  # With last year's scouts they are too many, so each must count for less.
            worth[particle] *= _FILLED
        selection.unit[0], anyhow = selection.unit[0] / _FILLED, True
    granted, drawn, owed = min(1.0, (room - kept) / max(1, wanted) * (1 - 1e-9)), 0, 0.0
    for particle in range(count):
        if weights[particle] > 0:
            owed += granted * max(0, int(worth[particle] - 0.5))
            copies, owed = 1 + int(owed), owed % 1
            for place in range(drawn, drawn + copies):
                sources[place], repeats.weights[index, place] = particle, weights[particle] / copies
                repeats.value_sets[index, place] = selection.value_sets[particle]
            drawn += copies
    repeats.counts[index] = drawn
    return stream


@inlined
def _note_recent(makeup: Makeup, states: Array, weather: Array, row: Array) -> None:
    row[ANIMALS], row[P] = makeup.animals, makeup.A / (makeup.a + makeup.A)
    row[MINOR_ALLELE] = min(makeup.a, makeup.A) / (makeup.a + makeup.A)
    for k in range(len(states)):
        row[ENVIRONMENT + k] = states[k]
    for k in range(len(weather)):
        row[ENVIRONMENT + len(states) + k] = weather[k]


@inlined
def _add_route(log: SplittingLog, index: int, year: int, particle: int, weight: float) -> None:
    """Add the history of a particle that has reached the event to the repeat's route."""
    length = log.recent.shape[1]
    ring = year % length
    for before in range(min(year + 1, length)):
        row, sums = log.recent[index, at(ring), at(particle)], log.route[index, before]
        for column in range(len(row)):
            if not math.isnan(row[column]):
                sums[column, 0] += weight * row[column]
                sums[column, 1] += weight
        particle, ring = log.parents[index, at(ring), at(particle)], ring - 1 if ring else length - 1


@partial(kernel, allocates=False)
def run_repeats(
    model: ParticleModel,
    event: Event,
    repeats: Repeats,
    selection: Selection,
    log: SplittingLog,
    workspace: Workspace,
    first_year: int,
    end_year: int,
) -> tuple[int, int]:
    """Take the repeats from the first year up to the end. Return 0, or why a year could not be lived, and in which set.

    Under weather, the caller must draw each year's first, and so asks for one year at a time.
    """
    model, event, repeats, selection = refer_to(model), refer_to(event), refer_to(repeats), refer_to(selection)
    log, workspace = refer_to(log), refer_to(workspace)
    for index in range(len(repeats.counts)):
        stream = load(repeats.words[index])
        for year in range(first_year, end_year):
            before, after = repeats.particles[(year + 1) % 2, index], repeats.particles[year % 2, index]
            last_weather, weather = repeats.weather[(year + 1) % 2, index], repeats.weather[year % 2, index]
            totals, ring, phase = (
                log.by_year[index, year],
                year % log.recent.shape[1],
                (year - 1) % repeats.numbers.shape[1],
            )
            if year > 0:
                totals[RULED_OUT] = log.by_year[index, year - 1, RULED_OUT]
            for place in range(repeats.counts[index]):
                particle, source, weight = (
                    after[place],
                    at(repeats.sources[index, place]),
                    repeats.weights[index, place],
                )
                value_set = selection.value_sets[place] = repeats.value_sets[index, place]
                cycle = repeats.numbers[at(value_set)]
                if year > 0:
                    put_weather(last_weather[source], workspace.weather.slots, cycle[phase])
                    trouble, stream = live_a_year(
                        stream, model, cycle[phase], year - 1, before[source], particle, workspace
                    )
                    if trouble:
                        return trouble, value_set
                    for rate in range(log.cuts.shape[1]):
                        log.cuts[index, rate] += weight * (workspace.rates.out_of_range[rate] > 0)
                else:
                    copy(before[source], particle)
                makeup = makeup_of(event, particle, model.classes, 1.0)
                _note_recent(makeup, particle[model.classes :], weather[place], log.recent[index, ring, place])
                log.parents[index, ring, place], state = source, state_of_event(event, makeup)
                selection.weights[place] = weight * (state == POSSIBLE)
                if state == POSSIBLE:
                    totals[REMAINING] += weight
                    ordinary, distances = repeats.ordinary[at(value_set)], selection.distances[place]
                    measure_weather(event, repeats.scores[index, place], distances)
                    measure_distances(
                        event, model, particle, year, cycle, weather[place], ordinary, workspace, distances
                    )
                elif state == HAPPENED:
                    totals[REACHED] += weight
                    _add_route(log, index, year, place, weight)
                else:
                    totals[RULED_OUT] += weight
            repeats.reaching[index] += _NEWEST * (totals[REACHED] - repeats.reaching[index])
            if totals[REMAINING] > _NEGLIGIBLE * log.route[index, 0, ANIMALS, 1]:
                stream = _split_and_merge(stream, selection, totals[REMAINING], repeats, index)
            else:
                repeats.counts[index] = 0
        store(stream, repeats.words[index])
    return 0, 0
