"""Lagopus: individual arctic foxes and their prey, beside the deterministic maps that they converge to."""

from typing import TYPE_CHECKING

from deterministic._errors import CutWarning, InputError, ScenarioWarning
from deterministic._lazy import on_first_use

if TYPE_CHECKING:
    from ibm._results.result import Result, load
    from ibm._results.tree_sequence import to_tskit
    from ibm._scenario.listing import presets, show
    from ibm._scenario.scenario import Scenario, scenario
    from ibm._studies.converge import converge
    from ibm._studies.diagrams import basins, bifurcation
    from ibm._studies.drift import drift
    from ibm._studies.equilibria import equilibria
    from ibm._studies.lyapunov import lyapunov
    from ibm._studies.orbit import map
    from ibm._studies.run import run
    from ibm._studies.sensitivity import sensitivity
    from ibm._studies.sweep import sweep

__all__ = [
    "CutWarning",
    "InputError",
    "Result",
    "Scenario",
    "ScenarioWarning",
    "basins",
    "bifurcation",
    "converge",
    "drift",
    "equilibria",
    "load",
    "lyapunov",
    "map",
    "presets",
    "run",
    "scenario",
    "sensitivity",
    "show",
    "sweep",
    "to_tskit",
]
_HOMES = {
    "._results.result": ("Result", "load"),
    "._results.tree_sequence": ("to_tskit",),
    "._scenario.listing": ("presets", "show"),
    "._scenario.scenario": ("Scenario", "scenario"),
    "._studies.converge": ("converge",),
    "._studies.diagrams": ("basins", "bifurcation"),
    "._studies.drift": ("drift",),
    "._studies.equilibria": ("equilibria",),
    "._studies.lyapunov": ("lyapunov",),
    "._studies.orbit": ("map",),
    "._studies.run": ("run",),
    "._studies.sensitivity": ("sensitivity",),
    "._studies.sweep": ("sweep",),
}
__getattr__ = on_first_use(__name__, {name: home for home, names in _HOMES.items() for name in names})


def __dir__() -> list[str]:
    return __all__
