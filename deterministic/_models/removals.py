"""This module reads a life table's quotas and ceilings from its scenario, and checks whom they can take."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from deterministic._formulas.syntax import SUMS, parse
from deterministic._life_table.start import start_of
from deterministic._life_table.structure import Classes, Removal
from deterministic._life_table.table import LifeTable
from deterministic._runtime.errors import InputError, refusal
from deterministic._schema.names import ANIMAL_ATTRIBUTES
from deterministic._schema.population import Population
from deterministic._schema.sections import entries
from deterministic._schema.tables import leaves

MOST_REMOVALS_TIMES_CLASSES = 100_000


def _tables(population: Population) -> dict[str, Any]:
    """Return each quota and then each ceiling, by its key."""
    sections = {"quota": population.quota, "ceiling": population.ceiling}
    return {f"{kind}.{name}": table for kind, section in sections.items() for name, table in entries(section).items()}


def refuse_table_of_animals(key: str, value: Any, demes: tuple[str, ...], by_deme: bool) -> None:
    """Raise `InputError` if a number of animals is a table, unless it may be one `by_deme`, and is."""
    for _, _, table_keys in leaves(key, value, demes):
        if any(table_key.axis != "deme" or not by_deme for table_key in table_keys):
            may_be = "This is one number for each deme" if by_deme else "This is one number for the whole population"
            advice = ' Write one for each group, and name the group as in among = "male".' * (
                not key.startswith("life")
            )
            raise refusal(key, value, f"it cannot go by these keys. {may_be}.{advice}")


def removals_of(population: Population, classes: Classes) -> Iterator[Removal]:
    tables, demes = _tables(population), population.demes
    if len(tables) * classes.number > MOST_REMOVALS_TIMES_CLASSES:
        raise InputError(
            f"{len(tables)} quotas and ceilings, times {classes.number:,} classes of deme, age, sex and genotype, pass "
            f"the limit of {MOST_REMOVALS_TIMES_CLASSES:,}. Use fewer of them, or fewer ages or demes."
        )
    for key, table in tables.items():
        is_ceiling = key.startswith("ceiling")
        refuse_table_of_animals(f"{key}.animals", table["animals"], demes, by_deme=is_ceiling)
        yield Removal(
            key,
            is_ceiling,
            table["animals"],
            table.get("among", "1"),
            table.get("first", "0"),
            to=demes.index(table["to"]) if "to" in table else None,
            exact=table.get("exact", True),
        )


def _depends_on_class_alone(value: Any, demes: tuple[str, ...]) -> bool:
    """Return whether a value is the same in every year, and names only age, sex, genotype and deme."""
    if isinstance(value, Mapping):
        return all(_depends_on_class_alone(entry, demes) for entry in value.values())
    if isinstance(value, str):
        names = (*ANIMAL_ATTRIBUTES, *demes)
        return all(term.text in names if term.kind == "name" else term.kind not in SUMS for term in parse(value))
    return not isinstance(value, list)


def check_removals(population: Population, life: LifeTable) -> Iterator[str]:
    """Yield warnings about the quotas and ceilings. Raise `InputError` for an `among` that no animal can meet."""
    if not (tables := _tables(population)):
        return
    counted_by_removal = np.moveaxis(life.rates(start_of(life), 0).among, 1, 0)
    for (key, table), counted in zip(tables.items(), counted_by_removal):
        if not _depends_on_class_alone(table.get("among", 1.0), population.demes):
            continue
        if not counted.any():
            ages = f"from 1 to {life.classes.ages}" + ", which stands for all older ones too" * life.classes.open_ended
            by_age = re.search(r"\bage\b|'\d", str(table["among"]))
            hint = f" All have just grown a year older, so their ages run {ages}." * bool(by_age)
            raise refusal(f"{key}.among", table["among"], f"no animal can meet this.{hint}")
        if "to" in table and counted[population.demes.index(table["to"])].any():
            yield (
                f"{key} can pick animals that are in {table['to']} already, and then moves fewer. "
                f'To leave them out, put "not {table["to"]}" in its `among`.'
            )
