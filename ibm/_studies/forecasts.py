"""The commands that can go on from a fit take it as `start`. This module makes their scenario."""

from os import PathLike

from deterministic._runtime.errors import InputError
from deterministic._schema.fitted import PAST, START
from ibm._scenario.scenario import Changes
from ibm._storage.saved import Saved

Start = Saved | str | PathLike[str] | None


def with_start(changes: Changes, start: Start) -> Changes:
    """Return the `changes` to a scenario, and one more that makes it a forecast if a fit is given as its `start`."""
    if start is None:
        return changes
    fit = start if isinstance(start, Saved) else Saved(start)
    if (command := fit._provenance["command"]) != "fit":
        raise InputError(f"--from {fit.folder} holds the result of `{command}`. Name a folder that `fit` wrote.")
    if START.removesuffix(".csv") not in fit.tables:
        raise InputError(
            f"--from {fit.folder}: that fit failed, so there is nothing to go on from. Its answer says why."
        )
    folders = {fit._file(name).parent for name in (START, PAST)}  # This checks that they are as they were written.
    return {**(changes or {}), "initial.fit": str(folders.pop())}
