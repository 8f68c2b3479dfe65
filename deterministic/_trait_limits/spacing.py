"""The papers' models with traits have a default grid, whose spacing follows from their widths."""

import warnings

from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._schema.population import Population
from deterministic._trait_limits.grid import MAX_NODES, TraitGrid
from deterministic._trait_limits.histograms import WIDTHS, trait_values

_DEFAULT_NODES = 20_000


def covering_grid(population: Population, spacing: float | None) -> TraitGrid:
    """Return a grid that covers the founders and the resources, with a node at the optimum."""
    start, optimum = population.initial, trait_values(population, "optimum")
    margin = 6 * trait_values(population, "resource_width").max() + start.trait_spread
    centres = [start.prey_trait, start.predator_trait, *optimum]
    low, high = min(centres) - margin, max(centres) + margin
    fine = min(trait_values(population, name).min() for name in (*WIDTHS, "mutation_step")) / 8
    grid = TraitGrid(optimum[0], float(spacing or max(fine, (high - low) / _DEFAULT_NODES)), range(0))
    if (high - low) / grid.spacing > MAX_NODES:
        raise InputError(
            f"run.trait_grid = {spacing:g} needs over {MAX_NODES:,} nodes. "
            f"Use {1.06 * (high - low) / MAX_NODES:.2g} or more."
        )
    if not spacing and grid.spacing > 4 * fine:
        warnings.warn(
            f"The limit's trait grid ({grid.spacing:.2g}) is coarse for the narrowest width or mutation step, so "
            "the limit is rough. Set run.trait_grid to refine it. Individuals use no grid.",
            ScenarioWarning,
            stacklevel=2,
        )
    return grid.with_nodes(grid.around((low + high) / 2, (high - low) / 2))
