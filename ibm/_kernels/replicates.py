"""The records with which the compiled loop runs replicates: their states, their schedule and their log."""

from typing import NamedTuple

import numpy as np

from deterministic._runtime.jit import Array
from ibm._kernels.layout import integer_record

FINISHED, PAUSED, CROWDED, UNCOUNTABLE, NOT_A_NUMBER, NO_WEATHER = range(6)
NEVER, WHEN_EXTINCT, WHEN_SEALED = range(3)  # when a replicate may stop early
MEAN_F, LIMIT_ANIMALS, LIMIT_P, NOTES = 0, 1, 2, 4  # places among a replicate's notes, and how many there are
# These are -1 until they happen.
EVENTS = ("fixation_year", "survivor", "extinction_year", "quasi_extinction_year")
# The animals are the latest census's. Growth is the sum of its logs over the years that began and ended with animals.
OUTCOME = np.dtype(
    [
        *integer_record(*EVENTS, "years", "cut_years", "animals", "growth_years").descr,
        ("growth", float),
        ("harvest", float),
    ]
)
# Where a chunk of replicates stands. The year is -1 before a replicate's founders are placed.
CURSOR = integer_record("first", "done", "year", "rows", "work_left")


class Formulas(NamedTuple):
    code: int  # the address of what turns a census into `Rates`
    numbers: Array  # [year of the period, slot]
    census: Array  # the code's inputs: the census and then the environment,
    clock: Array  # and the year and the size
    state_counts: Array  # for each unit of each state of the environment, if that is a Poisson count; else 0
    limit_code: int  # under weather, the address of the limit's step; else 0


class DrawnWeather(NamedTuple):
    """Weather that has been drawn ahead."""

    weather: Array  # [replicate, year, variable]
    replicate: int  # the first of each
    year: int
    slots: Array  # of each variable among the numbers


class Start(NamedTuple):
    key: Array
    stock: Array
    states: Array
    limit: Array
    notes: Array


class Schedule(NamedTuple):
    years: int
    record_every: int
    record_from: int  # any marker is dealt in this year
    stop: int
    fewest: float  # animals, below which a replicate is quasi-extinct


class ReplicateState(NamedTuple):
    """One replicate as it stands, apart from any individuals."""

    census: Array  # by class
    stock: Array  # of the `counts` engine: [class, copies of the neutral marker if it is followed]
    states: Array
    limit: Array  # under weather, the state of the replicate's own limit
    notes: Array  # under weather or with inbreeding: the mean F, and the makeup of that limit
    words: Array  # of its random stream


class Sums(NamedTuple):
    """What a row records of a census: the few sums that each class adds to."""

    number: int
    places: Array  # [class, term]
    weights: Array  # likewise; 0 fills a class's row


class Log(NamedTuple):
    cursor: Array
    outcomes: Array  # by replicate
    cuts: Array  # [replicate, rate]: the first year in which it was cut, or -1; and in how many
    rows: Array  # [replicate, year, each sum, state, variable of the weather and note, the marker's copies; row]
    stop: Array  # set by another thread to ask for a pause
