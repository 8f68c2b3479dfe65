"""This module writes a scenario's mating system, and its rules for choosing mates, into the draft."""

from ibm._vortex.draft import Draft, as_share, table
from ibm._vortex.project import Inputs
from ibm._vortex.species import OF_AN_ANIMAL, Ages
from ibm._vortex.vital_rates import at_ages

_ONE_MALE = 1e-9  # With so small a chance to join it, the pool is nearly sure to be empty, and so gets one male.
_SYSTEMS = {"Polygamy": "polygyny", "Monogamy": "monogamy", "LTMonogamy": "lasting-pairs"}


def _mating_of(system: Inputs) -> str:
    chosen = [mating for name, mating in _SYSTEMS.items() if system.is_on(name)]
    if len(chosen) != 1 and not {"LTPolygamy", "Hermaphroditic"} & {*system.refused}:
        system.refuse("Monogamy and Polygamy", "just one of Monogamy, Polygamy and LTMonogamy must be True")
    return chosen[0] if chosen else "polygyny"


def _add_pairs(draft: Draft, mating: str, populations: list[Inputs], ages: Ages) -> None:
    draft.set("pairing", "first", {"female": "age", "male": 0}, "The oldest females choose first, at random.")
    if len(populations) > 1 or any(population.is_on("Supplementation/Supplement") for population in populations):
        draft.differs("The oldest females find mates first. In Vortex, those that joined their population first do.")
    last_ages = {sex: breeding.stop - 1 for sex, breeding in ages.breeding.items()}
    if mating == "lasting-pairs" and min(last_ages.values()) < ages.oldest:
        lasts = table({sex: f"age <= {last}" for sex, last in last_ages.items()})
        draft.set("pairing", "lasts_while", lasts, "A pair ends once either is past its last breeding age.")


def _add_avoidance(draft: Draft, populations: list[Inputs]) -> None:
    managed = [population.part("GeneticManagement") for population in populations]
    limits = {inputs.number("AvoidInbrF", high=1) if inputs.is_on("AvoidInbr") else None for inputs in managed}
    if len(limits) > 1:
        managed[0].refuse("AvoidInbr", "all populations must avoid the same inbreeding")
    elif None not in limits:
        draft.set("pairing", "max_kinship", limits.pop(), "AvoidInbrF")
        draft.avoids_inbreeding = True
        draft.differs("A female goes without a mate only if all males are too close. Vortex stops at NumTriesFindMate.")


def add_mating(system: Inputs, populations: list[Inputs], ages: Ages) -> None:
    draft, mating = system.draft, _mating_of(system)
    draft.set("individuals", "mating", mating)
    if mating != "polygyny":
        _add_pairs(draft, mating, populations, ages)
    _add_avoidance(draft, populations)
    draft.set("life", "siring", at_ages(1.0, ages.breeding["male"], 1, ages.oldest), "the ages at which males breed")
    pools = [as_share(inputs.value("Monopolization/PercentMales", OF_AN_ANIMAL, high=100)) for inputs in populations]
    if any(pool != 1 for pool in pools):
        pools = [
            f"min(1, max({_ONE_MALE}, {pool}))" if isinstance(pool, str) else max(pool, _ONE_MALE) for pool in pools
        ]
        draft.set("life", "male_pool", draft.by_deme(pools), "PercentMales")
