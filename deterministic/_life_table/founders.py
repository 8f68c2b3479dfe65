"""Year 0 of the individuals: whole animals, with no chance involved."""

import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from deterministic._life_table.start import ages_of, founders_ages, start_of
from deterministic._life_table.structure import FEMALE
from deterministic._life_table.table import Founders, LifeTable
from deterministic._life_table.whole_ages import whole_ages
from deterministic._schema.tables import SEXES

_Count = tuple[int, Founders]


def _apportioned(number: int, weights: Sequence[Any], most: Sequence[int]) -> list[int]:
    """By largest remainder, a tie going to the first, and with no count above its `most`."""
    if number == 0:
        return [0] * len(weights)
    exact = [Fraction(weight) for weight in weights]
    whole = sum(exact) or 1
    quotas = [number * weight / whole for weight in exact]
    counts = [min(math.floor(quota), cap) for quota, cap in zip(quotas, most)]
    while left := number - sum(counts):
        open_places = [k for k, cap in enumerate(most) if counts[k] < cap]
        for k in sorted(open_places, key=lambda k: round(counts[k] - quotas[k], 9))[:left]:
            counts[k] += 1
    return counts


def _copies_of_rarer(number: int, p: float) -> int:
    """Of whichever allele has a frequency up to 1/2. A tie goes towards 1/2."""
    share = Fraction(f"{p:.15g}")
    return math.floor(2 * number * min(share, 1 - share) + Fraction(1, 2))


def _by_genotype(number: int, females: int, p: float) -> list[list[int]]:
    """[sex][copies of the rarer allele], so that p and 1 - p are mirror images."""
    share, copies = Fraction(f"{p:.15g}"), _copies_of_rarer(number, p)
    expected = 2 * number * share * (1 - share)
    mixed = min(copies, copies % 2 + 2 * math.floor((expected - copies % 2) / 2 + Fraction(1, 2)))
    mixed = max(mixed, copies % 2)
    everyone = [number - mixed - (copies - mixed) // 2, mixed, (copies - mixed) // 2]

    def near(count: int) -> range:
        even = count * females // max(number, 1)
        return range(max(0, even - 1), min(count, even + 2) + 1)

    def unevenness(own: list[int]) -> tuple[int, int, int]:
        hers = own[1] + 2 * own[2]
        return abs(hers * number - copies * females), abs(own[1] * number - mixed * females), -hers

    choices = ([females - one - two, one, two] for one, two in itertools.product(*map(near, everyone[1:])))
    hers = min((own for own in choices if 0 <= own[0] <= everyone[0]), key=unevenness)
    return [hers, [all - own for all, own in zip(everyone, hers)]]


def _numbers(life: LifeTable) -> Iterator[list[_Count]]:
    """In groups that share one p. Within one, what rounding takes from a count goes to the next of its sort."""
    groups: dict[str, list[Founders]] = {}
    for own in life.founders:
        groups.setdefault(own.key if life.structure.mating == "clonal" else own.p_key, []).append(own)
    for group in groups.values():
        owed, counts = 0.0, []
        for own in sorted(group, key=lambda own: ([*own.sexes], own.kind is None, own.kind, [*own.demes], [*own.ages])):
            exact = float(life.numbers[0, own.amount.index]) * life.individuals.size
            number = min(max(round(exact + owed), math.floor(round(exact, 9))), math.ceil(round(exact, 9)))
            owed += exact - number
            counts += [(number, own)] * (number > 0)
        yield counts


def founding_number(life: LifeTable) -> int:
    return sum(number for group in _numbers(life) for number, _ in group)


def _hands(number: int, owed: Sequence[Fraction], left: Sequence[int]) -> dict[tuple[int, ...], list[float]]:
    """Ways to take so many by genotype, near what is `owed`. Each comes with how far it is over."""
    nearest = _apportioned(number, [max(own, 0) for own in owed], left)
    over, hands = [float(count - own) for count, own in zip(nearest, owed)], {}
    for less, more in itertools.product(range(3), repeat=2):
        step = [(k == more) - (k == less) for k in range(3)]
        if all(0 <= count + own <= most for count, own, most in zip(nearest, step, left)):
            hands[tuple(map(operator.add, nearest, step))] = list(map(operator.add, over, step))
    return hands


def _dealt(genotypes: Sequence[Sequence[int]], groups: Iterable[Sequence[int]]) -> Iterator[list[list[int]]]:
    """Shares `genotypes` [sex][copies] among `groups` of so many [sex].

    The groups so far always hold their share of the copies, as nearly as can be. To round each on its own would save
    a rare allele for the last age or the last deme.
    """
    left, sizes = [list(own) for own in genotypes], [sum(own) for own in genotypes]
    copies = Fraction(sum(own[1] + 2 * own[2] for own in genotypes), sum(sizes) or 1)
    due = Fraction(0)  # copies
    for group in groups:
        if not any(group):
            yield [[0, 0, 0] for _ in group]
            continue
        due += copies * sum(group)
        options = []
        for number, everyone, rest, size in zip(group, genotypes, left, sizes):
            later = Fraction(sum(rest) - number, size or 1)
            options.append(_hands(number, [own - total * later for own, total in zip(rest, everyone)], rest).items())

        def unevenness(choice: Any, due: Fraction = due) -> tuple[Fraction, float]:
            taken = sum(hand[1] + 2 * hand[2] for hand, _ in choice)
            return abs(taken - due), round(sum(own * own for _, over in choice for own in over), 9)

        hands = [list(hand) for hand, _ in min(itertools.product(*options), key=unevenness)]
        due -= sum(hand[1] + 2 * hand[2] for hand in hands)
        left = [list(map(operator.sub, rest, hand)) for rest, hand in zip(left, hands)]
        yield hands


class _Turns:
    """Shares counts over demes and sexes. The odd animals take turns, so that many small counts stay even."""

    def __init__(self, demes: int) -> None:
        self.ahead = [Fraction(0)] * demes  # of each deme's share
        self.surplus = [0] * demes  # of females

    def by_deme(self, number: int, demes: Sequence[int]) -> list[int]:
        counts, (each, odd) = [0] * len(self.ahead), divmod(number, len(demes))
        for place, deme in enumerate(sorted(demes, key=self.ahead.__getitem__)):
            counts[deme] = each + (place < odd)
            self.ahead[deme] += counts[deme] - Fraction(number, len(demes))
        return counts

    def females(self, number: int, deme: int, sexes: Sequence[int]) -> int:
        if len(sexes) == 1:
            return number * (FEMALE in sexes)
        females = (number + ((self.surplus[deme], sum(self.surplus)) <= (0, 0))) // 2
        self.surplus[deme] += 2 * females - number
        return females


def _add_genotypes(cells: Any, p: float, census: Any) -> None:
    """Of the animals in `cells` [deme, sex, age]. The young come last, as they are enough to take what is left."""
    everyone = _by_genotype(int(cells.sum()), int(cells[:, FEMALE].sum()), p)
    for deme, genotypes in enumerate(_dealt(everyone, cells.sum(axis=2).tolist())):
        hands = np.array(list(_dealt(genotypes, cells[deme].T[::-1].tolist())))[::-1]
        census[deme] += hands[:, : census.shape[2], :: -1 if p > 0.5 else 1]


def _groups(life: LifeTable, counts: list[_Count]) -> Iterator[tuple[tuple[int, int, int, int], Any]]:
    """Each number with its deme, sex and kind, and its shares by age. An open genotype is one kind past the last.

    The smallest count goes first, so that a lone mutant is female however they were typed.
    """
    turns = _Turns(life.classes.demes)
    for number, founders in sorted(counts, key=operator.itemgetter(0)):
        shares = ages_of(founders, founders_ages(life))
        kind = life.classes.shape[-1] if founders.kind is None else founders.kind
        for deme, both in enumerate(turns.by_deme(number, founders.demes)):
            females = turns.females(both, deme, founders.sexes)
            for sex, own in enumerate((females, both - females)):
                if own:
                    yield (own, deme, sex, kind), shares[deme, :, sex]


def _place(life: LifeTable, counts: list[_Count], census: Any) -> None:
    """Counts that share one p."""
    demes, ages, sexes, kinds = census.shape
    labels, shares = map(np.array, zip(*_groups(life, counts)))
    numbers, deme, sex, kind = labels.T
    cells = np.zeros((kinds + 1, demes, 2, ages), np.int64)
    np.add.at(cells, (kind, deme, sex), whole_ages(numbers, shares, (deme, sex, kind, 2 * deme + sex)))
    census += cells[:-1].transpose(1, 3, 2, 0)[:, :, :sexes]
    if cells[-1].any():
        p = next(own.p for _, own in counts if own.kind is None)
        _add_genotypes(cells[-1], float(life.numbers[0, p.index]), census)


@lru_cache(maxsize=8)
def founding_census(life: LifeTable) -> Any:
    """[deme, age, sex, kind], read-only."""
    census = np.zeros(life.classes.shape, np.int64)
    for counts in filter(None, _numbers(life)):
        _place(life, counts, census)
    census.flags.writeable = False
    return census


def rounding_warning(life: LifeTable) -> str | None:
    """A warning, if whole animals lack an allele or a sex that was asked for, or are far from the asked p."""
    census, asked = founding_census(life).reshape(-1, *life.classes.shape[2:]), life.census(start_of(life))
    if not census.any() or life.structure.mating == "clonal":
        return None
    asked, size = asked.reshape(census.shape), life.individuals.size
    lead = f"At individuals.size = {size:,}, the {census.sum():,} founders"
    copies, wanted = (own.sum(axis=(0, 1)) @ [[2, 0], [1, 1], [0, 2]] for own in (census, asked))
    p, rarer = wanted[1] / wanted.sum(), wanted.argmin()
    for allele, name in enumerate("aA"):
        if wanted[allele] and not copies[allele]:
            return (
                f"{lead} carry no copy of {name}, so it is absent from year 0, though [initial] has p = {p:.3g}. "
                "Use a larger size, or more carriers."
            )
    for sex, name in enumerate(SEXES[: life.classes.sexes]):
        if asked[:, sex].any() and not census[:, sex].any():
            return f"{lead} include no {name}. Use a larger size, or give counts by sex."
    fair = wanted[rarer] / wanted.sum() * copies.sum()
    if abs(copies[rarer] - fair) > max(1 + 1e-9, fair / 10):
        return f"{lead} have p = {copies[1] / copies.sum():.3g}, not {p:.3g}. Use a larger size."
    return None
