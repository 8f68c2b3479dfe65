"""This module evaluates every name of a life table for every class, as recorded arithmetic on one year's census.

A value is an array [mother's age, mother's kind, deme, age, sex, kind] of nodes, with length 1 along each axis that it
does not depend on. An undefined value, such as a gap in a table, is an error only if a rate needs it.

An animal's own values, such as its trait, are inputs like the census. So is each sum over animals that depends on them.
"""

import graphlib
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from deterministic._formulas.arithmetic import Node, Number, apply, if_equal, if_less, objects, total, weighted_sum
from deterministic._formulas.own_values import own_bits, substituted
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
from deterministic._schema.names import ANIMAL_ATTRIBUTES, BUILT_IN
from deterministic._schema.tables import Key
from deterministic._schema.traits import KIN_NAMES, OWN_NAMES

MOST_OPERATIONS = 300_000
# A value's scope says what it is evaluated for: each class of the census, the pups, each deme, or the whole population.
CENSUS, PUPS, DEME, GLOBAL = "census", "pups", "deme", "global"
_AXES = {"deme": 2, "age": 3, "sex": 4, "kind": 5}
_PUP_RATE_KEYS = tuple(f"life.{name}" for name in ("survival", *SURVIVOR_RATES))
_BY_DEME_ADVICE = (
    "differs between demes, so a state can use it only inside count() or total(), or with local = true. "
    "A quota's animals can use it only inside those two."
)
_ALL = np.ones((1,) * 6, bool)


class YearInputs(NamedTuple):
    """These nodes are all that a year's rates may depend on."""

    census: Any  # [deme, age, sex, kind]
    states: Any
    numbers: Any
    year: Number = 0.0
    size: Number = 1.0
    # These are [the animal or its mother, one of `OWN_NAMES`, deme]. If they are None, all are like a typical founder.
    own: Any = None


def _as_array(value: Number) -> Any:
    return value if isinstance(value, np.ndarray) else objects(value).reshape(_ALL.shape)


def _by_deme(values: Any) -> Any:
    return objects(values).reshape(1, 1, -1, 1, 1, 1)


def _error_at(formula: Formula, term: Term, advice: str) -> InputError:
    return refusal(formula.key, formula.text, f"at character {term.place}, {advice}")


def _has_entry(table: Table, scope: str) -> bool:
    return scope in (CENSUS, PUPS) or (scope == DEME and table.entries[0][0].axis == "deme")


class Names:
    """This class evaluates the names in a life table's formulas, each once for each scope."""

    def __init__(self, structure: Structure, inputs: YearInputs) -> None:
        self.structure, self.inputs, self.graph = structure, inputs, inputs.numbers[0].graph
        self.values, self.ranges = dict(structure.values), dict(structure.ranges)
        states = np.split(inputs.states, np.cumsum([structure.width(state) for state in structure.states], dtype=int))
        self.states = {state.name: _by_deme(values) for state, values in zip(structure.states, states)}
        self.uncut: dict[tuple[str, str], Any] = {}
        self._cache: dict[tuple[str, str], Any] = {}
        # For the terms by class of each sum that depends on own values, these are the inputs that hold it by deme.
        self.sums: dict[tuple[Number, ...], list[Node]] = {}

    def along(self, axis: str, scope: str) -> Any:
        """Return each class's age, or its index of deme, sex or kind, along that axis of a value."""
        ages = [0] if scope == PUPS else range(1, self.structure.classes.ages + 1)
        levels = ages if axis == "age" else range(self.structure.classes.shape[_AXES[axis] - 2])
        return np.reshape(levels, [-1 if k == _AXES[axis] else 1 for k in range(6)])

    def covers(self, key: Key, scope: str) -> Any:
        return (key.first <= self.along(key.axis, scope)) & (self.along(key.axis, scope) <= key.last)

    def _applies(self, name: str, scope: str) -> Any:
        """Return which classes need this value. An oldest class that dies needs no survival and no later rate."""
        after_death = map(self.structure.name_of, ("survival", *SURVIVOR_RATES))
        mortal = name in after_death and scope == CENSUS and not self.structure.classes.open_ended
        return self.along("age", scope) < self.structure.classes.ages if mortal else _ALL

    def formulas(self, value: Value, scope: str, wanted: Any = _ALL) -> Iterator[Formula]:
        """Yield the formulas within `value` that apply to any of the `wanted` classes."""
        if isinstance(value, Formula) and wanted.any():
            yield value
        elif isinstance(value, Cycle):
            for entry in value.entries:
                yield from self.formulas(entry, scope, wanted)
        elif isinstance(value, Table) and _has_entry(value, scope):
            for key, entry in value.entries:
                yield from self.formulas(entry, scope, wanted & self.covers(key, scope))

    def _resolve(self, term: Term, scope: str) -> tuple[str, str, str]:
        """Return a term's prefix before any dot (such as `mother`), its name, and the scope to evaluate it in."""
        prefix, _, name = term.text.rpartition(".")
        return prefix, name, CENSUS if term.summed or prefix == "mother" else scope

    def _dependencies(self, name: str, scope: str) -> Iterator[tuple[str, str]]:
        for formula in self.formulas(self.values[name], scope, self._applies(name, scope)):
            for term in parse(formula.text):
                prefix, other, other_scope = self._resolve(term, scope)
                if term.kind == "name" and other in self.values and (prefix != "mother" or scope == PUPS):
                    yield other, other_scope

    def _evaluate(self, name: str, scope: str) -> None:
        """Evaluate a name after all that it depends on. This uses no recursion, since chains of names may be long."""
        needs: dict[tuple[str, str], list[tuple[str, str]]] = {}
        waiting = [(name, scope)]
        while waiting:
            if (entry := waiting.pop()) not in needs and entry not in self._cache:
                needs[entry] = list(self._dependencies(*entry))
                waiting += needs[entry]
        try:
            order = [entry for entry in graphlib.TopologicalSorter(needs).static_order() if entry in needs]
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            formula, term = next(
                (formula, term)
                for formula in self.formulas(self.values[circle[0][0]], circle[0][1])
                for term in parse(formula.text)
                if term.kind == "name" and self._resolve(term, circle[0][1])[1:] == circle[1]
            )
            path = " needs ".join(link for link, _ in (circle if len(circle) < 9 else [*circle[:7], ("...", "")]))
            advice = f"the definition is circular: {path}. Give one of them its own value."
            raise _error_at(formula, term, advice) from None
        for other, other_scope in order:
            applies = self._applies(other, other_scope)
            raw = self.uncut[other, other_scope] = np.where(
                applies, self.value(self.values[other], other_scope, applies), 0.0
            )
            limits = self.ranges.get(PUP_SURVIVAL if (other, other_scope) == ("survival", PUPS) else other)
            self._cache[other, other_scope] = self.cut(raw, limits, self.values[other]) if limits else raw

    def of(self, name: str, scope: str) -> Any:
        """Return the value of `name` in this `scope`, cut to its range if it has one."""
        if name in self.values:
            if (name, scope) not in self._cache:
                self._evaluate(name, scope)
            return self._cache[name, scope]
        if name in ANIMAL_ATTRIBUTES:
            attribute = self.along({"age": "age", "copies": "kind"}.get(name, "sex"), scope)
            return objects((1 - attribute if name == "female" else attribute).astype(float))
        if name in self.structure.classes.deme_names:
            return _by_deme([float(name == deme) for deme in self.structure.classes.deme_names])
        if name in self.structure.own_names:
            return self._own_value(name)
        if name == "N":
            if (name, scope) not in self._cache:
                self._cache[name, scope] = self._sum(1.0, scope == GLOBAL)
            return self._cache[name, scope]
        return _as_array(self.inputs.year + self.structure.first_year) if name == "year" else self.states[name]

    def _own_value(self, name: str) -> Any:
        index = list(OWN_NAMES).index(name)
        if self.inputs.own is not None:
            return _by_deme(self.inputs.own[0, index])
        if name in KIN_NAMES:
            return _as_array(0.0)
        typical = _as_array(self.inputs.numbers[self.structure.typical[index].index])
        return apply("multiply", typical, self.of("N", CENSUS)) if name == "rivals" else typical

    def _of_mothers(self, value: Any) -> Any:
        """Return a value of the census as one that each pup takes from its mother."""
        hers = value[0, 0, :, :, FEMALE].transpose(1, 2, 0)[..., None, None, None]
        if not any(map(own_bits, hers.flat)):
            return hers
        inputs = dict(zip(self.inputs.own[0].flat, self.inputs.own[1].flat))
        hers = np.frompyfunc(lambda each: substituted(each, inputs), 1, 1)(hers)
        return np.broadcast_to(hers, (len(hers), len(self.structure.classes.kinds), *hers.shape[2:]))

    def cut(self, raw: Any, limits: Range, value: Value) -> Any:
        """Return `raw` cut to its `limits`. Where they have no upper end, an infinite value becomes NaN."""
        low, high = (self.inputs.numbers[end.index] if isinstance(end, Slot) else end for end in limits[1:])
        checked = {self.inputs.numbers[leaf.index] for leaf in leaves(value) if isinstance(leaf, Slot)}

        def within(x: Number) -> Number:
            below = if_less(x, np.inf, x, np.nan) if high == np.inf else if_less(high, x, high, x)
            return x if x in checked else if_less(x, low, low, below)

        return np.frompyfunc(within, 1, 1)(raw)

    def value(self, value: Value, scope: str, wanted: Any = _ALL) -> Any:
        if isinstance(value, Slot):
            return _as_array(self.inputs.numbers[value.index])
        if not wanted.any():
            return _as_array(0.0)

        def add_up(term: Term, summed: Number) -> Any:
            return self._sum(summed, term.kind == "total" or (scope == GLOBAL and not term.summed))

        if isinstance(value, Formula):
            return _as_array(evaluate(value.text, lambda term: self._look_up(value, term, scope), add_up))
        if isinstance(value, Table):
            return self._table(value, scope, wanted)
        result = self.value(value.entries[0], scope, wanted)
        for n, entry in enumerate(value.entries[1:], 1):
            phase = self.inputs.numbers[value.place.index]
            result = if_equal(phase, float(n), self.value(entry, scope, wanted), result)
        return result

    def _table(self, table: Table, scope: str, wanted: Any) -> Any:
        axis, levels = table.entries[0][0].axis, table.entries[0][0].levels
        if not _has_entry(table, scope):
            advice = (
                "differs between animals, so a state or a number of animals can use it only inside count() or total()."
            )
            return _as_array(self.graph.missing(f"{table.key} {_BY_DEME_ADVICE if axis == 'deme' else advice}"))

        def gap(level: int) -> Node:
            whom = levels[level] if levels else f"age {level}"
            may_mean_mother = whom == "age 0" and not table.key.startswith(_PUP_RATE_KEYS)
            hint = " For a pup's mother, write mother.NAME." * may_mean_mother
            hint += " Males breed by it too, unless life.siring is given." * (
                whom == "male" and "breeding" in table.key
            )
            is_limit = re.fullmatch(r"life\.max_litters|ceiling\..*\.animals", table.key)
            hint += " For no limit there, give a large number." * bool(is_limit)
            return self.graph.missing(f"{table.key} has a gap: no entry covers {whom}. Add one.{hint}")

        result = np.frompyfunc(gap, 1, 1)(self.along(axis, scope))
        for key, entry in table.entries:
            covered = self.covers(key, scope)
            if (wanted & covered).any():
                result = np.where(covered, self.value(entry, scope, wanted & covered), result)
        return result

    def _look_up(self, formula: Formula, term: Term, scope: str) -> Any:
        if len(self.graph.nodes) > MOST_OPERATIONS:
            limit = f"the limit of {MOST_OPERATIONS:,} operations over all classes"
            raise _error_at(formula, term, f"the formulas pass {limit}. Use fewer ages, demes or terms.")
        prefix, name, other_scope = self._resolve(term, scope)
        if prefix == "mother" and (scope != PUPS or term.summed or formula.key.startswith(_PUP_RATE_KEYS[1:])):
            advice = f"{term.text} has a value only in the survival of pups, at age 0. Here, write {name}."
            return _as_array(self.graph.missing(str(_error_at(formula, term, advice))))
        of_animals = (*ANIMAL_ATTRIBUTES, *self.structure.own_names, *map(self.structure.name_of, RATES))
        if other_scope in (DEME, GLOBAL) and name in of_animals:
            advice = (
                f"{name} is an animal's, so a state or a number of animals can use it only in a sum, as count({name})."
            )
            return _as_array(self.graph.missing(str(_error_at(formula, term, advice))))
        value = self.of(name, other_scope)
        if other_scope == GLOBAL and value.size > 1:
            return _as_array(self.graph.missing(str(_error_at(formula, term, f"{name} {_BY_DEME_ADVICE}"))))
        if prefix == "mother":
            return self._of_mothers(value)
        return value[..., [self.structure.classes.kinds.index(prefix) % value.shape[-1]]] if prefix else value

    def _sum(self, value: Number, of_all_demes: bool) -> Any:
        census = self.inputs.census
        terms = np.broadcast_to(_as_array(value)[0, 0], census.shape)
        if any(map(own_bits, terms.flat)) and not any(getattr(term, "fault", None) for term in terms.flat):
            first = self.structure.entries + len(self.sums) * len(census)
            inputs = [self.graph.node(("input", 0, first + deme)) for deme in range(len(census))]
            sums: list[Number] = self.sums.setdefault(tuple(terms.flat), inputs)
        else:
            sums = [weighted_sum(*deme) for deme in zip(census, terms)]
        return apply("divide", _by_deme([total(sums)] if of_all_demes else sums), self.inputs.size)


def _values(structure: Structure) -> list[Value]:
    releases = (release.animals for release in structure.releases)
    removals = (value for step in structure.removals for value in (step.animals, step.among, step.first))
    return [*dict(structure.values).values(), *(state.next for state in structure.states), *releases, *removals]


def formulas_of(structure: Structure) -> list[Formula]:
    return [leaf for value in _values(structure) for leaf in leaves(value) if isinstance(leaf, Formula)]


def _is_by_genotype(value: Value) -> bool:
    if isinstance(value, Table):
        return any(key.axis == "kind" or _is_by_genotype(entry) for key, entry in value.entries)
    if isinstance(value, Cycle):
        return any(map(_is_by_genotype, value.entries))
    return isinstance(value, Formula) and any(term.text.rpartition(".")[2] == "copies" for term in parse(value.text))


def genotype_matters(structure: Structure) -> bool:
    """Return whether any value is a table by genotype, or a formula that names `copies`."""
    return any(map(_is_by_genotype, _values(structure)))


def decimal_commas(structure: Structure) -> list[str]:
    """Return a warning for each formula in which a comma may stand for a decimal point, as in min(0,2, x)."""
    return [
        f"{formula.key} reads {comma[0]} as two values. "
        "Write a point if it is a decimal, and else a space after the comma."
        for formula in formulas_of(structure)
        if (comma := re.search(r"(?<![\w.])\d+,\d+(?![\w.])", formula.text))
        and any(term.kind in ("min", "max") and term.operands > 2 for term in parse(formula.text))
    ]


@lru_cache(maxsize=64)
def names_used(structure: Structure) -> set[str]:
    """Return the names that the formulas use. Raise `InputError` for a name that is not known."""
    states = [state.name for state in structure.states]
    known, used = [*dict(structure.values), *states, *BUILT_IN, *structure.classes.deme_names], set()
    known += structure.own_names
    for formula, term in ((each, term) for each in formulas_of(structure) for term in parse(each.text)):
        if term.kind == "name":
            prefix, _, name = term.text.rpartition(".")
            if prefix not in ("", "mother", *structure.classes.kinds * structure.built_in):
                raise _error_at(formula, term, "only mother can stand before a dot, as in mother.age.")
            if name not in known and name in OWN_NAMES:
                raise _error_at(formula, term, f"{name} needs {OWN_NAMES[name]}. Add that, or define the name.")
            if name not in known:
                raise _error_at(formula, term, f"{name!r} is not a known name. {suggest(name, known, most=30)}")
            used.add(name)
    return used
