"""This module writes a scenario's breeding, survival and dispersal into the draft."""

import itertools
from typing import Any

from ibm._vortex.draft import Draft, Value, as_chance, as_share, by_age, factor, product, table, with_names
from ibm._vortex.project import Inputs
from ibm._vortex.species import SEXES, Ages, MeanRates, Rate
from ibm._vortex.variation import Variation


def at_ages(value: Any, wanted: range, youngest: int, oldest: int) -> Any:
    """Return a table with this `value` at the `wanted` ages, and 0 at the others from `youngest` to `oldest`."""
    return by_age([value if age in wanted else 0.0 for age in range(youngest, oldest + 1)], youngest)


def _yearly(variation: Variation, rate: Rate, deme: int, kind: str, name: str, left: Value) -> Value:
    """Return a chance under environmental variation, times the share that catastrophes have `left`."""
    varying = variation.varying(rate, deme, kind, name)
    return product(as_chance(varying) if varying == rate.mean else varying, left)


def _named(draft: Draft, name: str, by_deme: list[Value]) -> list[Value]:
    """Make a parameter of the share of a rate that catastrophes leave, and return what stands for it in each deme."""
    if any(share != 1 for share in by_deme):
        draft.set("parameters", f"{name}_left", draft.by_deme(by_deme), f"the share of {name} that catastrophes leave")
    return [share if share == 1 else f"{name}_left" for share in by_deme]


def add_breeding(variation: Variation, ages: Ages, rates: list[MeanRates], left: list[Value]) -> None:
    draft, by_deme = variation.draft, []
    for deme, (population, share) in enumerate(zip(rates, _named(draft, "breeding", left))):
        chance = _yearly(variation, population.breeding, deme, "breeding", "breeding", share)
        by_deme.append(
            at_ages(product(chance, as_chance(population.has_a_brood)), ages.breeding["female"], 1, ages.oldest)
        )
    draft.set("life", "breeding", draft.by_deme(by_deme), "PercentBreed, times the share of those that have a brood")


def _after_births(value: Value) -> Value:
    """Return a value for the deaths after age 0, at which Vortex's N includes the year's surviving young."""
    return with_names(value, N="(N + newborns)")


def _of_pups(value: Value, sex: str) -> Value:
    """Return a value as it is for the newborn of one `sex`, so that it can also stand in a sum over their mothers."""
    return with_names(value, age="0", female=str(int(sex == "female")), male=str(int(sex == "male")))


def _add_newborns(draft: Draft, pups: list[list[Value]]) -> None:
    """Add the expected number of surviving young as a parameter. `pups` has their survival by deme and sex."""
    by_deme = []
    for daughter, son in ([factor(with_names(chance, inbreeding="0")) for chance in chances] for chances in pups):
        reared = son if son == daughter else f"((1 - male_share) * {daughter} + male_share * {son})"
        by_deme.append(f"count(female * breeding * litter_size * {reared})")
    draft.set("parameters", "newborns", draft.by_deme(by_deme), "the young that are expected to be born and survive")
    draft.differs(
        "In the mortality after age 0, N includes the young that are expected to be born and survive, without "
        "inbreeding. Vortex counts those that did."
    )


def _survival_by_class(variation: Variation, deme: int, rates: MeanRates, left: Value) -> dict[str, list[Value]]:
    """Return one population's survival by sex and class of mortality."""
    in_formulas = {
        sex: [Rate(*(_after_births(v) if age else _of_pups(v, sex) for v in rate)) for age, rate in enumerate(classes)]
        for sex, classes in rates.survival.items()
    }
    chances: dict[str, list[Value]] = {sex: [] for sex in SEXES}
    for sex, classes in in_formulas.items():
        for age, rate in enumerate(classes):
            is_shared = all(of_sex[age : age + 1] == [rate] for of_sex in in_formulas.values())
            name = f"survival_{age}" if is_shared else f"{sex}_survival_{age}"
            spared = _after_births(left) if age else _of_pups(left, sex)
            chances[sex].append(_yearly(variation, rate, deme, "survival", name, spared))
    return chances


def add_survival(variation: Variation, rates: list[MeanRates], left: list[Value]) -> None:
    draft, severities = variation.draft, [each.survival_left for deme in rates for each in deme.catastrophes]
    if not any(isinstance(severity, str) for severity in severities):
        left = _named(draft, "survival", left)
    by_deme = [_survival_by_class(variation, deme, *each) for deme, each in enumerate(zip(rates, left))]
    later = [value for deme in rates for classes in deme.survival.values() for rate in classes[1:] for value in rate]
    if any(_after_births(value) != value for value in (*later, *severities)):
        _add_newborns(draft, [[chances[sex][0] for sex in SEXES] for chances in by_deme])
    tables = [table({sex: by_age(classes, 0) for sex, classes in chances.items()}) for chances in by_deme]
    draft.set("life", "survival", draft.by_deme(tables), "1 less Vortex's mortality, from each age to the next")


def add_dispersal(dispersal: Inputs, ages: Ages) -> None:
    """Add dispersal between two or more populations. Vortex's ages for it are those after a year's ageing."""
    draft, sexes = dispersal.draft, [sex for sex, word in SEXES.items() if dispersal.is_on(f"{word}Dispersal")]
    routes: dict[str, dict[str, float]] = {}
    for (home, name), (other, target) in itertools.permutations(enumerate(draft.demes, 1), 2) if sexes else ():
        if rate := dispersal.number(f"DispersalRates/DispRate[@source='{home}'][@dest='{other}']", high=100):
            routes.setdefault(name, {})[target] = rate
    if not routes:
        return
    if dispersal.text("DispersalModifier") not in ("", "1", "=1"):
        dispersal.refuse("DispersalModifier", "only plain rates of dispersal are translated")
    if any(sum(rates.values()) > 100 + 1e-9 for rates in routes.values()):
        dispersal.refuse("DispersalRates", "those from one population add up to more than 100")
    moving = range(dispersal.whole("LowerDispersalAge") - 1, dispersal.whole("UpperDispersalAge"))
    by_deme = []
    for name in draft.demes:
        chance = at_ages(min(1.0, sum(routes.get(name, {}).values()) / 100), moving, 0, ages.oldest - 1)
        by_deme.append(table({sex: chance if sex in sexes else 0.0 for sex in SEXES}))
    if all(chances == 0 for chances in by_deme):
        return
    draft.set(
        "life", "dispersal", draft.by_deme(by_deme), "Animals move before they age, so these ages are Vortex's less 1."
    )
    if (survival := as_chance(as_share(dispersal.value("DispersalSurvival", "YS", high=100)))) != 1:
        draft.set("life", "dispersal_survival", survival, "DispersalSurvival")
    for name, rates in routes.items():
        draft.set("routes", name, rates, "DispRate, as weights")
