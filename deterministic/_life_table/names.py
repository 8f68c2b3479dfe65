"""The value of every name of a life table for every class, recorded as arithmetic on one year's census.

A value is an array [mother's age, mother's kind, deme, age, sex, kind] of nodes, with length 1 along each axis that
does not matter to it. A value that cannot be had, such as a gap in a table, is an error only if a rate needs it.
"""

import graphlib
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Node, Number, apply, if_equal, if_less, objects, total, weighted_sum
from deterministic._formulas.syntax import Term, evaluate, parse
from deterministic._life_table.structure import (
    FEMALE,
    PUP_SURVIVAL,
    Cycle,
    Formula,
    Range,
    Slot,
    Structure,
    Table,
    Value,
    leaves,
)
from deterministic._runtime.errors import InputError, refusal, suggest
from deterministic._schema.life import RATES, SURVIVOR_RATES
from deterministic._schema.names import BUILT_IN, OWN_NAMES
from deterministic._schema.tables import Key

MOST_STEPS = 300_000
CENSUS, PUPS, DEME, NOBODY = "census", "pups", "deme", "nobody"  # whom a value is for
_AXES = {"deme": 2, "age": 3, "sex": 4, "kind": 5}
_OF_PUPS = tuple(f"life.{name}" for name in ("survival", *SURVIVOR_RATES))
_BY_DEME = "differs between demes, so a state can use it only inside count() or total(), or with local = true."
_ALL = np.ones((1,) * 6, bool)


class YearInputs(NamedTuple):
    """All that a year's rates may depend on, as nodes."""

    census: Any  # [deme, age, sex, kind]
    states: Any
    numbers: Any
    year: Number = 0.0
    size: Number = 1.0


def _whole(value: Number) -> Any:
    return value if isinstance(value, np.ndarray) else objects(value).reshape(_ALL.shape)


def _by_deme(values: Any) -> Any:
    return objects(values).reshape(1, 1, -1, 1, 1, 1)


def _at(formula: Formula, term: Term, advice: str) -> InputError:
    return refusal(formula.key, formula.text, f"at character {term.place}, {advice}")


def _has_entry(table: Table, who: str) -> bool:
    return who in (CENSUS, PUPS) or (who == DEME and table.entries[0][0].axis == "deme")


class Names:
    def __init__(self, structure: Structure, moment: YearInputs) -> None:
        self.structure, self.moment, self.graph = structure, moment, moment.numbers[0].graph
        self.values, self.ranges = dict(structure.values), dict(structure.ranges)
        states = np.split(moment.states, np.cumsum([structure.width(own) for own in structure.states], dtype=int))
        self.states = {own.name: _by_deme(values) for own, values in zip(structure.states, states)}
        self.uncut: dict[tuple[str, str], Any] = {}
        self._found: dict[tuple[str, str], Any] = {}

    def along(self, axis: str, who: str) -> Any:
        """Each class's age, or its index of deme, sex or kind."""
        ages = [0] if who == PUPS else range(1, self.structure.classes.ages + 1)
        levels = ages if axis == "age" else range(self.structure.classes.shape[_AXES[axis] - 2])
        return np.reshape(levels, [-1 if k == _AXES[axis] else 1 for k in range(6)])

    def covers(self, key: Key, who: str) -> Any:
        return (key.first <= self.along(key.axis, who)) & (self.along(key.axis, who) <= key.last)

    def _applies(self, name: str, who: str) -> Any:
        """Those of the last age need no survival, nor what follows it, if they die."""
        mortal = name in ("survival", *SURVIVOR_RATES) and who == CENSUS and not self.structure.classes.open_ended
        return self.along("age", who) < self.structure.classes.ages if mortal else _ALL

    def formulas(self, value: Value, who: str, wanted: Any = _ALL) -> Iterator[Formula]:
        """Those within `value` that are for any of the `wanted`."""
        if isinstance(value, Formula) and wanted.any():
            yield value
        elif isinstance(value, Cycle):
            for entry in value.entries:
                yield from self.formulas(entry, who, wanted)
        elif isinstance(value, Table) and _has_entry(value, who):
            for key, entry in value.entries:
                yield from self.formulas(entry, who, wanted & self.covers(key, who))

    def _meaning(self, term: Term, who: str) -> tuple[str, str, str]:
        """Whose name it is, if not the animal's own; the name; and whom its value is for."""
        owner, _, name = term.text.rpartition(".")
        return owner, name, CENSUS if term.summed or owner == "mother" else who

    def _needs(self, name: str, who: str) -> Iterator[tuple[str, str]]:
        for formula in self.formulas(self.values[name], who, self._applies(name, who)):
            for term in parse(formula.text):
                owner, other, whose = self._meaning(term, who)
                if term.kind == "name" and other in self.values and (owner != "mother" or who == PUPS):
                    yield other, whose

    def _work_out(self, name: str, who: str) -> None:
        """After all that it needs, and without recursion, since chains of names may be long."""
        needs: dict[tuple[str, str], list[tuple[str, str]]] = {}
        waiting = [(name, who)]
        while waiting:
            if (one := waiting.pop()) not in needs and one not in self._found:
                needs[one] = list(self._needs(*one))
                waiting += needs[one]
        try:
            order = [one for one in graphlib.TopologicalSorter(needs).static_order() if one in needs]
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            formula, term = next(
                (formula, term)
                for formula in self.formulas(self.values[circle[0][0]], circle[0][1])
                for term in parse(formula.text)
                if term.kind == "name" and self._meaning(term, circle[0][1])[1:] == circle[1]
            )
            path = " needs ".join(own for own, _ in (circle if len(circle) < 9 else [*circle[:7], ("...", "")]))
            raise _at(formula, term, f"the definition is circular: {path}. Give one of them its own value.") from None
        for own, whose in order:
            applies = self._applies(own, whose)
            raw = self.uncut[own, whose] = np.where(applies, self.value(self.values[own], whose, applies), 0.0)
            limits = self.ranges.get(PUP_SURVIVAL if (own, whose) == ("survival", PUPS) else own)
            self._found[own, whose] = self.cut(raw, limits, self.values[own]) if limits else raw

    def of(self, name: str, who: str) -> Any:
        if name in self.values:
            if (name, who) not in self._found:
                self._work_out(name, who)
            return self._found[name, who]
        if name in OWN_NAMES:
            own = self.along({"age": "age", "copies": "kind"}.get(name, "sex"), who)
            return objects((1 - own if name == "female" else own).astype(float))
        if name in self.structure.classes.deme_names:
            return _by_deme([float(name == own) for own in self.structure.classes.deme_names])
        if name == "N":
            if (name, who) not in self._found:
                self._found[name, who] = self._sum(1.0, who == NOBODY)
            return self._found[name, who]
        return _whole(self.moment.year) if name == "year" else self.states[name]

    def cut(self, raw: Any, limits: Range, value: Value) -> Any:
        """Within its range. An infinite value is not a number, where the range has no end."""
        low, high = (self.moment.numbers[end.index] if isinstance(end, Slot) else end for end in limits[1:])
        checked = {self.moment.numbers[leaf.index] for leaf in leaves(value) if isinstance(leaf, Slot)}

        def within(x: Number) -> Number:
            below = if_less(x, np.inf, x, np.nan) if high == np.inf else if_less(high, x, high, x)
            return x if x in checked else if_less(x, low, low, below)

        return np.frompyfunc(within, 1, 1)(raw)

    def value(self, value: Value, who: str, wanted: Any = _ALL) -> Any:
        if isinstance(value, Slot):
            return _whole(self.moment.numbers[value.index])
        if not wanted.any():
            return _whole(0.0)

        def add_up(term: Term, summed: Number) -> Any:
            return self._sum(summed, term.kind == "total" or (who == NOBODY and not term.summed))

        if isinstance(value, Formula):
            return _whole(evaluate(value.text, lambda term: self._look_up(value, term, who), add_up))
        if isinstance(value, Table):
            return self._table(value, who, wanted)
        result = self.value(value.entries[0], who, wanted)
        for n, entry in enumerate(value.entries[1:], 1):
            result = if_equal(self.moment.numbers[value.place.index], float(n), self.value(entry, who, wanted), result)
        return result

    def _table(self, table: Table, who: str, wanted: Any) -> Any:
        axis, levels = table.entries[0][0].axis, table.entries[0][0].levels
        if not _has_entry(table, who):
            advice = "differs between animals, so a state or a release can use it only inside count() or total()."
            return _whole(self.graph.missing(f"{table.key} {_BY_DEME if axis == 'deme' else advice}"))

        def gap(level: int) -> Node:
            whom = levels[level] if levels else f"age {level}"
            hint = " For a pup's mother, write mother.NAME." * (whom == "age 0" and not table.key.startswith(_OF_PUPS))
            hint += " Males breed by it too, unless life.siring is given." * (
                whom == "male" and "breeding" in table.key
            )
            return self.graph.missing(f"{table.key} has a gap: no entry covers {whom}. Add one.{hint}")

        result = np.frompyfunc(gap, 1, 1)(self.along(axis, who))
        for key, entry in table.entries:
            covered = self.covers(key, who)
            if (wanted & covered).any():
                result = np.where(covered, self.value(entry, who, wanted & covered), result)
        return result

    def _look_up(self, formula: Formula, term: Term, who: str) -> Any:
        if len(self.graph.nodes) > MOST_STEPS:
            limit = f"the limit of {MOST_STEPS:,} operations over all classes"
            raise _at(formula, term, f"the formulas pass {limit}. Use fewer ages, demes or terms.")
        owner, name, whose = self._meaning(term, who)
        if owner == "mother" and (who != PUPS or term.summed or formula.key.startswith(_OF_PUPS[1:])):
            advice = f"{term.text} has a value only in the survival of pups, at age 0. Here, write {name}."
            return _whole(self.graph.missing(str(_at(formula, term, advice))))
        if whose in (DEME, NOBODY) and name in (*OWN_NAMES, *RATES):
            advice = f"{name} is an animal's, so a state or a release can use it only in a sum, as count({name})."
            return _whole(self.graph.missing(str(_at(formula, term, advice))))
        value = self.of(name, whose)
        if whose == NOBODY and value.size > 1:
            return _whole(self.graph.missing(str(_at(formula, term, f"{name} {_BY_DEME}"))))
        if owner == "mother":
            return value[0, 0, :, :, FEMALE].transpose(1, 2, 0)[..., None, None, None]
        return value[..., [self.structure.classes.kinds.index(owner) % value.shape[-1]]] if owner else value

    def _sum(self, value: Number, of_all_demes: bool) -> Any:
        census = self.moment.census
        sums = [weighted_sum(*deme) for deme in zip(census, np.broadcast_to(_whole(value)[0, 0], census.shape))]
        return apply("divide", _by_deme([total(sums)] if of_all_demes else sums), self.moment.size)


def _values(structure: Structure) -> list[Value]:
    releases = (release.animals for release in structure.releases)
    return [*dict(structure.values).values(), *(state.next for state in structure.states), *releases]


def _formulas(structure: Structure) -> list[Formula]:
    return [leaf for value in _values(structure) for leaf in leaves(value) if isinstance(leaf, Formula)]


def _is_by_genotype(value: Value) -> bool:
    if isinstance(value, Table):
        return any(key.axis == "kind" or _is_by_genotype(entry) for key, entry in value.entries)
    if isinstance(value, Cycle):
        return any(map(_is_by_genotype, value.entries))
    return isinstance(value, Formula) and any(term.text.rpartition(".")[2] == "copies" for term in parse(value.text))


def genotype_matters(structure: Structure) -> bool:
    """Whether any value is a table by genotype, or a formula that names `copies`."""
    return any(map(_is_by_genotype, _values(structure)))


def decimal_commas(structure: Structure) -> list[str]:
    """A warning for each formula such as min(0,2, x)."""
    return [
        f"{own.key} reads {comma[0]} as two values. Write a point if it is a decimal, and else a space after the comma."
        for own in _formulas(structure)
        if (comma := re.search(r"(?<![\w.])\d+,\d+(?![\w.])", own.text))
        and any(term.kind in ("min", "max") and term.operands > 2 for term in parse(own.text))
    ]


@lru_cache(maxsize=64)
def names_used(structure: Structure) -> set[str]:
    """Raises `InputError` for one that is not known."""
    known, used = (
        [*dict(structure.values), *(own.name for own in structure.states), *BUILT_IN, *structure.classes.deme_names],
        set(),
    )
    for formula, term in ((own, term) for own in _formulas(structure) for term in parse(own.text)):
        if term.kind == "name":
            owner, _, name = term.text.rpartition(".")
            if owner not in ("", "mother", *structure.classes.kinds * structure.built_in):
                raise _at(formula, term, "only mother can stand before a dot, as in mother.age.")
            if name not in known:
                raise _at(formula, term, f"{name!r} is not a known name. {suggest(name, known, most=30)}")
            used.add(name)
    return used
