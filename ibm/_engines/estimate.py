"""Says beforehand, roughly, when work will take hours or fill the disk, or could be far quicker."""

import logging
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from deterministic._maps.lookup import limit_of
from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.population import has_traits
from ibm._engines.founders import founding_numbers
from ibm._engines.plan import Plan
from ibm._kernels import layout as L
from ibm._kernels.replicates import NEVER
from ibm._scenario.consistency import counts_obstacle

_LONG_SECONDS, _LARGE_BYTES, _MANY_ANIMALS = 1800, 1e10, 1e5
_SAMPLED_PLANS, _FORESEEN_YEARS, _MOST_GROWTH = 30, 300, 1000


def usual_animals(plan: Plan) -> float:
    """Return the mean number of animals in the limit's first years. With traits, return all the founders and prey."""
    scenario, founders = plan.scenario, founding_numbers(plan.scenario)
    if has_traits(scenario):
        return sum(founders)
    limit, years = limit_of(scenario), range(min(scenario.run.years, _FORESEEN_YEARS) + 1)
    animals = limit.under(plan.weather(range(1), years))[0, :, : limit.animals].sum(axis=1) * scenario.individuals.size
    return float(np.nan_to_num(animals).clip(0, 1e9 if plan.year != "counts" else None).mean())


def seconds_a_year(plan: Plan, animals: float, engine: str | None = None) -> float:
    """Return the seconds that one year of one replicate takes, on one core of the benchmark's processor."""
    scenario, pedigree_cost = plan.scenario, 1.3e-7 * plan.scenario.run.pedigree
    if not plan.runner.has_life_table:
        return 2e-4 + animals * plan.runner.seconds_with_traits
    classes = plan.life.classes.number
    if (engine or scenario.run.engine) == "counts":
        of_classes = min(2e-7 * classes, 2e-8 * classes + 4e-9 * animals)  # Nearly empty classes cost little.
        return 1e-6 + of_classes + 4e-6 * (plan.setting.life.litter == L.LISTED)
    related = bool(scenario.inbreeding or scenario.run.pedigree) * min(animals, MOST_KIN)
    each = {"closed-deme": 2e-9, "general": 1.4e-8}.get(plan.year, 9e-9)
    if traits := plan.life.traits:
        related, each = related or animals * (traits.erodes and animals <= MOST_KIN), plan.runner.seconds_with_traits
    return 5e-7 + 5e-9 * classes + (each + pedigree_cost) * animals + 3e-10 * related**2


def suggest_counts(plans: Sequence[Plan]) -> None:
    """Suggest the `counts` engine if very many animals are to be followed one by one, though counts would do."""
    plan = max(plans, key=lambda plan: plan.scenario.individuals.size)
    if plan.scenario.run.engine != "agents" or counts_obstacle(plan.scenario):
        return
    if (animals := usual_animals(plan)) >= _MANY_ANIMALS:
        gain = seconds_a_year(plan, animals) / seconds_a_year(plan, animals, "counts")
        logging.getLogger("lagopus").warning(
            f"With about {_rounded(animals)} animals, run.engine = 'counts' would simulate roughly "
            f"{_rounded(gain)} times faster, and is as exact."
        )


def _rounded(number: float) -> str:
    return f"{float(f'{number:.1g}'):,.0f}"


def _seconds(plan: Plan, animals: float) -> float:
    return plan.scenario.run.years * plan.replicates * seconds_a_year(plan, animals)


def _bytes(plan: Plan, animals: float) -> float:
    """Return the disk space at its peak, when the summary's scratch files stand beside the tables."""
    run = plan.scenario.run
    pedigree_cost = run.pedigree * animals * (8 * plan.rows_each + 12 * run.years)
    return plan.replicates * (pedigree_cost + 12 * plan.width * plan.rows_each) + 80 * plan.width * plan.rows_each


def _in_words(seconds: float) -> str:
    units = {"years": 365 * 86_400, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
    name = next((name for name, length in units.items() if seconds >= 2 * length), "seconds")
    return f"{_rounded(max(2, seconds / units[name]))} {name}"


def announce(plans: Sequence[Plan], cores: int | None, folder: Path | None) -> None:
    """Log an estimate if the work is long or large. `cores` is None on a cluster, and `folder` if no rows are kept."""
    sample = plans[:: -(-len(plans) // _SAMPLED_PLANS)]
    threads = min(cores or 1, sum(plan.replicates for plan in plans))
    free = (
        shutil.disk_usage(next(p for p in (folder, *folder.absolute().parents) if os.path.exists(p))).free
        if folder
        else np.inf
    )

    def totals(animals: list[float]) -> tuple[float, float]:
        seconds, size = (sum(map(cost, sample, animals)) * len(plans) / len(sample) for cost in (_seconds, _bytes))
        return seconds / threads, size if folder else 0.0

    def is_worth_saying(seconds: float, size: float) -> bool:
        return seconds > _LONG_SECONDS or size > min(_LARGE_BYTES, free / 2)

    if not is_worth_saying(*totals([_MOST_GROWTH * (1 + sum(founding_numbers(plan.scenario))) for plan in sample])):
        return
    seconds, size = totals(list(map(usual_animals, sample)))
    if is_worth_saying(seconds, size):
        line = f"Estimate: roughly {_in_words(seconds)} on {threads} core{'s' * (threads > 1)}"
        line += ", or less as replicates stop" * (plans[0].stop != NEVER)
        line += f", and {float(f'{size / 1e9:.2g}'):,g} GB of the disk's {free / 1e9:,.3g} GB that are free" * bool(
            folder
        )
        advice = "Fewer run.replicates or run.years need less" + ", and a larger run.record_every less disk" * (
            size > min(_LARGE_BYTES, free / 2)
        )
        logging.getLogger("lagopus").warning(f"{line}. {advice}.")
