"""The records with which the compiled loop runs an ensemble: its values, its states, its schedule and its log.

A place is a replicate's position in its ensemble, counted from 0.
"""

from typing import NamedTuple

import numpy as np

from deterministic._runtime.jit import Array
from ibm._kernels.layout import integer_record

FINISHED, PAUSED, CROWDED, UNCOUNTABLE, NOT_A_NUMBER, NO_WEATHER = range(6)  # why the loop returned
NEVER, WHEN_EXTINCT, WHEN_SEALED = range(3)  # when a replicate may stop early; sealed means one allele or none left
# A replicate's notes are as long as its scenario needs. They begin with the year's litters, releases and surplus. Then
# come the limit's animals and shares of alleles, and a mean F and a gene diversity for all demes and for each.
# With a trait, the last notes are those of `traits/records.py`.
LIMIT_ANIMALS, LIMIT_P, KIN_NOTES = 3, 4, 6
FIRST_SUMS = 32  # So many of a row's sums are added up side by side.
# These fields of an outcome are -1 until their event happens.
EVENTS = ("fixation_year", "survivor", "extinction_year", "quasi_extinction_year")
# An outcome sums up one replicate so far. `years` and `animals` are those of its latest census, and `years` is -1
# before the first. `survivors` are those animals, or 0 if the population counts as extinct. `growth` is the sum of log
# growth over the `growth_years`, which began and ended with survivors. `most_parents` is the general engine's largest
# census that opened a year.
OUTCOME = np.dtype(
    [
        *integer_record(*EVENTS, "years", "cut_years", "animals", "survivors", "growth_years", "most_parents").descr,
        ("growth", float),
        ("growth_before_ceiling", float),
        ("harvest", float),
    ]
)
# The loop runs the places from `done` up to `end`, each until the year `until`. `year` is that of the replicate in
# progress, or -1 between replicates. The tables number the places from `first`, and the log holds so many `rows`.
CURSOR = integer_record("first", "done", "end", "year", "until", "rows", "work_left")


class Formulas(NamedTuple):
    """The machine code of a life table, with room for its inputs."""

    code: int  # the address of the code that turns a census into `Rates`
    update_code: int  # the address of code that writes only the rates which can change while the numbers stay
    numbers: Array  # under weather, this year's numbers with the weather written in
    census: Array  # the census by class, followed by the states of the environment
    clock: Array  # the year and the size
    state_counts: Array  # by state of the environment: the Poisson count that one unit stands for, or 0 for none
    limit_code: int  # under weather, the address of the deterministic model's step; otherwise 0


class DrawnWeather(NamedTuple):
    """Weather that has been drawn ahead, for some places and years."""

    values: Array  # [place, year, variable]
    scores: Array  # [place, year, variable]: the random scores from which the values were made
    first_place: int
    first_year: int
    slots: Array  # by variable: its index among the numbers


class Start(NamedTuple):
    """The key of a plan's random streams, and the founders of its own scenario."""

    key: Array
    class_counts: Array  # [class, copies of the neutral marker]


class Schedule(NamedTuple):
    """How long the replicates run, and which of their years are recorded."""

    years: int
    record_every: int
    record_from: int  # the first recorded year, in which the animals also get any neutral marker
    stop: int  # NEVER, WHEN_EXTINCT or WHEN_SEALED
    fewest: float  # the number of animals below which a replicate is quasi-extinct
    needs_both_sexes: bool  # whether a population of one sex counts as extinct


class ReplicateState(NamedTuple):
    """One replicate's state and random stream, apart from any individual animals."""

    census: Array  # the animals by class
    class_counts: Array  # the animals of the `counts` engine, as [class, copies of the neutral marker]
    states: Array  # the states of the environment
    limit: Array  # under weather, the state of the deterministic model that meets this replicate's weather
    notes: Array  # what a row records besides the census and the environment
    scores: Array  # by variable: this year's score, which is the weather's memory
    words: Array  # the random stream


class Values(NamedTuple):
    """Sets of values for one life table. The first axis of each array is the set."""

    numbers: Array  # [set, year of the period, slot]
    weather: Array  # [set, variable, 3]: the mean, the standard deviation and the autocorrelation
    class_counts: Array  # This field and those below are year 0's, as `ReplicateState` describes them.
    states: Array
    limit: Array
    notes: Array
    scores: Array  # A score that is not a number is drawn, as it is unless a fit gives it.


class Replicates(NamedTuple):
    """What an ensemble holds for its replicates."""

    values: Values
    value_set: Array  # by place: the set of values that it uses
    stream_number: Array  # by place: the replicate number that seeds its random stream and its weather
    states: ReplicateState  # each array has the place as its first axis, which is empty unless states are kept


class Sums(NamedTuple):
    """The weighted sums over classes that a row records. Past the first sums, each class adds to only a few."""

    number: int
    first_weights: Array  # [class, sum]: what each animal adds to the FIRST_SUMS
    places: Array  # [class, term]: the index of a later sum that it adds to
    weights: Array  # [class, term]: what each animal adds; unused terms have 0


class Log(NamedTuple):
    """Where the loop stands, and what it has recorded."""

    cursor: Array
    outcomes: Array  # by place
    cuts: Array  # [place, rate, 2]: the first year in which the rate was cut to its range or -1, and in how many years
    rows: Array  # [column, row]: the replicate, the year, the sums, states, weather and notes, and the marker's copies
    stop: Array  # another thread sets its one entry to ask for a pause
