"""This module finds a studbook's living animals and their ancestors, and makes founders of them."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table.structure import FEMALE
from deterministic._life_table.table import Founders
from deterministic._models.descent import MOST_LISTED, UNKNOWN, checked_descent
from deterministic._models.uncertain import initial_p
from deterministic._runtime.errors import InputError, refusal, suggest
from deterministic._schema.life import MOST_AGES
from deterministic._schema.population import Population, once
from deterministic._schema.studbook import Entry, Studbook


class Ancestry(NamedTuple):
    """These arrays list a studbook's living animals and all their ancestors, generation by generation.

    An animal has both parents in the list, or neither. So where the book knows only one, the other is made up.
    """

    dams: Any  # the place of each animal's dam, or -1
    sires: Any
    generations: Any  # 0 for an animal without parents, and otherwise one more than the later parent's
    demes: Any  # for an ancestor, the deme of one of its living descendants
    genotypes: Any  # the copies of A, or -1 if the book does not give them
    traits: Any  # NaN where the book gives none
    living: Any  # the places of the founders of the run
    ids: list[str]  # This field and the next two are of the living alone.
    ages: Any
    sexes: Any
    account: str  # sentences on what was read


def _status(entry: Entry, year: int, max_age: int | None) -> str:
    """Return "living", or why the animal is not among the founders."""
    if entry.died is not None and entry.died < year:
        return "dead"
    if entry.born is None:
        return "with no year of birth"
    if entry.born >= year:
        return f"born in {year} or later"
    return "older than life.max_age" if max_age and year - entry.born > max_age else "living"


def _deme_of(population: Population, book: Studbook, row: int) -> int:
    """Return the deme of a living animal. Raise `InputError` if it lacks something that a founder needs."""
    entry, demes = book.entries[row], [name.casefold() for name in population.demes]
    if entry.sex is None:
        raise book.error(row, "is alive, but its sex is unknown. Give it as F or M, or give the year that it died.")
    if entry.born is not None and population.initial.year - entry.born > MOST_AGES:
        raise book.error(row, f"was born in {entry.born}, and so is over {MOST_AGES} years old. Mend that.")
    if len(demes) < 2 or "deme" not in book.filled_columns:
        return 0
    if (entry.deme or "").casefold() not in demes:
        where = f"is in {entry.deme!r}, which is not a deme" if entry.deme else "has no deme"
        raise book.error(row, f"is alive, and {where}. {suggest(entry.deme or '', population.demes)}")
    return demes.index((entry.deme or "").casefold())


def _account(book: Studbook, year: int, statuses: Counter[str], females: int) -> str:
    living, ids = statuses.pop("living"), {entry.id for entry in book.entries}
    account = f"Read the studbook {book.source}. The founders in {year} are "
    account += f"{females:,} female and {living - females:,} male."
    if statuses:
        account += f" The others count only as ancestors: {_listed(statuses)}."
    if "died" not in book.filled_columns:
        account += " The book gives no deaths."
    rowless = Counter(name for entry in book.entries for name in (entry.dam, entry.sire) if name and name not in ids)
    if rowless:
        listed = ", ".join(f"{name!r} ({young:,} young)" for name, young in rowless.most_common(MOST_LISTED))
        more = f" and {len(rowless) - MOST_LISTED:,} more" * (len(rowless) > MOST_LISTED)
        account += f" Each parent without a row counts as one animal with no known parents: {listed}{more}."
    return account


def _listed(statuses: Counter[str]) -> str:
    return ", ".join(f"{number:,} {status}" for status, number in statuses.most_common())


@once
def ancestry_of(population: Population) -> Ancestry | None:
    """Return the founders of any studbook with their ancestors, or raise `InputError` if the book will not do."""
    if (book := population._studbook) is None:
        return None
    year = population.initial.year
    rows, generations = checked_descent(book, year)
    statuses = [_status(entry, year, population.life.max_age) for entry in book.entries]
    demes = {book.entries[row].id: _deme_of(population, book, row) for row, s in enumerate(statuses) if s == "living"}
    if not demes:
        raise InputError(
            f"initial.studbook: {book.source} has no living animal in initial.year = {year}. It has "
            f"{_listed(Counter(statuses))}. Check that year."
        )
    living = sorted(demes)

    # Each key is a generation, an id, and for a made-up parent its sex. Their order ignores that of the book's rows.
    parents: dict[tuple[int, str, int], list[tuple[int, str, int]]] = {}
    for name in sorted(generations, key=lambda name: (generations[name], name), reverse=True):
        if name in demes:
            entry, found = book.entries[rows[name]] if name in rows else UNKNOWN, []
            for sex, parent in enumerate((entry.dam, entry.sire) if generations[name] else ()):
                found.append((0, name, sex) if parent is None else (generations[parent], parent, -1))
                parents.setdefault(found[-1], [])
                demes.setdefault(found[-1][1], demes[name])
            parents[generations[name], name, -1] = found
    keys = sorted(parents)
    places = {key: place for place, key in enumerate(keys)}
    entries = [book.entries[rows[name]] if name in rows and made_up < 0 else UNKNOWN for _, name, made_up in keys]
    dams, sires = np.array([[places[parent] for parent in parents[key]] or [-1, -1] for key in keys]).T.copy()
    sexes = np.array([book.entries[rows[name]].sex for name in living])
    return Ancestry(
        dams=dams,
        sires=sires,
        generations=np.array([generation for generation, _, _ in keys]),
        demes=np.array([demes[name] for _, name, _ in keys]),
        genotypes=np.array([-1 if entry.genotype is None else entry.genotype for entry in entries]),
        traits=np.array([entry.trait for entry in entries], float),
        living=np.array([places[generations[name], name, -1] for name in living]),
        ids=living,
        ages=year - np.array([book.entries[rows[name]].born for name in living]),
        sexes=sexes,
        account=_account(book, year, Counter(statuses), int((sexes == FEMALE).sum())),
    )


def _expected_frequency(ancestry: Ancestry, p: float) -> float:
    """Return the expected frequency of A among the living animals whose genotypes the book does not give."""
    chances: list[float] = []
    for dam, sire, copies in zip(ancestry.dams, ancestry.sires, ancestry.genotypes):
        chances.append(copies / 2 if copies >= 0 else p if dam < 0 else (chances[dam] + chances[sire]) / 2)
    unknown = [chances[place] for place in ancestry.living if ancestry.genotypes[place] < 0]
    return sum(unknown) / max(1, len(unknown))


def studbook_founders(population: Population, ancestry: Ancestry, ages: int) -> Iterator[Founders]:
    """Yield the living animals by class, for a life table of so many `ages`."""
    if population.individuals.size != 1:
        advice = "the founders of a studbook are single animals, which cannot be multiplied. Use a size of 1."
        raise refusal("individuals.size", population.individuals.size, advice)
    p, p_key, living = initial_p(population), "initial.p", ancestry.living
    if (ancestry.genotypes >= 0).any():
        p, p_key = _expected_frequency(ancestry, p), ""
    columns = ancestry.demes[living], np.minimum(ancestry.ages, ages), ancestry.sexes, ancestry.genotypes[living]
    for (deme, age, sex, kind), number in sorted(Counter(zip(*(column.tolist() for column in columns))).items()):
        yield Founders("", float(number), [age], [sex], kind if kind >= 0 else None, p, p_key, [deme])
