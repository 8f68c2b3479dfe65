"""The limit's counterparts of the outcomes of demes, and above all its F_ST at neutral markers."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import ibm
from tests.helpers import ALPHA, keys
from validation.findings import mean_is

pytestmark = pytest.mark.filterwarnings("ignore:quota.move can pick")  # That case must be right too.
DEMES = ["coast", "inland", "pen"]
LIFE = {
    "max_age": 5,
    "breeding": {"1": 0.3, "2+": 0.8},
    "siring": {"1": 0.1, "2+": 1},
    "litter_size": {"coast": 5, "inland": 8, "pen": 4},
    "survival": {"0": "0.5 / (1 + N / 100)", "1+": {"female": 0.7, "male": 0.5}},
    "dispersal": {"0": {"female": 0.02, "male": 0.1}, "1+": 0},
    "dispersal_survival": 0.7,
    "harvest": {"coast": 0.1, "inland": 0, "pen": 0},
}
MANAGED = {
    "model": "life-table",
    "demes": DEMES,
    "life": LIFE,
    "quota": {"move": {"animals": 4, "among": "age == 1", "to": "pen"}, "cull": {"animals": 3, "first": "age"}},
    "release": {"farm": {"animals": 3, "deme": "inland", "p": 0.25}},
    "ceiling": {"room": {"animals": 60, "first": "-age"}},
    "initial": {"animals": {"2": {"coast": {"AA": 80}, "inland": {"Aa": 24, "aa": 24}, "pen": {"Aa": 24}}}},
    "run": {"years": 10, "replicates": 2, "seed": 1},
}


@pytest.fixture
def genepop(tmp_path):
    """Return the path of a file whose one locus has the lengths 10 and 11 as the demes of MANAGED have A and a."""
    demes = (["1010", "1010"], ["1011", "1111"], ["1011", "1011"])
    lines = [line for animals in demes for line in ("Pop", *(f"fox , {genotype}" for genotype in animals))]
    (tmp_path / "demes.gen").write_text("\n".join(["Three demes", "locus", *lines, ""]))
    return str(tmp_path / "demes.gen")


def dashed(result, panel=None):
    ax = result.plot(panel=panel or result.facts["show"], ax=Figure().subplots())
    return [line.get_ydata() for line in ax.lines if line.get_linestyle() == "--" and len(line.get_ydata())]


@pytest.mark.parametrize("mating", ["polygyny", "monogamy"])
def test_a_marker_has_the_f_st_of_the_main_locus_if_that_is_neutral_and_begins_alike(genepop, mating):
    result = ibm.run(MANAGED, set=keys(markers__file=genepop, individuals__mating=mating))
    (of_locus,), (of_marker,) = dashed(result, "fst"), dashed(result, "marker_fst")
    assert of_marker == pytest.approx(of_locus, rel=1e-9) and 0.01 < of_marker[-1] < of_marker[0] / 2
    assert result.facts["deterministic_marker_fst"] == result.limit["marker_fst"].iloc[-1] == of_marker[-1]
    assert result.facts["deterministic_fst"] == pytest.approx(of_locus[-1])


def test_mutation_spreads_the_lengths_of_closed_demes_once_a_generation(genepop):
    life = {"max_age": 1, "breeding": 1, "litter_size": 4, "survival": {"0": 0.5, "1": 0}}
    tables = {"model": "life-table", "demes": DEMES, "life": life, "initial": {"animals": 60}, "run": {"years": 300}}
    limit = ibm.map(tables | {"markers": {"file": genepop, "mutation": 0.2}}).orbit
    frequencies = np.array([[1, 0], [0.25, 0.75], [0.5, 0.5]])
    for found in limit["marker_fst"]:
        within, whole = 1 - (frequencies**2).sum(axis=1).mean(), 1 - (frequencies.mean(axis=0) ** 2).sum()
        assert found == pytest.approx(1 - within / whole, rel=1e-7)
        frequencies = np.array([np.convolve(deme, [0.1, 0.8, 0.1]) for deme in frequencies])
    assert len(limit) == 301


def test_a_large_population_under_selection_has_the_limit_s_f_st_at_its_markers(genepop):
    changes = keys(markers={"file": genepop, "mutation": 0.01}, individuals__size=400, run__replicates=30, run__years=6)
    selection = keys(life__siring={"AA": 1, "Aa": 0.4, "aa": 0.05}, life__breeding={"AA": 0.9, "Aa": 0.6, "aa": 0.3})
    result = ibm.run(MANAGED, set=changes | selection)
    found = result.trajectories.query("year == 6")["marker_fst"].to_numpy()
    assert mean_is(found, result.facts["deterministic_marker_fst"]) > ALPHA
    for slip in (changes, changes | selection | {"markers": {"file": genepop}}):
        assert mean_is(found, ibm.map(MANAGED, set=slip).orbit["marker_fst"].iloc[-1]) < ALPHA


@pytest.mark.parametrize(("markers", "expected"), [({}, 0), ({"alleles": 4}, 0), ({"alleles": 1}, np.nan)])
def test_demes_that_draw_on_the_same_alleles_do_not_differ_in_the_limit(markers, expected):
    limit = ibm.map(MANAGED | {"markers": {"loci": 3} | markers}).orbit
    np.testing.assert_array_equal(limit["marker_fst"], np.full(11, expected))


@pytest.mark.parametrize(("extinction", "last_year"), [("no-animals", 4), ("one-sex", 3)])
def test_a_deme_is_occupied_in_the_limit_while_it_has_an_animal_or_one_of_each_sex(extinction, last_year):
    life = {"oldest_class": 1, "breeding": 0, "litter_size": 1, "survival": {"coast": 1, "inland": 0.5}}
    tables = {"model": "life-table", "demes": DEMES[:2], "life": life, "initial": {"animals": 64}}
    result = ibm.run(tables, set=keys(individuals__size=0.5, run={"years": 8, "extinction": extinction}))
    coast, inland = dashed(result, "occupancy")
    assert coast.all() and inland.tolist() == [year <= last_year for year in range(9)]
    assert [result.facts[f"deterministic_occupancy_{deme}"] for deme in DEMES[:2]] == [1, 0]
    assert result.facts["deterministic_animals_in_inland"] == pytest.approx(16 / 2**8)


@pytest.mark.parametrize("show", ["fst", "final_marker_fst", "occupancy_pen", "final_animals_in_pen"])
def test_a_sweep_draws_the_limit_of_each_cell_as_its_run_has_it(genepop, show):
    tables, chances = MANAGED | {"markers": {"file": genepop}}, [0.05, 0.1, 0.2, 0.4]
    (drawn,) = dashed(ibm.sweep(tables, {"life.dispersal.0.male": chances}, show=show))
    runs = (ibm.run(tables, set={"life.dispersal.0.male": chance}) for chance in chances[1::2])
    assert drawn[1::2] == pytest.approx([run.facts[f"deterministic_{show.removeprefix('final_')}"] for run in runs])


def test_a_sweep_over_a_catastrophe_draws_the_limit_that_met_the_same_weather():
    changes = keys(environment__bad={"chance": 0.1}, life__breeding="0.8 - 0.4 * bad", run__replicates=5, run__years=9)
    result = ibm.sweep("island", {"environment.bad.chance": [0, 0.2, 0.4]}, set=changes, show="final_animals")
    assert dashed(result)[0].tolist() == result.sweep["final_limit_animals"].tolist()
    assert result.sweep["deterministic_animals"].nunique() == 1 < result.sweep["final_limit_animals"].nunique()


def test_the_markers_panels_end_with_the_others_when_few_populations_are_left():
    result = ibm.run("island", set=keys(harvest=0.6, years=40, replicates=100, markers__loci=2))
    of_p, of_markers = (result.plot(panel=name, ax=Figure().subplots()).lines[0] for name in ("p", "marker_he"))
    assert np.isfinite(of_markers.get_ydata()).tolist() == np.isfinite(of_p.get_ydata()).tolist()
    assert np.isfinite(of_p.get_ydata()).sum() < result.summary["marker_he_mean"].count()


@pytest.mark.parametrize(
    ("show", "fact"),
    [
        ("animals_mean", "deterministic_animals"),
        ("mean_animals", "deterministic_animals"),
        ("p_mean", "deterministic_p"),
    ],
)
def test_a_sweep_draws_the_limit_of_a_last_years_mean(show, fact):
    changes, harvests = keys(size=3, replicates=5, years=9), [0, 0.1]
    (drawn,) = dashed(ibm.sweep("island", {"harvest": harvests}, set=changes, show=show))
    assert drawn == pytest.approx([ibm.run("island", set=changes | {"harvest": h}).facts[fact] for h in harvests])


def test_a_sweep_draws_no_mean_of_a_few_survivors_but_keeps_it_in_its_table():
    result = ibm.sweep(
        "island", {"harvest": [0, 0.3, 0.35, 0.4]}, set=keys(years=40, replicates=200), show="final_animals"
    )
    survivors = (200 * (1 - result.sweep["extinct"])).round()
    drawn = result.plot(ax=Figure().subplots()).lines[0].get_ydata()
    assert np.isfinite(drawn.astype(float)).tolist() == (survivors >= 10).tolist()
    assert result.sweep["final_animals"].count() > (survivors >= 10).sum()


@pytest.mark.parametrize("room", [40, {"low": 10, "high": 400}])
def test_a_legend_says_when_the_limit_is_at_the_medians(room):
    changes = keys(uncertain__space=room, harvest="1 / space", replicates=5, years=5)
    legend = ibm.run("island", set=changes).plot(panel="replicates", ax=Figure().subplots()).get_legend()
    assert any("medians" in text.get_text() for text in legend.get_texts()) == isinstance(room, dict)


def test_a_sweep_refuses_to_show_a_difference_of_mean_animals():
    with pytest.raises(ibm.InputError, match="mean_animals_difference"):
        ibm.sweep("island", {"harvest": [0, 0.1]}, show="mean_animals_difference")
