import numpy as np
import pytest
from scipy import stats

import deterministic
import ibm
from deterministic._life_table.weather import Weather, draw_weather, draw_weather_and_scores
from ibm._engines import work
from tests.helpers import ALPHA, keys, scenario, simulate

pytestmark = pytest.mark.filterwarnings("ignore:environment.* has no effect")
STORMY = keys(
    environment__food={"mean": 1, "sd": 0.2, "autocorrelation": 0.6},
    environment__winter={"chance": 0.2},
    life__litter_size="litter * max(0, food)",
    run__years=12,
    run__replicates=6,
)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("normal", stats.norm(0.3, 0.2)),
        ("lognormal", stats.lognorm(np.log(13 / 9) ** 0.5, scale=0.9 / 13**0.5)),
        ("beta", stats.beta(1.275, 2.975)),
    ],
)
def test_a_draw_is_stationary_with_its_law_and_its_scores_autocorrelation(law, expected):
    assert (expected.mean(), expected.std()) == pytest.approx((0.3, 0.2))
    drawn = draw_weather(dict.fromkeys("xy", Weather(law, 0.3, 0.2, -0.7)), 1, range(40_000), range(6))
    for year in (0, 5):
        assert stats.kstest(drawn[:, year, 0], expected.cdf).pvalue > ALPHA
    scores = stats.norm.ppf(expected.cdf(drawn))
    pairs = {-0.7: scores[:, 4, 0], 0.49: scores[:, 3, 0], 0: scores[:, 5, 1], 1e-9: np.roll(scores[:, 5, 0], 1)}
    for correlation, other in pairs.items():
        low, high = stats.pearsonr(scores[:, 5, 0], other).confidence_interval(1 - ALPHA)
        assert low < correlation < high


def test_weather_that_goes_on_from_a_years_scores_is_a_part_of_the_whole():
    variables = {"x": Weather("normal", 0, 1, 0.9), "y": Weather("series", 2, series=(1, 2, 3))}
    whole, scores = draw_weather_and_scores(variables, 7, range(30), range(50))
    for first, year in np.random.default_rng(1).integers(0, 25, (20, 2)):
        replicates, years = range(first, first + 4), range(year, year + 20)
        part, _ = draw_weather_and_scores(variables, 7, replicates, years, scores[first : first + 4, year])
        assert np.array_equal(part, whole[first : first + 4, year : year + 20])


@pytest.mark.parametrize(
    "changes",
    [
        keys(individuals__size=3),
        keys(run__engine="counts", run__replicates=9),
        keys(life__harvest=0.9, run__pedigree=True),
        keys(environment__again={"chance": 0.5}, run__years=20),
    ],
)
def test_a_replicate_meets_the_same_weather_whatever_else_changes(changes, monkeypatch):
    first = simulate("island", **STORMY)[0].set_index(["replicate", "year"])[["food", "winter"]]
    monkeypatch.setattr(work, "_ANIMAL_YEARS_A_PIECE", 10_000)
    second = simulate("island", **STORMY | changes)[0].set_index(["replicate", "year"])
    assert first["food"].is_unique and second.loc[first.index, first.columns].equals(first)


def test_a_replicates_own_limit_is_the_map_with_its_weather_typed_in():
    rows = simulate("island", **STORMY, individuals__size=2)[0].query("replicate == 4")
    typed = scenario("island", parameters__rain=rows["food"].tolist(), life__litter_size="litter * rain")
    limit = deterministic.orbit(typed, years=12)
    assert rows[["limit_animals", "limit_p"]].to_numpy() == pytest.approx(limit[["animals", "p"]].to_numpy() * [2, 1])


@pytest.mark.parametrize(("chance", "ordinary"), [(0.5, 0), (0.51, 1)])
def test_the_fixed_map_has_an_ordinary_year_and_says_so(chance, ordinary):
    result = ibm.map("island", set=STORMY | {"environment.winter.chance": chance}, plot=False)
    assert (result.orbit[["food", "winter"]] == [1, ordinary]).all(axis=None) and "ordinary year" in result.answer
