"""Lagopus simulates populations of individuals, beside the deterministic models that they converge to."""

from typing import TYPE_CHECKING

from deterministic._runtime.errors import CutWarning, InputError, ScenarioWarning
from deterministic._runtime.lazy import on_first_use

if TYPE_CHECKING:
    from ibm._results.genepop import to_genepop
    from ibm._results.result import Result, load
    from ibm._results.tree_sequence import to_tskit
    from ibm._scenario.listing import presets, show
    from ibm._scenario.scenario import Scenario, scenario
    from ibm._studies.converge.command import converge
    from ibm._studies.diagrams.command import basins, bifurcation
    from ibm._studies.drift.command import drift
    from ibm._studies.equilibria.command import equilibria
    from ibm._studies.fit.command import fit
    from ibm._studies.lyapunov.command import lyapunov
    from ibm._studies.map.command import map
    from ibm._studies.rare.command import rare
    from ibm._studies.run.command import run
    from ibm._studies.sensitivity.command import sensitivity
    from ibm._studies.sweep.command import sweep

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
    "fit",
    "load",
    "lyapunov",
    "map",
    "presets",
    "rare",
    "run",
    "scenario",
    "sensitivity",
    "show",
    "sweep",
    "to_genepop",
    "to_tskit",
]
_MODULES = {
    "._results.genepop": ("to_genepop",),
    "._results.result": ("Result", "load"),
    "._results.tree_sequence": ("to_tskit",),
    "._scenario.listing": ("presets", "show"),
    "._scenario.scenario": ("Scenario", "scenario"),
    "._studies.converge.command": ("converge",),
    "._studies.diagrams.command": ("basins", "bifurcation"),
    "._studies.drift.command": ("drift",),
    "._studies.equilibria.command": ("equilibria",),
    "._studies.fit.command": ("fit",),
    "._studies.lyapunov.command": ("lyapunov",),
    "._studies.map.command": ("map",),
    "._studies.rare.command": ("rare",),
    "._studies.run.command": ("run",),
    "._studies.sensitivity.command": ("sensitivity",),
    "._studies.sweep.command": ("sweep",),
}
__getattr__ = on_first_use(__name__, {name: module for module, names in _MODULES.items() for name in names})


def __dir__() -> list[str]:
    return __all__
