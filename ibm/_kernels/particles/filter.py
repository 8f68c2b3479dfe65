"""This is the bootstrap particle filter (Gordon, Salmond and Smith 1993), for many sets of values at once.

Each year, every particle lives that year and is weighted by how well it explains the observations. The particles are
then resampled by weight. The product of the years' mean weights is an unbiased estimate of the likelihood.
"""

import math
from functools import partial
from typing import NamedTuple

from deterministic._runtime.jit import Array, call, inlined, kernel
from ibm._kernels.particles.laws import log_density
from ibm._kernels.particles.year import ParticleModel, live_a_year, put_weather, show_to_formulas
from ibm._kernels.random.streams import Stream, at, load, seed_stream, store, uniform
from ibm._kernels.references import refer_to
from ibm._kernels.replicates import NOT_A_NUMBER, UNCOUNTABLE
from ibm._kernels.workspace import Workspace, copy

ANIMALS, COPIES, EXPECTED = range(3)  # These are the columns of a history. Each series has one from EXPECTED on.


class Observations(NamedTuple):
    code: int  # the address of the code that gives each series' `expect`, and then its shape or sd
    laws: Array  # by series, an index into `LAWS`
    values: Array  # [year, series]; a year that was not observed is not a number
    trials: Array  # [year, series]
    outputs: Array  # [series, 2]: room for the code's outputs


class Filters(NamedTuple):
    """These arrays hold some filters that have as many particles each."""

    key: Array  # the key of their random streams
    numbering: Array  # by filter, the number that seeds its stream
    words: Array  # by filter, its random stream
    numbers: Array  # [filter, year of the period, slot]; each particle writes its weather into these
    particles: Array  # [even or odd year, filter, particle, entry]
    weather: Array  # [even or odd year, filter, particle, variable]
    sources: Array  # [filter, particle]: the particle that it continues in the next year
    weights: Array  # working space, by particle
    fewest_effective: float  # A year whose weights leave fewer effective particles than this is passed over.


class FilterLog(NamedTuple):
    """This is what the filters record. The arrays that nobody has asked for have no particles."""

    log_likelihood: Array  # by filter
    before_overflow: Array  # by filter, the log-likelihood so far when a particle first had too many animals to count
    cuts: Array  # [filter, rate]: in how many years of particles the rate was cut to its range
    effective: Array  # [filter, year]: the effective number of particles under that year's weights
    history: Array  # [filter, year, particle, column]
    parents: Array  # [filter, year, particle]: the particle that it continues from the year before
    predicted: Array  # [filter, year, some particles, series, 2]: `Observations.outputs`, before the year's weighting


@inlined
def _log_weight(observations: Observations, year: int) -> float:
    total, outputs = 0.0, observations.outputs
    for series in range(len(observations.laws)):
        observed, trials = observations.values[at(year), series], observations.trials[at(year), series]
        if not math.isnan(observed):
            total += log_density(observations.laws[series], observed, trials, outputs[series, 0], outputs[series, 1])
    return total


@inlined
def _note_history(model: ParticleModel, particle: Array, animals: float, outputs: Array, row: Array) -> None:
    copies = 0.0
    for first in range(0, model.classes if model.joined == 1 else 0, 3):
        copies += particle[first + 1] + 2 * particle[first + 2]
    row[ANIMALS], row[COPIES] = animals, copies
    for series in range(len(outputs)):
        row[EXPECTED + series] = outputs[series, 0]


@inlined
def _resample(offset: float, weights: Array, total: float, sources: Array) -> None:
    """Draw `sources` in proportion to the `weights`, which have this `total`, by systematic resampling.

    `offset` is a uniform draw. Each particle's expected number of copies is exact, and it gets that to within one.
    """
    last = len(weights) - 1
    while last > 0 and weights[last] == 0:  # Rounding must not pick a particle that has no weight.
        last -= 1
    step, source, running = total / len(sources), 0, weights[0]
    for place in range(len(sources)):
        while running <= (place + offset) * step and source < last:
            source += 1
            running += weights[at(source)]
        sources[place] = source


@inlined
def _weigh_and_resample(stream: Stream, filters: Filters, log: FilterLog, index: int, year: int) -> Stream:
    """Turn the log weights into weights, add their mean to the likelihood, and draw the next year's sources."""
    weights, sources, largest, total, squares = filters.weights, filters.sources[index], -math.inf, 0.0, 0.0
    for log_weight in weights:
        largest = log_weight if log_weight > largest else largest
    for particle in range(len(weights) if largest > -math.inf else 0):
        weight = weights[particle] = math.exp(weights[particle] - largest)
        total, squares = total + weight, squares + weight * weight
    effective = log.effective[index, year] = total * total / squares if total else 0.0
    if effective < filters.fewest_effective or not total:
        log.log_likelihood[index] = -math.inf
        for particle in range(len(sources)):
            sources[particle] = particle
        return stream
    log.log_likelihood[index] += largest + math.log(total / len(weights))
    offset, stream = uniform(stream)
    _resample(offset, weights, total, sources)
    return stream


@partial(kernel, allocates=False)
def run_filters(
    model: ParticleModel,
    observations: Observations,
    filters: Filters,
    log: FilterLog,
    workspace: Workspace,
    first_year: int,
    end_year: int,
) -> int:
    """Filter the years from the first up to the end. Return -1, or the index of a filter in which a rate is NaN.

    Under weather, the caller must draw each year's from the scores of that year's sources, and so asks for one year.
    """
    model, observations, filters = refer_to(model), refer_to(observations), refer_to(filters)
    log, workspace = refer_to(log), refer_to(workspace)
    formulas, outputs, predictions = workspace.formulas, observations.outputs, log.predicted.shape[2]
    for index in range(len(filters.numbering)):
        if first_year == 0:
            seed_stream(filters.key, filters.numbering[index], filters.words[index])
        stream, cycle, sources = load(filters.words[index]), filters.numbers[index], filters.sources[index]
        for year in range(first_year, end_year):
            if log.log_likelihood[index] == -math.inf and not predictions:
                break
            before, after = filters.particles[(year + 1) % 2, index], filters.particles[year % 2, index]
            last_weather, weather = filters.weather[(year + 1) % 2, index], filters.weather[year % 2, index]
            last_numbers, numbers = cycle[(year - 1) % len(cycle)], cycle[year % len(cycle)]
            for place in range(len(sources)):
                particle, source, trouble = after[place], at(sources[place]), 0
                if year > 0:
                    put_weather(last_weather[source], workspace.weather.slots, last_numbers)
                    trouble, stream = live_a_year(
                        stream, model, last_numbers, year - 1, before[source], particle, workspace
                    )
                    if trouble == NOT_A_NUMBER:
                        return index
                    for rate in range(log.cuts.shape[1]):
                        log.cuts[index, rate] += workspace.rates.out_of_range[rate] > 0
                animals = show_to_formulas(model, particle, year, formulas)
                put_weather(weather[place], workspace.weather.slots, numbers)
                call(observations.code, (formulas.census, numbers, formulas.clock), (outputs,))
                filters.weights[place] = _log_weight(observations, year)
                if trouble == UNCOUNTABLE:
                    copy(before[source], particle)
                    filters.weights[place], outputs[:] = -math.inf, math.nan
                    log.before_overflow[index] = max(log.before_overflow[index], log.log_likelihood[index])
                if log.history.shape[2]:
                    _note_history(model, particle, animals, outputs, log.history[index, year, place])
                    log.parents[index, year, place] = source
                for series in range(len(outputs) if predictions else 0):
                    kept = place * predictions // len(sources)
                    copy(outputs[series], log.predicted[index, year, kept, series])
            stream = _weigh_and_resample(stream, filters, log, index, year)
        store(stream, filters.words[index])
    return -1
