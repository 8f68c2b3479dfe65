import numpy as np
import pandas as pd
import pytest

import deterministic
from deterministic._maps.lookup import map_of, why_published_differs
from tests.helpers import genotypes, scenario
from validation.cases import CASES, density

YEAR_TEN = {
    "continental": {"juveniles": 0.3161296007, "adults": 0.3697184888, "p": 0.8969605400},
    "2022-fig5": {"prey": 0.8407395648, "adults": 0.3093652161, "p": 0.2488263901},
    "arctic-fox": {"juveniles": 0.6806101691, "adults": 0.6127220722, "prey": 0.9318139604, "p": 0.5112932269},
}


def orbit(source, years, limit=False, **changes):
    return deterministic.orbit(scenario(source, **changes), years=years, limit=limit)


@pytest.mark.parametrize("limit", [False, True])
@pytest.mark.parametrize("preset", YEAR_TEN)
def test_year_ten_matches_a_separate_implementation(preset, limit):
    assert orbit(preset, 10, limit).iloc[10][list(YEAR_TEN[preset])].to_dict() == pytest.approx(
        YEAR_TEN[preset], abs=1e-10
    )


def test_long_run_values_of_the_2016_paper():
    assert (orbit("2016-fig1", 1500)["p"] < 0.5).idxmax() == 1225
    assert orbit("2016-fig2", 200)["p"].iloc[-1] == pytest.approx(0.72491, abs=5e-6)
    assert [(orbit(name, 100)["p"] >= 0.73).idxmax() for name in ("farm-unculled", "farm")] == [45, 28]
    assert orbit("continental", 3000)["p"].tail(4).agg(["min", "max"]).tolist() == pytest.approx(
        [0.184, 0.232], abs=5e-4
    )


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("2016-fig2", density("linear", growth=(2.2, 2.5, 1.8), crowding=(1.5, 1.4, 1.0))),
        ("2016-fig2", density("logistic", rate=(2.2, 2.1, 1.6), capacity=(1.0, 1.1, 0.9))),
        ("2016-fig2", density("verhulst", growth=(3.1, 3.3, 2.5))),
        ("2003-exponential-47", {}),
        ("2016-fig3", {}),
        ("continental", {}),
        ("continental", {"parameters.form": "alleles", "initial.p_juveniles": 0.2}),
        ("farm", {}),
        ("farm", {"parameters.limitation": "exponential"}),
        ("2022-fig4", {}),
    ],
)
def test_published_map_is_the_limit_under_default_selection(preset, changes):
    pd.testing.assert_frame_equal(orbit(preset, 40, **changes), orbit(preset, 40, True, **changes), rtol=1e-10)
    assert why_published_differs(scenario(preset, **changes), 40) is None


@pytest.mark.parametrize(
    ("preset", "changes", "reason"),
    [
        ("2011-fig5", {}, "allele form"),
        ("farm", {"individuals.selection": "mother"}, "selection = 'mother'"),
        ("farm", {"individuals.allele_mutation": 0.01}, "mutation"),
        ("2022-fig5", {"individuals.mating": "monogamy"}, "monogamy"),
        ("2003-linear", {}, "negative"),
        ("coastal", {}, "negative"),
    ],
)
def test_departures_are_named(preset, changes, reason):
    assert reason in why_published_differs(scenario(preset, **changes), 100)


def test_rounding_in_chaos_is_no_departure():
    assert why_published_differs(scenario("2022-fig5"), 2000) is None


def test_the_allele_form_keeps_a_polymorphism_that_individuals_lose():
    assert orbit("2011-fig5", 3000)["p"].iloc[-1] == pytest.approx(2 / 3)
    assert orbit("2011-fig5", 3000, limit=True)["p"].iloc[-1] == pytest.approx(1)


def test_only_the_published_map_turns_negative():
    changes = {"parameters.adult_survival": 0.1}
    assert orbit("coastal", 1, **changes)["adults"].tolist() == pytest.approx([0.2, 1.1 * -0.1 + 0.02])
    assert orbit("coastal", 1, True, **changes)["adults"].tolist() == pytest.approx([0.2, 0.02])


def test_cycles_of_different_lengths_each_keep_their_own_phase():
    path = orbit("farm", 6, parameters__fitness=[1, 2], parameters__adult_survival=[0.1, 0.2, 0.3])
    x, y = path["juveniles"].to_numpy(), path["adults"].to_numpy()
    assert x[1:] / y[:-1] == pytest.approx([1, 2] * 3)
    assert (y[1:] - x[:-1] * (1 - x[:-1])) / y[:-1] == pytest.approx([0.1, 0.2, 0.3] * 2)


def test_an_extinct_limit_has_no_frequency():
    end = orbit("2016-fig2", 2, True, **density("verhulst", adults=1.0, growth=(2, 2, 2))).iloc[-1]
    assert end["adults"] == 0 and np.isnan(end["p"])


def test_mutation_balances_at_one_half():
    path = orbit(
        "wright-fisher", 3, initial__p=0, individuals__allele_mutation=0.1, parameters__fitness=genotypes(1, 1, 1)
    )
    assert path["p"].tolist() == pytest.approx([0.5 - 0.5 * 0.8**n for n in range(4)])


@pytest.mark.parametrize("limit", [False, True])
@pytest.mark.parametrize("case", CASES[::2], ids=lambda case: case.name)
def test_compiled_jacobian_matches_differences_of_the_plain_equations(case, limit):
    system = map_of(case.scenario(""), limit)
    start = system.start + 0.01 * system.start.max() * (system.start == 0)
    _, (jacobian,), _ = system.paths_and_jacobians(start[None], 1)

    def step(state):
        return system.program(state, system.table[0])[0]

    differences = [(step(start + nudge) - step(start - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(system.dimension)]
    assert jacobian == pytest.approx(np.transpose(differences), abs=1e-6)
