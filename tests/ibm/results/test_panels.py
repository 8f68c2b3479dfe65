import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import ibm
from ibm._plots.draw import layout_of
from tests.helpers import CASES, invoke

FEW = {"replicates": 12, "years": 15}
COMMANDS = {
    "run": lambda: ibm.run("coast-inland", set=FEW),
    "run with traits": lambda: ibm.run(CASES / "hunters.toml", set={"run.trait_grid": 0.3}),
    "map": lambda: ibm.map("arctic-fox"),
    "drift": lambda: ibm.drift("farm", set=FEW, sizes=[10, 30], keep_years=10),
    "converge": lambda: ibm.converge("farm", set=FEW, sizes=[1e3, 1e4]),
    "sweep": lambda: ibm.sweep("island", {"size": [0.1, 1], "p": [0.1, 0.5], "room": [9, 90]}, set=FEW),
    "sensitivity": lambda: ibm.sensitivity("island", {"room": "5:50"}, samples=6, set=FEW),
    "equilibria": lambda: ibm.equilibria("continental", max_period=1),
    "lyapunov": lambda: ibm.lyapunov("2022-fig5"),
    "bifurcation": lambda: ibm.bifurcation("2022-fig4", {"prey_growth": "2:3.9:5"}),
    "basins": lambda: ibm.basins("2022-fig3a", {"p": "0:1:3", "adults": "0.1:0.9:3"}, individuals=True, set=FEW),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_panel_draws_on_the_users_axes_and_leaves_the_rest_alone(command):
    result, style = COMMANDS[command](), dict(mpl.rcParams)
    assert result.panels
    for panel in result.panels[:9]:
        ax, other = Figure().subplots(2)
        assert result.plot(panel=panel, ax=ax) is ax
        assert (ax.has_data() and ax.get_xlabel()) or ax.texts, panel
        assert not other.has_data()
        if panel in layout_of(result).overlays[:2] and ax.axison:
            assert result.plot(panel=panel, ax=ax, label="Again").get_legend().texts[0].get_text() == "Again"
    assert dict(mpl.rcParams) == style


def test_panels_show_the_tables_in_animals_and_shared_axes_clip_none():
    small, large = (ibm.run("island", set=FEW | {"size": size}) for size in (0.1, 2))
    left, right = Figure().subplots(1, 2, sharey=True)
    small.plot(panel="animals", ax=left)
    mean, limit = large.plot(panel="animals", ax=right).lines
    assert mean.get_ydata() == pytest.approx(large.summary["animals_mean"])
    assert limit.get_ydata() == pytest.approx(2 * large.limit["animals"])
    assert left.get_ylim()[0] == 0 and left.get_ylim()[1] > large.summary["animals_high"].max()


@pytest.mark.parametrize(
    ("preset", "size", "years"), [("island", 0.04, 15), ("farm", 12, 15), ("2003-clones", 20_000, 85)]
)
def test_the_fates_by_year_add_up_and_end_as_the_replicates_do(preset, size, years):
    result = ibm.run(preset, set={"size": size, "years": years, "replicates": 60})
    fates = result.summary.filter(["polymorphic", "fixed", "lost", "extinct"])
    assert fates.sum(axis=1).to_numpy() == pytest.approx(1) and np.count_nonzero(fates.iloc[-1]) > 1
    assert fates.iloc[-1].to_dict() == pytest.approx({fate: result.facts[fate] for fate in fates})


def test_a_wrong_panel_lists_the_right_ones_and_the_command_draws_one(tmp_path):
    result = ibm.run("island", set=FEW, out=tmp_path, plot=False)
    for given in ({"panel": "fate"}, {"ax": Figure().subplots()}):
        with pytest.raises(ibm.InputError, match="fates"):
            result.plot(**given)
    invoke("plot", tmp_path, "--panel", "p", "--format", "svg")
    assert "frequency of A" in (tmp_path / "figure-p.svg").read_text("utf-8")


def drawn(result, panel):
    return result.plot(panel=panel, ax=Figure().subplots())


@pytest.mark.parametrize(("preset", "size", "column"), [("island", 0.5, "animals"), ("2022-fig4", 300, "adults")])
def test_a_map_is_drawn_in_animals_at_the_scenario_s_size(preset, size, column):
    changes = {"size": size, "years": 20}
    for result, panel, table in (
        (ibm.map(preset, set=changes), column, "orbit"),
        (ibm.lyapunov(preset, set=changes | {"years": 1000}), "orbit", "orbit"),
        (ibm.bifurcation(preset, {"p": [0, 1]}, set=changes), column, "bifurcation"),
    ):
        ax = drawn(result, panel)
        most = max(value for line in ax.lines for value in line.get_ydata())
        assert most == pytest.approx(size * getattr(result, table)[column].max(), rel=1e-3)
        assert ax.get_ylabel() == f"{column}, at size {size}"


def test_basins_have_their_starts_and_attractors_in_animals():
    result = ibm.basins("island", {"p": "0:1:3", "animals": "10:300:3"}, set={"size": 0.1})
    ax = drawn(result, "basins")
    assert ax.get_ylim() == pytest.approx((1, 30))
    assert ax.collections[-1].get_offsets()[:, 1].max() == pytest.approx(0.1 * result.attractors["animals"].max())


def test_a_limit_that_still_creeps_keeps_its_large_dots():
    ax = drawn(ibm.bifurcation("island", {"life.survival.1+": "0.4:0.8:5"}), "animals")
    assert len(set(ax.lines[0].get_xdata())) == 5 and not len(ax.lines[1].get_xdata())


def test_a_mean_over_the_living_ends_when_few_are_left():
    result = ibm.run("island", set={"harvest": 0.6, "years": 40, "replicates": 100, "seed": 1})
    living = (100 * (1 - result.summary["extinct"])).round()
    years, means = result.plot(panel="p", ax=Figure().subplots()).lines[0].get_data()
    assert living.between(1, 9).any() and years[np.isfinite(means)].tolist() == living.index[living >= 10].tolist()


def test_equilibria_draw_no_bare_axes_under_an_allee_effect():
    result = ibm.equilibria("island", set={"breeding": "0.8 * N / (N + 10)"}, max_period=1)
    assert [ax.get_xlabel() for ax in result.plot().axes if ax.get_visible() and "age" in ax.get_xlabel()] == []
    assert result.plot(panel="stable_ages", ax=Figure().subplots()).texts
