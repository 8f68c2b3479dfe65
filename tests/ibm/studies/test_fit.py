"""`fit`, and the forecasts that go on from it. The validation suite compares both with exact chains."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibm
from ibm._engines.filters import Likelihood
from ibm._plots.style import NotebookFigure
from tests.helpers import ALPHA, CASES, ROOT
from validation import fitting

DENS = CASES / "dens.toml"
KNOWN = {"pups": 0.3, "adults": 0.6}
SEEN = np.array([41, 50, 0, 38, 30])


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return ibm.fit(DENS, draws=100, out=tmp_path_factory.mktemp("fit"), plot=False)


def observed(tmp_path, cells, **keys):
    """Changes that observe these cells from 2005 on, with 100 trials each."""
    rows = "".join(f"{2005 + year},{cell},100\n" for year, cell in enumerate(cells))
    (path := tmp_path / "seen.csv").write_text(f"year,seen,tried\n{rows}")
    return {"observed.dens": {"file": str(path), "column": "seen", "expect": "0.5 * N", "law": "poisson"} | keys}


@pytest.mark.parametrize(
    ("keys", "log_density"),
    [
        ({}, lambda y, m: stats.poisson.logpmf(y, m)),
        ({"law": "negative-binomial", "shape": 3}, lambda y, m: stats.nbinom.logpmf(y, 3, 3 / (3 + m))),
        ({"law": "negative-binomial", "shape": 1e14}, lambda y, m: stats.poisson.logpmf(y, m)),
        ({"law": "normal", "sd": "N / 10"}, lambda y, m: stats.norm.logpdf(y, m, m / 5)),
        ({"law": "lognormal", "sd": 0.3}, lambda y, m: stats.lognorm.logpdf(y, 0.3, scale=m)),
        ({"law": "binomial", "trials": "tried", "expect": "N / 200"}, lambda y, m: stats.binom.logpmf(y, 100, m / 100)),
    ],
)
def test_the_limit_has_the_likelihood_of_each_law(tmp_path, keys, log_density):
    changes = KNOWN | observed(tmp_path, [cell or "" for cell in SEEN], **keys) | {"years": 4, "harvest": [0, 0.1]}
    facts, animals = ibm.fit(DENS, set=changes, limit=True, draws=20).facts, ibm.map(DENS, set=changes).orbit["animals"]
    assert facts["log_evidence"] == pytest.approx(log_density(SEEN, animals / 2)[SEEN > 0].sum(), abs=1e-8)
    assert facts["log_evidence_se"] == pytest.approx(0, abs=1e-8)


def test_a_dying_population_has_the_exact_posterior_evidence_and_forecast():
    assert fitting.posterior_and_forecast(fitting.DYING, False).p_value > ALPHA


def test_the_example_has_its_reference_likelihood():
    counts = {"file": str(ROOT / "validation" / "made_up_counts.csv"), "column": "count", "expect": "0.5 * N"}
    changes = {"observed.dens": counts | {"law": "poisson"}, "initial": {"animals": {"1": 60, "2": 60}, "year": 1980}}
    changes |= {"life.survival.0": "pups / (1 + N / 150)", "pups": 0.4, "adults": 0.6}
    facts = ibm.fit(DENS, set=changes, draws=300).facts
    error = np.hypot(facts["log_evidence_se"], 0.02)  # That is the error of -154.06, which pomp and particles gave.
    assert 2 * stats.norm.sf(abs(facts["log_evidence"] + 154.06) / error) > ALPHA


def test_a_prior_from_a_file_is_weighted_row_by_row(tmp_path):
    (path := tmp_path / "draws.csv").write_text("pups,adults\n0.2,0.65\n0.25,0.62\n0.3,0.55\n0.2,0.65\n0.6,0.6\n")
    rows = [KNOWN | row for row in pd.read_csv(path).to_dict("records")]
    logs = np.array([ibm.fit(DENS, set=row, limit=True, draws=20).facts["log_evidence"] for row in rows[:3]])
    priors = {name: {"file": str(path), "column": name} for name in KNOWN}
    result, likelihoods = ibm.fit(DENS, set={"uncertain": priors}, limit=True, draws=4000), np.exp(logs) * [2, 1, 1]
    error = (result.facts["log_evidence"] - np.log(likelihoods.sum() / 5)) / result.facts["log_evidence_se"]
    shares = result.posterior["pups"].value_counts(normalize=True).sort_index()
    assert 2 * stats.norm.sf(abs(error)) > ALPHA and np.allclose(shares, likelihoods / likelihoods.sum(), atol=0.04)


def test_the_tables_and_the_figure(fitted):
    assert fitted.estimates.columns.tolist() == ["name", "mean", "sd", "median", "low", "high", "prior_sd"]
    assert fitted.estimates["mean"].tolist() == pytest.approx(fitted.posterior.mean().tolist())
    assert fitted.facts["effective_draws"] >= 100 and fitted.facts["hardly_narrowed"] == ["adults"]
    assert "p" not in fitted.states and fitted.states["animals"][0] == 90
    assert fitted.checks["year"].tolist() == [0, 1, 2, 3, 4, 5, 7, 8, 9] and fitted.facts["unexplained_years"] == []
    first = fitted.checks.iloc[0]
    assert first["predicted"] == pytest.approx(fitted.states["expect.dens"][0], rel=0.03)
    assert {"observed.dens", "checks", "posterior.pups", "pair.pups.adults"} < set(fitted.panels) and fitted.plot().axes


def test_workers_and_a_stop_change_nothing(fitted, tmp_path, monkeypatch):
    run, calls = Likelihood.run, []

    def counted(self, job, most):
        if len(calls) >= most:
            raise KeyboardInterrupt
        calls.append(job.first)
        return run(self, job)

    options = {"set": {"workers": 1}, "draws": 100, "out": tmp_path, "plot": False}
    monkeypatch.setattr(Likelihood, "run", lambda self, job: counted(self, job, 30))
    with pytest.raises(KeyboardInterrupt):
        ibm.fit(DENS, **options)
    next((tmp_path / ".progress").iterdir()).write_bytes(b"damaged")
    monkeypatch.setattr(Likelihood, "run", lambda self, job: counted(self, job, 1000))
    resumed = ibm.fit(DENS, **options, resume=True)
    assert resumed.answer == fitted.answer and resumed.start.equals(fitted.start)
    assert len(calls) == len(set(calls)) + 1  # Only the damaged job was run twice.


def test_the_answer_names_a_bound_and_a_year_that_is_not_explained(tmp_path):
    changes = observed(tmp_path, [45, 52, 55, 15, 66, 70, 74]) | {"uncertain.pups.high": 0.3}
    facts = ibm.fit(DENS, set=changes, draws=100, limit=True).facts
    assert facts["at_bound"]["pups"] == "high" and 2008 in facts["unexplained_years"]


@pytest.mark.parametrize(
    ("cells", "changes"),
    [
        ([2500, 2250, 1000, 1950], {"initial.animals": 5000, "life.survival.0": "pups / (1 + N / 6000)"}),
        ([40, 40, 40, 40], {"life.harvest": "year == 1"}),
    ],
)
def test_a_failed_fit_names_its_year_and_gives_no_estimates(tmp_path, monkeypatch, cells, changes):
    monkeypatch.setattr(NotebookFigure, "savefig", lambda *arguments, **options: None)
    result = ibm.fit(DENS, set=observed(tmp_path, cells) | changes | {"adults": 0.6, "pups": 0.3}, out=tmp_path / "out")
    assert result.tables == ["checks"] and result.facts["failure"] and result.facts["log_evidence"] is None
    assert result.facts["unexplained_years"][0] == 2007 and "2007" in result.answer
    with pytest.raises(ibm.InputError, match="that fit failed"):
        ibm.run(DENS, start=result)


@pytest.mark.parametrize(
    ("cells", "keys", "changes", "cause"),
    [
        ([4], {}, {"observed": None}, "no observations"),
        ([4], {}, {"initial.year": 2006}, "begins in 2005, before"),
        ([4], {}, {"initial.year": None}, "needs the calendar year"),
        ([4, -1], {}, {}, "-1 in 2006"),
        ([4, 2.5], {}, {}, r"2\.5 in 2006"),
        ([4, 101], {"law": "binomial", "trials": "tried"}, {}, "101 successes in 2006"),
        ([4], {"law": "binomial", "trials": "tries"}, {}, r"observed\.dens\.trials"),
        ([4, 0], {"law": "lognormal", "sd": 0.1}, {}, "negative-binomial"),
        ([4], {"law": "normal"}, {}, "sd is missing"),
        ([4], {"shape": 2}, {}, "takes no shape"),
        ([4], {"expect": "breeding"}, {}, r"count\(breeding\)"),
        ([4], {}, {"inbreeding.lethal_equivalents": 1}, r"cannot do \[inbreeding\]"),
        ([4, 4], {}, {"life.litter_size": "sqrt(pups - 0.2)", "initial.animals": {"2": 9}}, "At pups.*not a number"),
    ],
)
def test_bad_input_is_refused_by_its_cause(tmp_path, cells, keys, changes, cause):
    with pytest.raises(ibm.InputError, match=cause):
        ibm.fit(DENS, set=observed(tmp_path, cells, **keys) | changes)


@pytest.mark.parametrize("more", [{"run.engine": "counts"}, {"inbreeding.lethal_equivalents": 1, "pedigree": True}])
def test_a_forecast_counts_on_from_a_posterior_draw_with_its_census(fitted, more):
    changes = {"parameters.turn": [0, 0, 0, 1], "life.harvest": "turn", "release.new.animals": "5 * (year == 12)"}
    result = ibm.run(DENS, start=fitted.folder, set=changes | more | {"initial.p": 0.25})
    rows, start = result.trajectories, fitted.start.set_index("uncertain.pups").filter(like="animals.")
    first, draws = rows[rows["year"] == 9], result.replicates["pups"]
    assert first["animals"].tolist() == start.groupby(level=0).first().sum(axis=1)[draws].tolist()
    assert (first["limit_animals"] == first["animals"]).all() and np.allclose(first["p"], 0.25, atol=0.02)
    assert set(result.replicates["extinction_year"]) == {12} and set(rows["animals"][rows["year"] == 13]) == {5}
    assert result.summary["year"].tolist() == result.limit["year"].tolist() == [*range(9, 16)]
    assert result.limit["animals"][[3, 4]].tolist() == [0, 5] and result.facts["extinction_median"] == 12
    assert "lifetimes" not in result.tables or result.lifetimes["last_year"].min() == 9


@pytest.mark.parametrize(
    ("cells", "changes", "cause"), [([9] * 12, {}, "runs to 2016"), ([9], {"harvest": "0.5 * (year < 5)"}, "is past")]
)
def test_a_forecast_warns_of_what_it_cannot_use(fitted, tmp_path, cells, changes, cause):
    with pytest.warns(ibm.ScenarioWarning, match=cause):
        ibm.run(DENS, start=fitted, set=observed(tmp_path, cells) | changes)


def test_a_chance_above_one_is_cut_with_a_warning_and_a_forecast_names_its_kind_of_fit(tmp_path):
    changes = KNOWN | observed(tmp_path, [100], law="binomial", trials="tried")
    with pytest.warns(ibm.CutWarning, match="dens.expect"):
        assert "--limit" in ibm.run(DENS, start=ibm.fit(DENS, set=changes, limit=True, draws=20), set=changes).answer


def test_a_saved_forecast_repeats_and_its_figure_joins_the_past(fitted, tmp_path):
    result = ibm.run(DENS, start=fitted, out=tmp_path, plot=False)
    assert ibm.run(tmp_path / "scenario.toml").trajectories.equals(result.trajectories)
    assert ibm.load(tmp_path).plot(panel="animals").axes[0].get_xlim() == (2005, 2020)
    assert (
        ibm.sweep(DENS, {"harvest": [0, 0.1]}, start=fitted).sweep["final_animals"][0] == result.facts["final_animals"]
    )
    assert ibm.drift(DENS, start=fitted).survival["year"].tolist() == [*range(9, 16)]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"life.oldest_class": 3}, "oldest_class = 2.*oldest_class = 3"),
        ({"life.oldest_class": None, "life.max_age": 2}, "max_age = 2"),
        ({"demes": ["east", "west"]}, "east, west"),
        ({"initial.year": 2000}, "began in 2005"),
        ({"size": 2}, "fit's size"),
    ],
)
def test_a_forecast_must_keep_the_classes_of_its_fit(fitted, changes, cause):
    with pytest.raises(ibm.InputError, match=cause):
        ibm.run(DENS, start=fitted, set=changes)
