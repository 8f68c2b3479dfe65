"""These panels draw the density of a trait against time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import PowerNorm

from deterministic._schema.population import has_traits
from deterministic._trait_limits.histograms import histogram_bin, histogram_interval
from ibm._plots.layout import Panel
from ibm._plots.style import BLUE, VERMILION, set_heading
from ibm._plots.windows import replicate_blocks, year_axis
from ibm._storage.saved import Saved

_SPECIES = {"prey": ("Prey", BLUE), "predator": ("Predators", VERMILION)}


def _density(result: Saved, species: str, ax: Any) -> None:
    """Draw a species' traits in the first replicate of a run, or in a map. Both species share one range of traits."""
    run, years = "trajectories" in result.tables, result.scenario.run.years
    empty = pd.DataFrame(columns=["year", "species", "trait", "count"])
    table = pd.concat(list(replicate_blocks(result, "trait_density", 0)) or [empty]) if run else result.trait_density
    traits = np.unique(table["trait"].to_numpy(float).round(12))
    width = max(
        histogram_bin(result.scenario),
        np.diff(traits).min() if len(traits) > 1 and not run else 0,
        np.ptp(traits) / 400 if len(traits) else 0,
    )
    (name, colour), rows = _SPECIES[species], table[table["species"] == species]
    ax.set(ylabel="trait", xlim=(0, years))
    year_axis(ax)
    set_heading(ax, f"{name} by trait" + ", in the first replicate" * run)
    if rows.empty:
        return
    step = histogram_interval(years)
    edges = np.arange(-0.5, years // step + 1) * step, np.arange(traits[0] - 5.5 * width, traits[-1] + 6 * width, width)
    amounts = np.histogram2d(rows["year"], rows["trait"], edges, weights=rows["count" if run else "density"])[0]
    shades = sns.blend_palette(["white", colour, sns.set_hls_values(colour, l=0.12)], as_cmap=True)
    image = ax.pcolormesh(*edges, amounts.T, cmap=shades, norm=PowerNorm(0.4, vmin=0), rasterized=True)
    ax.figure.colorbar(image, ax=ax, label="animals in a bin" if run else "amount in a bin", pad=0.02)


def density_panels(result: Saved) -> dict[str, Panel]:
    """Return a panel for each species, if the animals have traits."""
    return {
        f"{species}_traits": partial(_density, result, species) for species in _SPECIES if has_traits(result.scenario)
    }
