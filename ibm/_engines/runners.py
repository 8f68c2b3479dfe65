"""The registry of runners. A model's runner says how its replicates are simulated, and how they can end."""

from typing import NamedTuple


class Runner(NamedTuple):
    """The defaults are those of a life table, whose replicates an ensemble runs."""

    fates: tuple[str, ...] = ("polymorphic", "fixed", "lost", "extinct")
    splitting_species: tuple[str, ...] = ()  # the species whose time of splitting in two is recorded
    seconds_with_traits: float = 1e-7  # the rough cost of one year of one animal that has a trait
    has_life_table: bool = True  # Without one, the model needs its own class of replicate in `work.py`.
    row_width: int | None = None  # the number of values in each row that such a replicate records


_LIFE_TABLE = Runner()
_RUNNERS = {
    "clonal": Runner(fates=("polymorphic", "fixed", "extinct")),
    "coevolution": Runner(
        fates=("coexisting", "predators-extinct", "extinct"),
        splitting_species=("prey", "predator"),
        seconds_with_traits=4e-7,
        has_life_table=False,
        row_width=16,
    ),
}


def runner_of(model: str) -> Runner:
    return _RUNNERS.get(model, _LIFE_TABLE)
