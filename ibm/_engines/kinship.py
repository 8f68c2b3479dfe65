"""The arrays of exact kinship, and its limit."""

import math
from typing import Any

import numpy as np

from deterministic._maps.lookup import limit_of
from deterministic._runtime.errors import InputError
from ibm._engines.plan import Plan, SimulationError, State
from ibm._kernels.layout import Kin
from ibm._scenario.scenario import Scenario

MOST_KIN = 4000  # animals alive at once
_MOST_ROWS = 3 * MOST_KIN  # enough if each of them has a row, and so have both its parents
_BY_SLOT = ("rows", "inbred", "lethals")
_FORESEEN_YEARS, _FORESEEN_REPLICATES = 5000, 9


def new_kin(inbreeding: Any = None) -> Kin:
    """With no room yet. Without `inbreeding` it holds no lethals."""
    load, share = (inbreeding.lethal_equivalents, inbreeding.lethal_share) if inbreeding else (0.0, 0.0)
    width = math.ceil(2 * load * share + 12 * math.sqrt(load * share)) + 24  # too few with a chance below 1e-25
    return Kin(
        matrix=np.zeros((0, 0)),
        needed=np.zeros(1, bool),
        slots=np.zeros(0, np.int32),
        rows=np.zeros((0, 2), np.int32),
        inbred=np.zeros(0),
        lethals=np.zeros((0, width if inbreeding else 0), np.int64),
        taken=np.zeros(0, bool),
        carried=np.zeros(0, np.int32),
        loci=np.zeros(1, np.int64),
        lethals_each=load * share,
        mild=load / 2 * (1 - share),
    )


def with_room(kin: Kin, rows: int, sources: int) -> Kin:
    """For so many `rows` of kinship, and so many animals and pups."""
    if rows > _MOST_ROWS:
        raise SimulationError(
            f"the parents pass {_MOST_ROWS:,}, the limit of exact kinship. Use a smaller individuals.size or a lower "
            "ceiling, or remove [inbreeding], whose effect fades in a large population."
        )
    if (more := sources - len(kin.slots)) > 0:
        for name in ("slots", "taken", "carried", *_BY_SLOT):
            own: Any = getattr(kin, name)
            own = np.pad(own, [(0, more), (0, 0)][: own.ndim])
            kin = kin._replace(**{name: own})
    if rows <= len(kin.matrix):
        return kin
    size = min(_MOST_ROWS, (rows + rows // 3 + 32 | 15) - 7)  # rows a power of two apart would share cache lines
    return kin._replace(matrix=np.pad(kin.matrix, (0, size - len(kin.matrix))), needed=np.zeros(size + 1, bool))


def kin_state(kin: Kin, number: int, prefix: str) -> State:
    """Of the `number` that live, in their order."""
    state = {name: getattr(kin, name)[kin.slots[:number]] for name in _BY_SLOT}
    rows = np.unique(state["rows"][state["rows"] >= 0])
    state["rows"] = np.where(state["rows"] < 0, -1, np.searchsorted(rows, state["rows"]))
    state |= {"kinship": kin.matrix[np.ix_(rows, rows)], "loci": kin.loci}
    return {prefix + name: array for name, array in state.items()}


def restored_kin(kin: Kin, state: State, prefix: str) -> Kin:
    rows, number = len(state[f"{prefix}kinship"]), len(state[f"{prefix}rows"])
    kin = with_room(kin, rows, number)
    for name in _BY_SLOT:
        getattr(kin, name)[:number] = state[prefix + name]
    kin.matrix[:rows, :rows], kin.slots[:number] = state[f"{prefix}kinship"], range(number)
    kin.loci[:] = state[f"{prefix}loci"]
    return kin


def peak_animals(scenario: Scenario) -> float:
    """The most that the limit reaches at size 1; under weather, in the middle one of a few replicates."""
    limit, years = limit_of(scenario), range(min(scenario.run.years, _FORESEEN_YEARS) + 1)
    weather = Plan(scenario).weather(range(_FORESEEN_REPLICATES if limit.life.weather else 1), years)
    peaks = [np.nanmax(limit.under(own[None])[0, :, : limit.animals].sum(axis=1)) for own in weather]
    return float(np.median(peaks))


def refuse_too_many_kin(scenario: Scenario) -> None:
    size = scenario.individuals.size
    if scenario.inbreeding and (most := peak_animals(scenario)) * size > MOST_KIN:
        raise InputError(
            f"[inbreeding] needs the kinship of every living pair, for at most {MOST_KIN:,} animals, and at "
            f"individuals.size = {size:,} the limit reaches {most * size:,.4g}. Use a size up to "
            f"{0.95 * MOST_KIN / most:.2g}, a lower ceiling or fewer years; or remove [inbreeding], whose effect fades "
            "in a large population."
        )
