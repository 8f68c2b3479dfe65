import math

import numpy as np
import pytest
from scipy import stats

import ibm
from ibm._statistics.intervals import Z95, median_columns, wilson
from ibm._studies.drift.smallest_size import search
from ibm._studies.wording import percent
from tests.helpers import ALPHA, keys
from validation.findings import two_sided


@pytest.fixture(scope="module")
def neutral():
    return ibm.drift("wright-fisher", set=keys(run__years=60, run__replicates=3000), sizes=[10, 40, 400], search=False)


def test_heterozygosity_decays_and_the_effective_size_is_the_size(neutral):
    for row in neutral.drift.itertuples():
        error = (row.heterozygosity_high - row.heterozygosity) / Z95
        assert two_sided((row.heterozygosity - 0.5 * (1 - 0.5 / row.size) ** 60) / error) > ALPHA
        error = (1 / row.effective_size_low - 1 / row.effective_size) / Z95
        assert two_sided((1 / row.effective_size - 1 / row.size) / error) > ALPHA and error * row.size < 0.05


def test_runs_that_stay_polymorphic_are_censored_not_dropped(neutral):
    assert neutral.survival[["polymorphic", "fixed", "lost", "extinct"]].sum(axis=1).to_numpy() == pytest.approx(1)
    assert neutral.drift["median_years"].isna().tolist() == [False, True, True]
    curve = neutral.survival.query("size == 10")
    assert curve["year"][curve["polymorphic"] <= 0.5].min() == neutral.drift["median_years"][0]
    assert "after 60" in neutral.answer and neutral.plot().axes


def test_stopping_early_changes_no_fate(neutral):
    fates = ibm.run(neutral.scenario, set={"individuals.size": 40}).facts
    assert neutral.drift.iloc[1][["polymorphic", "fixed", "lost"]].tolist() == [
        fates[name] for name in ("polymorphic", "fixed", "lost")
    ]


def test_the_search_finds_a_known_threshold_inside_or_outside_the_ladder():
    for ladder in ([10, 30], [100, 10_000], [10**5]):
        _, facts = search(lambda size: (round(1000 * size / (size + 100)), 1000, "agents"), ladder, 10**9, 0.9)
        assert 890 <= facts["smallest_size"] <= 990 and facts["smallest_size_low"] < 900 < facts["smallest_size_high"]
    assert search(lambda size: (0, 50, "agents"), [10], 1000, 0.9)[1]["smallest_size"] is None


def test_intervals():
    for successes in (0, 3, 40):
        assert wilson(successes, 40) == pytest.approx(
            tuple(stats.binomtest(successes, 40).proportion_ci(method="wilson"))
        )
    assert list(median_columns("m", np.arange(1.0, 21)).values()) == [10.5, 6, 15]
    assert math.isnan(median_columns("m", np.array([1, 2, np.nan, np.nan]))["m"])
    assert [percent(share) for share in (0, 0.00004, 0.99996, 1)] == ["0.0%", "0.004%", "99.996%", "100.0%"]


@pytest.mark.parametrize(
    ("preset", "options"),
    [("bukin", {}), ("farm", {"chance": 90}), ("farm", {"set": {"individuals.allele_mutation": 0.1}})],
)
def test_refusals(preset, options):
    with pytest.raises(ibm.InputError):
        ibm.drift(preset, **options)
