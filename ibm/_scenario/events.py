"""These functions name the rare events, and refuse one that cannot happen or has happened already."""

from deterministic._life_table.founders import founding_census
from deterministic._models.registry import life_table_of, species_of
from deterministic._runtime.errors import BadValue, InputError, refusal
from deterministic._schema.values import chosen
from ibm._kernels.particles.progress import EVENTS
from ibm._scenario.consistency import counts_obstacle
from ibm._scenario.scenario import Scenario


def checked_event(event: str) -> str:
    try:
        return chosen(str(event).replace("-", "_"), EVENTS)
    except BadValue as error:
        raise refusal("event", event, error.advice) from None


def event_in_words(scenario: Scenario, event: str) -> str:
    """Return the event as a noun, such as "the loss of A"."""
    if scenario.model == "clonal" and event in ("fixed", "either"):
        return "the loss of all clones but one" + ", or of all" * (event == "either")
    return {
        "extinct": "extinction",
        "quasi_extinct": f"a fall below {scenario.run.quasi_extinction or 0:,g} animals",
        "fixed": "the fixation of A",
        "lost": "the loss of A",
        "either": "the loss of either allele",
    }[event]


def refuse_other_engine(scenario: Scenario) -> None:
    if obstacle := counts_obstacle(scenario):
        raise InputError(f"rare runs the counts engine, which cannot do {obstacle} exactly. Remove that, or use `run`.")


def _refuse_impossible(scenario: Scenario, event: str) -> None:
    if event == "quasi_extinct" and not scenario.run.quasi_extinction:
        raise refusal(
            "run.quasi_extinction", None, "the event quasi_extinct needs it, as in --set quasi_extinction=20."
        )
    if event == "lost" and scenario.model == "clonal":
        raise InputError("model = 'clonal' has no allele A to lose. Use the event fixed, for one clone left.")
    if event in ("extinct", "quasi_extinct") and scenario.model == "wright-fisher":
        words = event_in_words(scenario, event).capitalize()
        raise InputError(f"{words} cannot happen: model = 'wright-fisher' always has individuals.size animals.")


def refuse_event(scenario: Scenario, event: str) -> None:
    """Raise `InputError` if the event cannot happen at the scenario's size, or the founders have met it already."""
    _refuse_impossible(scenario, event)
    life, words = life_table_of(scenario), event_in_words(scenario, event)
    words = words[0].upper() + words[1:]  # The allele's letter keeps its case.
    if life.replicates_differ and (life.founders_formulas or (scenario._fitted and life.mutants is None)):
        return  # Each replicate has founders of its own.
    census, at_size = founding_census(life), f"at individuals.size = {scenario.individuals.size:,}"
    animals = int(census.sum()) * (scenario.run.extinction != "one-sex" or census.any(axis=(0, 1, 3)).all())
    fewest = scenario.run.quasi_extinction if event == "quasi_extinct" else 1
    if animals < fewest and not scenario._fitted and (event not in ("fixed", "lost") or not scenario.release):
        are = f"are only {animals:,}" if animals else "count as extinct"
        raise InputError(f"{words} is no rare event: {at_size} the founders {are} already. Give more of them.")
    if event in ("extinct", "quasi_extinct") or not animals:
        return
    copies = species_of(scenario).founding_copies()
    if scenario.model == "clonal":
        if (copies > 0).sum() < 2:
            raise InputError(f"{words} has happened already: {at_size} the founders are all of one clone.")
        return
    for absent in (name for name, number in zip("Aa", copies) if not number):
        mend = "Give some with initial.p or initial.mutants"
        if event in ("either", "lost" if absent == "A" else "fixed"):
            raise InputError(f"{words} has happened already: {at_size} the founders carry no {absent}. {mend}.")
        frequencies = [life.numbers[0, release.p.index] for release in life.structure.releases]
        if not life.structure.mutation and all(p == (absent == "a") for p in frequencies):
            raise InputError(
                f"{words} cannot happen: {at_size} the founders carry no {absent}, and no mutation or release brings "
                f"it. {mend}, or set individuals.allele_mutation."
            )
