import math

import numpy as np
import pytest

import deterministic
from tests.helpers import CASES, genotypes, scenario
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


@pytest.mark.parametrize(("litter", "animals"), [("7 * prey", 3000 / 7), ("9 * prey", 5000 / 9)])
def test_a_huge_population_whose_prey_vanish_is_no_steady_state(litter, animals):
    points = fixed_points(CASES / "false-steady-state.toml", life__litter_size=litter)
    assert points["animals"].tolist() == pytest.approx([animals] * 3)


def test_numbers_that_rise_by_a_few_each_year_are_no_steady_state():
    life = {"oldest_class": 1, "litter_size": 2, "survival": 0.5}
    tables = {"model": "life-table", "life": life, "initial": {"animals": 1e4}, "release": {"zoo": {"animals": 1}}}
    assert fixed_points(tables).empty


@pytest.mark.parametrize("seed", range(8))
def test_the_map_stays_on_each_listed_orbit_in_every_coordinate(seed):
    rng = np.random.default_rng(seed)
    room, prey_unit = 10 ** rng.uniform([1, -4], [9, 4])
    parameters = {"room": room, "unit": prey_unit, "litter": rng.uniform(5, 12), "recovery": rng.uniform(0.5, 2.8)}
    tables = {
        "model": "life-table",
        "parameters": parameters | {"gain": genotypes(*rng.uniform(0.8, 1.2, 3))},
        "life": {"max_age": 1, "litter_size": "litter * gain * prey / unit", "survival": 0.5},
        "environment": {"prey": {"start": prey_unit, "next": "prey * exp(recovery * (1 - prey / unit) - N / room)"}},
        "initial": {"animals": room / 2},
    }
    points = deterministic.equilibria(scenario(tables), max_period=2).points
    assert len(points) >= 2
    for _, orbit in points.groupby("orbit"):
        first, columns = orbit.iloc[0], ["copies_0", "copies_1", "copies_2", "prey"]
        start = {"initial__animals": genotypes(*first[columns[2::-1]]), "environment__prey__start": first["prey"]}
        later = deterministic.orbit(scenario(tables, **start), years=len(orbit))[columns].to_numpy()
        listed = orbit[columns].to_numpy()
        assert later == pytest.approx(np.concatenate([listed, listed[:1]]), rel=1e-6, abs=1e-12)
