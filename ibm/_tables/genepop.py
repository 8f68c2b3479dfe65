"""This module reads the alleles of a Genepop file.

Such a file has a title, the names of the loci, and then each population after a line `Pop`. An animal is a name, a
comma and a code for each locus, which may run on over several lines. A code is two alleles of two or three digits each,
and an allele of 0 is missing.
"""

import re
from collections.abc import Iterator

from deterministic._runtime.errors import InputError
from deterministic._schema.families import MOST_LOCI
from deterministic._schema.studbook import Genepop
from ibm._tables.rows import Unreadable
from ibm._tables.text import decoded

MOST_ANIMALS = 100_000
_POP = re.compile(r"pop(?:\s[^,]*)?[\s,]*", re.IGNORECASE)
_CODE = re.compile(r"\d{4}|\d{6}|0+", re.ASCII)
Line = tuple[int, str]


def _animals(lines: list[Line]) -> Iterator[tuple[int, int, str, list[str]]]:
    """Yield each animal's population, line, name and codes, from the `lines` that begin with the first `Pop`."""
    population, animal = -1, None
    for number, line in lines:
        name, comma, codes = line.partition(",")
        if not comma and not _POP.fullmatch(line):
            if animal is None or not all(map(_CODE.fullmatch, line.split())):
                raise Unreadable(f"line {number:,} has no comma after the animal's name. Add one")
            animal[3].extend(line.split())
            continue
        if animal:
            yield animal
        if _POP.fullmatch(line):
            population, animal = population + 1, None
        else:
            animal = population, number, name.strip(), codes.split()
    if animal:
        yield animal


def _read(text: str, source: str) -> Genepop:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n")[1:], 2) if line.strip()]
    first_pop = next((k for k, (_, line) in enumerate(lines) if _POP.fullmatch(line)), 0)
    loci = [name.strip() for _, line in lines[:first_pop] for name in re.split(r"[,\t]", line) if name.strip()]
    if not loci:
        raise Unreadable("it is not a Genepop file, which has a title, the names of the loci, and then a line `Pop`")
    if len(loci) > MOST_LOCI:
        raise Unreadable(f"its {len(loci):,} loci pass the limit of {MOST_LOCI:,}. Use fewer")
    if sum("," in line for _, line in lines[first_pop:]) > MOST_ANIMALS:
        raise Unreadable(f"it passes the limit of {MOST_ANIMALS:,} animals. Use a sample of them")
    copies: dict[int, list[list[int]]] = {}
    animals = missing = 0
    for population, number, name, codes in _animals(lines[first_pop:]):
        whose, animals = f"line {number:,}: the animal {name!r}", animals + 1
        if len(codes) != len(loci):
            raise Unreadable(f"{whose} has codes for {len(codes):,} of the {len(loci):,} loci. Give one for each")
        if population not in copies:
            copies[population] = [[] for _ in loci]
        for seen, locus, code in zip(copies[population], loci, codes):
            if not _CODE.fullmatch(code):
                raise Unreadable(f"{whose} has {code[:20]!r} at {locus}. Write four or six digits, with leading zeros")
            alleles = [allele for allele in divmod(int(code), 10 ** (len(code) // 2)) if allele]
            seen += alleles
            missing += len(alleles) < 2
    for k, locus in enumerate(loci):
        if not any(of_population[k] for of_population in copies.values()):
            raise Unreadable(f"no animal has an allele at the locus {locus}. Remove it")
    by_population = tuple(tuple(map(tuple, of_population)) for of_population in copies.values())
    return Genepop(text, tuple(loci), by_population, animals, missing, source)


def read_genepop(raw: bytes, source: str) -> Genepop:
    """Read a file's bytes. Messages call it `source`."""
    try:
        return _read(decoded(raw), source)
    except Unreadable as error:
        raise InputError(f"markers.file: {error.in_file(source)}") from None
