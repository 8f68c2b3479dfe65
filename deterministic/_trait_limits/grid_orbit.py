"""This module iterates a life table's limit on trait grids of one spacing, which move along with the animals."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from deterministic._life_table.columns import TALLIES, Tally, TraitColumn
from deterministic._life_table.rate_checks import not_a_number_in_words
from deterministic._life_table.start import start_of
from deterministic._life_table.table import LifeTable
from deterministic._life_table.traits import TraitRules
from deterministic._runtime.jit import Array
from deterministic._trait_limits.grid import MAX_NODES, TraitGrid, mean_and_sd, support
from deterministic._trait_limits.grid_rates import grid_programs
from deterministic._trait_limits.grid_year import GridState, GridYear
from deterministic._trait_limits.joint import JointGrid, deviations_of

MOST_CELLS = 30_000_000  # This limits the nodes times the deviations times the classes, and the pairs of traits.
_NEGLIGIBLE = 1e-16  # A node is dropped from the edge of a grid if no class has more than this share of its peak there.
_WIDTH = 8.5  # A normal law is negligible beyond so many standard deviations.
_PRODUCTS_A_CELL = 200  # A cell of the grid costs about as much time in a year as so many products in mate choice.


def _moved(masses: Array, axis: int, old: range, new: range) -> Array:
    """Return the `masses`, whose `axis` runs over the `old` nodes, at the `new` ones."""
    moved = np.zeros((*masses.shape[:axis], len(new), *masses.shape[axis + 1 :]))
    first, end = max(old.start, new.start), min(old.stop, new.stop)
    if first < end:
        source, target = (slice(first - nodes.start, end - nodes.start) for nodes in (old, new))
        moved[(slice(None),) * axis + (target,)] = masses[(slice(None),) * axis + (source,)]
    return moved


def _occupied(by_node: Array, nodes: range) -> range:
    """Return the run of `nodes` outside which the masses [node, class] are negligible."""
    return nodes[support((by_node > np.maximum(_NEGLIGIBLE * by_node.max(axis=0), 1e-250)).T)]


class GridOrbit:
    """The orbit's `states` come year by year. It notes when rates were cut, and why it ends if it does."""

    def __init__(self, life: LifeTable, spacing: float, weather: Array | None = None) -> None:
        """Without `weather` [year, variable], every year is an ordinary one."""
        assert life.traits
        self.life, self.spacing, self.weather = life, spacing, weather
        self.rules: TraitRules = life.traits
        self.cut_years: dict[str, list[int]] = {}
        self.reason_for_end: str | None = None
        prey = self.rules.prey
        # Where the prey are the paper's, both grids have a node at the optimum.
        origins = (
            (prey.optimum,) * 2 if prey and life.structure.built_in else (self.rules.mean, prey.mean if prey else 0.0)
        )
        self._lattice, self._prey_lattice = (TraitGrid(origin, spacing, range(0)) for origin in origins)

    def _founders_nodes(self, mean: float) -> range:
        return self._lattice.around(mean, self.rules.even_spread + _WIDTH * math.sqrt(self.rules.genetic_variance))

    def _with_room(self, occupied: range) -> range:
        """Return the nodes that the animals at those which are `occupied`, their young and any releases need."""
        rules = self.rules
        reach = 7 * (math.sqrt(rules.segregation_variance) + rules.mutation_step * (rules.mutation > 0))
        margin = math.ceil(reach / self.spacing) + 2
        wanted = [range(occupied.start - margin, occupied.stop + margin)]
        wanted += [self._founders_nodes(release.trait) for release in self.life.structure.releases]
        return range(min(nodes.start for nodes in wanted), max(nodes.stop for nodes in wanted))

    def _prey_with_room(self, occupied: range) -> range:
        prey = self.rules.prey
        margin = math.ceil(7 * prey.mutation_step * (prey.mutation > 0) / self.spacing) + 1 if prey else 0
        return range(occupied.start - margin, occupied.stop + margin)

    def _first_nodes(self) -> tuple[range, range]:
        rules, prey = self.rules, self.rules.prey
        width = rules.even_spread + _WIDTH * math.sqrt(prey.variance) if prey else 0.0
        of_prey = self._prey_with_room(self._prey_lattice.around(prey.mean, width)) if prey else range(0)
        return self._with_room(self._founders_nodes(rules.mean)), of_prey

    def cells(self, nodes: int = 0, prey_nodes: int = 0) -> float:
        """Return the size of a year's work on so many nodes, by default those of year 0, as a number of cells."""
        if not nodes:
            nodes, prey_nodes = map(len, self._first_nodes())
        rules, classes = self.rules, self.life.classes
        if max(nodes, prey_nodes, math.sqrt(rules.environmental_variance) * 2 * _WIDTH / self.spacing) > MAX_NODES:
            return math.inf
        stride, chances = deviations_of(rules, self.spacing)
        products = 8 * len(chances) ** 2 * nodes * min(nodes, 2 * rules.mating_range / self.spacing)
        products += prey_nodes * min(prey_nodes, 4 * rules.prey.mating_range / self.spacing) if rules.prey else 0
        pairs = grid_programs(self.life.structure).pairs_traits * (nodes + stride * len(chances)) ** 2
        masses = nodes * len(chances) * classes.number * (1 + 1 / classes.ages)
        return masses + classes.demes * (pairs + products / _PRODUCTS_A_CELL)

    def _start(self) -> GridState:
        life, rules, prey = self.life, self.rules, self.rules.prey
        nodes, prey_nodes = self._first_nodes()
        grid = JointGrid(self._lattice.with_nodes(nodes), *deviations_of(rules, self.spacing))
        start, prey_grid = start_of(life), self._prey_lattice.with_nodes(prey_nodes)
        census = np.pad(life.census(start), ((0, 0), (1, 0), (0, 0), (0, 0)))
        by_node = grid.breeding_values.founders(rules.mean, rules.even_spread, rules.genetic_variance)
        founders = prey.start * prey_grid.founders(prey.mean, rules.even_spread, prey.variance) if prey else np.zeros(0)
        masses, by_deme = grid.with_deviations(np.multiply.outer(by_node, census)), np.ones(life.classes.demes)
        return GridState(
            grid, masses, prey_grid, np.outer(founders, by_deme), start[life.classes.number :], np.zeros(3)
        )

    def _followed(self, state: GridState) -> GridState | None:
        """Return the `state` on grids that fit it anew, or None if those would pass the limit."""
        old, old_prey = state.grid.breeding_values.nodes, state.prey_grid.nodes
        new = self._with_room(_occupied(state.masses.sum(axis=0).reshape(len(old), -1), old))
        new_prey = self._prey_with_room(_occupied(state.prey, old_prey)) if old_prey else old_prey
        if self.cells(len(new), len(new_prey)) > MOST_CELLS:
            return None
        return state._replace(
            grid=state.grid.with_nodes(new),
            masses=_moved(state.masses, 1, old, new),
            prey_grid=state.prey_grid.with_nodes(new_prey),
            prey=_moved(state.prey, 0, old_prey, new_prey),
        )

    def states(self, years: int) -> Iterator[GridState]:
        """Yield the state of each year from 0 to `years`, unless the orbit must end before."""
        labels = {name: limits.label for name, limits in self.life.structure.ranges}
        state: GridState | None = self._start()
        for year in range(years + 1):
            if state is None:
                self.reason_for_end = (
                    f"the traits outgrow their grid in year {year:,}. A wider run.trait_grid would follow them further."
                )
                return
            yield state
            if year == years:
                return
            weather = self.life.measured_weather(year) if self.weather is None else self.weather[year]
            numbers = self.life.numbers_in(year, weather)
            with np.errstate(all="ignore"):
                step = GridYear(self.life, self.rules, state, numbers, year)
                state = step.next_state()
            for label in {labels[name] for name in step.cut & labels.keys()}:
                self.cut_years.setdefault(label, []).append(year)
            for name in sorted(step.unknown)[:1]:
                self.reason_for_end = not_a_number_in_words(labels.get(name, name).partition(" (")[0], year)
                return
            if not state.masses.sum() + state.prey.sum() + state.states.sum() < 1e150:
                return
            state = self._followed(state)

    def described(self, state: GridState) -> Array:
        """Return the masses [deviation, node, deme] of the animals whose traits the tables describe."""
        return state.masses[:, :, :, self.rules.described_from_age :].sum(axis=(3, 4, 5))

    def trait_row(self, state: GridState) -> dict[str, float]:
        """Return the columns of one year's traits and prey, and its tallies."""
        grid, masses, row = state.grid, self.described(state), {}
        by_trait = grid.by_trait(masses)
        densities: dict[str, Any] = {
            "trait": (grid.traits.traits, by_trait),
            "breeding_value": (grid.breeding_values.traits, masses.sum(axis=0)),
            "prey_trait": (state.prey_grid.traits, state.prey),
        }
        for column in self.life.columns:
            if isinstance(column, Tally):
                row[column.name] = float(state.tallies[TALLIES.index(column.event)])
            elif isinstance(column, TraitColumn) and not column.statistic.endswith("species"):
                traits, by_deme = densities.get(column.statistic.removesuffix("_sd"), densities["prey_trait"])
                amounts = by_deme.sum(axis=1) if column.deme is None else by_deme[:, column.deme]
                if column.counted and self.rules.prey:
                    row[column.name] = float(amounts.sum()) * self.rules.prey.size / column.counted
                else:
                    row[column.name] = mean_and_sd(traits, amounts)[column.statistic.endswith("_sd")]
        return row
