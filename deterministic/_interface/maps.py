"""The maps, and what is worked out from them."""

from deterministic._analysis.attractors import describe, neighbours
from deterministic._analysis.basins import basin_grid, basins_over
from deterministic._analysis.bifurcation import chart_grid, diagram_grid, diagram_over, regimes_over
from deterministic._analysis.demography import Demography, demography
from deterministic._analysis.equilibria import refuse_search
from deterministic._analysis.generations import Theory, hill
from deterministic._analysis.grid import Grid
from deterministic._analysis.linear_noise import MOST_ENTRIES, Prediction, linear_noise
from deterministic._analysis.long_run_mean import PROMISED_ERROR, Estimate
from deterministic._analysis.lyapunov import FEWEST_YEARS, Spectrum
from deterministic._companions import companion, departure, early_end, map_of
from deterministic._grids.orbit import TraitOrbit
from deterministic._maps.limit import Limit
from deterministic._maps.system import System

__all__ = [
    "FEWEST_YEARS",
    "MOST_ENTRIES",
    "PROMISED_ERROR",
    "Demography",
    "Estimate",
    "Grid",
    "Limit",
    "Prediction",
    "Spectrum",
    "System",
    "Theory",
    "TraitOrbit",
    "basin_grid",
    "basins_over",
    "chart_grid",
    "companion",
    "demography",
    "departure",
    "describe",
    "diagram_grid",
    "diagram_over",
    "early_end",
    "hill",
    "linear_noise",
    "map_of",
    "neighbours",
    "refuse_search",
    "regimes_over",
]
