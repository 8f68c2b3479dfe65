"""These checks test exponents, regimes and verdicts of convergence where the right answer is known exactly."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import deterministic
from deterministic._runtime.jit import Array
from ibm._scenario.scenario import Scenario
from ibm._studies.converge.fit import CONVERGES, DIES_OUT, DOES_NOT, PAST_HORIZON, TOO_RARE, verdict
from ibm._studies.converge.measurement import measure_convergence, scenario_at_size
from ibm._studies.converge.reference import Reference
from validation.cases import Case, density
from validation.findings import Finding


def _one_allele(law: str, adults: float, **rates: Any) -> Scenario:
    return Case("", "2016-fig2", density(law, adults, **rates)).scenario("")


def exponents() -> Finding:
    """Check exponents that are known exactly. Without selection, p adds an exponent of 0 to that of the density."""
    exact = [
        (_one_allele("verhulst", 0.3, growth=4.0), math.log(2), 1e-4),
        (_one_allele("verhulst", 0.3, growth=3.2), math.log(4 + 2 * 3.2 - 3.2**2) / 2, 1e-9),
        (_one_allele("ricker", 0.3, rate=1.7, capacity=1.0), math.log(0.7), 1e-9),
    ]
    gaps = [abs(sum(deterministic.lyapunov(scenario, years=100_000).exponents) - value) for scenario, value, _ in exact]
    words = f"within {gaps[0]:.0e} of ln 2 in chaos, and {max(gaps[1:]):.0e} on a point and a 2-cycle"
    return Finding("exact exponents", words, holds=all(gap < tolerance for gap, (*_, tolerance) in zip(gaps, exact)))


def regimes() -> Finding:
    """The logistic map doubles its period at 3, 1 + sqrt(6) and 3.5441, and has a 3-cycle from 1 + sqrt(8)."""
    known = {0.99: 0, 2.99: 1, 3.01: 2, 3.44: 2, 3.46: 4, 3.55: 8, 3.7: 0, 3.82: 0, 3.835: 3}
    chart = deterministic.regimes(_one_allele("verhulst", 0.3, growth=3.0), {"growth": list(known)})
    names = ["extinct" if rate < 1 else "periodic" if period else "chaotic" for rate, period in known.items()]
    resting = _one_allele("ricker", 1.0, rate=2.3, capacity=1.0)
    found = deterministic.regimes(resting, {"rate": [1.99, 2.01]})["regime"].tolist()
    right = chart["regime"].tolist() == names and chart["period"].tolist() == list(known.values())
    right &= found == ["periodic", "unstable"] and deterministic.lyapunov(resting).status == "unstable"
    words = f"periods {', '.join(map(str, chart['period']))}; a resting Ricker orbit is {' and then '.join(found)}"
    return Finding("the logistic map's regimes, and an unstable point", words, holds=right)


class _BiasedReference(Reference):
    """This reference gives a limit that is one part in a thousand too high."""

    def limits(self, years: int) -> Array:
        return super().limits(years) * 1.001


def verdicts() -> Finding:
    def judged(kind: type[Reference], preset: str, years: int, changes: dict[str, Any]) -> str:
        reference = kind(Case(preset, preset, changes).scenario("verdict", replicates=50, engine="counts"))
        scenarios = [scenario_at_size(reference, size, years) for size in (10**3, 10**5, 10**7, 10**9)]
        return measure_convergence(reference, scenarios)[2]["verdict"]

    sizes, errors = 10.0 ** np.arange(3, 6), np.full(3, 0.005)
    pairs = [
        (verdict(sizes, sizes**-0.37, errors, 100), CONVERGES),
        (verdict(sizes, sizes**-0.33, errors, 100), DOES_NOT),
        (judged(Reference, "farm", 8, {}), CONVERGES),
        (judged(_BiasedReference, "farm", 8, {}), DOES_NOT),
        (judged(_BiasedReference, "2022-fig5", 8, {}), DOES_NOT),
        # The small sizes are past their horizon, and the large ones are not.
        (judged(_BiasedReference, "2022-fig5", 16, {}), DOES_NOT),
        (judged(Reference, "2022-fig5", 60, {}), PAST_HORIZON),
        (judged(Reference, "wright-fisher", 8, {"initial.p": 1e-9}), TOO_RARE),
        (judged(Reference, "2016-fig2", 20, density("verhulst", growth=0.2)), DIES_OUT),
    ]
    wrong = [f"'{found}' for '{right}'" for found, right in pairs if found != right]
    return Finding("verdicts on right and wrong limits", "; ".join(wrong) or f"all {len(pairs)} right", holds=not wrong)


def dynamics(full: bool) -> Iterator[Finding]:
    yield from (exponents(), regimes(), verdicts())
