"""Each outcome against its definition, worked out from the trajectories."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ibm
from ibm._studies.statistics.outcomes import Outcome
from tests.helpers import ALPHA, keys

FRAIL = keys(
    demes=["coast", "inland"],
    parameters__room=10,
    life__dispersal=0.05,
    life__harvest=0.05,
    life__litter_size="litter * (1 - winter)",
    environment__winter={"chance": 0.2},
    release__late={"animals": "2 * (year == 20)", "deme": "coast"},
    inbreeding__lethal_equivalents=2,
    initial__animals=20,
    individuals__size=2,
    run={"years": 25, "replicates": 200, "quasi_extinction": 8, "seed": 1},
)


@pytest.fixture(scope="module")
def result():
    return ibm.run("island", set=FRAIL, plot=False)


def test_first_years_and_fates(result):
    rows, ends = result.trajectories, result.replicates
    for column, share, fewest in (
        ("extinction_year", "ever_extinct", 1),
        ("quasi_extinction_year", "quasi_extinct", 8),
    ):
        first = rows[rows["animals"] < fewest].groupby("replicate")["year"].min().reindex(range(200))
        assert ends[column].to_numpy(float, na_value=np.nan) == pytest.approx(first.to_numpy(), nan_ok=True)
        assert result.summary[share].tolist() == pytest.approx([(first <= year).mean() for year in range(26)])
    assert result.facts["quasi_extinction_median"] == first.fillna(np.inf).median()
    assert 0 < result.facts["extinct"] == (rows.query("year == 25")["animals"] == 0).mean()
    assert result.facts["extinct"] < result.facts["ever_extinct"]


def test_means_and_their_intervals(result):
    rows = result.trajectories
    last, animals = rows.query("year == 25 and animals > 0"), rows.pivot(index="year", columns="replicate")["animals"]
    mixed = 2 * last["p"] * (1 - last["p"])
    samples = {
        "final_animals": last["animals"],
        "final_inbreeding": last["inbreeding"],
        "heterozygosity_kept": mixed / 0.5,
        "yearly_harvest": rows.groupby("replicate")["harvested"].sum() / 25,
    }
    for name, values in samples.items():
        low, high = stats.ttest_1samp(values, 0).confidence_interval()
        more = stats.sem(values) * stats.skew(values) * (2 * stats.t.ppf(0.975, len(values) - 1) ** 2 + 1)
        more /= 6 * len(values) ** 0.5
        expected = values.mean(), low + min(0, more), high + max(0, more)
        assert [result.facts[name + end] for end in ("", "_low", "_high")] == pytest.approx(expected)
    between = sum(
        (last[f"animals_{deme}"] * 2 * (last[f"p_{deme}"] - last["p"]) ** 2).fillna(0) for deme in FRAIL["demes"]
    )
    assert result.facts["fst"] == pytest.approx((between / last["animals"]).sum() / mixed.sum())
    assert result.facts["growth_stochastic"] == pytest.approx(np.nanmean(np.log(animals.where(animals > 0)).diff()))
    assert result.facts["occupancy_inland"] == (last["animals_inland"] > 0).sum() / 200
    assert result.summary["heterozygosity_mean"].iloc[-1] == pytest.approx(mixed.mean())


def test_without_animals_the_shares_are_empty_and_the_weather_and_the_limit_go_on(result):
    empty = result.trajectories.query("animals == 0")
    assert len(empty) and empty[["p", "p_coast", "inbreeding"]].isna().all(axis=None)
    assert empty["winter"].any() and (empty["limit_animals"] > 0).all()


def test_a_cell_has_the_runs_outcomes_and_its_paired_difference(result):
    cells = ibm.sweep("island", {"life.harvest": [0.1, 0.05]}, set=FRAIL, plot=False).sweep
    facts = np.array(list(result.facts.values()), float)
    assert cells.iloc[1][list(result.facts)].to_numpy(float) == pytest.approx(facts, nan_ok=True)
    runs = result, ibm.run("island", set=FRAIL | {"life.harvest": 0.1}, plot=False)
    paired = stats.ttest_rel(*(run.trajectories.groupby("replicate")["harvested"].sum() / 25 for run in runs))
    ends = cells.iloc[1][["yearly_harvest_difference_low", "yearly_harvest_difference_high"]]
    assert ends.tolist() == pytest.approx(list(paired.confidence_interval()))


def test_intervals_of_paired_differences_cover_the_truth():
    """Of a share, and of a mean among survivors. Both would fail below a coverage of about 92%."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(2000):
        weather, noises = rng.random(100), rng.normal(size=(2, 100))
        alive = np.array([weather > 0.1, weather > 0.3]) & (rng.random((2, 100)) < 0.9)
        first, second = (Outcome((10 * weather + noise) * lives, lives * 1.0) for noise, lives in zip(noises, alive))
        rows.append(Outcome(alive[1]).minus(Outcome(alive[0]), "share") | second.minus(first, "mean"))
    table = pd.DataFrame(rows)
    for name, truth in (("share", -0.18), ("mean", 1.0)):
        covered = ((table[f"{name}_low"] < truth) & (truth < table[f"{name}_high"])).sum()
        assert stats.binomtest(covered, 2000, 0.95).pvalue > ALPHA


def test_heterozygosity_of_two_ages_is_over_both():
    result = ibm.run("continental", set=keys(run__years=3, run__replicates=1, individuals__size=50), plot=False)
    rows = result.trajectories
    p = (rows["p"] * rows["adults"] + rows["p_juveniles"] * rows["juveniles"]) / (rows["adults"] + rows["juveniles"])
    assert result.summary["heterozygosity_mean"].tolist() == pytest.approx((2 * p * (1 - p)).tolist())


def test_the_figure_has_no_empty_panel(result):
    plain = ibm.run("island", set=keys(run__years=5, run__replicates=3)).plot()
    full = result.plot()
    assert len(plain.axes) < len(full.axes) and all(axes.has_data() for axes in full.axes + plain.axes)


def test_heterozygosity_kept_has_a_width_when_every_survivor_has_lost_an_allele():
    facts = ibm.run("wright-fisher", set={"size": 2, "years": 200, "replicates": 20, "seed": 1}, plot=False).facts
    assert facts["heterozygosity_kept"] == facts["heterozygosity_kept_low"] == 0
    # A share of 1 - 0.05 ** (1 / 20) of populations could keep both alleles unseen, and as much heterozygosity.
    assert 1 - 0.05 ** (1 / 20) < facts["heterozygosity_kept_high"] < 0.5
