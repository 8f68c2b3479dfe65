"""Running in stages, copying states, and giving new values."""

import numpy as np
import pandas as pd
import pytest

from ibm._engines import formulas
from ibm._engines.columns import trajectory_table
from ibm._engines.ensemble import Ensemble
from ibm._engines.plan import Job, Plan
from ibm._engines.scheduling import collect
from ibm._engines.values import values_of
from ibm._kernels.replicates import WHEN_EXTINCT
from tests.helpers import keys, scenario

MEMORY, REPLICATES, YEARS = 0.8, 6, 12
STORMY = keys(
    environment__food={"mean": 1, "sd": 0.1, "autocorrelation": MEMORY},
    environment__winter={"chance": 0.3},
    life__litter_size="litter * max(0, food) * (1 - winter / 2)",
    run__years=YEARS,
    run__replicates=REPLICATES,
)
COUNTS = keys(run__engine="counts")
ENGINES = pytest.mark.parametrize("engine", [COUNTS, {}, {"inbreeding.lethal_equivalents": 3}], ids=str)


def island(changes):
    return scenario("island", **STORMY | changes)


def ensemble_of(changes, **options):
    return Ensemble(Plan(island(changes), **options), Job(0, REPLICATES), 1e9)


def table_of(ensemble, *years):
    rows = np.concatenate([ensemble.run_to(year) for year in years], axis=1)
    return trajectory_table(ensemble.plan, rows).sort_values(["replicate", "year"], ignore_index=True)


@ENGINES
@pytest.mark.parametrize("values_at_once", [8, 40, 2**20])
def test_running_in_stages_equals_running_at_once(engine, values_at_once, monkeypatch):
    staged = ensemble_of(engine, marker=True, record_from=2)
    ((at_once, ends),) = collect([staged.plan])
    monkeypatch.setattr(formulas, "_WEATHER_AT_ONCE", values_at_once)
    pd.testing.assert_frame_equal(table_of(staged, 0, 1, 1, 7, YEARS), at_once, check_exact=True)
    assert staged.log.outcomes["growth"].tolist() == ends["_growth"].tolist()


@ENGINES
def test_copies_of_one_state_go_their_separate_ways(engine):
    plain, copied = table_of(ensemble_of(engine), YEARS), ensemble_of(engine)
    copied.run_to(4)
    copied.reorder(np.full(REPLICATES, 2))
    assert (copied.states.census == copied.states.census[2]).all()
    later = table_of(copied, YEARS)
    assert len(later.query("year == 5").drop_duplicates(["animals", "age_1", "p"])) == REPLICATES
    pd.testing.assert_frame_equal(  # The original has kept its streams, and so its future.
        later.query("replicate == 2").reset_index(drop=True),
        plain.query("replicate == 2 and year > 4").reset_index(drop=True),
        check_exact=True,
    )
    # A copy meets its place's new weather, and the original's memory of the old fades year by year.
    food, copied_food = (rows["food"].to_numpy().reshape(REPLICATES, -1) for rows in (plain, later))
    fading = np.outer(food[2, 4] - food[:, 4], MEMORY ** np.arange(1, YEARS - 3))
    assert copied_food == pytest.approx(food[:, 5:] + fading) and later["food"].is_unique
    assert later["winter"].tolist() == plain.query("year > 4")["winter"].tolist()


@ENGINES
def test_a_stopped_replicate_stays_so_until_it_is_replaced(engine):
    ensemble = ensemble_of(engine, stop=WHEN_EXTINCT)
    life = ensemble.plan.life
    numbers = np.stack([life.numbers] * 2)
    numbers[1, :, [key.startswith(("parameters.litter", "life.survival")) for key in life.keys]] = 0
    values = values_of(ensemble.plan.scenario, numbers)
    ensemble.set_values(values, np.array([1, 1, 0, 0, 0, 0]))
    ensemble.run_to(3)
    ensemble.set_values(values, np.zeros(REPLICATES, int))
    ensemble.reorder(np.array([5, 1, 0, 3, 4, 5]))
    ensemble.run_to(5)
    assert ensemble.log.outcomes["years"].tolist() == [5, 1, 1, 5, 5, 5]
    assert ensemble.log.outcomes["extinction_year"].tolist() == [-1, 1, 1, -1, -1, -1]


@ENGINES
def test_new_values_between_stages_equal_a_list_by_year(engine):
    ensemble = ensemble_of(engine)
    early = table_of(ensemble, 5)
    ensemble.set_values(values_of(island(engine | {"room": 30})), np.zeros(REPLICATES, int))
    changed = pd.concat([early, table_of(ensemble, YEARS)]).sort_values(["replicate", "year"], ignore_index=True)
    listed = table_of(ensemble_of(engine | {"room": [150] * 5 + [30] * 7}), YEARS)
    pd.testing.assert_frame_equal(changed, listed, check_exact=True)


def test_values_that_the_ensemble_cannot_run_are_refused():
    ensemble, first = ensemble_of(COUNTS | {"allele_mutation": 0.01}), np.zeros(REPLICATES, int)
    for changes, message in (({"allele_mutation": 0.02}, "share"), ({"life.max_age": 5}, "shapes")):
        with pytest.raises(ValueError, match=message):
            ensemble.set_values(values_of(island(COUNTS | changes)), first)
    with pytest.raises(IndexError):
        ensemble.set_values(ensemble.plan.values, first + 1)
