"""These checks test that the engines agree among a few dozen animals, where any approximation would show."""

from collections.abc import Iterator

from deterministic._runtime.jit import Array
from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._scenario.scenario import Scenario
from ibm._studies.sizes import can_count
from validation.cases import CASES, Case, chosen, with_animals
from validation.findings import Finding, alike

_YEARS = 6


def _final_counts(scenario: Scenario) -> list[Array]:
    ((table, _),) = collect([Plan(scenario, record_from=_YEARS)])
    counts = table.filter(
        regex="^(juveniles|adults|prey|females|harvested|litters|released|surplus)$|^(animals|copies_|clone_|age_)"
    )
    return [column.to_numpy(float) for _, column in counts.items()]


def both_engines(case: Case, full: bool) -> Finding:
    replicates = 40_000 if full else 4000
    both = [
        with_animals(case.scenario(name, years=_YEARS, replicates=replicates, engine=name), 40)
        for name in ("agents", "counts")
    ]
    return Finding(
        f"{case.name}; agents against counts", f"{replicates:,} replicates each", alike(*map(_final_counts, both))
    )


def engines(full: bool) -> Iterator[Finding]:
    yield from (both_engines(case, full) for case in chosen(CASES, full) if can_count(case.scenario("")))

    plain = {"individuals.size": 60, "individuals.prey_size": 1200, "parameters.prey_growth": 2.9}
    no_mutation = {"traits": {"prey_mutation": 0, "predator_mutation": 0}}
    for selection in ("mother", "parents", "offspring") if full else ("parents",):
        changes, replicates = plain | {"individuals.selection": selection}, 2000 if full else 400
        cases = (
            Case(f"fox, {selection}; traits at the optimum against none", "arctic-fox", changes | no_mutation),
            Case(selection, "arctic-fox", changes),
        )
        ends = [_final_counts(case.scenario("traits", years=_YEARS, replicates=replicates)) for case in cases]
        yield Finding(cases[0].name, f"{replicates:,} replicates each", alike(*ends))
