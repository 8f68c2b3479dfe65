"""This package has the published maps, the exact deterministic limits, and their analysis.

Each function takes a scenario from `ibm.scenario`.
"""

from typing import TYPE_CHECKING

from deterministic._runtime.errors import CutWarning, InputError, ScenarioWarning
from deterministic._runtime.lazy import on_first_use

if TYPE_CHECKING:
    from deterministic._analysis.dynamics.basins import basins
    from deterministic._analysis.dynamics.bifurcation import bifurcation, regimes
    from deterministic._analysis.dynamics.equilibria import equilibria
    from deterministic._analysis.dynamics.lyapunov import lyapunov
    from deterministic._maps.lookup import orbit

__all__ = [
    "CutWarning",
    "InputError",
    "ScenarioWarning",
    "basins",
    "bifurcation",
    "equilibria",
    "lyapunov",
    "orbit",
    "regimes",
]
__getattr__ = on_first_use(
    __name__,
    {
        "basins": "._analysis.dynamics.basins",
        "bifurcation": "._analysis.dynamics.bifurcation",
        "equilibria": "._analysis.dynamics.equilibria",
        "lyapunov": "._analysis.dynamics.lyapunov",
        "orbit": "._maps.lookup",
        "regimes": "._analysis.dynamics.bifurcation",
    },
)


def __dir__() -> list[str]:
    return __all__
