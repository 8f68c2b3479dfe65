"""These functions describe the traits of the living, for the trajectories and for the figure's histograms."""

import math
from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, allocating, compiled, inlined
from ibm._kernels.random.streams import at, non_literal
from ibm._kernels.traits.arrays import Histograms, TraitArrays
from ibm._kernels.traits.mating import count_species
from ibm._kernels.traits.sorting import sort_together

# A replicate's last notes are these, in the order of `TRAIT_STATISTICS`, and then each deme's mean trait and prey.
_TRAIT, _BREEDING_VALUE, _SPECIES, _PREY, _PREY_TRAIT, _PREY_SPECIES, TRAIT_NOTES = 0, 2, 4, 5, 6, 8, 9
PICTURED_REPLICATES = 3
MOST_BINS = 1000  # A wider histogram joins its bins.


@inlined
def _note_moments(notes: Array, count: int, origin: float, first: float, second: float) -> None:
    """Note a mean and a standard deviation, from the `first` and `second` moments of so many values about `origin`."""
    notes[0] = origin + first / count if count else math.nan
    notes[1] = math.sqrt(max(0.0, second / count - (first / count) ** 2)) if count else math.nan


@compiled
def _note_animals(traits: Array, classes: Array, described: Array, deme_of_class: Array, notes: Array) -> None:
    by_deme, origin, origin_of_values = notes[TRAIT_NOTES:], traits[0].value, traits[0].breeding_value
    count, first, second, first_of_values, second_of_values = 0, 0.0, 0.0, 0.0, 0.0
    for row in range(len(classes)):
        counts = described[at(classes[row])]
        gap, gap_of_value = (
            (traits[row].value - origin) * counts,
            (traits[row].breeding_value - origin_of_values) * counts,
        )
        count, first, second = count + counts, first + gap, second + gap * gap
        first_of_values, second_of_values = first_of_values + gap_of_value, second_of_values + gap_of_value**2
    _note_moments(notes[_TRAIT:], count, origin, first, second)
    _note_moments(notes[_BREEDING_VALUE:], count, origin_of_values, first_of_values, second_of_values)
    by_deme[:] = 0.0
    for row in range(len(classes) if len(by_deme) > 2 else 0):  # The places of the prey count the animals for now.
        by_deme[at(2 * deme_of_class[at(classes[row])])] += traits[row].value
        by_deme[at(2 * deme_of_class[at(classes[row])] + 1)] += 1
    for deme in range(len(by_deme) // 2):
        by_deme[2 * deme] = by_deme[2 * deme] / by_deme[2 * deme + 1] if len(by_deme) > 2 else notes[_TRAIT]


@compiled
def _note_prey(prey: Array, starts: Array, notes: Array) -> None:
    origin, first, second = prey[len(prey) // 2] if len(prey) else 0.0, 0.0, 0.0
    for trait in prey:
        first, second = first + (trait - origin), second + (trait - origin) ** 2
    notes[_PREY] = len(prey)
    _note_moments(notes[_PREY_TRAIT:], len(prey), origin, first, second)
    for deme in range(len(starts) - 1):
        notes[TRAIT_NOTES + 2 * deme + 1] = starts[deme + 1] - starts[deme]


@inlined
def _list_described(traits: TraitArrays, animals: Any) -> int:
    """List the traits of the animals that the tables describe in the first row of working values. Return how many."""
    values, count = traits.values[0], 0
    for row in range(animals.row_count[0]):
        values[at(count)] = animals.optional.trait[row].value
        count += traits.described[at(animals.classes[row])]
    return count


@allocating
def _species_among(values: Array, reach: float) -> int:
    sort_together(values, np.empty(0, np.int32))
    return count_species(values, reach)


@inlined
def note_traits(traits: Any, animals: Any, notes: Array) -> int:
    """Write the statistics of any traits at the end of the `notes`, and return how many notes come before them."""
    if traits is None:
        return len(notes)
    first, prey = len(notes) - TRAIT_NOTES - 2 * (len(traits.prey.starts) - 1), traits.prey
    ours, classes = notes[first:], animals.classes[: animals.row_count[0]]
    _note_animals(animals.optional.trait, classes, traits.described, traits.deme, ours)
    _note_prey(prey.values[: prey.starts[-1]], prey.starts, ours)
    if traits.counts_species:
        ours[_SPECIES] = _species_among(traits.values[0][: _list_described(traits, animals)], traits.mating_range)
        ours[_PREY_SPECIES] = count_species(prey.values[: prey.starts[-1]], traits.prey_rules.mating_range)
    return first


@compiled
def _add_histogram(histograms: Histograms, replicate: int, year: int, species: int, values: Array) -> None:
    low, high, bins, used = math.inf, -math.inf, histograms.bins, histograms.used[0]
    for value in values:
        low, high = min(low, value), max(high, value)
    if len(values) == 0:
        return
    width = histograms.bin_width * (1 + np.floor((high - low) / histograms.bin_width / (MOST_BINS - 2)))
    first, counts = np.rint(low / width), bins[4, used : used + MOST_BINS]
    counts[:] = 0
    for value in values:
        counts[at(int(min(np.rint(value / width) - first, MOST_BINS - 1)))] += 1
    for place in range(int(min(np.rint(high / width) - first + 1, MOST_BINS))):
        bins[0, used], bins[1, used], bins[2, used] = replicate, year, species
        bins[3, used], bins[4, used] = (first + place) * width, counts[place]
        used += counts[place] > 0
    histograms.used[0] = used


@inlined
def note_histograms(traits: Any, animals: Any, replicate: int, year: int) -> None:
    """Add histograms of the prey and of the animals, if this year of this replicate is one that the figure shows."""
    if traits is None:
        return
    histograms, prey = traits.histograms, traits.prey
    if histograms.interval and replicate < PICTURED_REPLICATES and year % histograms.interval == 0:
        _add_histogram(histograms, replicate, year, non_literal(0), prey.values[: prey.starts[-1]])
        _add_histogram(
            histograms, replicate, year, non_literal(1), traits.values[0][: _list_described(traits, animals)]
        )


@inlined
def histograms_are_full(traits: Any) -> bool:
    if traits is None:
        return False
    return traits.histograms.used[0] + 2 * MOST_BINS > traits.histograms.bins.shape[1]
