"""Each model turns the census at the start of a year into that year's vital rates. A new model adds a branch here."""

import math

from deterministic._jit import Array, compiled, inlined
from ibm._kernels import layout as L
from ibm._kernels.layout import Rules


@compiled
def headcount(census: Array, age: int, sex: int) -> int:
    count = 0
    for kind in range(census.shape[2]):
        count += census[age, sex, kind]
    return count


@inlined
def both_sexes(census: Array, age: int) -> int:
    count = 0
    for kind in range(census.shape[2]):
        count += census[age, L.FEMALE, kind] + census[age, L.MALE, kind]
    return count


@compiled
def genotype_count(census: Array, age: int, sex: int, genotype: int) -> int:
    count = 0
    for kind in range(genotype, census.shape[2], 3):
        count += census[age, sex, kind]
    return count


@compiled
def _crowded_fitness(law: int, given: Array, g: int, x: float) -> float:
    if law == L.LINEAR:
        return given[L.GROWTH, g] - given[L.CROWDING, g] * x
    if law == L.EXPONENTIAL:
        return given[L.GROWTH, g] * math.exp(-given[L.CROWDING, g] * x)
    if law == L.RICKER:
        return math.exp(given[L.RATE, g] * (1 - x / given[L.CAPACITY, g]))
    if law == L.LOGISTIC:
        return 1 + given[L.RATE, g] * (1 - x / given[L.CAPACITY, g])
    return given[L.GROWTH, g] * (1 - x)


@compiled
def _pup_chances(rules: Rules, given: Array, vital: Array) -> None:
    """Litter means and pup survival that give each kind of pup its expected 2w."""
    best = max(vital[L.FITNESS, 0], vital[L.FITNESS, 1], vital[L.FITNESS, 2])
    for mother in range(3):
        own = vital[L.FITNESS, mother]
        unsized = 2 * (best if rules.selection == L.OFFSPRING else own)
        litter = unsized if rules.litter == L.UNSIZED else given[L.LITTER_SIZE, mother]
        vital[L.LITTER_MEAN, mother] = litter
        vital[L.SIRE_WEIGHT, mother] = own if rules.selection == L.PARENTS else 1.0
        for pup in range(3):
            w = vital[L.FITNESS, pup] if rules.selection == L.OFFSPRING else own
            vital[L.PUP_CHANCE + mother, pup] = 2 * w / litter if w > 0 else 0.0


@compiled
def vital_rates(rules: Rules, given: Array, census: Array, prey: int, vital: Array) -> bool:
    """Fill `vital` from this year's parameters `given`. Returns whether a rate that applies to someone was cut at 0."""
    adults = both_sexes(census, L.ADULT) / rules.size
    juveniles = both_sexes(census, L.JUVENILE) / rules.size
    if rules.model == L.CLONAL:
        for clone in range(census.shape[2]):
            vital[L.FITNESS, clone] = _crowded_fitness(rules.law, given, clone, adults)
        return False

    x = given[L.PREY_SERIES, 0] if rules.prey == L.MEASURED_PREY else prey / rules.prey_size
    eaten, with_a, with_A = 0.0, rules.mutation > 0, rules.mutation > 0
    for g in range(3):
        count = 0
        for sex in range(2):
            count += genotype_count(census, L.ADULT, sex, g)
        with_a, with_A = with_a or (count > 0 and g < 2), with_A or (count > 0 and g > 0)
        fed = x / (given[L.HALF_SATURATION, g] + x) if x > 0 else 0.0
        eaten += given[L.PREDATION, 0] * fed * count / rules.size
        if rules.model == L.DENSITY:
            w = _crowded_fitness(rules.law, given, g, adults)
        elif rules.model == L.PREDATOR_PREY:
            w = given[L.FECUNDITY, g] * fed * (1 - adults)
        elif rules.model == L.FOX:
            w = given[L.LITTER_SIZE, g] * given[L.PUP_SURVIVAL, g] * fed / 2
        else:
            w = given[L.GIVEN_FITNESS, g]
        vital[L.FITNESS, g] = w
        vital[L.SURVIVAL, g] = given[L.ADULT_SURVIVAL, g]

    maturation = 1 - juveniles if rules.limitation == L.LINEAR else math.exp(-juveniles)
    next_prey = given[L.PREY_GROWTH, 0] * x * (1 - x) - eaten if rules.prey == L.COUNTED_PREY else 0.0
    vital[L.MATURATION, :] = max(0.0, maturation)
    vital[L.PREY_MEAN, 0] = rules.prey_size * max(0.0, next_prey)
    was_cut = maturation < 0 or next_prey < 0
    for g in range(3):
        possible = adults > 0 and (with_a or g == 2) and (with_A or g == 0)
        was_cut = was_cut or (possible and vital[L.FITNESS, g] < 0)
        vital[L.FITNESS, g] = max(0.0, vital[L.FITNESS, g]) if possible else 0.0
    _pup_chances(rules, given, vital)
    return was_cut


@inlined
def passes_A(copies: float, mutation: float) -> float:
    """The chance that a gamete carries A, from the (mean) copies of A in its parent."""
    return copies / 2 * (1 - mutation) + (2 - copies) / 2 * mutation


@inlined
def mendel(egg: float, sperm: float, copies: int) -> float:
    """The chance of a zygote with so many copies, from each gamete's chance to carry the allele."""
    if copies == 1:
        return egg * (1 - sperm) + (1 - egg) * sperm
    return egg * sperm if copies == 2 else (1 - egg) * (1 - sperm)
