"""This module draws the figures of `bifurcation` and `basins`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from deterministic._schema.population import period_of
from ibm._plots.layout import FigureLayout, Panel
from ibm._plots.panels.charts import SPECIAL_COLOURS, fate_panels, genetic_colours, label_keys, on_grid, paint_names
from ibm._plots.scales import is_geometric, log_axis, log_if_wide
from ibm._plots.style import BLUE, FATE_NAMES, GREY, INK, SKY, VERMILION, capitalised, label, ordinary, set_heading
from ibm._plots.units import column_of, in_animals, name_axis
from ibm._scenario.units import counts_of
from ibm._storage.saved import ONE_ALLELE_LABEL, Saved, lacks_an_allele

_ROWS = 220  # The individuals' density is drawn in this many rows.
_DENSITY_COLOURS = sns.blend_palette(["#ffffff", "#fde9b8", "#f9b454", "#e5682f", "#a8234f"], as_cmap=True)
_PERIODS = (1, 2, 3, 4, 8)
_CYCLE_COLOURS = sns.color_palette(["#cfe3f5", "#86b9e0", "#3f88c5", "#0f4fa8", "#0f0836"])
_REGIME_COLOURS = {
    "other cycles": to_rgb("#6b3d0f"),
    "quasi-periodic": to_rgb("#ebce75"),
    "chaotic": VERMILION,
    "unstable": to_rgb("#bd848e"),
}
_LACKING_COLOUR = to_rgb("#602080")
_HATCHES = {"left the valid region": "xx", "extinct": "", "unstable": "//", "keeps growing": ".."}
_SQUARE = 4.4


def _title(result: Saved, name: str, when: str = "in the long run") -> str:
    scenario, which = result.scenario, "limit" if result.facts["limit"] else "published map"
    beside = f", and individuals at size {scenario.individuals.size:,} by year {scenario.run.years:,}"
    return f"{name}: the {which}{ordinary(scenario)} {when}" + beside * ("individuals" in result.tables)


def _individuals_density(ax: Any, states: pd.DataFrame, key: str, variable: str, points: pd.Series) -> None:
    """Draw the individuals' states at each value as a smoothed density, scaled to its peak at that value."""
    from scipy.ndimage import gaussian_filter1d

    seen = pd.concat([states[variable], points]).dropna()
    values, columns = np.unique(states[key], return_inverse=True)
    if seen.empty:
        return
    margin = 0.03 * (np.ptp(seen) or 1)
    edges = np.arange(len(values) + 1) - 0.5, np.linspace(seen.min() - margin, seen.max() + margin, _ROWS + 1)
    density = gaussian_filter1d(np.histogram2d(columns, states[variable].fillna(np.inf), edges)[0], 1.3, axis=1)
    density /= np.maximum(density.max(axis=1, keepdims=True), 1e-9)
    heights = (edges[1][1:] + edges[1][:-1]) / 2
    ax.pcolormesh(
        values, heights, density.T**0.6, shading="nearest", cmap=_DENSITY_COLOURS, vmin=0, vmax=1.15, rasterized=True
    )


def _finish(result: Saved, ax: Any, title: str, handles: list[Any]) -> None:
    """Shade the stretches in which the map has no ordinary attractor."""
    (key,), exponents = result.facts["keys"], in_animals(result.scenario, result.exponents)
    for status, hatch in _HATCHES.items():
        if (where := exponents["status"] == status).any():
            look = {"facecolor": (*SKY, 0.3), "edgecolor": GREY, "hatch": hatch, "lw": 0, "label": f"map: {status}"}
            handles.append(
                ax.fill_between(exponents[key], 0, where, step="mid", transform=ax.get_xaxis_transform(), **look)
            )
    name_axis(ax.xaxis, result.scenario, key)
    ax.margins(x=0.005)
    if "individuals" not in result.tables and is_geometric(exponents[key]):
        log_axis(ax.xaxis)
    set_heading(ax, title, handles)


def _states(result: Saved, variable: str, ax: Any) -> None:
    scenario, (key,) = result.scenario, result.facts["keys"]
    points, exponents = (in_animals(scenario, table) for table in (result.bifurcation, result.exponents))
    without = ["keeps growing", *["extinct"] * (variable == "p")]
    points = points[~points[key].isin(exponents[key][exponents["status"].isin(without)])]
    name = "limit" if result.facts["limit"] else "map"
    handles: list[Any] = [Line2D([], [], color=INK, marker=".", linestyle="", label=name)]
    if overlay := "individuals" in result.tables and variable in result.individuals:
        _individuals_density(ax, in_animals(scenario, result.individuals), key, variable, points[variable])
        handles.append(Patch(color=_DENSITY_COLOURS(0.6), label="individuals, last years (darker: more often)"))
    values = points[variable].replace([np.inf, -np.inf], np.nan)
    # Points closer than this look like one.
    grain = max(values.max() - values.min(), values.abs().max() / 20, 1e-12) / 2000
    distinct = points[[key, variable]][~points[[key]].assign(level=(values / grain).round()).duplicated()]
    alone = distinct.groupby(key)[variable].transform("size") <= 32
    for chosen, size, alpha in (
        (alone, min(8.0, max(2.0, 400 / len(exponents))), 1.0),
        (~alone, max(0.7 if overlay else 1.3, min(3.0, 100 / len(exponents))), 0.45),
    ):
        ax.plot(*distinct[chosen].to_numpy().T, ".", color=INK, ms=size, mew=0, alpha=alpha, rasterized=True)
    # On a tighter axis, rounding would look like a jump.
    if not overlay and values.max() - values.min() < values.abs().max() / 100:
        ax.set_ylim((-0.03, 1.03) if variable == "p" else sorted((0, 1.2 * values.max())))
    name_axis(ax.yaxis, scenario, variable)
    if not overlay and variable in counts_of(scenario):  # A dip towards 0 at one value does not widen the range.
        log_if_wide(ax, values.groupby(points[key]).max())
    _finish(result, ax, f"{capitalised(label(variable))} on the attractor", handles)


def _exponents(result: Saved, ax: Any) -> None:
    (key,), handles = result.facts["keys"], []
    table = in_animals(result.scenario, result.exponents).replace(-np.inf, np.nan)
    ax.axhline(0, color=GREY, linewidth=0.8)
    for column, colour, words in (("exponent_1", VERMILION, "first exponent"), ("exponent_2", BLUE, "second exponent")):
        if column in table:
            handles += ax.plot(table[key], table[column], color=colour, linewidth=0.9, label=words)
    ax.set(ylabel="exponent a year", ylim=(max(ax.get_ylim()[0], -1), None))
    _finish(result, ax, "Lyapunov exponents: above 0 is chaos", handles)


def _dimensions(result: Saved) -> pd.Series:
    return result.exponents["dimension_in_plane"].fillna(result.exponents["dimension"])


def _dimension(result: Saved, ax: Any) -> None:
    (key,), table = result.facts["keys"], in_animals(result.scenario, result.exponents)
    ax.plot(table[key], _dimensions(result), ".-", color=INK, linewidth=0.9, ms=2)
    ax.set_ylabel("dimension (within\nits plane, if on one)")
    _finish(result, ax, "The attractor's dimension", [])


def _diagram(result: Saved, name: str) -> FigureLayout:
    shown, (key,) = result.facts["variables"], result.facts["keys"]
    others = [column for column in result.bifurcation if column not in (*shown, key, "year", "exponents", "dimension")]
    panels: dict[str, Panel] = {variable: partial(_states, result, variable) for variable in shown}
    panels |= {"exponents": partial(_exponents, result), "dimension": partial(_dimension, result)}
    panels |= {variable: partial(_states, result, variable) for variable in others}
    flat = not (_dimensions(result) > 0).any()
    title = _title(result, name, f"after {result._provenance['options']['burn_in']:,} years")
    return FigureLayout(
        title, panels, others + ["dimension"] * flat, heights=[3.4] * len(shown) + [2.0, 1.7][: 2 - flat]
    )


def _regions(result: Saved, names: pd.Series, colours: dict[str, Any], title: str, ax: Any) -> None:
    chart = in_animals(result.scenario, result.regimes)
    handles = paint_names(ax, chart, result.facts["keys"], names, colours)
    label_keys(ax, result, chart)
    set_heading(ax, title, handles)


def _with_fates(
    result: Saved, name: str, chart: pd.DataFrame, panels: dict[str, Panel], flat: dict[str, str]
) -> FigureLayout:
    """Return a chart's `panels` and those of any individuals. The title has the words of the `flat` ones instead."""
    fates, constant = fate_panels(result, chart)
    flat = flat | {fate: f"{FATE_NAMES[fate]} in all populations" for fate, share in constant.items() if share == 1}
    hidden = [*flat, *(fate for fate, share in constant.items() if share == 0)]
    everywhere = f". At every point: {'; '.join(flat.values())}" * bool(flat)
    return FigureLayout(_title(result, name) + everywhere, panels | fates, hidden, height=_SQUARE)


def _regime_chart(result: Saved, name: str) -> FigureLayout:
    chart, base = in_animals(result.scenario, result.regimes), period_of(result.scenario)
    cycles = {base * k: f"{base * k}-year cycle" if base * k > 1 else "steady" for k in _PERIODS}
    names = chart["regime"].where(chart["regime"] != "periodic", chart["period"].map(cycles).fillna("other cycles"))
    colours = dict(zip(cycles.values(), _CYCLE_COLOURS)) | _REGIME_COLOURS
    alleles = {FATE_NAMES.get(genetics, genetics): hue for genetics, hue in genetic_colours(chart, "genetics").items()}
    panels: dict[str, Panel] = {
        "dynamics": partial(_regions, result, names, colours | SPECIAL_COLOURS, "The map's dynamics"),
        "alleles": partial(_regions, result, chart["genetics"].replace(FATE_NAMES), alleles, "The map's alleles"),
    }
    regions = {"dynamics": names, "alleles": chart["genetics"].replace(FATE_NAMES)}
    flat = {panel: f"{kinds.iloc[0]} in the map" for panel, kinds in regions.items() if kinds.nunique() == 1}
    return _with_fates(result, name, chart, panels, flat)


def bifurcation_layout(result: Saved, name: str) -> FigureLayout:
    return (_diagram if len(result.facts["keys"]) == 1 else _regime_chart)(result, name)


def _basins(result: Saved, ax: Any) -> None:
    chart, attractors = (in_animals(result.scenario, table) for table in (result.basins, result.attractors))
    keys = result.facts["keys"]
    apart = lacks_an_allele(result.basins)
    colours = genetic_colours(chart[~apart], "attractor") | {ONE_ALLELE_LABEL: _LACKING_COLOUR}
    handles = paint_names(ax, chart, keys, chart["attractor"].mask(apart, ONE_ALLELE_LABEL), colours)
    attractors = attractors[attractors["attractor"].isin(chart["attractor"][~apart])].round(12)
    columns = [column_of(key) for key in keys]
    if set(columns) <= set(attractors):
        x, y, _ = on_grid(chart, keys, np.zeros(len(chart)))
        inside = attractors[attractors[columns[0]].between(x[0], x[-1]) & attractors[columns[1]].between(y[0], y[-1])]
        few = inside.groupby("attractor")["year"].transform("size") < 100
        look = {"color": INK, "edgecolors": "white", "linewidths": np.where(few, 0.7, 0), "clip_on": False}
        ax.scatter(*inside[columns].to_numpy().T, s=np.where(few, 36, 1.5), **look)
        handles += [Line2D([], [], color=INK, marker=".", linestyle="", label="attractors, projected")][: len(inside)]
    label_keys(ax, result, chart)
    set_heading(ax, "Where each start leads in the map", handles)


def basins_layout(result: Saved, name: str) -> FigureLayout:
    chart = in_animals(result.scenario, result.basins)
    return _with_fates(result, name, chart, {"basins": partial(_basins, result)}, {})
