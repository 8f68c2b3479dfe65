"""This kernel reads a journal, gives each animal an id, its F and its offspring, and writes the pedigree's rows."""

import math
from typing import Any, NamedTuple

import numpy as np

from deterministic._runtime.jit import Array, compiled, inlined, kernel
from ibm._kernels.animals import journal as J
from ibm._kernels.animals.kinship import relate_founders, relate_newcomers
from ibm._kernels.layout import KIN, FoundersKinship, Kinship, integer_record
from ibm._kernels.random.streams import at, non_literal
from ibm._kernels.replicates import Schedule

ANIMAL = np.dtype(
    [
        *integer_record("id", "mother", "father", "birth_year", "offspring").descr,
        ("trait", float),
        ("breeding_value", float),
        *KIN.descr,
        ("class_index", np.int32),
        ("reared", np.int64),  # a mother's surviving pups of this year; -1 once the record is carried to the next year
    ]
)
# The first five fields say where the reading stands, and the last three how many rows each table has.
PROGRESS = integer_record("alive", "next_id", "related", "side", "entry", "census", "lifetimes", "litters")
CENSUS = ("replicate", "id", "mother", "father", "year", "age")
LIFETIMES = ("replicate", "id", "mother", "father", "birth_year", "last_year", "alive", "offspring")
LITTERS = ("replicate", "year", "mother", "father", "born", "survived")


class AnimalRows(NamedTuple):
    """These arrays are the columns of the table `census` or `lifetimes`."""

    integers: Array  # [one of `CENSUS` or `LIFETIMES`, row]
    classes: Array
    inbreeding: Array
    traits: Array  # [trait or breeding value, row]; it has no rows without a trait


class PedigreeArrays(NamedTuple):
    """These arrays hold the living animals while a journal is read, and receive the pedigree's three tables."""

    progress: Array  # one record of PROGRESS
    animals: Array  # [side, place]: one side has the living and then the newcomers, and the other gets the next census
    ages: Array  # for each class, its age as the tables count it
    most_kin: int  # the number of animals past which a replicate's kinship is given up; -1 among clones
    census: AnimalRows
    lifetimes: AnimalRows
    litters: Array  # [one of `LITTERS`, row]
    founders_kinship: FoundersKinship
    founders_ages: Array  # the ages that any studbook gives, which may be past the oldest class


@inlined
def _write_row(table: AnimalRows, row: Any, replicate: int, animal: Any) -> None:
    table.integers[0, row], table.integers[1, row] = replicate, animal.id
    table.integers[2, row], table.integers[3, row] = animal.mother, animal.father
    table.classes[row], table.inbreeding[row] = animal.class_index, animal.inbreeding
    if table.traits.shape[1]:
        table.traits[0, row], table.traits[1, row] = animal.trait, animal.breeding_value


@compiled
def _write_lifetimes(table: AnimalRows, rows: int, animals: Array, replicate: int, year: int, alive: int) -> int:
    """Add a row for each animal that was not carried to another year, and return how many rows the table then has."""
    for animal in animals:
        if animal.reared >= 0:
            _write_row(table, at(rows), replicate, animal)
            table.integers[4, at(rows)], table.integers[5, at(rows)] = animal.birth_year, year
            table.integers[6, at(rows)], table.integers[7, at(rows)] = alive, animal.offspring
            rows += 1
    return rows


@inlined
def _id_at(animals: Array, place: int) -> int:
    return animals[at(place)].id if place >= 0 else -1


@inlined
def _enter_newcomers(progress: Any, adults: Array, newcomers: Array, mothers: Array, fathers: Array) -> None:
    """Give each newcomer an id and its parents' ids, and count it among their offspring."""
    for k in range(len(newcomers)):
        animal, mother, father = newcomers[k], mothers[k], fathers[k]
        animal.id, progress.next_id, animal.offspring = progress.next_id, progress.next_id + 1, 0
        animal.mother, animal.father = _id_at(adults, mother), _id_at(adults, father)
        if mother >= 0:
            adults[at(mother)].offspring += 1
            adults[at(mother)].reared += 1
        if father >= 0 and father != mother:
            adults[at(father)].offspring += 1


@inlined
def _write_litters(table: Array, rows: int, journal: Array, first: int, adults: Array, heading: Array) -> int:
    for entry in range(first, first + heading[J.LITTERS]):
        mother = adults[at(journal[J.MOTHER, entry])]
        table[0, rows], table[1, rows], table[2, rows] = heading[J.REPLICATE], heading[J.YEAR] - 1, mother.id
        table[3, rows] = _id_at(adults, journal[J.FATHER, entry])
        table[4, rows], table[5, rows] = journal[J.BORN, entry], mother.reared
        rows += 1
    return rows


@inlined
def _carry(pedigree: PedigreeArrays, sources: Array, classes: Array, year: int, old: Array, new: Array) -> None:
    """Copy the survivors and the newcomers from `old` to their places in `new`. Founders are not inbred."""
    progress = pedigree.progress[0]
    for place in range(len(new)):
        source = sources[place]
        new[place] = old[at(source)]
        old[at(source)].reared, animal = -1, new[place]
        animal.class_index, animal.reared = classes[place], 0
        if source >= progress.alive:
            animal.birth_year = year - pedigree.ages[at(classes[place])]
            if not progress.related:
                animal.inbreeding = 0.0 if year == 0 and pedigree.most_kin >= 0 else math.nan


def _read(
    journal: Array, used: int, traits: Array, schedule: Schedule, pedigree: PedigreeArrays, kinship: Kinship
) -> bool:
    """Read on up to the entry `used`. Return False if the kinship matrix needs more room first."""
    progress, census, lifetimes = pedigree.progress[0], pedigree.census, pedigree.lifetimes
    while progress.entry < used:
        heading, first = journal[:, progress.entry], progress.entry + 1
        replicate, year = non_literal(heading[J.REPLICATE]), non_literal(heading[J.YEAR])
        end = first + heading[J.ANIMALS]
        sources, mothers, fathers = journal[J.SOURCE, first:end], journal[J.MOTHER, first:], journal[J.FATHER, first:]
        if year == 0:
            progress.alive, progress.next_id, progress.related = 0, 0, True
        arrived = 0
        for source in sources:
            arrived += source >= progress.alive
        old, new = pedigree.animals[progress.side], pedigree.animals[1 - progress.side, : len(sources)]
        adults, newcomers = old[: progress.alive], old[progress.alive : progress.alive + arrived]
        progress.related &= len(new) <= pedigree.most_kin
        if progress.related and not relate_newcomers(kinship, adults, newcomers, mothers, fathers):
            return False
        _enter_newcomers(progress, adults, newcomers, mothers, fathers)
        progress.litters = _write_litters(pedigree.litters, progress.litters, journal, end, adults, heading)
        _carry(pedigree, sources, journal[J.CLASS, first:end], year, old, new)
        if year == 0:
            relate_founders(kinship.matrix, new, pedigree.founders_kinship)
            for place in range(len(pedigree.founders_ages)):
                new[place].birth_year = -pedigree.founders_ages[place]
        progress.lifetimes = _write_lifetimes(
            lifetimes, progress.lifetimes, adults, replicate, year - 1, non_literal(0)
        )
        for place in range(len(new) if len(traits) else 0):
            trait = traits[first + place]
            new[place].trait, new[place].breeding_value = trait.value, trait.breeding_value
        if year % schedule.record_every == 0 or year == schedule.years:
            for place in range(len(new)):
                row, animal = at(progress.census + place), new[place]
                _write_row(census, row, replicate, animal)
                census.integers[4, row], census.integers[5, row] = year, year - animal.birth_year
            progress.census += len(new)
        if heading[J.LAST]:
            progress.lifetimes = _write_lifetimes(lifetimes, progress.lifetimes, new, replicate, year, non_literal(1))
        progress.alive, progress.side, progress.entry = len(new), 1 - progress.side, end + heading[J.LITTERS]
    return True


read_journal = kernel(_read, allocates=False)
