"""This module rounds the founders of a run to whole animals, without any random draw."""

import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table.start import ages_of, founders_ages, start_of
from deterministic._life_table.structure import FEMALE
from deterministic._life_table.table import Founders, LifeTable
from deterministic._life_table.whole_ages import whole_ages
from deterministic._schema.tables import SEXES

_FounderCount = tuple[int, Founders]


def _apportioned(number: int, weights: Sequence[int], most: Sequence[int]) -> list[int]:
    """Share `number` in proportion to `weights` by largest remainder, with no count above its entry in `most`.

    A tie goes to the first.
    """
    whole = sum(weights) or 1
    counts = [min(number * weight // whole, cap) for weight, cap in zip(weights, most)]
    while left := number - sum(counts):
        open_places = [k for k, cap in enumerate(most) if counts[k] < cap]
        for k in sorted(open_places, key=lambda k: counts[k] * whole - number * weights[k])[:left]:
            counts[k] += 1
    return counts


def _copies_of_rarer(number: int, p: float) -> int:
    """Return the copies of the rarer allele among `number` animals. A tie is rounded towards a frequency of 1/2."""
    share = Fraction(f"{p:.15g}")
    return math.floor(2 * number * min(share, 1 - share) + Fraction(1, 2))


def _by_genotype(number: int, females: int, p: float) -> list[list[int]]:
    """Return the counts [sex][copies of the rarer allele] of `number` animals, of which `females` are female.

    Counting the rarer allele makes the results for p and for 1 - p mirror images.
    """
    share, copies = Fraction(f"{p:.15g}"), _copies_of_rarer(number, p)
    expected = 2 * number * share * (1 - share)
    heterozygotes = min(copies, copies % 2 + 2 * math.floor((expected - copies % 2) / 2 + Fraction(1, 2)))
    heterozygotes = max(heterozygotes, copies % 2)
    totals = [number - heterozygotes - (copies - heterozygotes) // 2, heterozygotes, (copies - heterozygotes) // 2]

    def near(count: int) -> range:
        even = count * females // max(number, 1)
        return range(max(0, even - 1), min(count, even + 2) + 1)

    def unevenness(candidate: list[int]) -> tuple[int, int, int]:
        held = candidate[1] + 2 * candidate[2]
        return (abs(held * number - copies * females), abs(candidate[1] * number - heterozygotes * females), -held)

    choices = ([females - one - two, one, two] for one, two in itertools.product(*map(near, totals[1:])))
    of_females = min((candidate for candidate in choices if 0 <= candidate[0] <= totals[0]), key=unevenness)
    return [of_females, [both - female for both, female in zip(totals, of_females)]]


def _whole_counts(life: LifeTable) -> Iterator[list[_FounderCount]]:
    """Yield the founders' whole counts, in groups that share one p.

    Within a group, what rounding takes from one count is carried to the next count of similar animals.
    """
    groups: dict[str, list[Founders]] = {}
    for founders in life.founders:
        groups.setdefault(founders.key if life.structure.mating == "clonal" else founders.p_key, []).append(founders)
    for group in groups.values():
        remainder, counts = 0.0, []
        for part in sorted(
            group, key=lambda part: ([*part.sexes], part.kind is None, part.kind, [*part.demes], [*part.ages])
        ):
            exact = float(life.numbers[0, part.amount.index]) * life.individuals.size
            number = min(max(round(exact + remainder), math.floor(round(exact, 9))), math.ceil(round(exact, 9)))
            remainder += exact - number
            counts += [(number, part)] * (number > 0)
        yield counts


def founding_number(life: LifeTable) -> int:
    """Return the number of whole animals in year 0."""
    return sum(number for group in _whole_counts(life) for number, _ in group)


class _Pick(NamedTuple):
    """A pick is one way to take some animals of one sex by genotype."""

    counts: tuple[int, ...]
    copies: int
    error: float  # the sum of the squared differences between the counts and their fair shares


@lru_cache(maxsize=2**14)
def _picks_near_fair_share(number: int, totals: tuple[int, ...], left: tuple[int, ...]) -> list[_Pick]:
    """Return ways to take `number` of the animals that are `left`, so that the rest keep the shares of the `totals`."""
    everyone, later = sum(totals) or 1, sum(left) - number
    fair = [count * everyone - total * later for count, total in zip(left, totals)]  # These are times `everyone`.
    nearest, picks = _apportioned(number, [max(share, 0) for share in fair], left), []
    for less, more in [(0, 0), *itertools.permutations(range(3), 2)]:
        counts = tuple(count + (k == more) - (k == less) for k, count in enumerate(nearest))
        if all(0 <= count <= most for count, most in zip(counts, left)):
            error = sum((count * everyone - share) ** 2 for count, share in zip(counts, fair)) / everyone**2
            picks.append(_Pick(counts, counts[1] + 2 * counts[2], error))
    return picks


def _share_genotypes(genotypes: Sequence[Sequence[int]], groups: Iterable[Sequence[int]]) -> Iterator[Any]:
    """Share the counts `genotypes` [sex][copies] among `groups` of given sizes [sex], and yield each group's counts.

    The groups so far always hold their share of the copies, as nearly as can be. Rounding each group separately would
    leave a rare allele to the last age or the last deme.
    """
    left = totals = [tuple(of_sex) for of_sex in genotypes]
    copies, everyone = sum(of_sex[1] + 2 * of_sex[2] for of_sex in totals), sum(map(sum, totals)) or 1
    copies_due = 0  # This is times `everyone`, so that it is a whole number.
    for group in groups:
        copies_due += copies * sum(group)
        of_females, of_males = map(_picks_near_fair_share, group, totals, left)
        pairs = list(itertools.product(of_females, of_males))
        gaps = [abs((hers.copies + his.copies) * everyone - copies_due) for hers, his in pairs]
        least = min(gaps)
        closest = (pair for pair, gap in zip(pairs, gaps) if gap == least)
        chosen = min(closest, key=lambda pair: round(pair[0].error + pair[1].error, 9))
        copies_due -= everyone * sum(pick.copies for pick in chosen)
        left = [tuple(map(operator.sub, remaining, pick.counts)) for remaining, pick in zip(left, chosen)]
        yield [pick.counts for pick in chosen]


class _RoundRobin:
    """This class shares counts over demes and sexes. Remainders go round in turn, so many small counts stay even."""

    def __init__(self, demes: int) -> None:
        self.ahead = [Fraction(0)] * demes  # the animals that each deme has had beyond its share
        self.surplus = [0] * demes  # the females less the males that each deme has had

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


def _with_mutants(number: int, females: int, mutants: int) -> list[list[int]]:
    """Return the counts [sex][copies] of `number` animals with so many heterozygotes. A lone one is female."""
    mutants = min(mutants, number)
    hers = -(-mutants * females // max(number, 1))
    return [[females - hers, hers, 0], [number - females - (mutants - hers), mutants - hers, 0]]


def with_genotypes(animals: Any, p: float, mutants: int | None = None) -> Any:
    """Return the census [deme, age, sex, genotype] of `animals` [deme, age, sex], by their `mutants` or else by `p`.

    The youngest come last, because they are numerous enough to take whatever is left.
    """
    cells = np.pad(animals, ((0, 0), (0, 0), (0, 2 - animals.shape[2])))
    census, number, females = np.zeros((*cells.shape, 3), np.int64), int(cells.sum()), int(cells[..., FEMALE].sum())
    totals = _by_genotype(number, females, p) if mutants is None else _with_mutants(number, females, mutants)
    for deme, genotypes in enumerate(_share_genotypes(totals, cells.sum(axis=1).tolist())):
        census[deme] = np.array(list(_share_genotypes(genotypes, cells[deme, ::-1].tolist())))[::-1]
    return census[:, :, : animals.shape[2], :: -1 if p > 0.5 and mutants is None else 1]


def _groups(life: LifeTable, counts: list[_FounderCount]) -> Iterator[tuple[tuple[int, int, int, int], Any]]:
    """Yield each group's count, deme, sex and kind, with its shares by age.

    A genotype that was not given is marked as one kind past the last.

    The smallest count goes first, so that a lone mutant is female however they were typed.
    """
    round_robin = _RoundRobin(life.classes.demes)
    for number, founders in sorted(counts, key=operator.itemgetter(0)):
        shares = ages_of(founders, founders_ages(life))
        kind = life.classes.shape[-1] if founders.kind is None else founders.kind
        for deme, both in enumerate(round_robin.by_deme(number, founders.demes)):
            females = round_robin.females(both, deme, founders.sexes)
            for sex, count in enumerate((females, both - females)):
                if count:
                    yield (count, deme, sex, kind), shares[deme, :, sex]


def _place(life: LifeTable, counts: list[_FounderCount], census: Any) -> None:
    """Add to the `census` the founders in `counts`, which all share one p."""
    demes, ages, sexes, kinds = census.shape
    labels, shares = map(np.array, zip(*_groups(life, counts)))
    numbers, deme, sex, kind = labels.T
    cells = np.zeros((kinds + 1, demes, 2, ages), np.int64)
    np.add.at(cells, (kind, deme, sex), whole_ages(numbers, shares, (deme, sex, kind, 2 * deme + sex)))
    census += cells[:-1].transpose(1, 3, 2, 0)[:, :, :sexes]
    if cells[-1].any():
        p = next(founders.p for _, founders in counts if founders.kind is None)
        census += with_genotypes(cells[-1].swapaxes(1, 2)[..., :sexes], float(life.numbers[0, p.index]))


@lru_cache(maxsize=8)
def founding_census(life: LifeTable) -> Any:
    """Return the whole animals [deme, age, sex, kind] of year 0, as a read-only array."""
    census = np.zeros(life.classes.shape, np.int64)
    for counts in filter(None, _whole_counts(life)):
        _place(life, counts, census)
    if life.mutants is not None:
        census = with_genotypes(census.sum(axis=-1), 0.0, life.mutants)
    census.flags.writeable = False
    return census


def rounding_warning(life: LifeTable) -> str | None:
    """Return a warning if rounding the founders loses an allele or a sex, or moves p far from the value given."""
    census, asked = founding_census(life).reshape(-1, *life.classes.shape[2:]), life.census(start_of(life))
    if not census.any() or life.structure.mating == "clonal":
        return None
    asked, size = asked.reshape(census.shape), life.individuals.size
    lead = f"At individuals.size = {size:,}, the {census.sum():,} founders"
    copies, wanted = (animals.sum(axis=(0, 1)) @ [[2, 0], [1, 1], [0, 2]] for animals in (census, asked))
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
    expected = wanted[rarer] / wanted.sum() * copies.sum()
    if abs(copies[rarer] - expected) > max(1 + 1e-9, expected / 10):
        return f"{lead} have p = {copies[1] / copies.sum():.3g}, not {p:.3g}. Use a larger size."
    return None
