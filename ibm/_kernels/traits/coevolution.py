"""This is the algorithm of Bukin's appendix. Each species is a sorted array of traits and an array of sexes."""

import math
from typing import Any, NamedTuple

import numpy as np

from deterministic._runtime.jit import Array, allocating, kernel
from ibm._kernels.layout import FEMALE, MALE
from ibm._kernels.random.samplers import round_at_random
from ibm._kernels.random.streams import Stream, at, below, load, non_literal, store, uniform
from ibm._kernels.traits.gauss import gauss_sums
from ibm._kernels.traits.mating import NOBODY, choose_mate, count_species, running_sums, young_trait

Species = tuple[Array, Array]  # traits, and whether each is male
MOST_CHANGE = 0.1


class CoevolutionRates(NamedTuple):
    """These are the parameters of one unit of time, with `size` and the kernels' heights folded in."""

    prey_growth: float
    crowding: float  # deaths for each competitor at the optimum
    predation: float
    conversion: float
    predator_mortality: float
    optimum: float
    resource_width: float
    competition_width: float
    capture_width: float
    mating_range: float
    mutation_step: float
    prey_mutation: float
    predator_mutation: float
    time_step: float
    rank: bool
    worst_fed: bool
    sexual: bool


@allocating
def _of_sex(species: Species, sex: int) -> tuple[Array, Array]:
    """Return the traits of one sex, and their indices."""
    traits, males = species
    chosen, indices, count = np.empty(len(traits) + 1), np.empty(len(traits) + 1, np.int64), 0
    for k in range(len(traits)):
        chosen[at(count)], indices[at(count)] = traits[k], k
        count += males[k] == sex
    return chosen[:count], indices[:count]


@allocating
def _with_young(stream: Stream, species: Species, young: Array) -> tuple[Species, Stream]:
    """Merge the young in, each with a random sex."""
    traits, males = species
    young.sort()
    merged, sexes = np.empty(len(traits) + len(young)), np.empty(len(traits) + len(young), np.bool_)
    old = 0
    for new in range(len(young) + 1):
        while old < len(traits) and (new == len(young) or traits[at(old)] <= young[new]):
            merged[at(old + new)], sexes[at(old + new)] = traits[at(old)], males[at(old)]
            old += 1
        if new < len(young):
            u, stream = uniform(stream)
            merged[old + new], sexes[old + new] = young[new], u < 0.5
    return (merged, sexes), stream


@allocating
def _survivors(species: Species, lives: Array) -> Species:
    traits, males, count = np.empty(len(lives) + 1), np.empty(len(lives) + 1, np.bool_), 0
    for k in range(len(lives)):
        traits[at(count)], males[at(count)] = species[0][k], species[1][k]
        count += lives[k]
    return traits[:count], males[:count]


@allocating
def _lowest_kept(stream: Stream, scores: Array, deaths: int) -> tuple[Array, Stream]:
    """Return which animals live when those with the `deaths` highest scores die. Ties are broken at random."""
    lives = np.full(len(scores), deaths < len(scores))
    if deaths <= 0 or deaths >= len(scores):
        return lives, stream
    pool, count = np.empty(len(scores) + 1), len(scores)
    for k in range(count):
        pool[k] = scores[k]
    while True:  # quickselect, keeping only the side that holds the last to die
        place, stream = below(stream, count)
        edge, above, tied = pool[place], 0, 0
        for k in range(count):
            above += pool[k] > edge
            tied += pool[k] == edge
        if above < deaths <= above + tied:
            break
        side, kept = (1.0 if deaths <= above else -1.0), 0
        for k in range(count):
            score = pool[at(kept)] = pool[k]
            kept += side * score > side * edge
        count, deaths = kept, deaths if side > 0 else deaths - above - tied
    deaths -= above
    for k in range(len(scores)):
        lives[k] = scores[k] < edge
        if scores[k] == edge:
            place, stream = below(stream, tied)
            lives[k] = place >= deaths
            tied, deaths = tied - 1, deaths - (place < deaths)
    return lives, stream


@allocating
def _prey_births(stream: Stream, rates: CoevolutionRates, prey: Species, step: float) -> tuple[Species, Stream]:
    """Add alpha N dt births, each to a random mother. A mother with no male within reach has none."""
    births, stream = round_at_random(stream, rates.prey_growth * len(prey[0]) * step)
    mothers = _of_sex(prey, non_literal(FEMALE))[0] if rates.sexual else prey[0]
    males, equal = _of_sex(prey, non_literal(MALE))[0], np.empty(0)
    sums, young, born = running_sums(males, equal), np.empty(births), 0
    for _ in range(births if len(mothers) else 0):
        place, stream = below(stream, len(mothers))
        mother = father = mothers[place]
        if rates.sexual:
            mate, stream = choose_mate(stream, mother, males, equal, sums, rates.mating_range)
            if mate == NOBODY:
                continue
            father = males[mate]
        young[born], stream = young_trait(stream, mother, father, rates.prey_mutation, rates.mutation_step)
        born += 1
    return _with_young(stream, prey, young[:born])


@allocating
def _risks(rates: CoevolutionRates, prey: Array, predators: Array, step: float) -> tuple[Array, float]:
    """Return each prey's risk of death in this step (Bukin's G), and the sum of those risks."""
    equal, deaths, narrowness = np.empty(0), 0.0, 0.5 / rates.resource_width**2
    risks = gauss_sums(prey, equal, prey, rates.competition_width)
    hunters = gauss_sums(predators, equal, prey, rates.capture_width)
    for k in range(len(prey)):
        scarcity = math.exp(min((prey[k] - rates.optimum) ** 2 * narrowness, 600.0))
        risks[k] = (rates.crowding * risks[k] * scarcity + rates.predation * hunters[k]) * step
        deaths += risks[k]
    return risks, deaths


@allocating
def _prey_step(
    stream: Stream, rates: CoevolutionRates, prey: Species, predators: Array, step: float
) -> tuple[Species, float, Stream]:
    """Draw the prey's births and then deaths, over `step` or a shorter time that changes them by at most a tenth."""
    while True:
        grown, stream = _prey_births(stream, rates, prey, step)
        risks, deaths = _risks(rates, grown[0], predators, step)
        change = abs(rates.prey_growth * step * len(prey[0]) - deaths)
        if change <= MOST_CHANGE * len(prey[0]):
            break
        step *= max(0.1, 0.9 * MOST_CHANGE * len(prey[0]) / change)  # the next try's young may be far less at risk
    if rates.rank:
        number, stream = round_at_random(stream, deaths)
        lives, stream = _lowest_kept(stream, risks, number)
    else:
        lives = np.empty(len(risks), np.bool_)
        for k in range(len(risks)):
            u, stream = uniform(stream)
            lives[k] = u >= risks[k]
    return _survivors(grown, lives), step, stream


@allocating
def _predator_births(
    stream: Stream, rates: CoevolutionRates, predators: Species, gains: Array
) -> tuple[Species, Stream]:
    """Add the predators' young. A pair leaves the sum of its two `gains` (Bukin's H), and a clone its gain alone."""
    traits, equal, best = predators[0], np.empty(0), 0.0
    for gain in gains:
        best = max(best, gain)
    males, indices = _of_sex(predators, non_literal(MALE))
    sums, young, born = running_sums(males, equal), np.empty(len(traits) * (int(2 * best) + 1)), 0
    for mother in range(len(traits)):
        u, stream = uniform(stream)
        father, amount = mother, gains[mother] + u
        if rates.sexual:
            if predators[1][mother] | (amount + best < 1):  # no mate could give her a pup, so none is sought
                continue
            mate, stream = choose_mate(stream, traits[mother], males, equal, sums, rates.mating_range)
            if mate == NOBODY:
                continue
            father = indices[mate]
            amount += gains[father]
        for _ in range(int(amount)):
            young[born], stream = young_trait(
                stream, traits[mother], traits[father], rates.predator_mutation, rates.mutation_step
            )
            born += 1
    return _with_young(stream, predators, young[:born])


@allocating
def _predator_deaths(
    stream: Stream, rates: CoevolutionRates, predators: Species, prey: Array, step: float
) -> tuple[Species, Stream]:
    number = len(predators[0])
    deaths, stream = round_at_random(stream, min(1.0, rates.predator_mortality * step) * number)
    hunger = gauss_sums(prey, np.empty(0), predators[0], rates.capture_width) if rates.worst_fed else np.zeros(number)
    for k in range(number):
        hunger[k] = -hunger[k]
    lives, stream = _lowest_kept(stream, hunger, deaths)
    return _survivors(predators, lives), stream


@kernel
def live(
    words: Array, rates: CoevolutionRates, prey: Species, predators: Species, clock: Array, until: float, most: float
) -> tuple[Species, Species, bool]:
    """Step to the time `until`. `clock` holds the time, and those of each species' first split (or not a number).

    The last result is False if a step would have passed `most` animals.
    """
    stream: Any = load(words)
    left = step = until - clock[0]
    while left > 1e-9:
        if len(prey[0]) * (1 + rates.prey_growth * rates.time_step) + len(predators[0]) > most:
            return prey, predators, False
        prey, step, stream = _prey_step(stream, rates, prey, predators[0], min(rates.time_step, left, 10 * step))
        gains, best = gauss_sums(prey[0], np.empty(0), predators[0], rates.capture_width), 0.0
        for k in range(len(gains)):
            gains[k] *= rates.conversion * step
            best = max(best, gains[k])
        if len(gains) * best > most:
            return prey, predators, False
        predators, stream = _predator_births(stream, rates, predators, gains)
        predators, stream = _predator_deaths(stream, rates, predators, prey[0], step)
        left -= step
        for which, traits in ((1, prey[0]), (2, predators[0])):
            if math.isnan(clock[which]) and count_species(traits, rates.mating_range) > 1:
                clock[which] = until - left
    clock[0] = until
    store(stream, words)
    return prey, predators, True
