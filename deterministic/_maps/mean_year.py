"""The mean of the fox year, given a census by age, sex and genotype, as densities."""

from collections.abc import Sequence
from typing import NamedTuple

from deterministic._inputs.population import Form
from deterministic._maps.arithmetic import Number, cut, dot, exp, if_positive, ratio, total
from deterministic._maps.equations import Rates

FEMALE, MALE = 0, 1


class Census(NamedTuple):
    juveniles: Sequence[Sequence[Number]]  # [sex][copies of A]
    adults: Sequence[Sequence[Number]]
    prey: Number


class Vital(NamedTuple):
    fitness: list[Number]
    maturation: Number
    survival: Sequence[Number]
    prey: Number  # next year's density
    uncut: list[Number]  # the rates that a formula may make negative, before they were cut at 0


def _crowded_fitness(law: str | None, rates: Rates, g: int, adults: Number) -> Number:
    if law in ("ricker", "logistic"):
        gain = rates["rate"][g] * (1 - adults / rates["capacity"][g])
        return exp(gain) if law == "ricker" else 1 + gain
    if law == "verhulst":
        return rates["growth"][g] * (1 - adults)
    loss = rates["crowding"][g] * adults
    return rates["growth"][g] - loss if law == "linear" else rates["growth"][g] * exp(-loss)


def maturation(form: Form, juveniles: Number) -> Number:
    """Before it is cut at 0."""
    return 1 - juveniles if form.limitation == "linear" else exp(-juveniles)


def vital_rates(form: Form, census: Census, rates: Rates) -> Vital:
    """What each model makes of a census."""
    by_genotype = [f + m for f, m in zip(*census.adults)]
    adults, prey = total(by_genotype), 0.0
    if form.model == "density":
        fitness = [_crowded_fitness(form.law, rates, g, adults) for g in range(3)]
    elif form.model == "two-age":
        fitness = list(rates["fitness"])
    else:
        x = census.prey if form.living_prey else rates["prey"][0]
        fed = [x / (c + x) for c in rates["half_saturation"]]
        if form.living_prey:
            prey = rates["prey_growth"][0] * x * (1 - x) - rates["predation"][0] * dot(by_genotype, fed)
        if form.model == "fox":
            fitness = [rates["litter_size"][g] * rates["pup_survival"][g] * fed[g] / 2 for g in range(3)]
        else:
            fitness = [rates["fecundity"][g] * fed[g] * (1 - adults) for g in range(3)]
    matures = maturation(form, total([total(sex) for sex in census.juveniles])) if form.two_ages else 0.0
    survival = rates["adult_survival"] if form.two_ages else [0.0] * 3
    return Vital([cut(w) for w in fitness], cut(matures), survival, cut(prey), [*fitness, matures, prey])


def gametes(form: Form, parents: Sequence[Number]) -> tuple[Number, Number]:
    """The amounts of a and of A that these amounts of each genotype pass on."""
    kept, half = 1 - form.mutation, parents[1] / 2
    return (
        parents[0] * kept + half + parents[2] * form.mutation,
        parents[2] * kept + half + parents[0] * form.mutation,
    )


def zygotes(eggs: Sequence[Number], sperm: Sequence[Number]) -> list[Number]:
    return [eggs[0] * sperm[0], eggs[0] * sperm[1] + eggs[1] * sperm[0], eggs[1] * sperm[1]]


def surviving_pups(
    form: Form, w: Sequence[Number], mothers: Sequence[Number], fathers: Sequence[Number]
) -> list[Number]:
    """Pups by genotype from these amounts of mothers, whose mates come in the shares `fathers`."""
    if form.selection == "offspring":
        return [2 * w[g] * pups for g, pups in enumerate(zygotes(gametes(form, mothers), gametes(form, fathers)))]
    return zygotes(gametes(form, [2 * w[g] * mothers[g] for g in range(3)]), gametes(form, fathers))


def parents(form: Form, census: Census, w: Sequence[Number], lean: float = 1.0) -> tuple[list[Number], list[Number]]:
    """The density of mothers by genotype, and the share of each genotype among their mates.

    Monogamy pairs off the rarer sex. With equal sexes every male is taken, so weights only bar those of fitness 0.
    The number of pairs has a kink there; `lean` = 0 gives the mean of its two sides.
    """
    females, males = census.adults
    if form.selection == "parents":
        weights = w if form.mating == "polygyny" else [if_positive(fitness, 1.0, 0.0) for fitness in w]
        males = [weight * count for weight, count in zip(weights, males)]
    all_females, all_males = total(females), total(males)
    fathers = [ratio(count, all_males) for count in males]
    if form.mating == "polygyny":
        return list(females), fathers
    surplus = all_females - all_males
    pairs = (all_females + all_males - lean * if_positive(surplus, surplus, -surplus)) / 2
    return [pairs * ratio(count, all_females) for count in females], fathers


def mean_year(form: Form, census: Census, rates: Rates, lean: float = 1.0) -> Census:
    """The expected census a year on."""
    vital = vital_rates(form, census, rates)
    pups = [both / 2 for both in surviving_pups(form, vital.fitness, *parents(form, census, vital.fitness, lean))]
    if not form.two_ages:
        return Census([[0.0] * 3] * 2, [pups, pups], vital.prey)
    adults = [
        [vital.maturation * young[g] + vital.survival[g] * old[g] for g in range(3)]
        for young, old in zip(census.juveniles, census.adults)
    ]
    return Census([pups, pups], adults, vital.prey)


def wright_fisher_year(form: Form, adults: Sequence[Number], rates: Rates) -> list[Number]:
    """Each genotype's expected share of the next generation."""
    pool = gametes(form, adults)
    viable = [w * share for w, share in zip(rates["fitness"], zygotes(pool, pool))]
    return [ratio(amount, total(viable)) for amount in viable]
