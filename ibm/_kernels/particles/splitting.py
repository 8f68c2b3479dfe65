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
    state_of_event,
)
from ibm._kernels.particles.year import ParticleModel, live_a_year, put_weather, resample
from ibm._kernels.random.streams import Stream, at, load, seed_stream, store, uniform
from ibm._kernels.references import refer_to
from ibm._kernels.workspace import Workspace

CELLS, BINS = 512, 1000  # A distance is cut into so many cells. Each bin's particles are rarer by a factor of two.
ANIMALS, P, ENVIRONMENT = range(3)  # These are the columns of a route. States and then the weather follow.
REACHED, REMAINING, RULED_OUT = range(3)  # A year records the weight that reached the event in it, and the rest.
_NEGLIGIBLE = 1e-9  # A repeat ends once its remaining weight is this share of what has reached the event.
_LIGHTEST = 1e-280  # Rarer particles are not split, or their weights would underflow.


class Repeats(NamedTuple):
    """These arrays hold some repeats, which have room for as many particles each."""

    key: Array
    numbering: Array  # by repeat, the number that seeds its stream
    words: Array  # by repeat, its random stream
    numbers: Array  # [set of values, year of the period, slot]; each particle writes its weather into these
    ordinary: Array  # [set of values, variable]: the weather of an ordinary year
    particles: Array  # [even or odd year, repeat, particle, entry]
    weather: Array  # [even or odd year, repeat, particle, variable]
    counts: Array  # by repeat, how many particles live the next year. The three arrays below describe those.
    sources: Array  # [repeat, particle]: the particle that it continues
    weights: Array  # [repeat, particle]
    value_sets: Array  # [repeat, particle]


class Selection(NamedTuple):
    """These working arrays choose the next year's particles of one repeat."""

    weights: Array  # by particle; it is 0 once the event has happened to it, or has become impossible
    value_sets: Array
    distances: Array  # [particle, measure]
    rarity: Array  # by particle
    places: Array  # by particle, its cell and later its bin
    order: Array  # the particles, sorted by bin
    sorted_weights: Array
    by_cell: Array
    bin_starts: Array
    bin_shares: Array


class SplittingLog(NamedTuple):
    by_year: Array  # [repeat, year, kind of weight]
    cuts: Array  # [repeat, rate]: the weight of the years in which the rate was cut to its range
    route: Array  # [repeat, years before the event, column, 2]: the weighted sum, and the weight that has a value
    recent: Array  # [repeat, year modulo its length, particle, column]
    parents: Array  # [repeat, year modulo its length, particle]


@inlined
def _add_rarity(selection: Selection, count: int, measure: int, total: float) -> None:
    """Add to each particle's rarity the inverse of the share of the weight that is at least as near as it is."""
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
            selection.rarity[particle] += total / max(by_cell[at(selection.places[particle])], _LIGHTEST)


@inlined
def _sort_into_bins(selection: Selection, count: int) -> tuple[int, int, float]:
    """Sort the particles by the doublings of their rarity. Return the bins' range and number, and their total share."""
    weights, starts, shares, end = selection.weights, selection.bin_starts, selection.bin_shares, 0
    for particle in range(count):
        if weights[particle] > 0:
            selection.places[particle] = int(math.log2(max(1.0, selection.rarity[particle])))
            end = max(end, selection.places[particle] + 1)
    starts[: end + 2], shares[:end] = 0, 0.0
    for particle in range(count):
        if weights[particle] > 0:
            starts[at(selection.places[particle] + 2)] += 1
            shares[at(selection.places[particle])] += weights[particle] * selection.rarity[particle]
    used, all_shares = 0, 0.0
    for bin_index in range(end):
        used, all_shares = used + (starts[bin_index + 2] > 0), all_shares + shares[bin_index]
        starts[bin_index + 2] += starts[bin_index + 1]
    for particle in range(count):  # This moves each bin's start up to its end, which is the next one's start.
        if weights[particle] > 0:
            place = at(starts[at(selection.places[particle] + 1)])
            selection.order[place], selection.sorted_weights[place] = particle, weights[particle]
            starts[at(selection.places[particle] + 1)] += 1
    return end, used, all_shares


@inlined
def _split_and_merge(stream: Stream, selection: Selection, total: float, repeats: Repeats, index: int) -> Stream:
    """Draw the next year's particles. Each bin keeps its weight exactly, and shares it equally among its particles.

    A bin gets particles in proportion to its weight times its rarity, so each tenfold step in rarity gets as many.
    """
    count, sources = repeats.counts[index], repeats.sources[index]
    selection.rarity[:count] = 0.0
    for measure in range(selection.distances.shape[1]):
        _add_rarity(selection, count, measure, total)
    (end, used, all_shares), drawn = _sort_into_bins(selection, count), 0
    for bin_index in range(end):
        first, last = selection.bin_starts[bin_index], selection.bin_starts[bin_index + 1]
        if last > first:
            copies = 1 + int((len(sources) - used) * (selection.bin_shares[bin_index] / all_shares) * (1 - 1e-9))
            weights, weight = selection.sorted_weights[first:last], 0.0
            for each in weights:
                weight += each
            offset, stream = uniform(stream)
            resample(offset, weights, weight, sources[drawn : drawn + copies])
            for place in range(drawn, drawn + copies):
                source = sources[place] = selection.order[at(first + sources[place])]
                repeats.weights[index, place] = weight / copies
                repeats.value_sets[index, place] = selection.value_sets[at(source)]
            drawn += copies
    repeats.counts[index] = drawn
    return stream


@inlined
def _note_recent(makeup: Makeup, states: Array, weather: Array, row: Array) -> None:
    row[ANIMALS], row[P] = makeup.animals, makeup.A / (makeup.a + makeup.A)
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

    Under weather, the caller must draw each year's from the scores of that year's sources, and so asks for one year.
    """
    model, event, repeats, selection = refer_to(model), refer_to(event), refer_to(repeats), refer_to(selection)
    log, workspace = refer_to(log), refer_to(workspace)
    for index in range(len(repeats.numbering)):
        if first_year == 0:
            seed_stream(repeats.key, repeats.numbering[index], repeats.words[index])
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
                makeup = makeup_of(event, particle, model.classes, 1.0)
                _note_recent(makeup, particle[model.classes :], weather[place], log.recent[index, ring, place])
                log.parents[index, ring, place], state = source, state_of_event(event, makeup)
                selection.weights[place] = weight * (state == POSSIBLE)
                if state == POSSIBLE:
                    totals[REMAINING] += weight
                    ordinary, distances = repeats.ordinary[at(value_set)], selection.distances[place]
                    measure_distances(
                        event, model, particle, year, cycle, weather[place], ordinary, workspace, distances
                    )
                elif state == HAPPENED:
                    totals[REACHED] += weight
                    _add_route(log, index, year, place, weight)
                else:
                    totals[RULED_OUT] += weight
            if totals[REMAINING] > _NEGLIGIBLE * log.route[index, 0, ANIMALS, 1]:
                stream = _split_and_merge(stream, selection, totals[REMAINING], repeats, index)
            else:
                repeats.counts[index] = 0
        store(stream, repeats.words[index])
    return 0, 0
