"""This module translates each scenario of a Vortex project into the text of a life table, or says why it cannot."""

import re
import tomllib
import unicodedata
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from deterministic._runtime.errors import InputError
from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.life import LIFE_VALUES
from deterministic._schema.names import MOST_DEMES, checked_demes
from ibm._vortex import management, vital_rates
from ibm._vortex.catastrophes import shares_left
from ibm._vortex.draft import Draft, one_line
from ibm._vortex.founders import specified_founders, stable_founders
from ibm._vortex.litters import Broods, add_litters
from ibm._vortex.mating import add_mating
from ibm._vortex.project import Inputs
from ibm._vortex.species import SEXES, Ages, MeanRates, ages_of, mean_rates
from ibm._vortex.unsupported import refuse_switches, refuse_unsupported
from ibm._vortex.variation import Variation

_NAMES_OF_THE_DRAFT = re.compile(
    r"K|newborns|inbreeding|(cycle|catastrophe|shared|yearly|mean)_.*|.*_(left|score|year)(_.*)?"
)
_MOST_LISTED = 60
_MARGIN = 4  # Chance can take a population that K does not hold back far above its deterministic model.
# This checks a scenario's tables, and gives its deterministic model's most animals under each of many runs of weather.
PeaksOf = Callable[[dict[str, Any]], Any]


class Translation(NamedTuple):
    name: str
    text: str  # It is empty if anything was refused.
    differences: list[str]  # sentences on where the life table is close to Vortex, but not the same
    refused: dict[str, str]  # by Vortex's name for an input, a clause on why it cannot be taken


def _will_do(names: list[str]) -> bool:
    """Return whether these can be the names of demes, beside the names that the draft makes up."""
    try:
        return not any(_NAMES_OF_THE_DRAFT.fullmatch(name) or name in LIFE_VALUES for name in checked_demes(names))
    except InputError:
        return False


def _deme_names(populations: list[Inputs]) -> list[str]:
    """Return the populations' labels as names for formulas, with a number where a label alone will not do."""
    labels = (unicodedata.normalize("NFC", population.text("Label")) for population in populations)
    names = [re.sub(r"\W+", "_", label[:40]).strip("_") for label in labels]
    numbered = [f"Population{number}" for number in range(1, len(names) + 1)]
    names = [name if _will_do([name]) else f"{other}_{name}".strip("_") for name, other in zip(names, numbered)]
    return names if _will_do(names) else numbered


def _add_founders(
    scenario: Inputs, populations: list[Inputs], ages: Ages, rates: list[MeanRates], broods: Broods
) -> int:
    """Add the founders to the draft, and return their number."""
    if (kind := scenario.text("StableAgeDistribution").lower()) not in ("stable", "specified"):
        scenario.refuse("StableAgeDistribution", "only stable or specified ages are translated")
    counts = [
        specified_founders(inputs, ages)
        if kind == "specified"
        else stable_founders(inputs, ages, mean, litter, broods.male_share)
        for inputs, mean, litter in zip(populations, rates, broods.means)
    ]
    by_deme = {}
    for deme, by_sex in zip(scenario.draft.demes, counts):
        by_age = ({age: count for age, count in enumerate(row, 1) if count} for row in by_sex.tolist())
        by_deme[deme] = {sex: listed for sex, listed in zip(SEXES, by_age) if listed} or 0
    comment = (
        "The founders by sex and age. "
        + "These are Vortex's stable ages, and do not follow the rates if you change them." * (kind == "stable")
    )
    scenario.draft.set("initial", "animals", by_deme if len(by_deme) > 1 else by_deme[deme], comment)
    return int(sum(by_sex.sum() for by_sex in counts))


def _add_run(settings: Inputs) -> None:
    draft, days = settings.draft, settings.text("YrDays")
    length = f", each of {one_line(days)} days" * (days not in ("", "365"))
    draft.set("run", "years", settings.whole("nYears", 1, 10**7), f"nYears{length}")
    draft.set("run", "replicates", settings.whole("nRuns", 1, 10**7), "nRuns")
    if settings.is_on("ExtDefFunc"):
        draft.set("run", "quasi_extinction", fewest := settings.number("ExtDefN", 1), "ExtDefN")
        draft.differs(
            f"Vortex counts a population of fewer than {fewest:,g} animals as extinct, and Lagopus only one "
            "of none. The nearest figure here is the share that has been below that number at least once."
        )
    else:
        draft.set("run", "extinction", "one-sex", "A population that lacks a sex counts as extinct.")


def _add_inbreeding(species: Inputs, bound: float, peaks_of: Callable[[], Any]) -> None:
    """Add inbreeding depression, or else the kinship that gene diversity needs, if the population is small enough.

    It is small enough if its founders and K give a low `bound`, or else if its deterministic model has low peaks.
    """
    draft, depresses = species.draft, species.is_on("InbrDepr")
    load = species.number("LethalEquiv", high=100) if depresses else 0.0
    peaks = np.zeros(1) if species.refused or bound <= MOST_KIN else peaks_of()
    uses = {"InbrDepr": load, "AvoidInbr": draft.avoids_inbreeding, "I, in a function": draft.names("inbreeding")}
    needs = [name for name, is_used in uses.items() if is_used]
    if needs and (most := np.median(peaks)) > MOST_KIN:
        species.refuse(needs[0], f"kinship is kept for at most {MOST_KIN:,} animals, and these reach {most:,.0f}")
    elif not needs and peaks.max() > MOST_KIN / _MARGIN:
        draft.differs(
            f"Gene diversity is not reported: it needs kinship, which is kept for at most {MOST_KIN:,} animals."
        )
    elif load:
        share = species.number("PercentLethals", high=100) / 100
        draft.add_table("inbreeding", "", lethal_equivalents=load, lethal_share=share)
        if share:
            draft.differs("Each recessive lethal has a locus of its own. In Vortex they share a few loci.")
    else:
        purpose = "keeps kinship" if needs else "gives gene diversity, and without it a run is quicker"
        comment = f"There are no lethal equivalents. This {purpose}."
        draft.add_table("inbreeding", comment, lethal_equivalents=0)


def _add_life(scenario: Inputs, populations: list[Inputs]) -> float:
    """Add all that the animals do to the draft. Return a bound on the animals, from the founders and K."""
    draft, species, system = scenario.draft, scenario.part("SpeciesDescription"), scenario.part("ReproductiveSystem")
    ages, variation = ages_of(system), Variation(species)
    room = management.add_capacity(variation, populations)
    rates, labels = (
        [mean_rates(each, ages) for each in populations],
        [each.text(".") for each in species.parts(".//CatLabel")],
    )
    if any(len(population.catastrophes) != len(labels) for population in rates):
        scenario.refuse("Catastrophes", f"each population must list the {len(labels)} that the scenario names")
    left = shares_left(draft, labels, [population.catastrophes for population in rates])
    draft.set("life", "max_age", ages.oldest, "MaximumAge")
    vital_rates.add_breeding(variation, ages, rates, left["breeding"])
    add_mating(system, populations, ages)
    broods = add_litters(system, populations)
    vital_rates.add_survival(variation, rates, left["survival"])
    if len(populations) > 1:
        vital_rates.add_dispersal(scenario.part("Dispersal"), ages)
    for deme, population in enumerate(populations):
        management.add_harvest(population, deme, ages)
        management.add_supplementation(population, deme, ages)
    return max(room, _add_founders(scenario, populations, ages, rates, broods))


def translate(root: Element, number: int, peaks_of: PeaksOf) -> Translation:
    """Translate the project's scenario of this `number`, counted from 0."""
    marks = {"true": ",", "false": "."}
    project = Inputs(root, draft := Draft(), marks.get((root.findtext(".//IsSavedFormatEU") or "").strip().lower()))
    scenario = project.parts("Scenario")[number]
    name, populations = one_line(scenario.text("Settings/Name")), scenario.parts("PopulationRates/Population")
    name, title = name or f"scenario {number + 1}", one_line(project.text(".//ProjectTitle"))
    refuse_unsupported(scenario)
    refuse_switches(project.part("GeneralProjectInformation"))
    if scenario.whole("Settings/nPops", 1, MOST_DEMES) != len(populations):
        scenario.refuse("Settings/nPops", f"the scenario has the rates of {len(populations):,} populations")
        return Translation(name, "", [], project.refused)
    draft.demes = _deme_names(populations)
    draft.set("", "model", "life-table")
    if len(populations) > 1:
        labels = ", ".join(one_line(population.text("Label")) for population in populations)
        draft.set("", "demes", draft.demes, f"In Vortex these are {labels}." * (labels != ", ".join(draft.demes)))
    bound = _add_life(scenario, populations)
    _add_run(scenario.part("Settings"))
    heading = f'This is the scenario "{name}" of the Vortex project "{title}". Rates are chances, and not per cents.'

    def peaks() -> Any:
        return peaks_of(tomllib.loads(draft.text(heading)) | {"inbreeding": {"lethal_equivalents": 0}})

    _add_inbreeding(scenario.part("SpeciesDescription"), bound, peaks)
    notes = (
        part
        for path in ("GeneralProjectInformation/ProjectNotes", f"Scenario[{number + 1}]/Notes/*")
        for part in project.parts(path)
    )
    draft.notes = [f"{note.element.tag}: {note.text('.')}" for note in notes if note.text(".")]
    return Translation(name, "" if project.refused else draft.text(heading), list(draft.differences), project.refused)


def refusals_in_words(translations: list[Translation]) -> str:
    """Return one list of all that was refused, with the scenarios named if only some of them have an input."""
    scenarios: dict[str, list[str]] = {}
    reasons: dict[str, str] = {}
    for translation in translations:
        for name, reason in translation.refused.items():
            scenarios.setdefault(name, []).append(translation.name)
            reasons.setdefault(name, reason)
    lines = ["These inputs would change the results, and cannot be expressed in a life table:"]
    for name, where in list(scenarios.items())[:_MOST_LISTED]:
        some = f", in {', '.join(where[:5])}{' and others' * (len(where) > 5)}" * (len(where) < len(translations))
        lines.append(f"  {name}{some}: {reasons[name]}.")
    more = [f"  There are {len(scenarios) - _MOST_LISTED:,} more."] * (len(scenarios) > _MOST_LISTED)
    return "\n".join(lines + more)


def only_scenario(root: Element, peaks_of: PeaksOf) -> Translation:
    """Translate a project that has one scenario. Raise `InputError` if it has more, or if anything is refused."""
    translations = [translate(root, number, peaks_of) for number in range(len(root.findall("Scenario")))]
    problems = [refusals_in_words(translations)] if any(each.refused for each in translations) else []
    if len(translations) > 1:
        advice = "`lagopus import` writes a file for each that it can translate."
        problems.insert(0, f"The project has {len(translations):,} scenarios, and a command takes one. {advice}")
    if problems:
        raise InputError("\n".join(problems))
    return translations[0]
