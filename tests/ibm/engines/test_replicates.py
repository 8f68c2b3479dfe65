import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ibm._engines import work
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from tests.helpers import ALPHA, genotypes, scenario, simulate
from validation.cases import density
from validation.findings import mean_is, two_sided

KINDS = [
    ("island", {"individuals.mating": "promiscuous", "life.litter_size": "litter * exp(-N / 900)"}),
    ("island", {"run.engine": "counts", "individuals.litter": "normal", "individuals.litter_sd": 2}),
    ("arctic-fox", {}),
    ("arctic-fox", {"run.engine": "counts"}),
    ("continental", {"individuals.mating": "monogamy", "individuals.size": 100}),
    ("wright-fisher", {}),
    ("2003-clones", {"individuals.size": 500}),
    ("arctic-fox-traits", {"individuals.size": 50}),
    ("bukin", {}),
]


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_arctic_fox_in_year_twenty(engine):
    """Compare with 100,000 replicates of a separate implementation, allowing for their error and rounding."""
    end = simulate("arctic-fox", run__years=20, run__replicates=10_000, run__record_every=20, run__engine=engine)[
        0
    ].query("year == 20")
    for name, mean, sd, digit in (("adults", 563.3, 46.5, 0.1), ("p", 0.5145, 0.0422, 0.0001)):
        assert two_sided((end[name].mean() - mean) / np.sqrt(sd**2 * 1.1e-4 + digit**2 / 12)) > ALPHA
        assert two_sided((end[name].std() - sd) / np.sqrt(sd**2 * 0.55e-4 + digit**2 / 12)) > ALPHA


@pytest.mark.parametrize(("size", "kept"), [(100, 540), (300, 1680), (1000, 1998)])
def test_arctic_fox_keeps_both_alleles_as_often_as_the_reference(size, kept):
    end = simulate("arctic-fox", individuals__size=size, run__replicates=1000, run__record_every=500)[0].query(
        "year == 500"
    )
    ours = end["p"].between(0, 1, inclusive="neither").sum()
    assert stats.fisher_exact([[ours, 1000 - ours], [kept, 2000 - kept]]).pvalue > ALPHA


@pytest.mark.parametrize(("preset", "changes"), KINDS)
def test_a_replicate_depends_only_on_the_scenario_the_seed_and_its_number(preset, changes, monkeypatch):
    few, few_ends = simulate(preset, **changes, run__years=12, run__replicates=3, run__workers=1)
    monkeypatch.setattr(work, "_ANIMAL_YEARS_A_PIECE", 5000)
    monkeypatch.setattr(work, "_YEARS_A_PIECE", 2)
    many, many_ends = simulate(preset, **changes, run__years=12, run__replicates=7, run__workers=3, run__record_every=5)
    pd.testing.assert_frame_equal(
        many.query("replicate < 3"), few.query("year in (0, 5, 10, 12)").reset_index(drop=True), check_exact=True
    )
    pd.testing.assert_frame_equal(many_ends[:3], few_ends)
    assert not few.equals(simulate(preset, **changes, run__years=12, run__replicates=3, run__seed=2)[0])


@pytest.mark.parametrize("preset", ["arctic-fox", "wright-fisher", "island"])
def test_the_neutral_marker_does_not_change_individuals(preset):
    population = scenario(preset, run__years=30, run__replicates=3)
    (plain, _), (marked, _) = collect([Plan(population), Plan(population, marker=True)])
    pd.testing.assert_frame_equal(plain, marked.drop(columns="marker"))
    assert marked["marker"].nunique() > 20


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_a_missing_sex_and_extinction_are_results(engine):
    rows, ends = simulate(
        "2016-fig2", individuals__size=10, initial__adults=0.1, run__years=3, run__replicates=2, run__engine=engine
    )
    assert rows["adults"].tolist() == [1, 0, 0, 0] * 2 and rows["p"][1:4].isna().all()
    assert ends["fate"].tolist() == ["extinct"] * 2 and ends["extinction_year"].tolist() == [1, 1]


def test_fates_speak_of_both_ages():
    changes = {"initial.p": 1, "initial.p_juveniles": 0, "run.years": 1, "run.replicates": 1}
    assert simulate("farm", **changes)[1]["fate"].tolist() == ["polymorphic"]
    rows, ends = simulate("continental", individuals__size=100, run__replicates=50)
    copies = (rows["adults"] * rows["p"]).fillna(0) + (rows["juveniles"] * rows["p_juveniles"]).fillna(0)
    lost = ends[ends["fate"] == "lost"].set_index("replicate")["fixation_year"]
    assert len(lost) > 5 and rows[copies == 0].groupby("replicate")["year"].min()[lost.index].tolist() == lost.tolist()


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_litters_too_large_to_tabulate(engine):
    changes = density("linear", adults=1, growth=(500, 1, 1), crowding=0) | {"initial.p": 1, "individuals.size": 10}
    rows = simulate("2016-fig2", **changes, run__years=1, run__replicates=2000, run__engine=engine)[0].query(
        "year == 1"
    )
    assert (
        mean_is(rows["adults"].to_numpy(), 5000) > ALPHA
        and mean_is((rows["adults"].to_numpy() - 5000.0) ** 2, 5000) > ALPHA
    )


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_wright_fisher_does_not_wait_for_a_rare_viable_zygote(engine):
    changes = {
        "parameters.fitness": genotypes(1, 0, 0),
        "individuals.size": 10_000,
        "run.years": 1,
        "run.replicates": 1,
        "run.engine": engine,
    }
    assert simulate("wright-fisher", **changes, initial__p=0.00005)[0]["copies_2"].tolist() == [0, 10_000]
    assert simulate("wright-fisher", **changes, initial__p=0)[1]["fate"].tolist() == ["extinct"]
