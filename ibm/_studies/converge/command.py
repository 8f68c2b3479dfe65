"""The command `converge` tests whether individuals approach the limit as theory promises."""

import math
from collections.abc import Iterable
from typing import Any

from deterministic._models.families import why_limit_differs
from deterministic._models.registry import life_table_of, species_of
from deterministic._runtime.errors import InputError
from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.population import has_traits
from deterministic._schema.values import within
from ibm._engines.cluster import connected
from ibm._engines.kinship import peak_animals
from ibm._engines.plan import Plan
from ibm._engines.scheduling import check_and_announce
from ibm._results.folder import Folder, Out
from ibm._results.result import Result
from ibm._scenario.scenario import Changes, Scenario, Source
from ibm._scenario.scenario import scenario as checked
from ibm._studies.converge.answer import convergence_in_words
from ibm._studies.converge.exclusions import rarest_copies
from ibm._studies.converge.measurement import measure_convergence, measure_long_run, scenario_at_size
from ibm._studies.converge.reference import Reference
from ibm._studies.range_warnings import cuts_in_limit, warn_of_cuts
from ibm._studies.sizes import animals_per_size, can_count, checked_sizes, nearest_size

_MOST_WITH_TRAITS = 64_000


def _default_sizes(reference: Reference) -> list[float]:
    """Return the sizes to try if the user gives none. They start at about a thousand founders."""
    scenario = reference.scenario
    if has_traits(scenario) and not scenario.life:
        return list(species_of(scenario).trait_sizes)
    if scenario.inbreeding:  # Kinship is slow, and can be kept for only so many animals.
        top = MOST_KIN / 4 / max(1.0, peak_animals(scenario._with({"run.years": min(scenario.run.years, 30)})))
        return [nearest_size(scenario, top / step) for step in (9, 3, 1)]
    if scenario.trait:  # Each animal and prey is followed, so the largest size has a few hundred thousand at most.
        prey = scenario.prey.size * max(1, len(scenario.demes)) if scenario.prey else 0.0
        top = min(_MOST_WITH_TRAITS / max(1.0, reference.most_animals), 5 * _MOST_WITH_TRAITS / max(1.0, prey))
        return [nearest_size(scenario, top / step) for step in (64, 8, 1)]
    first = math.ceil(math.log10(1000 / animals_per_size(scenario)))
    sizes = [10.0 ** max(-6, first + step) for step in (0, 1, 2, *([4, 6] if can_count(scenario) else [3]))]
    return sizes[:2] + [size for size in sizes[2:] if size * reference.most_animals < 1e13]


def _refuse_without_limit(scenario: Scenario) -> None:
    """Raise `InputError` if the scenario has no other sizes, or if they need not approach its deterministic model."""
    if scenario._fitted:
        raise InputError("converge needs larger sizes, and a fit's animals have only one. Remove initial.fit.")
    if scenario._studbook:
        raise InputError("converge needs larger sizes, and a studbook has only one. Use initial.animals in its place.")
    if scenario.life and (reasons := why_limit_differs(scenario, life_table_of(scenario))):
        raise InputError(
            f"converge has no limit to compare with. The deterministic model may differ even from a large population: "
            f"{'; '.join(reasons)}. `run` shows how far."
        )


def converge(
    source: Source,
    *,
    set: Changes = None,
    sizes: Iterable[float] | None = None,
    horizon: int | None = None,
    out: Out = None,
    overwrite: bool = False,
    scheduler: Any = None,
    plot: bool = True,
) -> Result:
    """Measure the distance from the limit at each of some `sizes`. The tables are `convergence` and `by_year`.

    `facts` holds the `verdict` on these sizes, the size that `theory_holds_from`, and the `slope` if a line fits. By
    default the `horizon` is as long as linear noise stays small at the smallest size, up to 30 years. Over a million
    animals use the counts engine where it is exact. `scheduler` is as in `run`.
    """
    scenario = checked(source, set=set)
    _refuse_without_limit(scenario)
    reference = Reference((scenario._with({"markers": None}) if scenario.markers else scenario)._at_medians())
    tried = checked_sizes(scenario, _default_sizes(reference) if sizes is None else sizes, 2)
    lacking = [size for size in tried if not rarest_copies(reference, scenario._resized(size, {}))]
    left_out = lacking if len(tried) - len(lacking) > 1 else []
    tried = [size for size in tried if size not in left_out]
    years = reference.default_horizon(tried[0]) if horizon is None else within("horizon", horizon, 1, 1000)
    folder = Folder("converge", scenario, {"sizes": tried, "horizon": years}, out, overwrite, plot)
    scenarios = [scenario_at_size(reference, size, years) for size in tried]
    with connected(scheduler) as reference.client, folder:
        check_and_announce([Plan(sized) for sized in scenarios], reference.client, any_engine=False)
        table, details, facts = measure_convergence(reference, scenarios)
        if not facts["line_fits"]:
            facts |= dict.fromkeys(("slope", "slope_se", "slope_low", "slope_high"), math.nan)
        warn_of_cuts([], cuts_in_limit(scenario, years))
        facts |= {"lyapunov_exponent": reference.chaos, "sizes_left_out": left_out}
        facts["unstable"] = reference.spectrum is not None and reference.spectrum.status == "unstable"
        facts["years_for_tenfold"] = math.log(10) / 2 / reference.chaos if reference.chaos else None
        if reference.chaos:
            table = table.assign(**measure_long_run(reference, scenarios))
        folder.write(convergence=table, by_year=details)
        folder.write_facts("convergence", facts)
        return folder.finish(convergence_in_words(scenario, table, details, facts), facts)
