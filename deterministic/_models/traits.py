"""This module reads a life table's `[trait]` and `[prey]`, and checks them against the rest of its scenario."""

import math
from collections.abc import Iterator

from deterministic._life_table.columns import TraitColumn
from deterministic._life_table.names import names_used
from deterministic._life_table.table import LifeTable
from deterministic._life_table.traits import PreyRules, TraitRules
from deterministic._models.families import mating_of
from deterministic._runtime.errors import InputError, refusal
from deterministic._schema.population import Population, column_name
from deterministic._schema.sections import entries
from deterministic._schema.traits import KIN_NAMES, MOST_PREY, Prey

_NO_RESOURCES = 1e-250  # Prey for which there is less room than this cannot be simulated.
_LIKE_A_HEAD_COUNT = 10
_WIDTHS = ("resource_width", "competition_width", "capture_width", "mating_range")


def _prey_rules(population: Population) -> PreyRules:
    given = entries(population.prey) | {"size": population.prey.size * population.individuals.size}
    rules = PreyRules(**{name: given[name] for name in PreyRules._fields})
    if (most := max(1.0, rules.start) * rules.size * max(1, len(population.demes))) > MOST_PREY:
        raise refusal(
            "prey.size",
            population.prey.size,
            f"with prey.start, individuals.size and the demes, that makes {most:.3g} prey, past the limit of "
            f"{MOST_PREY:,}. Use fewer: `found` is divided by prey.size, so the animals' rates stay the same.",
        )
    return rules


def trait_rules(population: Population) -> TraitRules | None:
    """Return the rules of a life table's trait, if it has one. Raise `InputError` if its sections do not fit."""
    trait = population.trait
    if trait is None:
        if population.prey:
            raise InputError("[prey] are hunted by their traits, so the animals need one too. Add a [trait] section.")
        for name, release in entries(population.release).items():
            if "trait" in release:
                raise refusal(f"release.{name}.trait", release["trait"], "the animals have no trait. Add [trait].")
        return None
    if trait.mating_range and mating_of(population) == "monogamy":
        advice = "it weighs fathers that are drawn with replacement, and monogamy pairs off. Remove one of the two."
        raise refusal("trait.mating_range", trait.mating_range, advice)
    segregation = trait.genetic_variance / 2 * (trait.inheritance == "polygenic")
    return TraitRules(
        mean=trait.mean,
        genetic_variance=trait.genetic_variance,
        environmental_variance=trait.environmental_variance,
        segregation_variance=segregation,
        erodes=trait.erosion and segregation > 0,
        mutation=trait.mutation,
        mutation_step=trait.mutation_step,
        mating_range=trait.mating_range or 0.0,
        competition_width=trait.competition_width or 0.0,
        prey=_prey_rules(population) if population.prey else None,
    )


def trait_columns(population: Population) -> list[TraitColumn]:
    """Return the columns of a life table's trait and prey, for the whole population and then for each deme."""
    whole = ["trait", "trait_sd", "breeding_value", "breeding_value_sd"] * bool(population.trait)
    whole += ["prey", "prey_trait", "prey_trait_sd"] * bool(population.prey)
    units = {"prey": population.individuals.size}
    columns = [TraitColumn(column_name(population, name), name, counted=units.get(name)) for name in whole]
    for k, deme in enumerate(population.demes):
        for name in (name for name in ("trait", "prey") if name in whole):
            if f"{name}_{deme}".lower() in whole:
                raise refusal(f"demes[{k}]", deme, "its columns would have the headings of others. Rename it.")
            columns.append(TraitColumn(column_name(population, name, deme), name, k, units.get(name)))
    return columns


def check_founding_prey(key: str, mean: float, widths: float, room: float) -> Iterator[str]:
    """Yield a warning if prey that start so many resource `widths` from the optimum have `room` for less than one.

    Raise `InputError` if they have none at all. `key` is the one that sets their `mean`.
    """
    if room < _NO_RESOURCES:
        raise refusal(
            key, mean, f"resources are nil {widths:.0f} resource widths from the optimum. Start within about 3."
        )
    if room < 1 and widths > 1:
        yield (
            f"{key} = {mean:g} is {widths:.0f} resource widths from the optimum, where resources are nil: the prey die "
            "at once. Start within about 3."
        )


def check_traits(population: Population, life: LifeTable) -> Iterator[str]:
    """Yield warnings about a life table's trait and prey."""
    if not (rules := life.traits):
        return
    used, prey = names_used(life.structure) & set(life.structure.own_names) - set(KIN_NAMES), rules.prey
    if not used:
        hidden = "trait" not in life.structure.own_names
        reason = "the scenario gives the name `trait` to something else" if hidden else "no formula names `trait`"
        yield f"The trait changes no rate: {reason}."
    if rules.competition_width and "rivals" not in used:
        yield "trait.competition_width is ignored: no formula names `rivals`."
    if bool(rules.mutation) != bool(rules.mutation_step):
        yield "The trait does not mutate: that needs both trait.mutation and trait.mutation_step above 0."
    if prey:
        if "found" not in used:
            yield "The prey change no rate of the animals: no formula names `found`."
        if prey.start >= _LIKE_A_HEAD_COUNT:
            yield (
                f"prey.start = {prey.start:g} looks like a head count, but it is a share of prey.size: each deme "
                f"begins with {prey.founders:,} prey."
            )
        narrow = [name for name in _WIDTHS if getattr(prey, name) ** 2 < prey.variance / 4]
        if defaults := [name for name in narrow if getattr(prey, name) == Prey.model_fields[name].default]:
            yield (
                f"[prey] leaves {', '.join(defaults)} at Bukin's values, which are narrow beside prey.variance = "
                f"{prey.variance:g}. Give them on the scale of your traits."
            )
        widths = abs(prey.mean - prey.optimum) / prey.resource_width
        nearest = max(0.0, widths - 3 * math.sqrt(prey.variance) / prey.resource_width)
        yield from check_founding_prey("prey.mean", prey.mean, widths, prey.size * math.exp(-(nearest**2) / 2))
