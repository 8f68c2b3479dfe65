"""A trait grid holds a mass of animals at each node, and computes their weighted sums, mating and mutation."""

import math
import warnings
from typing import Any

import numpy as np

from deterministic._kernels.blending import blend
from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._runtime.jit import Array
from deterministic._schema.population import Population
from deterministic._trait_limits.histograms import WIDTHS, trait_values

MAX_NODES = 200_000
_DEFAULT_NODES = 20_000
_NEGLIGIBLE = 1e-20  # A node with less than this share of the heaviest node's mass is emptied.


def gaussian(distance: Array, width: float) -> Array:
    return np.exp(-0.5 * (distance / width) ** 2)


def support(masses: Array) -> slice:
    """Return the slice from the first to the last node that holds any mass. The last axis is the trait."""
    occupied: Any = masses != 0 if masses.ndim == 1 else masses.any(axis=0)
    first = occupied.argmax()
    return slice(first, len(occupied) - occupied[::-1].argmax()) if occupied[first] else slice(0, 1)


def trimmed(masses: Array) -> Array:
    return np.where(masses > max(_NEGLIGIBLE * masses.max(), 1e-250), masses, 0.0)


class TraitGrid:
    """The nodes are evenly spaced traits that cover the founders and the resources, with one at the optimum."""

    def __init__(self, population: Population, spacing: float | None) -> None:
        start, optimum = population.initial, trait_values(population, "optimum")
        margin = 6 * trait_values(population, "resource_width").max() + start.trait_spread
        centres = [start.prey_trait, start.predator_trait, *optimum]
        low, high = min(centres) - margin, max(centres) + margin
        fine = min(trait_values(population, name).min() for name in (*WIDTHS, "mutation_step")) / 8
        self.spacing = float(spacing or max(fine, (high - low) / _DEFAULT_NODES))
        if (high - low) / self.spacing > MAX_NODES:
            raise InputError(
                f"run.trait_grid = {spacing:g} needs over {MAX_NODES:,} nodes. "
                f"Use {1.06 * (high - low) / MAX_NODES:.2g} or more."
            )
        if not spacing and self.spacing > 4 * fine:
            warnings.warn(
                f"The limit's trait grid ({self.spacing:.2g}) is coarse for the narrowest width or mutation step, so "
                "the limit is rough. Set run.trait_grid to refine it. Individuals use no grid.",
                ScenarioWarning,
                stacklevel=2,
            )
        first, last = ((edge - optimum[0]) / self.spacing for edge in (low, high))
        self.traits = optimum[0] + self.spacing * np.arange(math.floor(first) - 1, math.ceil(last) + 2)

    def founders(self, mean: float, spread: float) -> Array:
        """Return a total mass of 1, spread evenly over the traits within `spread` of `mean`."""
        places = (mean + spread * np.linspace(-1, 1, 20_001)[1::2] - self.traits[0]) / self.spacing
        nodes, fractions = np.divmod(places.round(9), 1)
        below, size = nodes.astype(int), len(self.traits)
        return (np.bincount(below, 1 - fractions, size) + np.bincount(below + 1, fractions, size)) / len(places)

    def _convolved(self, masses: Array, weights: Array, source: slice, where: slice) -> Array:
        sums = np.zeros(len(self.traits))
        sums[where] = np.convolve(masses[source], weights, "valid")
        return sums

    def _distances(self, source: slice, where: slice) -> Array:
        return self.spacing * np.arange(where.start - source.stop + 1, where.stop - source.start)

    def sums(self, masses: Array, width: float, where: slice) -> Array:
        """Return the Gaussian-weighted sum of `masses` at the nodes `where`, and 0 elsewhere."""
        source = support(masses)
        return self._convolved(masses, gaussian(self._distances(source, where), width), source, where)

    def per_mate(self, mothers: Array, males: Array, reach: float) -> Array:
        """Return `mothers` divided by the weight of the males within reach of each node, or 0 where there are none."""
        source, where = support(males), support(mothers)
        weights = np.maximum(0, 1 - np.abs(self._distances(source, where)) / reach)
        mate_weights = self._convolved(males, weights, source, where)
        return np.divide(mothers, mate_weights, out=np.zeros_like(mothers), where=mate_weights > 0)

    def young(self, mothers: Array, fathers: Array, reach: float) -> Array:
        """Return the young at their mid-parent traits. `mothers` must already have passed through `per_mate`."""
        where, young = support((mothers > 0) | (fathers > 0)), np.zeros(len(self.traits))
        young[where] = np.maximum(0, blend(mothers[where], fathers[where], reach / self.spacing))
        return young

    def mutated(self, young: Array, chance: float, step: float) -> Array:
        if chance == 0:
            return young
        span, source = math.ceil(7 * step / self.spacing), support(young)
        steps = gaussian(self.spacing * np.arange(-span, span + 1), step)
        moved = np.zeros(len(young) + 2 * span)
        moved[source.start : source.stop + 2 * span] = np.convolve(young[source], steps / steps.sum())
        return (1 - chance) * young + chance * moved[span:-span]

    def moments(self, name: str, masses: Array) -> dict[str, float]:
        """Return the table columns for a species' mean trait and its standard deviation."""
        mean = variance = math.nan
        if (total := masses.sum()) > 0:
            mean = (self.traits * masses).sum() / total
            variance = ((self.traits - mean) ** 2 * masses).sum() / total
        return {f"{name}_trait": float(mean), f"{name}_trait_sd": math.sqrt(variance)}
