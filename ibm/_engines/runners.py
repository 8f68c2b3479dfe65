"""The registry of runners. A model's runner says how its replicates are simulated, and how they can end."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Runner(NamedTuple):
    """The defaults are those of a life table, whose replicates an ensemble runs."""

    fates: tuple[str, ...] = ("polymorphic", "fixed", "lost", "extinct")
    splitting_species: tuple[str, ...] = ()  # the species whose time of splitting in two is recorded
    seconds_with_traits: float = 1e-7  # the rough cost of one year of one animal that has a trait
    new_replicate: Callable[..., Any] | None = None  # makes a replicate, from a plan, a job and the memory in bytes
    row_width: int | None = None  # the number of values in each row that such a replicate records

    @property
    def has_life_table(self) -> bool:
        return self.new_replicate is None


def _coevolution_replicate(*arguments: Any) -> Any:
    from ibm._engines.coevolution import CoevolutionReplicate  # That module imports plans, which import this one.

    return CoevolutionReplicate(*arguments)


_LIFE_TABLE = Runner()
_RUNNERS = {
    "clonal": Runner(fates=("polymorphic", "fixed", "extinct")),
    "coevolution": Runner(
        fates=("coexisting", "predators-extinct", "extinct"),
        splitting_species=("prey", "predator"),
        seconds_with_traits=4e-7,
        new_replicate=_coevolution_replicate,
        row_width=16,
    ),
}


def runner_of(model: str) -> Runner:
    return _RUNNERS.get(model, _LIFE_TABLE)
