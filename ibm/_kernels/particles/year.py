"""These functions take one particle through a year of the `counts` engine, or of the limit.

A particle is a row of numbers: its animals by class, and then the states of the environment. Where nothing depends on
genotype, the row has one number for each three genotypes, and the year treats all animals as aa.
"""

from typing import NamedTuple

from deterministic._runtime.jit import Array, call, inlined
from ibm._kernels import layout as L
from ibm._kernels.counts_year import draw_counts
from ibm._kernels.layout import LifeCycle
from ibm._kernels.random.samplers import LARGEST_COUNT
from ibm._kernels.random.streams import Stream, at
from ibm._kernels.references import whole
from ibm._kernels.replicates import NOT_A_NUMBER, UNCOUNTABLE, Formulas
from ibm._kernels.workspace import Workspace, copy, has_not_a_number, largest_of, move_environment


class ParticleModel(NamedTuple):
    """These are the constants with which particles live their years."""

    life: LifeCycle
    classes: int  # So many of a particle's entries are animals.
    joined: int  # Each of those stands for so many neighbouring classes: 3 without genotypes, and otherwise 1.
    limit_code: int  # the address of the limit's year, if that takes the place of the animals; otherwise 0
    limit_after: Array  # room for the outputs of that code


@inlined
def put_weather(weather: Array, slots: Array, numbers: Array) -> None:
    """Write a particle's `weather` into its `slots` among the year's `numbers`."""
    for k in range(len(slots)):
        numbers[at(slots[k])] = weather[k]


@inlined
def show_to_formulas(model: ParticleModel, particle: Array, year: int, formulas: Formulas) -> float:
    """Make this particle and year the inputs of the formulas, and return its number of animals."""
    census, animals, first_state = formulas.census, 0.0, model.classes * model.joined
    for entry in range(model.classes):
        census[at(entry * model.joined)] = particle[entry]
        animals += particle[entry]
    for k in range(len(particle) - model.classes):
        census[at(first_state + k)] = particle[at(model.classes + k)]
    formulas.clock[0] = year
    return animals


@inlined
def _is_countable(model: ParticleModel, animals: float, workspace: Workspace) -> bool:
    """Return whether the samplers can draw the year, even if every animal has the largest litter."""
    rates = workspace.rates
    most = animals * (1 + largest_of(rates.litter_size))
    for released in rates.releases:
        most += released * model.life.size
    for k in range(len(rates.states)):
        most = max(most, rates.states[k] * workspace.formulas.state_counts[k])
    return most <= LARGEST_COUNT


@inlined
def _mean_year(model: ParticleModel, numbers: Array, formulas: Formulas, after: Array) -> None:
    call(model.limit_code, (formulas.census, numbers, formulas.clock), (model.limit_after,))
    after[:] = 0.0
    for class_index in range(model.classes * model.joined):
        after[at(class_index // model.joined)] += model.limit_after[class_index]
    copy(model.limit_after[model.classes * model.joined :][: len(after) - model.classes], after[model.classes :])


@inlined
def _drawn_year(stream: Stream, model: ParticleModel, before: Array, after: Array, workspace: Workspace) -> Stream:
    life, scratch, counts, joined = model.life, workspace.scratch, workspace.scratch.class_counts, model.joined
    if counts.shape[1] != 1:  # A particle has no marker. Saying so lets the compiler unroll the steps' inner loops.
        return stream
    for entry in range(model.classes):
        counts[at(entry * joined), 0] = int(before[entry])
    scratch.tallies[L.HARVESTED] = 0
    stream = draw_counts(stream, life, workspace.rates, counts, workspace.litters, scratch)
    for entry in range(model.classes):
        first = entry * joined
        after[entry] = counts[at(first), 0]
        if joined > 1:  # Mutation and releases may have given some animals another genotype.
            after[entry] += counts[at(first + 1), 0] + counts[at(first + 2), 0]
            counts[at(first + 1), 0] = counts[at(first + 2), 0] = 0
    stream = move_environment(stream, workspace.formulas.state_counts, workspace.rates.states, after[model.classes :])
    if life.harvests:
        after[len(after) - 1] = scratch.tallies[L.HARVESTED] / life.size
    return stream


@inlined
def live_a_year(
    stream: Stream, model: ParticleModel, numbers: Array, year: int, before: Array, after: Array, workspace: Workspace
) -> tuple[int, Stream]:
    """Write into `after` what the particle `before` is a year later. Return 0, or why that year cannot be lived."""
    formulas, rates = workspace.formulas, workspace.rates
    animals = show_to_formulas(model, before, year, formulas)
    call(formulas.code, (formulas.census, numbers, formulas.clock), whole(rates))
    if has_not_a_number(rates.out_of_range):
        return NOT_A_NUMBER, stream
    if not _is_countable(model, animals, workspace):
        return UNCOUNTABLE, stream
    if model.limit_code:
        _mean_year(model, numbers, formulas, after)
        return 0, stream
    return 0, _drawn_year(stream, model, before, after, workspace)
