import math

import numpy as np
import pytest

import deterministic
from tests.helpers import genotypes, scenario
from validation.cases import density


def fixed_points(source, **changes):
    return deterministic.equilibria(scenario(source, **changes), max_period=1).points.set_index("genetics")


@pytest.mark.parametrize(
    ("b", "stable"),
    [((2.0, 2.6, 1.5), {"polymorphic"}), ((2.5, 1.5, 2.0), {"fixed", "lost"}), ((3.2, 1.5, 2.0), {"lost"})],
)
def test_table_one_of_2003(b, stable):
    (AA, Aa, aa), k = b, 0.5
    points, scale = fixed_points("2016-fig2", **density("linear", growth=b, crowding=k)), 2 * Aa - AA - aa
    assert points.loc[["fixed", "lost"], "adults"].tolist() == pytest.approx([(AA - 1) / k, (aa - 1) / k])
    assert points.loc["polymorphic", ["p", "adults"]].tolist() == pytest.approx(
        [(Aa - aa) / scale, (AA + aa + Aa**2 - 2 * Aa - AA * aa) / (k * scale)]
    )
    assert set(points.index[points["stability"] == "stable"]) == stable


@pytest.mark.parametrize(("growth", "stability"), [(7.3, "stable"), (7.5, "unstable")])
def test_table_two_of_2003_turns_at_e_squared(growth, stability):
    point = fixed_points("2016-fig2", **density("exponential", growth=(growth, 0.8, 3), crowding=(2, 0, 1))).loc[
        "fixed"
    ]
    assert (point["adults"], point["stability"]) == (pytest.approx(math.log(growth) / 2), stability)


@pytest.mark.parametrize("limitation", ["linear", "exponential"])
@pytest.mark.parametrize(
    ("factor", "heterozygote", "stable"), [(0.99, 0.9, True), (1.01, 0.9, False), (0.99, 1.1, False)]
)
def test_the_stability_table_of_2011(limitation, factor, heterozygote, stable):
    c = 0.3
    w = factor * (3 - 2 * c if limitation == "linear" else (1 - c) * math.exp((2 - c) / (1 - c)))
    point = fixed_points(
        "2011-fig2a", parameters__limitation=limitation, parameters__fitness=genotypes(w, heterozygote * w, 1)
    ).loc["fixed"]
    x = (w + c - 1) / w if limitation == "linear" else -math.log((1 - c) / w)
    assert point[["juveniles", "adults"]].tolist() == pytest.approx([x, x / w])
    assert (point["stability"] == "stable") == stable
    assert (point["modulus_across"] < 1) == (heterozygote < 1)


def test_the_closed_forms_of_2022():
    points, (b, alpha, r, c) = fixed_points("2022-fig4"), (2.1, 0.1, 1.8, 0.1)
    x, y = points.loc["lost", ["prey", "adults"]]
    assert np.polyval([-b * r, -r * (b * c - b + 1), ((b - 1) * c - alpha) * r + alpha, alpha * c], x) == pytest.approx(
        0, abs=1e-10
    )
    assert y == pytest.approx((r * x - c - x) / (r * x))
    assert points["stability"].to_dict() == {"lost": "stable", "polymorphic": "unstable", "fixed": "stable"}


def test_the_cycles_of_the_logistic_map():
    points = deterministic.equilibria(
        scenario("2016-fig2", **density("verhulst", growth=(3.9, 3.0, 1.5))), max_period=3
    ).points
    orbits = points[points["genetics"] == "fixed"].drop_duplicates("orbit")
    assert orbits["period"].tolist() == [1, 2, 3, 3]
    assert orbits["modulus_within"].tolist()[:2] == pytest.approx([3.9 - 2, 3.9**2 - 2 * 3.9 - 4])


def test_invasion_rates_are_log_ratios_of_fitness():
    found = deterministic.equilibria(scenario("wright-fisher", parameters__fitness=genotypes(0.8, 1, 0.5)))
    assert found.invasion.set_index("invader")["rate"].to_dict() == pytest.approx(
        {"a": -math.log(0.8), "A": math.log(2)}
    )
    assert found.protected == "yes"


@pytest.mark.parametrize(("aa", "protected"), [(0.7, "no"), (1.0, "undecided")])
def test_a_recessive_allele_is_judged_by_its_homozygote(aa, protected):
    found = deterministic.equilibria(scenario("wright-fisher", parameters__fitness=genotypes(1, 1, aa)))
    assert found.invasion.set_index("invader")["recessive_rate"]["a"] == pytest.approx(aa - 1, abs=1e-4)
    assert found.protected == protected


@pytest.mark.parametrize("preset", ["continental", "arctic-fox"])
def test_fluctuating_prey_protect_both_litter_sizes(preset):
    assert deterministic.equilibria(scenario(preset), max_period=1).protected == "yes"


def test_a_continuum_is_listed_once():
    points = fixed_points("2016-fig2")
    assert points["continuum"].to_dict() == {"lost": False, "polymorphic": True, "fixed": False}
