"""This model is the user's own population: a life table that the scenario gives in head counts."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np

from deterministic._formulas.syntax import constant
from deterministic._life_table import programs
from deterministic._life_table.columns import TALLIES, Column, Count, Frequency, Tally, Variable
from deterministic._life_table.names import decimal_commas
from deterministic._life_table.rates import RANGED
from deterministic._life_table.start import founders_ages
from deterministic._life_table.steps.year import check_steps
from deterministic._life_table.structure import (
    FEMALE,
    HUNTING,
    MALE,
    PREY_GROWTH,
    PUP_SURVIVAL,
    Classes,
    Range,
    ReleaseGroup,
    hidden_name,
)
from deterministic._life_table.table import HARVESTED, Founders, LifeTable, LifeTableDefinition, State
from deterministic._life_table.weather import Weather
from deterministic._models import uncertain
from deterministic._models.calendar import check_calendar, known_values
from deterministic._models.descent import check_studbook
from deterministic._models.families import check_pairing, has_families, mating_of, pairing_values
from deterministic._models.forecast import forecast_founders, mean_states
from deterministic._models.model import Model
from deterministic._models.removals import check_removals, refuse_table_of_animals, removals_of
from deterministic._models.studbook import ancestry_of, studbook_founders
from deterministic._models.traits import check_traits, trait_columns, trait_rules
from deterministic._runtime.errors import BadValue, InputError, refusal
from deterministic._schema.environment import Environment, columns_of, is_random
from deterministic._schema.experiments import Inbreeding, Releases, Routes
from deterministic._schema.families import Markers, Pairing
from deterministic._schema.individuals import Animals
from deterministic._schema.life import LIFE_VALUES, RATES, HeadCounts, Life
from deterministic._schema.litters import possible_means, tilted
from deterministic._schema.names import Parameters
from deterministic._schema.observed import Observed
from deterministic._schema.population import Population, column_name
from deterministic._schema.removals import Ceilings, Quotas
from deterministic._schema.sections import entries
from deterministic._schema.tables import Key, leaves
from deterministic._schema.traits import HeritableTrait, Prey
from deterministic._schema.uncertain import Uncertain
from deterministic._schema.values import LARGEST, checked

MOST_AGES_IN_ALL = 2000  # This limits the number of ages multiplied by the number of demes.


def _hidden_rates(population: Population) -> list[str]:
    """Return the values of [life] whose names the user has given to a parameter, a variable or a deme."""
    taken = {*entries(population.parameters), *entries(population.environment), *population.demes}
    taken |= entries(population.uncertain).keys()
    return [name for name in LIFE_VALUES if name in taken]


def _prey_values(population: Population) -> dict[str, Any]:
    return {PREY_GROWTH: population.prey.growth, HUNTING: population.prey.hunting} if population.prey else {}


def _ranges(population: Population) -> dict[str, Range]:
    individuals = population.individuals
    least, most = possible_means(individuals)
    ranges = {name: Range(f"life.{name}") for name in RANGED} | {PUP_SURVIVAL: Range("life.survival of pups")}
    ranges["siring"] = Range("life.siring", 0.0, 1.0 if mating_of(population) == "monogamy" else math.inf)
    means = f" (individuals.litter has means from {least:g} to {most:g})" * (most < LARGEST)
    ranges["litter_size"] = Range(f"life.litter_size{means}", least, math.inf if most == LARGEST else most)
    ranges = {hidden_name(name) if name in _hidden_rates(population) else name: ends for name, ends in ranges.items()}
    if population.life.max_litters is not None:  # These have no upper end, but must be numbers.
        ranges["life.max_litters"] = Range("life.max_litters", 0.0, math.inf)
    for section in ("quota", "ceiling"):
        for key in (f"{section}.{name}" for name in entries(getattr(population, section))):
            ranges[key] = Range(key, 0.0, math.inf)
    for key in _prey_values(population):
        ranges[key] = Range(key, 0.0, math.inf)
    for key in pairing_values(population):
        ranges[key] = Range(key, -math.inf, math.inf)
    for name in entries(population.release):
        ranges[f"release.{name}"] = Range(f"release.{name}.animals", 0.0, math.inf)
    for name, variable in entries(population.environment).items():
        ranges |= {name: Range(f"environment.{name}.next", 0.0, math.inf)} if "next" in variable else {}
    return ranges


def _refuse_constants(population: Population, ranges: Mapping[str, Range]) -> None:
    """Raise `InputError` if a number, or a formula that is a constant, lies outside its range."""
    hidden = _hidden_rates(population)
    values = {hidden_name(name) if name in hidden else name: getattr(population.life, name) for name in RATES}
    values |= {f"release.{name}": release["animals"] for name, release in entries(population.release).items()}
    values |= {name: given["next"] for name, given in entries(population.environment).items() if "next" in given}
    for name, value in (values | _prey_values(population)).items():
        low, high = (min(cast(float, end), LARGEST) for end in ranges[name][1:])
        for key, leaf, _ in leaves(ranges[name].label.partition(" (")[0], value, population.demes):
            try:
                if (number := constant(leaf) if isinstance(leaf, str) else leaf) is not None:
                    checked(number, low, high)
            except BadValue as error:
                reason = " Those are the means that individuals.litter can have, with its litter_sd if it takes one."
                listed = name == "litter_size" and population.individuals.litter != "poisson"
                raise refusal(key, leaf, error.advice + reason * listed) from None


def _refuse_clashes(population: Population) -> None:
    """Raise `InputError` if one name has two meanings."""
    parameters, variables = entries(population.parameters), entries(population.environment)
    for name in variables.keys() & parameters.keys():
        raise refusal(f"parameters.{name}", parameters[name], "[environment] has this name too. Rename one.")
    for name, prior in entries(population.uncertain).items():
        for home, names in (("[parameters]", parameters), ("[environment]", variables), ("demes", population.demes)):
            if name in names:
                raise refusal(f"uncertain.{name}", prior, f"{home} has this name too. Remove or rename one.")
    for n, name in enumerate(population.demes):
        if name in parameters or name in variables:
            section = "parameters" if name in parameters else "environment"
            advice = f"[{section}] has this name too, and a formula could mean either. Rename one."
            raise refusal(f"demes[{n}]", name, advice)


def _keys_by_axis(key: str, value: Any, table_keys: tuple[Key, ...]) -> dict[str, Key]:
    by_axis = {table_key.axis: table_key for table_key in table_keys}
    if len(by_axis) < len(table_keys):
        raise refusal(
            key, value, "give each count at most one key of age, one of sex, one of genotype and one of deme."
        )
    return by_axis


def _founders(population: Population, classes: Classes) -> Iterator[Founders]:
    if population._fitted:
        yield from forecast_founders(population, population._fitted, classes)
        return
    if ancestry := ancestry_of(population):
        yield from studbook_founders(population, ancestry, classes.ages)
        return
    for key, count, table_keys in leaves("initial.animals", population.initial.animals, population.demes):
        by_axis = _keys_by_axis(key, count, table_keys)
        first, last = by_axis.get("age", Key("age", 1, math.inf))[1:3]
        if first == 0:
            raise refusal(key, count, "the census comes just before breeding, so its youngest have age 1. Start there.")
        if first > classes.ages and not classes.open_ended:
            advice = f"no animal is older than life.max_age = {classes.ages}. Raise that, or move these."
            raise refusal(key, count, advice)
        yield Founders(
            key,
            uncertain.head_count_at_medians(population, key, count),
            ages=range(min(first, classes.ages), int(min(last, classes.ages)) + 1),
            sexes=[by_axis["sex"].first] if "sex" in by_axis else [FEMALE, MALE],
            kind=by_axis["kind"].first if "kind" in by_axis else None,
            p=uncertain.initial_p(population),
            demes=[by_axis["deme"].first] if "deme" in by_axis else range(classes.demes),
        )


def _releases(population: Population, classes: Classes) -> Iterator[ReleaseGroup]:
    demes = population.demes
    for name, release in entries(population.release).items():
        key = f"release.{name}"
        if release["age"] > classes.ages and not classes.open_ended:
            advice = f"no animal is older than life.max_age = {classes.ages}. Release younger ones, or raise that."
            raise refusal(f"{key}.age", release["age"], advice)
        for entry, animals, table_keys in leaves(f"{key}.animals", release["animals"], demes, lists=False):
            by_axis = _keys_by_axis(entry, animals, table_keys)
            if by_axis.keys() - {"sex", *["deme"] * ("deme" not in release)}:
                advice = f"this table may go by sex, or by deme in place of {key}.deme. The rest are {key}.age and .p."
                raise refusal(entry, animals, advice)
            if isinstance(animals, list) and any(isinstance(year, Mapping) for year in animals):
                advice = "put the lists inside the table, as in { female = [0, 2], male = [0, 1] }."
                raise refusal(entry, animals, advice)
            if len(demes) > 1 and "deme" not in by_axis and "deme" not in release:
                raise refusal(f"{key}.deme", None, f"say where they arrive, as one of {', '.join(demes[:12])}.")
            deme = demes.index(release["deme"]) if "deme" in release else 0
            deme = by_axis["deme"].first if "deme" in by_axis else deme
            sexes = (by_axis["sex"].first,) if "sex" in by_axis else (FEMALE, MALE)
            age, p = min(release["age"], classes.ages), release.get("p", uncertain.initial_p(population))
            trait = release.get("trait", population.trait.mean if population.trait else 0.0)
            yield ReleaseGroup(key, animals, deme, age, sexes, p, trait)


def _environment(population: Population) -> tuple[dict[str, State], dict[str, tuple[Weather, bool]]]:
    states, weather = {}, {}
    for name, given in entries(population.environment).items():
        local, follows = columns_of(name, given, population.demes) != [name], tuple(given.get("follows", {}).items())
        if "next" in given:
            units = given["size"] * population.individuals.size if "size" in given else None
            states[name] = State(f"environment.{name}.start", given["start"], given["next"], units, local)
        elif "mean" in given or "chance" in given:
            moments = given.get("mean", given.get("chance")), given.get("sd")
            mean_formula, sd_formula = (moment if isinstance(moment, str) else "" for moment in moments)
            mean, sd = uncertain.moments_at_medians(population, name, given)
            law = Weather(given.get("law", "chance"), mean, sd, given.get("autocorrelation", 0.0), follows=follows)
            weather[name] = law._replace(formulas=(mean_formula, sd_formula)), local
        elif is_random(given):
            series = population._series[name]
            mean, first = math.fsum(series) / len(series), population._together.get(name, "")
            known = known_values(population, name) if name in population._dated else ()
            weather[name] = Weather("series", mean, series=series, same_year_as=first, known=known), local
    return states, weather


def _columns(population: Population, ages: range) -> list[Column]:
    demes, variables = population.demes, entries(population.environment)
    harvests = population.life.harvest != 0 or any("to" not in quota for quota in entries(population.quota).values())
    counted = {"litters": True, "released": entries(population.release), "surplus": entries(population.ceiling)}
    return [
        Count("animals", ages),
        Count("females", ages, sex=FEMALE),
        Count("males", ages, sex=MALE),
        *(Count(f"age_{age}", [age]) for age in ages),
        *(Count(f"copies_{g}", ages, kind=g) for g in range(3)),
        Variable(HARVESTED, counted=population.individuals.size) if harvests else Count(HARVESTED, []),
        Frequency("p", ages),
        *(Count(f"animals_{name}", ages, deme=k) for k, name in enumerate(demes)),
        *(Frequency(f"p_{name}", ages, deme=k) for k, name in enumerate(demes)),
        *(Variable(column) for name, variable in variables.items() for column in columns_of(name, variable, demes)),
        *(Count(column_name(population, "females", name), ages, FEMALE, deme=k) for k, name in enumerate(demes)),
        *(Tally(column_name(population, event), event) for event in TALLIES if counted[event]),
        *trait_columns(population),
    ]


def _definition(population: Population) -> LifeTableDefinition:
    life, demes, ranges = population.life, population.demes, _ranges(population)
    if life.litter_size is None:
        raise refusal("life.litter_size", None, "give it (mean pups at birth).")
    classes = Classes(ages=life.max_age or life.oldest_class, open_ended=life.max_age is None, deme_names=demes)
    if classes.ages * classes.demes > MOST_AGES_IN_ALL:
        raise InputError(
            f"{classes.demes} demes of {classes.ages} ages each pass the limit of {MOST_AGES_IN_ALL:,} in all. "
            "Use fewer demes, or a lower life.oldest_class."
        )
    _refuse_clashes(population)
    check_steps(population)  # Its refusals must come before the table is built. `_check` gives its warnings.
    _refuse_constants(population, ranges)
    refuse_table_of_animals("life.max_litters", life.max_litters, demes, by_deme=True)
    states, weather = _environment(population)
    return LifeTableDefinition(
        classes=classes,
        parameters=entries(population.parameters),
        rates={name: value for name, value in entries(life).items() if name in LIFE_VALUES},
        hidden_rates=_hidden_rates(population),
        states=states,
        weather=weather,
        releases=list(_releases(population, classes)),
        removals=list(removals_of(population, classes)),
        routes={
            demes.index(home): {demes.index(deme): weight for deme, weight in weights.items()}
            for home, weights in entries(population.routes).items()
        },
        ranges=ranges,
        founders=list(_founders(population, classes)),
        columns=_columns(population, range(1, classes.ages + 1)),
        heads=["animals"],
        mating=mating_of(population),
        built_in=False,
        traits=trait_rules(population),
        keyed_values=_prey_values(population) | pairing_values(population) | uncertain.observed_values(population),
        has_families=has_families(population),
        priors=uncertain.priors_of(population),
        founders_formulas=uncertain.founders_formulas(population),
        starts=mean_states(population),
    )


def _check(population: Population, life: LifeTable) -> list[str]:
    """Return the warnings about a new scenario. Raise `InputError` for a bad name or founders without stable ages."""
    demes = population.demes
    named = {section: entries(getattr(population, section)) for section in ("parameters", "life")}
    used = uncertain.names_in_formulas(life)
    unused = [name for name in named["parameters"] if name not in used]
    for name in unused:
        programs.value_by_class(life.structure, name)
    founders_ages(life)
    homes = {name: " To set the rate of that name, move it to [life]." * (name in LIFE_VALUES) for name in unused}
    warnings = [f"parameters.{name} is ignored: no formula names it.{home}" for name, home in homes.items()]
    warnings += [
        f"environment.{name} has no effect: no formula names it."
        for name in entries(population.environment)
        if name not in used and not any(name in keys.get("follows", ()) for _, keys in population.environment)
    ]
    warnings += [*check_steps(population), *check_removals(population, life), *check_traits(population, life)]
    warnings += [*check_pairing(population), *check_studbook(population)]
    warnings += [*uncertain.check_uncertain(population, life), *check_calendar(population)]
    oldest = population.life.oldest_class or math.inf
    values = {f"{section}.{name}": value for section in named for name, value in named[section].items()}
    for key, _, table_keys in (leaf for entry in values.items() for leaf in leaves(*entry, demes)):
        if any(table_key.axis == "age" and table_key.first > oldest for table_key in table_keys):
            warnings.append(f"{key} is ignored: all from life.oldest_class = {oldest} on have the rates of that age.")
    litter_sizes = leaves("", population.life.litter_size, demes)
    means = np.array([leaf if isinstance(leaf, float) else np.nan for _, leaf, _ in litter_sizes])
    return warnings + decimal_commas(life.structure) + tilted(population.individuals, "life.litter_size", means)


_EXTRAS = {"routes": Routes, "quota": Quotas, "release": Releases, "ceiling": Ceilings, "inbreeding": Inbreeding}
_EXTRAS |= {"trait": HeritableTrait, "prey": Prey, "pairing": Pairing, "markers": Markers}
_EXTRAS |= {"uncertain": Uncertain, "observed": Observed}
MODEL = Model(
    {"parameters": Parameters, "life": Life, "environment": Environment, "initial": HeadCounts, "individuals": Animals},
    _definition,
    check=_check,
    extras={name: {name: section} for name, section in _EXTRAS.items()},
)
