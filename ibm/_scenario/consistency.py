"""These checks and warnings span several sections of a scenario."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from deterministic._life_table.founders import founding_census, founding_number
from deterministic._life_table.names import formulas_of
from deterministic._models.calendar import variables_with_random_years
from deterministic._models.families import has_lasting_pairs
from deterministic._models.registry import life_table_of, species_of, warnings_of
from deterministic._models.traits import check_founding_prey
from deterministic._runtime.errors import ScenarioWarning, refusal
from deterministic._schema.population import by_year, first_year, has_measured_prey, has_traits, last_year
from deterministic._schema.sections import entries
from ibm._scenario.series_files import observations_of
from ibm._scenario.together import warnings_of_together
from ibm._tables.suspect_values import likely_gap_code

Checked = Any  # This stands for `Scenario`, whose module imports this one.
_LIKE_A_HEAD_COUNT = 10
_NAMED_YEAR = re.compile(r"\byear\s*(?:==|>=|>)\s*(\d+)\b")
_PAST_YEAR = re.compile(r"\byear\s*(==|<=|<)\s*(\d+)\b")


def counts_obstacle(scenario: Checked) -> str | None:
    """Return the setting, if any, that the counts engine cannot draw exactly."""
    if has_traits(scenario):
        return species_of(scenario).trait_setting()
    if life_table_of(scenario).structure.mating == "weighted-monogamy":
        return "individuals.mating = 'monogamy' with individuals.selection = 'parents'"
    settings = {
        "[inbreeding]": scenario.inbreeding,
        "individuals.mating = 'lasting-pairs'": has_lasting_pairs(scenario),
        "[pairing]": entries(scenario.pairing),
        "initial.studbook": scenario._studbook,
        "[markers]": scenario.markers,
        "run.pedigree": scenario.run.pedigree,
    }
    return next((name for name, is_set in settings.items() if is_set), None)


def _trait_value(scenario: Checked, name: str) -> Any:
    return getattr(scenario.traits, name) if scenario.traits else by_year(scenario)[name][:, 0]


def _warnings_of_papers_traits(scenario: Checked) -> Iterator[str]:
    """Yield warnings about the traits of a paper's model. Raise `InputError` if the founding prey have no resources."""
    optimum, width = (np.ravel(_trait_value(scenario, name))[0] for name in ("optimum", "resource_width"))
    widths = abs(scenario.initial.prey_trait - optimum) / width
    room = math.exp(-(max(0.0, widths - scenario.initial.trait_spread / width) ** 2) / 2)
    sizes = scenario.individuals
    room *= sizes.prey_size if scenario.traits else sizes.size * by_year(scenario)["capacity"][0, 0]
    reach, step = (_trait_value(scenario, name) for name in ("mating_range", "mutation_step"))
    if np.any(reach < 3 * step * (1 - 1e-12)):
        yield (
            f"mating_range = {np.min(reach):g} is below 3 x mutation_step = {3 * np.max(step):g}, "
            "so one mutation can isolate an animal. Bukin advises a much wider range."
        )
    yield from check_founding_prey("initial.prey_trait", scenario.initial.prey_trait, widths, room)


def _check_papers_traits(scenario: Checked) -> None:
    if getattr(scenario.individuals, "mating", None) == "monogamy":
        raise refusal(
            "individuals.mating", "monogamy", "with [traits], mates are drawn with replacement. Use polygyny."
        )
    species_of(scenario).check_run()
    list(_warnings_of_papers_traits(scenario))


def _grid_limit(scenario: Checked) -> Any:
    from deterministic._maps.lookup import grid_limit_of  # It loads the compiler, which `lagopus show` does without.

    return grid_limit_of(scenario)


def check(scenario: Checked) -> None:
    """Raise `InputError` if the sections do not fit together."""
    warnings_of(scenario)
    for name, keys in entries(scenario.observed).items():
        observations_of(name, keys, scenario._measured)
    if scenario.trait:
        _grid_limit(scenario)  # This refuses a grid past its limit, and does no more until it is asked to.
    elif has_traits(scenario):
        _check_papers_traits(scenario)
    if scenario.run.extinction == "one-sex" and not scenario.life:
        raise refusal("run.extinction", "one-sex", "only model = 'life-table' has this. Use no-animals.")
    if scenario.run.engine == "counts" and (obstacle := counts_obstacle(scenario)):
        reason = ", as it knows only how many animals each class has" * has_traits(scenario)
        raise refusal("run.engine", "counts", f"it cannot do {obstacle} exactly{reason}. Use agents.")


def warn_of_founders(scenario: Checked) -> None:
    """Warn if rounding to whole animals changes the founders much."""
    if not (scenario._studbook or scenario._fitted) and (message := species_of(scenario).founders_warning()):
        warnings.warn(message, ScenarioWarning, stacklevel=4)


def _founders_warnings(scenario: Checked) -> Iterator[str]:
    life = life_table_of(scenario)
    founders, fewest = founding_number(life), scenario.run.quasi_extinction or 0
    one_sex = scenario.run.extinction == "one-sex" and not founding_census(life).any(axis=(0, 1, 3)).all()
    if founders and one_sex:
        yield "The founders are all of one sex, so with run.extinction = 'one-sex' they count as extinct in year 0."
    elif scenario.release and not founders:
        yield "With no founders, every replicate counts as extinct in year 0. Make the first release the founders."
    elif founders < fewest:
        yield f"The {founders:,} founders are below run.quasi_extinction = {fewest:,g} in year 0 already."


def _experiment_warnings(scenario: Checked) -> Iterator[str]:
    yield from () if scenario._fitted else _founders_warnings(scenario)
    first, last = first_year(scenario), last_year(scenario) - 1
    for section in ("quota", "release"):
        for name, table in entries(getattr(scenario, section)).items():
            for year in _NAMED_YEAR.findall(str(table["animals"])):
                if int(year) > last:
                    yield f"{section}.{name} names year {year}, but `year` runs from {first:,} to {last:,}."


def _forecast_warnings(scenario: Checked) -> Iterator[str]:
    """Yield warnings of observations that the fit has not seen, and of formulas that name only years before its end."""
    first, origin = first_year(scenario), scenario.initial.year
    for name, keys in entries(scenario.observed).items():
        if (last := max(observations_of(name, keys, scenario._measured), default=origin)) > origin + first:
            yield f"observed.{name} runs to {last}, but the fit ends in {origin + first}. Fit again to use the rest."
    for formula in formulas_of(life_table_of(scenario).structure):
        for comparison, year in _PAST_YEAR.findall(formula.text):
            if int(year) < first + (comparison == "<"):
                yield f"{formula.key} has year {comparison} {year}, which is past: `year` counts on from {first:,}."


def _density_warnings(scenario: Checked) -> Iterator[str]:
    """Yield a warning if a starting density looks like a head count. At size 1 with a capacity, it is one."""
    size, has_capacity = scenario.individuals.size, scenario.model in ("density", "clonal")
    if scenario.life or (size == 1 and has_capacity):
        return
    for name, given in entries(scenario.initial).items():
        most = max(given.values()) if isinstance(given, Mapping) else given
        if name in ("adults", "juveniles") and most >= _LIKE_A_HEAD_COUNT * (2 if has_capacity else 1):
            yield (
                f"initial.{name} = {most:,g} looks like a head count, but model = {scenario.model!r} takes densities: "
                f"at individuals.size = {size:,} that is {most * size:,.0f} animals. For head counts use a life table: "
                "`lagopus show island` prints one."
            )
            return


def _list_warnings(key: str, value: Any) -> Iterator[str]:
    """Yield a warning for each list of years that holds a code for a gap, as one pasted from a table may."""
    if isinstance(value, Mapping):
        for name, entry in value.items():
            yield from _list_warnings(f"{key}.{name}", entry)
    elif isinstance(value, list):
        code = likely_gap_code(entry for entry in value if isinstance(entry, int | float))
        if code is not None:
            yield f"{key} has {code:g}, which is read as a value. If it marks a gap, give that year's value instead."


def warn_of_settings(scenario: Checked) -> None:
    """Warn of settings that run, but may surprise."""
    messages = [*_density_warnings(scenario), *warnings_of(scenario)]
    for section in ("parameters", "life"):
        messages += _list_warnings(section, entries(getattr(scenario, section)))
    if has_traits(scenario) and not scenario.life:
        messages += _warnings_of_papers_traits(scenario)
    if scenario.trait:
        messages += _grid_limit(scenario).coarseness_warning(scenario.run.trait_grid)
    law = getattr(scenario.individuals, "litter", "poisson")
    if law not in ("normal", "negative-binomial") and getattr(scenario.individuals, "litter_sd", None):
        messages.append("individuals.litter_sd is ignored: only normal and negative-binomial litters use it.")
    if has_measured_prey(scenario) and (scenario.parameters.prey_growth, scenario.parameters.predation) != (None, None):
        messages.append("parameters.prey_growth and parameters.predation are ignored: [prey] gives the prey.")
    messages += _experiment_warnings(scenario) if scenario.life or scenario.run.quasi_extinction else []
    messages += warnings_of_together(variables_with_random_years(scenario), scenario._folder, scenario._measured)
    messages += _forecast_warnings(scenario) if scenario._fitted else []
    warn_of_founders(scenario)
    for message in messages:
        warnings.warn(message, ScenarioWarning, stacklevel=4)
