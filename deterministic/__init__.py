"""The published maps, the exact limits and their analysis. Each function takes a scenario from `ibm.scenario`."""

from typing import TYPE_CHECKING

from deterministic._errors import CutWarning, InputError, ScenarioWarning
from deterministic._lazy import on_first_use

if TYPE_CHECKING:
    from deterministic._analysis.basins import basins
    from deterministic._analysis.bifurcation import bifurcation, regimes
    from deterministic._analysis.equilibria import equilibria
    from deterministic._analysis.lyapunov import lyapunov
    from deterministic._companions import orbit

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
        "basins": "._analysis.basins",
        "bifurcation": "._analysis.bifurcation",
        "equilibria": "._analysis.equilibria",
        "lyapunov": "._analysis.lyapunov",
        "orbit": "._companions",
        "regimes": "._analysis.bifurcation",
    },
)


def __dir__() -> list[str]:
    return __all__
