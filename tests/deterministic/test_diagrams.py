import numpy as np
import pytest

import deterministic
from tests.helpers import scenario

LOGISTIC = {"parameters": {"law": "verhulst", "growth": 3}, "initial.p": 1}


def test_regimes_of_the_logistic_map():
    table = deterministic.regimes(
        scenario("2016-fig2", **LOGISTIC), {"growth": [0.5, 2.99, 3.01, 3.5, 3.56, 3.7, 3.83, 4.2]}
    )
    assert table["period"].tolist() == [0, 1, 2, 4, 8, 0, 3, 0]
    assert table["regime"][[0, 5, 7]].tolist() == ["extinct", "chaotic", "left the valid region"]


def test_reference_regimes_of_2022():
    left = deterministic.regimes(scenario("2022-fig2-left"), {"prey_growth": [3.1, 3.2, 3.6, 3.7]})
    assert left["period"].tolist() == [1, 2, 4, 0] and set(left["genetics"]) == {"lost"}
    assert deterministic.regimes(scenario("2022-fig2-right"), {"fecundity.aa": [3.3, 3.4]})["regime"].tolist() == [
        "periodic",
        "quasi-periodic",
    ]
    table = deterministic.regimes(scenario("2022-fig4"), {"prey_growth": [2.05, 2.15, 3.874, 3.878, 3.88]})
    assert table["genetics"].tolist() == ["lost", "fixed", "polymorphic", "polymorphic", "lost"]


def test_a_slow_orbit_is_undecided_rather_than_misnamed():
    table = deterministic.regimes(scenario("2022-fig4"), {"prey_growth": [2.1]}, most_steps=200)
    assert table.iloc[0].tolist() == [2.1, "undecided", 0, "undecided"]


@pytest.mark.parametrize(
    ("key", "limit"), [("fitness.AA[3]+fitness.Aa[3]", False), ("adult_survival", True), ("initial.p", False)]
)
def test_a_diagram_holds_the_orbits_of_its_values(key, limit):
    values = np.linspace(0.3, 0.6, 37)
    points = deterministic.bifurcation(scenario("continental"), {key: values}, limit=limit, burn_in=5, keep=3).points
    own = scenario("continental", **{points.columns[0]: values[-1]})
    assert points.iloc[-3:, 1:].to_numpy() == pytest.approx(
        deterministic.orbit(own, years=7, limit=limit).tail(3).to_numpy()
    )


def test_a_diagram_leaves_out_orbits_that_left_the_valid_region():
    points, exponents = deterministic.bifurcation(scenario("2016-fig2", **LOGISTIC), {"growth": [2.5, 4.2]})
    assert points["adults"].to_numpy() == pytest.approx(0.6)
    assert exponents["status"].tolist() == ["ok", "left the valid region"]
    assert exponents["exponent_2"][0] == pytest.approx(np.log(0.5), abs=1e-3)


def test_basins_of_2022_fig_three():
    starts, attractors = deterministic.basins(
        scenario("2022-fig3a"), {"p": [0.35, 0.54, 0.55], "adults": [*np.linspace(0.1, 0.9, 17), 1.0, 1.2]}
    )
    inside = starts[starts["initial.adults"] < 1].groupby("initial.p")["attractor"].agg(set)
    assert inside[0.35] == inside[0.54] == {"A lost, 3-cycle", "A lost, chaotic"}
    assert inside[0.55] == {"A fixed, 2-cycle"}
    assert starts["attractor"].tolist()[-2:] == ["extinct", "left the valid region"] and starts.notna().all(axis=None)
    assert (attractors["attractor"] == "A lost, 3-cycle").sum() == 3


def test_a_cycle_coexists_with_the_curves_of_2003():
    starts = deterministic.basins(scenario("2003-exponential-32"), {"p": "0.05:0.95:20", "adults": "0.05:2:20"}).starts
    assert {"polymorphic, quasi-periodic", "polymorphic, 2-cycle"} <= {
        name.partition(" (")[0] for name in starts["attractor"]
    }


@pytest.mark.parametrize(
    ("function", "vary", "message"),
    [
        ("bifurcation", {"prey_grwth": "2:3"}, "Did you mean parameters.prey_growth"),
        ("bifurcation", {"prey_growth": "3:3"}, "empty"),
        ("bifurcation", {"prey_growth": []}, "empty"),
        ("bifurcation", {"prey_growth": "2:3:1e9"}, "limit of 20,000"),
        ("bifurcation", {"adult_survival": "0:1.4"}, "from 0 to 1"),
        ("bifurcation", {"adult_survival": [0.1, np.nan]}, "nan"),
        ("bifurcation", {"litter_size.AB": "5:9"}, "'AB'"),
        ("regimes", {"prey_growth": "2:3:2000", "predation": "0:1:2000"}, "limit of 1,000,000"),
        ("basins", {"p": "0:1", "predation": "0:1"}, "initial values"),
        ("basins", {"p": "0:1", "initial.p": "0:1"}, "twice"),
    ],
)
def test_refusals(function, vary, message):
    with pytest.raises(deterministic.InputError, match=message):
        getattr(deterministic, function)(scenario("arctic-fox"), vary)
