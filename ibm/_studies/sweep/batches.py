"""Checks the cells of a sweep, and gathers those that differ only in numbers into plans of many cells.

Building and checking a scenario takes longer than a small cell's replicates do. So of a group of cells only the first
is built, and that cell again with each key at its lowest and at its highest value. Those builds check the key's range,
and show which entries of the life table's numbers it sets. The other cells' numbers are then written straight into
those entries. A key that turns out to do anything more splits the group by its values.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from deterministic._life_table.founders import rounding_warning
from deterministic._life_table.table import LifeTable
from deterministic._models.registry import MODELS, life_table_of
from deterministic._runtime.errors import InputError, ScenarioWarning
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_traits
from ibm._engines.memory import refuse_oversize
from ibm._engines.plan import Plan
from ibm._engines.values import shared_slots, values_of
from ibm._kernels.replicates import NEVER, WHEN_SEALED, Values
from ibm._scenario.consistency import warn_of_settings
from ibm._scenario.scenario import Scenario


class Batch(NamedTuple):
    """A plan, and the sweep's index of each of its cells."""

    plan: Plan
    cells: list[int]


def _kind_of(key: str, value: Any) -> str:
    """Return "number" for a value that can stand for any other, and otherwise the value as text.

    A rate of 0 switches its step off, an even sex ratio halves the limit, and 1.200 may be refused as ambiguous.
    """
    plain = isinstance(value, int | float) and not isinstance(value, bool) and not getattr(value, "dotted", False)
    usual = plain and 0 < abs(value) < math.inf and not (value == 0.5 and "male_share" in key.lower())
    return "number" if usual else _exactly(value)


def _exactly(value: Any) -> str:
    """Return text that two values share only if they are the same. That of a table in memory leaves rows out."""
    return f"{type(value)} {value!r}" if isinstance(value, int | float | str) else str(id(value))


def _entries(life: LifeTable) -> Array:
    """Return all that a set of values can change, in one row. The weather's ordinary values follow from the rest."""
    numbers = life.numbers.copy()
    numbers[:, life.weather_slots] = 0.0
    return np.concatenate([numbers.ravel(), life.weather_numbers().ravel()])


def _all_but_entries(scenario: Scenario) -> tuple[Any, ...]:
    life = life_table_of(scenario)
    laws = [(name, law.law, law.series, law.follows, law.same_year_as) for name, law in life.weather.items()]
    shared = life.numbers.shape, life.numbers[0, shared_slots(scenario)].tolist()
    return (
        life.structure,
        life.founders,
        life.mutants,
        life.states,
        laws,
        shared,
        scenario.individuals,
        scenario.run,
        scenario._measured,
        getattr(scenario.initial, "year", None),
        [variable.get("scale") for _, variable in scenario.environment or ()],
        scenario.prey,
    )


def _depends_on_draws(life: LifeTable) -> bool:
    """Return whether each replicate has its own values, or a formula of uncertain values gives some of the entries."""
    return life.replicates_differ or bool(life.formulas_of_draws)


def _warn_of_rounding(life: LifeTable) -> None:
    if warning := rounding_warning(life):
        warnings.warn(warning, ScenarioWarning, stacklevel=2)


class Batcher:
    """This makes the batches of these `cells` of a scenario.

    `naming` adds a cell's name to a refusal, given its index. `show_checked` is told how many more cells are checked.
    """

    def __init__(
        self,
        scenario: Scenario,
        cells: list[dict[str, Any]],
        until_sealed: bool,
        naming: Callable[[int], contextlib.AbstractContextManager[None]],
        show_checked: Callable[[int], object],
    ) -> None:
        self.scenario, self.cells, self.until_sealed, self.naming = scenario, cells, until_sealed, naming
        self.show_checked = show_checked
        self._built: dict[int, Scenario] = {}

    def batches(self) -> Iterator[Batch]:
        """Yield batches that hold each cell once. Raises `InputError`, with a cell's name, if any cell will not do."""
        return self._split(list(range(len(self.cells))), list(self.cells[0]))

    def _checked(self, values: dict[str, Any]) -> Scenario:
        scenario = self.scenario._with({**values, "run.pedigree": False})
        mutation = getattr(scenario.individuals, "allele_mutation", 0)
        if self.until_sealed and (mutation or scenario.release):
            cause = "[release]" if scenario.release else f"individuals.allele_mutation = {mutation:g}"
            raise InputError(f"--until-sealed: with {cause} no fate is sealed. Drop one.")
        warn_of_settings(scenario)
        return scenario

    def _build(self, cell: int) -> Scenario:
        if cell not in self._built:
            with self.naming(cell):
                self._built[cell] = self._checked(self.cells[cell])
        return self._built[cell]

    def _plan(self, scenario: Scenario, values: Values | None) -> Plan:
        stop = WHEN_SEALED if self.until_sealed else NEVER
        return Plan(scenario, stop=stop, record_from=scenario.run.years, cells=values)

    def _one_by_one(self, cells: list[int]) -> Iterator[Batch]:
        for cell in cells:
            scenario = self._build(cell)
            values = None if has_traits(scenario) else values_of(scenario, with_limit=True)
            self.show_checked(1)
            yield Batch(self._plan(scenario, values), [cell])

    def _split(self, cells: list[int], numeric: list[str]) -> Iterator[Batch]:
        """Group the cells so that only the `numeric` keys, which may yet set only numbers, differ within a group."""
        groups: dict[tuple[str, ...], list[int]] = {}
        for cell in cells:
            values = self.cells[cell].items()
            kinds = tuple(_kind_of(key, value) if key in numeric else _exactly(value) for key, value in values)
            groups.setdefault(kinds, []).append(cell)
        for group in groups.values():
            yield from self._batches_of(group, numeric)

    def _entries_set_by(self, key: str, cells: list[int]) -> Array | None:
        """Return which of the `_entries` take the key's value in these cells, or None if it does anything else."""
        first, values = self._build(cells[0]), self.cells[cells[0]]
        before, found = _entries(life_table_of(first)), None
        for cell in (extreme(cells, key=lambda cell: self.cells[cell][key]) for extreme in (min, max)):
            if (value := self.cells[cell][key]) == values[key]:
                continue
            try:
                changed = self._checked(values | {key: value})
                refuse_oversize(Plan(changed), math.inf)
            except InputError:
                self._build(cell)  # This refuses the cell by name, unless the fault is found only later, or not at all.
                return None
            if _all_but_entries(changed) != _all_but_entries(first):
                return None
            after = _entries(life_table_of(changed))
            differ = after != before
            takes_value = differ.any() and (before[differ] == values[key]).all() and (after[differ] == value).all()
            if not takes_value or (found is not None and (found != differ).any()):
                return None
            found = differ
        return found

    def _batches_of(self, cells: list[int], numeric: list[str]) -> Iterator[Batch]:
        scenario, first = self._build(cells[0]), self.cells[cells[0]]
        numbers = (key for key in numeric if _kind_of(key, first[key]) == "number")
        varied = [key for key in numbers if any(self.cells[cell][key] != first[key] for cell in cells)]
        # Traits and studbooks have no sets of values, and inbreeding needs a check of each cell's largest population.
        alone = has_traits(scenario) or scenario._studbook or scenario.inbreeding
        alone = alone or (scenario.life and _depends_on_draws(life_table_of(scenario)))
        if len(cells) <= max(1, 2 * len(varied)) or alone:
            yield from self._one_by_one(cells)
            return
        set_by, keys_of_weather = {}, 0  # A law's mean and sd can each be in range and yet not both, so one may vary.
        for key in varied:
            entries = self._entries_set_by(key, cells)
            keys_of_weather += entries is not None and bool(entries[life_table_of(scenario).numbers.size :].any())
            if entries is None or keys_of_weather > 1:
                yield from self._split(cells, [other for other in numeric if other != key])
                return
            set_by[key] = entries
        try:
            values = self._values(scenario, cells, set_by)
        except InputError:  # Some cell's values do not fit together, and building it will say which.
            yield from self._one_by_one(cells)
            return
        each = scenario.run.replicates
        in_a_job = max(1, self._plan(scenario, values).replicates_in_a_job(each * len(self.cells)) // each)
        for part in (slice(start, start + in_a_job) for start in range(0, len(cells), in_a_job)):
            yield Batch(self._plan(scenario, Values(*(array[part] for array in values))), cells[part])

    def _values(self, scenario: Scenario, cells: list[int], set_by: dict[str, Array]) -> Values:
        """Return a set of values for each cell. Raises `InputError` if the values of some cell do not fit together."""
        life = life_table_of(scenario)
        entries = np.tile(_entries(life), (len(cells), 1))
        for key, chosen in set_by.items():
            entries[:, chosen] = [[self.cells[cell][key]] for cell in cells]
        numbers = entries[:, : life.numbers.size].reshape(len(cells), *life.numbers.shape)
        weather = entries[:, life.numbers.size :].reshape(len(cells), len(life.weather), 3).copy()
        if life.structure.built_in and (check := MODELS[scenario.model].check):
            # A paper's model checks each year's numbers together, so all the cells can pass as one long cycle.
            check(scenario, replace(life, numbers=np.concatenate(numbers)))
        unchecked = len(cells)

        def check_founders(table: LifeTable) -> None:
            nonlocal unchecked
            _warn_of_rounding(table)
            unchecked -= 1
            self.show_checked(1)

        values = values_of(scenario, numbers, weather, with_limit=True, check_founders=check_founders)
        self.show_checked(unchecked)  # Each of these cells has the founders of a cell that was checked.
        return values
