"""This module takes a life table's steps on a joint grid, which makes its limit an integral projection model.

Masses are arrays [deviation, node, deme, age from 0, sex, kind]. The steps that treat each animal by itself are those
of the limit without a trait. Only breeding, releases, quotas and ceilings have forms of their own here.
"""

from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import ratio
from deterministic._life_table.animal_rates import OF_ITSELF
from deterministic._life_table.columns import TALLIES
from deterministic._life_table.rates import Rates
from deterministic._life_table.start import hardy_weinberg
from deterministic._life_table.steps.breeding import Breeding
from deterministic._life_table.steps.release import Release
from deterministic._life_table.steps.removal import RemovalStep
from deterministic._life_table.steps.step import Animals, Conditions
from deterministic._life_table.steps.year import steps_of
from deterministic._life_table.structure import FEMALE, HUNTING, MALE, PREY_GROWTH, PUP_SURVIVAL
from deterministic._life_table.table import LifeTable
from deterministic._life_table.traits import TraitRules
from deterministic._runtime.jit import Array
from deterministic._schema.traits import OWN_NAMES
from deterministic._trait_limits.grid import TraitGrid, gaussian, trimmed
from deterministic._trait_limits.grid_rates import flag_name, grid_programs
from deterministic._trait_limits.inheritance import as_sum_of_products, mates_within_reach, pups_of
from deterministic._trait_limits.joint import JointGrid

_FEW = 1e-6  # A rate that is cut or NaN for less than this share of the animals is passed over, and NaN counts as 0.


class GridState(NamedTuple):
    """The masses are those at size 1, and the prey's are shares of S. Without prey, their grid has no nodes."""

    grid: JointGrid
    masses: Array
    prey_grid: TraitGrid
    prey: Array  # [node, deme]
    states: Array  # the environment's states, and last any harvest
    tallies: Array  # the `TALLIES` of the year that led here


def shares_taken(number: float, amounts: Array, ranks: Array) -> Array:
    """Return the share of each of the `amounts` that is among the `number` with the highest `ranks`."""
    levels, level_of = np.unique(-ranks, return_inverse=True)
    level_of = level_of.reshape(ranks.shape)
    by_level = np.bincount(np.broadcast_to(level_of, amounts.shape).ravel(), amounts.ravel(), len(levels))
    ahead = np.concatenate([[0.0], by_level.cumsum()[:-1]])
    return ratio(number - ahead, by_level, 1.0 * (number > ahead)).clip(0, 1)[level_of]


class GridYear:
    """This is one year of the limit. Afterwards `cut` and `unknown` name the ranges whose rates were cut or NaN."""

    def __init__(self, life: LifeTable, rules: TraitRules, state: GridState, numbers: Array, year: int) -> None:
        self.life, self.rules, self.state, self.grid, self.numbers = life, rules, state, state.grid, numbers
        self.cut: set[str] = set()
        self.unknown: set[str] = set()
        self.tallies = dict.fromkeys((*TALLIES, "harvest"), 0.0)
        self.census, self.programs = self.grid.by_trait(state.masses)[:, :, 1:], grid_programs(life.structure)
        self.own, entries = self._own_values(), life.structure.entries
        shared = np.zeros(self.programs.rates.program.inputs[0])
        shared[:entries] = [*self.census.sum(axis=0).flat, *state.states]
        self.inputs = shared, numbers, np.array([year, 1.0])
        for sums, program in zip(shared[entries:].reshape(-1, life.classes.demes), self.programs.sums):
            terms = program((*self.inputs, self.own))["terms"]
            rare = np.isnan(terms) & ((self.census * np.isnan(terms)).sum() <= _FEW * self.census.sum())
            sums[:] = (self.census * np.where(rare, 0.0, terms)).sum(axis=(0, 2, 3, 4))
        self.raw = self.programs.rates((*self.inputs, self.own))
        self.known = {name: np.where(np.isnan(rate), 0.0, rate) for name, rate in self.raw.items() if " " not in name}

    def _own_values(self) -> Array:
        """Return the own values [trait, name and deme] that formulas read."""
        traits, rules = self.grid.traits, self.rules
        own = np.zeros((len(traits.nodes), len(OWN_NAMES), self.life.classes.demes))
        own[:, 0] = traits.traits[:, None]
        for deme, (animals, prey) in enumerate(zip(self.census.sum(axis=(2, 3, 4)).T, self.state.prey.T)):
            if rules.competition_width:
                own[:, 1, deme] = traits.sums_over(traits, animals, rules.competition_width)
            if rules.prey:
                own[:, 2, deme] = traits.sums_over(self.state.prey_grid, prey, rules.prey.capture_width)
        return own.reshape(len(own), -1)

    def _note(self, name: str, flags: Array, exposed: Any) -> None:
        """Note the range of this `name` if the `flags` show that its rate is cut or NaN for enough of the `exposed`."""
        for found, where in ((self.cut, flags > 0), (self.unknown, np.isnan(flags))):
            if where.any():
                amounts = np.broadcast_arrays(exposed, where)[0]
                found.update([name] * bool((amounts * where).sum() > _FEW * amounts.sum()))

    def _note_rate(self, name: str, exposed: Any) -> None:
        self._note(self.life.structure.name_of(name), self.raw[flag_name(name)], exposed)

    def _note_numbers(self) -> None:
        """Note the numbers that belong to no one animal."""
        structure, raw = self.life.structure, self.raw
        states = [state.name for state in structure.states for _ in range(structure.width(state))]
        for field, names in (("releases", [release.key for release in structure.releases]), ("states", states)):
            for name, flag in zip(names, raw[flag_name(field)][0]):
                self._note(name, flag, 1.0)
        self.unknown.update(["life.max_litters"] * bool(np.isnan(raw["max_litters"]).any()))

    def _next_prey(self) -> Array:
        prey, rules, grid = self.state.prey, self.rules.prey, self.state.prey_grid
        if rules is None:
            return prey
        self._note_rate(HUNTING, self.census)
        self._note_rate(PREY_GROWTH, 1.0)
        hunters, young = (self.census * self.known[HUNTING]).sum(axis=(2, 3, 4)), np.zeros_like(prey)
        resources = np.maximum(gaussian(grid.traits - rules.optimum, rules.resource_width), np.exp(-600))
        for deme, growth in enumerate(self.known[PREY_GROWTH][0]):
            crowding = grid.sums_over(grid, prey[:, deme], rules.competition_width) / resources
            hunted = grid.sums_over(self.grid.traits, hunters[:, deme], rules.capture_width)
            broods = prey[:, deme] * np.maximum(0, growth * (1 - crowding) - hunted)
            blended = grid.young(grid.per_mate(broods, broods, rules.mating_range), broods, rules.mating_range)
            young[:, deme] = trimmed(grid.mutated(blended, rules.mutation, rules.mutation_step))
        return young

    def _parents(self, masses: Array) -> tuple[Array, Array, Array]:
        """Return the litters [deviation, node, deme, age, kind], and the sires' weights [deviation, node, deme, kind].

        The third result [trait, deme] is the weight of the males that a female can choose among.
        """
        grid, rates, census = self.grid, self.known, self.census
        self._note_rate("breeding", census[..., FEMALE, :])
        self._note_rate("siring", census[..., MALE, :])
        self._note_rate("male_pool", census[..., MALE, :] * rates["siring"])
        litters = masses[:, :, :, 1:, FEMALE] * grid.spread(rates["breeding"])
        sires = (masses[:, :, :, 1:, MALE] * grid.spread(rates["siring"] * rates["male_pool"])).sum(axis=3)
        willing = litters.sum(axis=(0, 1, 3, 4))
        places = np.minimum(willing, rates["max_litters"][0])
        if self.life.structure.mating == "monogamy":
            places = np.minimum(places, sires.sum(axis=(0, 1, 3)))
        by_deme = np.moveaxis(sires.sum(axis=-1), -1, 0)
        mates = np.stack([mates_within_reach(grid, here, self.rules.mating_range) for here in by_deme], axis=1)
        mated = ratio(places, willing) * (mates > 1e-250)
        return litters * grid.spread(mated)[..., None, None], sires, mates

    def _pup_survival(self) -> dict[str, Array]:
        """Return the distinct entries [mother's trait, pup's trait, entry] of the pups' survival and of its flag."""
        reads, nowhere = (
            self.programs.pups.own["flag"] | self.programs.pups.own["survival"],
            np.zeros_like(self.own[:1]),
        )
        its, hers = (self.own if read else nowhere for read in (reads & OF_ITSELF, reads > OF_ITSELF))
        own = np.concatenate(np.broadcast_arrays(its[None], hers[:, None]), axis=-1)
        return self.programs.pups.distinct((*self.inputs, own))

    def _breed(self, masses: Array) -> Array:
        grid, rates, structure, places = self.grid, self.known, self.life.structure, self.programs.pups.places
        litters, sires, mates = self._parents(masses)
        self.tallies["litters"], litters_by_trait = litters.sum(), grid.by_trait(litters)
        self._note_rate("litter_size", litters_by_trait)
        self._note_rate("male_share", litters_by_trait * rates["litter_size"])
        by_sex = np.stack([1 - rates["male_share"], rates["male_share"]], axis=-1) * rates["litter_size"][..., None]
        born = litters[..., None] * grid.spread(by_sex * ratio(1.0, mates * (mates > 1e-250))[..., None, None, None])
        mutation, after = self.numbers[structure.mutation.index] if structure.mutation else 0.0, masses.copy()

        def pups_times(factors: Array, places: Array) -> Array:
            """Return the pups, each weighted by its one of the `factors` [mother's trait, pup's trait, entry]."""
            pups = np.zeros_like(masses[:, :, :, 0])
            for of_mother, of_pup in as_sum_of_products(factors):
                for deme, entries in enumerate(places):
                    if (factor := of_mother[:, entries]).any():
                        by_node = pups_of(grid, self.rules, mutation, born[:, :, deme], sires[:, :, deme], factor)
                        pups[:, :, deme] += grid.with_deviations(by_node) * grid.spread(of_pup)[..., None, None]
            return np.maximum(pups, 0.0)

        survival, few = self._pup_survival(), _FEW * (litters_by_trait[..., None] * by_sex).sum()
        for found, where in ((self.cut, survival["flag"] > 0), (self.unknown, np.isnan(survival["flag"]))):
            if where.any() and pups_times(1.0 * where, places["flag"]).sum() > few:
                found.add(PUP_SURVIVAL)
        after[:, :, :, 0] = pups_times(np.nan_to_num(survival["survival"]), places["survival"])
        return after

    def _release(self, masses: Array) -> Array:
        for release, number in zip(self.life.structure.releases, self.known["releases"][0]):
            by_node = self.grid.breeding_values.founders(release.trait, 0.0, self.rules.genetic_variance)
            by_kind = np.array(hardy_weinberg(self.numbers[release.p.index])) * number / len(release.sexes)
            for sex in release.sexes:
                masses[:, :, release.deme, release.age, sex] += self.grid.with_deviations(np.outer(by_node, by_kind))
            self.tallies["released"] += number
        return masses

    def _remove(self, masses: Array, index: int) -> Array:
        """Apply one quota or one ceiling."""
        removal, census = self.life.structure.removals[index], self.grid.by_trait(masses)[:, :, 1:]
        numbers, among, first = (self.raw[name][:, :, index] for name in ("removal_animals", "among", "first"))
        self._note(removal.key, np.where(among == 0, 0.0, 0 * (among + first)), census)
        self._note(removal.key, 0 * numbers, 1.0)
        numbers, among, first = (self.known[name][:, :, index] for name in ("removal_animals", "among", "first"))
        counted = census * among
        if removal.is_ceiling:  # The last to be taken stay.
            by_deme = zip(numbers[0], counted.swapaxes(0, 1), first.swapaxes(0, 1))
            kept = np.stack([shares_taken(number, here, -ranks) for number, here, ranks in by_deme], axis=1)
            kept = np.where(among == 0, 1.0, kept)
        else:
            kept = 1 - among * shares_taken(numbers[0, 0], counted, first)
        taken = masses[:, :, :, 1:] * self.grid.spread(1 - kept)
        masses[:, :, :, 1:] *= self.grid.spread(kept)
        if removal.to is None:
            self.tallies["surplus" if removal.is_ceiling else "harvest"] += taken.sum()
        else:
            masses[:, :, removal.to, 1:] += taken.sum(axis=2)
        return masses

    def next_state(self) -> GridState:
        """Return the state a year later, on the same grids. They must have room for the young and for releases."""
        self._note_numbers()
        self._note_rate("survival", self.census)
        spread = (self.grid.spread(self.known[name]) if name in self.known else None for name in Rates._fields)
        conditions, masses = Conditions(self.life.structure, None, Rates(*spread), self.numbers), self.state.masses
        for step in steps_of(self.life.structure):
            if isinstance(step, Breeding | Release):
                masses = self._breed(masses) if isinstance(step, Breeding) else self._release(masses)
            elif isinstance(step, RemovalStep):
                masses = self._remove(masses, step.index)
            else:
                for name, exposed in step.exposure(Animals(masses, 0.0), conditions).items():
                    if self.raw[flag_name(name)].any():
                        self._note_rate(name, self.grid.by_trait(exposed))
                masses, harvested = step.mean(Animals(masses, 0.0), conditions)
                self.tallies["harvest"] += np.sum(harvested)
        states = self.known["states"][0].copy()
        states[len(states) - self.life.structure.harvests :] = self.tallies["harvest"]
        tallies = np.array([self.tallies[name] for name in TALLIES])
        return self.state._replace(masses=masses, prey=self._next_prey(), states=states, tallies=tallies)
