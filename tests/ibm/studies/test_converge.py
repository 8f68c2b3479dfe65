import numpy as np
import pytest

import ibm
from ibm._studies.converge.fit import verdict
from ibm._studies.converge.reference import Reference
from tests.helpers import ALPHA, CASES, keys, scenario
from validation.findings import two_sided


def test_arctic_fox_converges_with_the_predicted_variance():
    result = ibm.converge("arctic-fox", set=keys(run__years=200), sizes=[1e3, 1e4, 1e12], horizon=8)
    table, facts = result.convergence, result.facts
    assert facts["verdict"] == "converges" and two_sided((facts["slope"] + 0.5) / facts["slope_se"]) > ALPHA
    assert table["engine"].tolist() == ["agents", "agents", "counts"] and table["horizon"].is_monotonic_increasing
    top = table.iloc[-1]
    assert two_sided((top["rms_error"] - np.sqrt(top["predicted_variance"])) / top["rms_se"]) > ALPHA
    assert "chaotic" in result.answer and len(result.plot().axes) == 4


def test_the_default_horizon_grows_with_size_in_chaos():
    horizons = [Reference(scenario("2022-fig5")).default_horizon(size) for size in (10**3, 10**6, 10**9)]
    assert horizons[0] < horizons[1] < horizons[2]


def test_individuals_follow_the_limit_and_not_the_allele_form():
    result = ibm.converge("2011-fig5", sizes=[1e3, 1e4, 1e8])
    assert "Individuals follow the limit, not the published map" in result.answer
    assert result.convergence["rms_published"].min() > 0.1


def test_a_limit_that_is_off_by_a_thousandth_does_not_converge(monkeypatch):
    right = Reference.orbit
    monkeypatch.setattr(Reference, "orbit", lambda *given, **options: right(*given, **options) * 1.001)
    assert ibm.converge("farm", sizes=[1e3, 1e4, 1e7, 1e9]).facts["verdict"] == "does not converge"


def test_few_replicates_or_a_short_ladder_cannot_tell():
    assert (
        ibm.converge("farm", set=keys(run__replicates=3), sizes=[100, 1000]).facts["verdict"]
        == "too few replicates to tell"
    )
    assert (
        verdict(np.array([100, 120]), np.array([0.1, 0.09]), np.array([0.05, 0.05]), 100)
        == "too few replicates to tell"
    )


@pytest.mark.parametrize("options", [{"sizes": [100]}, {"sizes": [100, -5]}, {"horizon": 0}])
def test_refusals(options, tmp_path):
    with pytest.raises(ibm.InputError, match=next(iter(options))):
        ibm.converge("farm", **options, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_plateau_and_a_cliff_have_no_slope_and_no_size_on_the_plateau_fails():
    source = CASES / "threshold-harvest.toml"
    whole, plateau = ibm.converge(source), ibm.converge(source, sizes=[3, 10, 100, 1000])
    assert (whole.facts["verdict"], whole.facts["slope"], whole.facts["theory_holds_from"]) == ("converges", None, 1e5)
    assert plateau.facts["verdict"] == "theory does not hold at these sizes"
    assert plateau.facts["slope"] is None and plateau.facts["theory_holds_from"] is None and plateau.plot().axes
