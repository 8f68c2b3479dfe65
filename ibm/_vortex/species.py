"""This module reads the ages that all of a scenario's populations share, and one population's mean rates."""

from typing import NamedTuple

from deterministic._schema.life import MOST_AGES
from ibm._vortex.draft import Value, as_share, complement
from ibm._vortex.project import Inputs

SEXES = {"female": "Female", "male": "Male"}  # by a life table's word for a sex, the word in Vortex's inputs
OF_AN_ANIMAL = "YASINK"  # A rate of an animal may use these variables: the year, its age, sex and inbreeding, N and K.


class Ages(NamedTuple):
    oldest: int
    breeding: dict[str, range]  # by sex

    def mortality_class(self, sex: str, age: int) -> int:
        """Return the class whose mortality an animal has. That of the first breeding age covers all adults."""
        return min(age, self.breeding[sex].start)


class Rate(NamedTuple):
    """A rate is a chance, with its standard deviation among years."""

    mean: Value
    sd: Value


class Catastrophe(NamedTuple):
    is_global: bool
    chance: Value
    breeding_left: Value
    survival_left: Value


class MeanRates(NamedTuple):
    """These are one population's rates, before environmental variation and catastrophes act on them."""

    breeding: Rate
    has_a_brood: Value  # the chance that a breeding female has a brood
    survival: dict[str, list[Rate]]  # by sex and class of mortality
    catastrophes: list[Catastrophe]


def ages_of(system: Inputs) -> Ages:
    """Return the ages in the inputs under `ReproductiveSystem`."""
    oldest, breeding = system.whole("MaximumAge", 1, MOST_AGES), {}
    for sex, word in SEXES.items():
        first = system.whole(f"{word}BreedingAge", 1, oldest)
        breeding[sex] = range(first, system.whole(f"{word}LastBreedingAge", first) + 1)
    return Ages(oldest, breeding)


def _rate(inputs: Inputs, mean: str, sd: str) -> Rate:
    return Rate(as_share(inputs.value(mean, OF_AN_ANIMAL, high=100)), as_share(inputs.value(sd, OF_AN_ANIMAL)))


def _catastrophe(inputs: Inputs) -> Catastrophe:
    if (reach := inputs.text("GlobalLocal").lower()) not in ("global", "local"):
        inputs.refuse("GlobalLocal", "it must be Global or Local")
    severities = (inputs.value(name, OF_AN_ANIMAL) for name in ("SeverityRepro", "SeverityMort"))
    return Catastrophe(reach == "global", as_share(inputs.value("Frequency", "YNK", high=100)), *severities)


def mean_rates(population: Inputs, ages: Ages) -> MeanRates:
    births, deaths, survival = population.part("ReproductiveRates"), population.part("MortalityRates"), {}
    for sex, word in SEXES.items():
        classes = (f"{word}Mort[@age='{age}']" for age in range(ages.breeding[sex].start + 1))
        mortalities = (_rate(deaths, path, f"EV{path}") for path in classes)
        survival[sex] = [Rate(complement(mean), sd) for mean, sd in mortalities]
    breeding = _rate(births, "PercentBreed", "EVBreed")
    if population.is_on("DensityDependence/DDRepro") and not isinstance(breeding.mean, str):
        population.draft.differs(
            "DDRepro is on, but PercentBreed is a plain number. Only that counts, as when Vortex runs this file."
        )
    has_a_brood = complement(as_share(births.value("Brood[@n='0']", OF_AN_ANIMAL, high=100)))
    return MeanRates(
        breeding, has_a_brood, survival, list(map(_catastrophe, population.parts("Catastrophes/Catastrophe")))
    )
