"""These tests check what a referee would ask of a figure: its order, its layout, its axes and its intervals."""

import string

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import same_color
from matplotlib.figure import Figure

import ibm
from ibm._plots import run_tables
from ibm._plots.draw import layout_of
from ibm._plots.layout import FigureLayout, build_figure
from ibm._plots.style import set_heading


@pytest.fixture(scope="module")
def small():
    """Two demes of few animals, many of which lose an allele or one sex."""
    changes = {"size": 0.08, "years": 30, "replicates": 60, "run.extinction": "one-sex", "quasi_extinction": 10}
    return ibm.run("coast-inland", set=changes, plot=False)


@pytest.fixture(scope="module")
def growing():
    changes = {"size": 1, "initial.animals": 400, "room": 1e6, "years": 40, "replicates": 12, "p": 0.005}
    return ibm.run("coast-inland", set=changes | {"fitness.coast": 2.2, "fitness.inland": 2.2}, plot=False)


def drawn(result, panel, **plan):
    return result.plot(panel=panel, ax=Figure().subplots(), **plan)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def band_at_the_end(band):
    corners = band.get_paths()[-1].vertices
    heights = corners[corners[:, 0] == corners[:, 0].max(), 1]
    return heights.min(), heights.max()


def test_the_question_comes_first_and_flat_fates_are_left_out(small):
    assert layout_of(small).shown()[0] == "risk"
    few, many = (ibm.run("wright-fisher", set={"size": size, "years": 9, "replicates": 20}) for size in (4, 900))
    assert layout_of(few).shown()[:4] == ["fates", "p", "p_distribution", "p_replicates"]
    assert layout_of(many).shown()[:3] == ["p", "p_distribution", "p_replicates"]
    assert "fates" not in layout_of(many).shown() and drawn(many, "fates").has_data()


def test_a_chart_of_one_colour_gives_way_to_words():
    result = ibm.bifurcation("2022-fig4", {"prey_growth": [2.6, 3.2], "p": [0.8, 0.9]}, plot=False)
    assert layout_of(result).shown() == ["dynamics"] and "A fixed in the map" in layout_of(result).title


@pytest.mark.parametrize("count", [2, 5, 7])
def test_panels_have_letters_and_distinct_titles_and_fill_their_rows(count):
    panels = {f"panel_{k}": lambda ax, k=k: set_heading(ax, "The same" * (k > 0)) for k in range(count)}
    axes, rows = build_figure(FigureLayout("A figure", panels)).axes, {}
    assert [ax.texts[0].get_text() for ax in axes] == list(string.ascii_lowercase[:count])
    assert len({ax.get_title() for ax in axes} - {""}) == count
    for box in (ax.get_position() for ax in axes):
        rows.setdefault(round(box.y0, 6), []).append(box)
    assert len({(round(row[0].x0, 6), round(row[-1].x1, 6)) for row in rows.values()}) == 1


@pytest.mark.parametrize("engine", [None, "constrained"])
def test_a_legend_covers_neither_data_nor_a_title_that_is_set_later(small, engine):
    figure = Figure((6, 8), layout=engine)
    upper, lower = figure.subplots(2)
    for ax in (upper, lower):
        for name in ("No action", "Feeding"):
            small.plot(panel="animals", ax=ax, label=name).set_title("Mine")
    FigureCanvasAgg(figure).draw()
    for ax, ceiling in ((upper, figure.bbox.y1), (lower, upper.bbox.y0)):
        legend, title = ax.get_legend().get_window_extent(), ax.title.get_window_extent()
        assert ax.bbox.y1 <= legend.y0 < legend.y1 <= title.y0 + 1 < title.y1 <= ceiling


def test_the_distribution_of_p_has_each_fate_s_share_in_every_year(small):
    both, lost, fixed = (mesh.get_array().sum(axis=0) for mesh in drawn(small, "p_distribution").collections)
    assert all(small.summary[fate].any() for fate in ("lost", "fixed", "extinct"))
    for shares, fate in ((both, "polymorphic"), (lost, "lost"), (fixed, "fixed")):
        assert shares.tolist() == pytest.approx(small.summary[fate].tolist())


def test_the_distribution_of_p_among_few_genes_has_no_empty_stripes():
    result = ibm.run("wright-fisher", set={"size": 4, "years": 6, "replicates": 400, "seed": 1}, plot=False)
    last = drawn(result, "p_distribution").collections[0].get_array()[:, -1]
    assert last.min() > last.max() / 3


def test_single_populations_have_the_p_of_all_ages():
    result = ibm.run("continental", set={"size": 50, "years": 8, "replicates": 3}, plot=False)
    rows = result.trajectories.query("replicate == 2")
    p = (rows["p"] * rows["adults"] + rows["p_juveniles"] * rows["juveniles"]) / (rows["adults"] + rows["juveniles"])
    assert drawn(result, "p_replicates").lines[2].get_ydata() == pytest.approx(p.to_numpy())


def test_a_sample_of_a_large_run_is_named_in_the_title(small, monkeypatch):
    monkeypatch.setattr(run_tables, "_MOST_ROWS", 31 * 25)
    ax, last = drawn(small, "p_distribution"), small.replicates[:25]
    assert "the first 25 of 60" in ax.get_title() and "the first 25 of 60" in drawn(small, "fst").get_title()
    assert ax.collections[0].get_array()[:, -1].sum() == pytest.approx((last["fate"] == "polymorphic").mean())


def test_fst_and_occupancy_end_at_the_answer_s_intervals_and_demes_have_their_limits(small):
    ax, facts, end = drawn(small, "fst"), small.facts, small.limit.iloc[-1]
    assert ax.lines[0].get_ydata() == pytest.approx(small.summary["fst"].to_numpy())
    assert band_at_the_end(ax.collections[0]) == pytest.approx((facts["fst_low"], facts["fst_high"]))
    variance = sum(end[f"animals_{deme}"] * (end[f"p_{deme}"] - end["p"]) ** 2 for deme in ("coast", "inland"))
    assert ax.lines[1].get_ydata()[-1] == pytest.approx(variance / end["animals"] / end["p"] / (1 - end["p"]))
    occupied = band_at_the_end(drawn(small, "occupancy").collections[0])
    assert occupied == pytest.approx((facts["occupancy_coast_low"], facts["occupancy_coast_high"]))
    ax, last = drawn(small, "demes"), small.summary.iloc[-1]
    assert ax.lines[1].get_ydata()[-1] == pytest.approx(0.08 * end["animals_coast"])
    assert band_at_the_end(ax.collections[0]) == pytest.approx((last["animals_coast_low"], last["animals_coast_high"]))


def test_wide_numbers_get_a_log_axis_and_a_rare_allele_its_own_range(small, growing):
    assert drawn(small, "animals").get_yscale() == "linear" and drawn(growing, "animals").get_yscale() == "log"
    ax = drawn(growing, "p")
    assert growing.summary["p_high"].max() < ax.get_ylim()[1] < 0.1
    assert ax.transAxes.inverted().transform(ax.transData.transform((0, 0.005)))[1] > 0.1


def test_a_log_axis_has_no_second_axis_in_densities():
    ax = ibm.map("2022-fig4", set={"initial.prey": 1e-7, "years": 30}, plot=False).plot(panel="prey").axes[0]
    assert ax.get_yscale() == "symlog" and not ax.child_axes


@pytest.mark.parametrize(("panel", "column"), [("animals", "animals_high"), ("p", "p_high")])
def test_plans_keep_their_colours_and_labels_and_neither_is_clipped(small, growing, panel, column):
    for first, second in ((small, growing), (growing, small)):
        ax = drawn(first, panel, color="red", label="$5 or $6")
        before = len(ax.lines)
        second.plot(panel=panel, ax=ax, label="Feeding")
        assert legend_of(ax)[:2] == [r"\$5 or \$6", "Feeding"] and legend_of(ax).count("mean") == 1
        assert all(same_color(line.get_color(), "red") for line in ax.lines[:2])
        assert np.allclose(ax.collections[0].get_facecolor(), (1, 0, 0, 0.2))
        assert same_color(ax.lines[before].get_color(), ax.get_legend().legend_handles[1].get_color())
        assert not same_color(ax.lines[before].get_color(), "red")
        assert ax.get_ylim()[0] <= 0 and ax.get_ylim()[1] >= max(r.summary[column].max() for r in (small, growing))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"panel": "fates", "color": "red"}, "take them: animals"),
        ({"label": "Feeding"}, "one panel"),
        ({"panel": "risk", "color": "reddish"}, "matplotlib colour"),
    ],
)
def test_a_colour_that_cannot_be_used_is_refused(small, given, words):
    with pytest.raises(ibm.InputError, match=words):
        small.plot(**given)


def test_a_steady_cycle_stays_level_in_a_short_last_window_and_thinning_is_told_of():
    changes = {"life.breeding": [0.9, 0.3, 0.05, 0.5], "years": 202, "replicates": 2}
    (limit,) = (line for line in drawn(ibm.run("island", set=changes), "animals").lines if line.get_linestyle() == "--")
    assert len(limit.get_ydata()) < 60 and limit.get_ydata()[-1] == pytest.approx(limit.get_ydata()[-2], rel=0.002)
    assert "cycle of 4 years" in layout_of(ibm.run("island", set=changes | {"record_every": 5})).title


def test_the_distribution_of_p_follows_a_rare_allele_through_its_bins():
    changes = {"fitness": {"AA": 1.2, "Aa": 1.1, "aa": 1}, "p": 0.0005, "size": 10**6, "engine": "counts", "years": 120}
    ax = drawn(ibm.run("wright-fisher", set=changes | {"replicates": 10}), "p_distribution")
    shares = ax.collections[0].get_array()
    assert len(set(shares[:, :20].argmax(axis=0))) > 4 and shares.sum(axis=0).tolist() == pytest.approx([1] * 61)


def test_an_allele_that_becomes_rare_stays_in_view_under_a_second_plan():
    changes = {"size": 1000, "engine": "counts", "years": 150, "replicates": 12}
    result = ibm.run("island", set=changes | {"parameters.litter": {"AA": 2, "Aa": 4, "aa": 8}}, plot=False)
    assert result.facts["lost"] > 0 and {"p_distribution", "p_replicates"} <= set(layout_of(result).shown())
    ax = ibm.run("island", set=changes, plot=False).plot(panel="p", ax=drawn(result, "p", label="a"), label="b")
    lost, rare = ax.transAxes.inverted().transform(ax.transData.transform([(0, 0), (0, 0.001)]))[:, 1]
    assert lost > -0.01 and rare - lost > 0.1 and 0.001 in ax.get_yticks()


def test_under_weather_the_numbers_stand_beside_the_limit_that_met_the_same_weather():
    changes = {
        "environment.winter": {"chance": 0.3},
        "life.litter_size": "litter * (1 - 0.75 * winter)",
        "replicates": 20,
    }
    result = ibm.run("island", set=changes, plot=False)
    (limit,) = (line for line in drawn(result, "animals").lines if line.get_linestyle() == "--")
    assert limit.get_ydata()[-1] == pytest.approx(result.facts["final_limit_animals"])
    assert result.facts["final_limit_animals"] < 0.8 * result.facts["deterministic_animals"]


def test_fst_is_also_given_without_the_populations_that_have_one_deme_left():
    changes = {"demes": ["coast", "inland"], "room": 15, "initial.animals": 30, "years": 30, "life.dispersal": 0}
    result = ibm.run("island", set=changes, plot=False)
    last = result.trajectories.query("year == 30 and animals > 0")
    both = last.query("animals_coast > 0 and animals_inland > 0")
    within = sum(both[f"animals_{deme}"] * both[f"p_{deme}"] * (1 - both[f"p_{deme}"]) for deme in changes["demes"])
    expected = 1 - (within / both["animals"]).sum() / (both["p"] * (1 - both["p"])).sum()
    assert expected > 1.2 * result.facts["fst"]
    assert f"left in {len(last) - len(both)} of" in result.answer and f"F_ST is {expected:.3f}" in result.answer
    (line,) = (line for line in drawn(result, "fst").lines if line.get_linestyle() == ":")
    assert line.get_ydata()[-1] == pytest.approx(expected)


def test_a_sweep_shows_which_cells_have_no_value():
    vary, changes = {"life.harvest": [0, 0.05, 0.9]}, {"years": 20, "replicates": 10}
    result = ibm.sweep("island", vary, set=changes, show="final_animals", plot=False)
    assert [line.split()[0] for line in result.answer.splitlines() if "no value" in line] == ["0.90"]
    ax = drawn(result, "final_animals")
    assert [line.get_xdata().tolist() for line in ax.lines if line.get_marker() == "x"] == [[0.9]]
    assert ax.get_xlim()[1] > 0.9


def test_the_key_of_an_overlay_tells_which_plan_has_which_threshold():
    ax = Figure().subplots()
    for threshold, colour in ((10, "red"), (30, "blue")):
        changes = {"quasi_extinction": threshold, "years": 5, "replicates": 4}
        ibm.run("island", set=changes).plot(panel="risk", ax=ax, color=colour, label=colour)
    colours = {words: key.get_color() for key, words in zip(*ax.get_legend_handles_labels())}
    assert (colours["below 10 animals"], colours["below 30 animals"]) == ("red", "blue")
    assert colours["extinct"] not in ("red", "blue")
