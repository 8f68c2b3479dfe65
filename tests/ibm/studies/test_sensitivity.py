import re

import numpy as np
import pytest
from scipy import stats

import ibm
from ibm._studies.sensitivity.command import partial_rank_correlations
from tests.helpers import ALPHA, keys

SMALL = keys(run__years=15, run__replicates=20)


def test_partial_rank_correlations_equal_those_of_the_inverse_matrix():
    rng = np.random.default_rng(1)
    inputs = rng.random((60, 3))
    outcome = (np.exp(3 * inputs[:, 0]) - 8 * inputs[:, 1] + rng.normal(size=60)).round()
    inverse = np.linalg.inv(stats.spearmanr(inputs, outcome).statistic)
    expected = -inverse[:3, 3] / np.sqrt(np.diag(inverse)[:3] * inverse[3, 3])
    assert partial_rank_correlations(inputs, outcome)[0] == pytest.approx(expected)
    assert np.isnan(partial_rank_correlations(inputs, np.ones(60))).all()


def test_the_interval_of_a_key_without_effect_covers_zero():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(2000):
        inputs = rng.random((40, 3))
        _, low, high = partial_rank_correlations(inputs, inputs[:, 1] + rng.normal(0, 0.3, 40))
        covered += low[0] < 0 < high[0]
    assert stats.binomtest(covered, 2000, 0.95).pvalue > ALPHA


def test_samples_fill_a_latin_hypercube_equal_runs_and_find_the_key_that_matters():
    vary = {"life.survival.1+": (0.3, 0.7), "parameters.litter.aa": "5:5.5:log", "life.max_age": "5:8"}
    result = ibm.sensitivity("island", vary, samples=20, set=SMALL)
    table, importance = result.sensitivity, result.importance.set_index(["outcome", "key"])
    for shares in ((table["life.survival.1+"] - 0.3) / 0.4, np.log(table["parameters.litter.aa"] / 5) / np.log(1.1)):
        assert sorted((20 * shares).astype(int)) == list(range(20))
    assert table["life.max_age"].value_counts().to_dict() == {5: 5, 6: 5, 7: 5, 8: 5}
    run = ibm.run("island", set=SMALL | table[list(vary)].to_dict("records")[3], plot=False)
    assert table["final_animals"][3] == pytest.approx(run.facts["final_animals"])
    assert importance.loc["final_animals", "prcc"].abs().idxmax() == "life.survival.1+"
    assert "extinct" in importance.index and result.plot().axes


@pytest.mark.parametrize(
    ("vary", "samples", "message"),
    [
        ({"life.survival.1+": "0.3:1.01"}, 10, "high end.*1.01"),
        ({"life.survival.1+": "0.3,0.5"}, 10, "LOW:HIGH"),
        ({"life.survival.1+": "0.3:0.5"}, 3, "samples"),
    ],
)
def test_bad_ranges_are_refused(vary, samples, message):
    with pytest.raises(ibm.InputError, match=message):
        ibm.sensitivity("island", vary, samples=samples)


def test_a_refusal_names_its_sample_and_values_that_repeat_it():
    changes = SMALL | {"life.survival.1+": "room / 100 + sqrt((room - 55) ** 2 - 4) / 1000", "run.workers": 1}
    with pytest.raises(ibm.InputError, match=r"sample \d+ of 10 \(parameters.room = 5[3-6]\.\d+\)") as refused:
        ibm.sensitivity("island", {"room": "50:60"}, samples=10, set=changes)
    room = float(re.search(r"room = ([\d.]+)", str(refused.value))[1])
    with pytest.raises(ibm.InputError):
        ibm.run("island", set=changes | {"room": room})
