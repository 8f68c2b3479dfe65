import math

import numpy as np
import pytest

import deterministic
from deterministic._analysis.dynamics.lyapunov import kaplan_yorke
from tests.helpers import scenario


def spectrum(source, **changes):
    return deterministic.lyapunov(scenario(source, **changes), years=400_000)


def test_the_logistic_map_at_four():
    found = spectrum("2016-fig2", parameters={"law": "verhulst", "growth": 4}, initial__p=1, initial__adults=0.3)
    assert found.exponents == pytest.approx((math.log(2), 0), abs=1e-4)
    assert found.dimension_in_plane == 1


@pytest.mark.parametrize(
    ("preset", "exponents", "dimension"),
    [
        ("2003-exponential-32", [0], 1),
        ("2003-exponential-38", [0.023, -0.040], 1.59),
        ("2011-fig4", [0.155, 0.114, -0.289, -0.510], 2.93),
        ("2022-fig5", [0.35], None),
    ],
)
def test_reference_spectra(preset, exponents, dimension):
    found = spectrum(preset)
    assert found.exponents[: len(exponents)] == pytest.approx(exponents, abs=0.005)
    assert dimension is None or found.dimension == pytest.approx(dimension, abs=0.03)


def test_on_a_cycle_exponents_are_log_eigenvalues():
    stable = deterministic.equilibria(scenario("continental"), max_period=1).points.query("stability == 'stable'")
    found = spectrum("continental")
    assert found.exponents[0] == pytest.approx(math.log(stable["modulus"].iloc[0]) / 4, abs=1e-6)
    assert found.exponents[-1] == -math.inf and found.dimension == 0


def test_the_error_matches_the_scatter_between_starts():
    found = [
        deterministic.lyapunov(scenario("2011-fig4", initial__adults=y), years=20_000)
        for y in np.linspace(0.1, 0.101, 40)
    ]
    found = [one for one in found if one.dimension_in_plane is None]
    assert np.std([one.exponents[0] for one in found]) / np.mean([one.errors[0] for one in found]) == pytest.approx(
        1, abs=0.5
    )


def test_an_orbit_that_ends_has_a_status_and_no_exponents():
    assert spectrum("2016-fig2", parameters={"law": "verhulst", "growth": 4.5})[:2] == ("left the valid region", ())
    assert spectrum("farm", parameters__fitness=0.2)[:2] == ("extinct", ())


def test_kaplan_yorke_divides_by_the_next_exponent():
    assert kaplan_yorke(np.array([0.3, -0.1, -0.8]), np.zeros(3)) == pytest.approx((2.25, 0))
