"""These functions work out the rates that depend on an animal's own values: its trait, its kinship and so on.

A step reads any rate as `values[keys[row]]`. For a rate by class, the keys are the classes. For a rate that each animal
has for itself, every entry in the year's rates is -1 less the index of a formula. Its values are then worked out by
row, and the keys just count the rows.
"""

from typing import Any

import numpy as np

from deterministic._runtime.jit import Array, allocating, call, compiled, inlined
from ibm._kernels.random.streams import at, non_literal
from ibm._kernels.traits import arrays as T
from ibm._kernels.traits.arrays import FORMULA_LANES, AnimalFormulas, SortedTraits, TraitArrays
from ibm._kernels.traits.gauss import gauss_sums
from ibm._kernels.traits.sorting import sorted_by_deme

Rate = tuple[Array, Array]  # the values, and by row the keys to them

_KERNEL_SUMS = 1 << T.RIVALS | 1 << T.FOUND


@inlined
def rate_of(rate: Rate, row: int) -> float:
    return rate[0][at(rate[1][at(row)])]


@inlined
def _of_kinship(family: Any, kin: Any, name: int, row: int) -> float:
    if family is None:
        return 0.0
    return kin[row].inbreeding if name == T.INBREEDING else family[row].mean_kinship


@inlined
def _gather(place: int, rows: Array, mothers: Array, columns: Any, kernel_sums: Array, lanes: Array) -> None:
    """Copy one of the own values of these `rows`, or of their `mothers`, into the `lanes`."""
    name, (traits, family, kin) = place % T.OF_MOTHER, columns
    for lane in range(len(rows)):
        row = at(mothers[at(rows[lane])] if place >= T.OF_MOTHER else rows[lane])
        if name == T.OWN_TRAIT:
            lanes[lane] = traits[row].value
        elif name <= T.FOUND:
            lanes[lane] = kernel_sums[at(name - 1), row]
        else:
            lanes[lane] = _of_kinship(family, kin, name, row)


@compiled
def _evaluate(
    formulas: AnimalFormulas,
    index: int,
    rows: Array,
    keys: Array,
    mothers: Array,
    columns: Any,
    kernel_sums: Array,
    values: Array,
) -> None:
    """Write one formula's `values` for these `rows`, and note any that were cut. The other arrays go by row too."""
    formula, row_of_key = formulas.records[index], formulas.rows[index]
    common, table = formulas.coefficients[formula.start :], formulas.coefficients[formula.start + formula.common :]
    results, own = formulas.lanes, formulas.lanes[2 * FORMULA_LANES :]
    by_key, width, reads = own[T.OWN_VALUES * FORMULA_LANES :], formula.width, formula.own
    for start in range(0, len(rows), FORMULA_LANES):
        some = rows[start : start + FORMULA_LANES]
        for place in range(T.OWN_VALUES):
            if reads >> place & 1:
                _gather(place, some, mothers, columns, kernel_sums, own[place * FORMULA_LANES :])
        for lane in range(len(some) if width else 0):
            first = row_of_key[at(keys[at(some[lane])])] * width
            for entry in range(width):
                by_key[at(entry * FORMULA_LANES + lane)] = table[at(first + entry)]
        call(formula.code, (own, by_key, common), (results,))
        for lane in range(len(some)):
            values[at(some[lane])], flag = results[lane], results[at(FORMULA_LANES + lane)]
            if flag != 0:
                formulas.out_of_range[formulas.ranges[index, keys[at(some[lane])]]] += flag


@allocating
def _sum_over(sources: SortedTraits, width: float, scale: float, targets: Any, sums: Array) -> None:
    """Write by row the `sums` of a Gaussian over the `sources` of each target's deme, times `scale`."""
    values, order, starts = targets
    for deme in range(len(starts) - 1):
        here = sources.values[sources.starts[deme] : sources.starts[deme + 1]]
        found = gauss_sums(here, np.empty(0), values[starts[deme] : starts[deme + 1]], width)
        for k in range(len(found)):
            sums[at(order[at(starts[deme] + k)])] = found[k] * scale


@allocating
def _kernel_sums(
    rows: Array, columns: Any, deme_of_class: Array, kernels: Any, opens_year: bool, kernel_sums: Array
) -> None:
    """Work out the `kernels` for these `rows`. Each is its sources, a width that is 0 to skip it, and a scale.

    If this `opens_year`, the rows themselves become the sources of the first kernel.
    """
    rivals, width, _ = kernels[0]
    targets = sorted_by_deme(rows, columns[0], columns[1], deme_of_class, len(rivals.starts) - 1)
    if opens_year and width:
        for k in range(len(rows)):
            rivals.values[k] = targets[0][k]
        for deme in range(len(rivals.starts)):
            rivals.starts[deme] = targets[2][deme]
    for k in range(2):
        sources, width, scale = kernels[k]
        if width:
            _sum_over(sources, width, scale, targets, kernel_sums[k])


@inlined
def sum_kernels(traits: TraitArrays, animals: Any, rows: Array, reads: int, opens_year: Any) -> None:
    """Work out `rivals` and `found` for these `rows`, as far as `reads` has their bits."""
    if reads & _KERNEL_SUMS and traits.kernel_sums.shape[1]:
        prey = traits.prey_rules
        kernels = (
            (traits.rivals, traits.competition_width * (reads >> T.RIVALS & 1), 1 / traits.size),
            (traits.prey, prey.capture_width * (reads >> T.FOUND & 1), 1 / prey.size),
        )
        _kernel_sums(
            rows, (animals.optional.trait, animals.classes), traits.deme, kernels, opens_year, traits.kernel_sums
        )


@compiled
def work_out_formula(animals: Any, index: int, rows: Array, keys: Array, values: Array) -> None:
    """Write by row a formula's `values` for these `rows`, whose `keys` pick its coefficients."""
    traits = animals.traits
    if not traits.sums_are_fresh[0]:
        sum_kernels(traits, animals, rows, traits.formulas.records[index].own, np.bool_(False))
    mothers, columns = traits.lists[T.MOTHERS], (animals.optional.trait, animals.optional.family, animals.optional.kin)
    _evaluate(traits.formulas, index, rows, keys, mothers, columns, traits.kernel_sums, values)


@inlined
def rate_by_key(traits: Any, animals: Any, by_key: Array, rows: Array, keys: Array, space: int) -> Rate:
    """Return a rate for these `rows`, whose entries in `by_key` are picked by their `keys`.

    A rate that each has for itself lasts until that `space` of the working values, from 0 to 2, is used again.
    """
    if traits is None:
        return by_key, keys
    if len(by_key) == 0 or by_key[0] >= 0:
        return by_key, keys
    work_out_formula(animals, -1 - int(by_key[0]), rows, keys, traits.values[space])
    return traits.values[space], traits.counting


@inlined
def _rate_of_all(traits: Any, animals: Any, by_class: Array, space: int) -> Rate:
    if traits is None:
        return by_class, animals.classes
    return rate_by_key(traits, animals, by_class, traits.counting[: animals.row_count[0]], animals.classes, space)


@inlined
def rate_of_all(animals: Any, by_class: Array, space: int = 1) -> Rate:
    """Return a rate for every animal of the table. Only rates that are in use at once need a `space` each."""
    return _rate_of_all(animals.traits, animals, by_class, non_literal(space))


@inlined
def rate_of_some(animals: Any, by_class: Array, rows: Array) -> Rate:
    """Return a rate for these `rows` of the table."""
    return rate_by_key(animals.traits, animals, by_class, rows, animals.classes, non_literal(1))


@compiled
def add_up_terms(animals: Any, index: int, sums: Array) -> None:
    """Write each deme's sum of one formula over its animals."""
    traits, classes = animals.traits, animals.classes[: animals.row_count[0]]
    terms = traits.values[0]
    work_out_formula(animals, index, traits.counting[: len(classes)], animals.classes, terms)
    sums[:] = 0.0
    for row in range(len(classes)):
        sums[at(traits.deme[at(classes[row])])] += terms[row]
