"""These benchmarks time exponents and diagrams against pynamicalsys, on one core.

Both sides use the 2022 paper's map, for which pynamicalsys gets a hand-written Jacobian.
"""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

import deterministic
import ibm
from validation.benchmarks.timing import Measure, race

_START = np.array([0.1, 0.2, 0.31])
# These are b, alpha, then r and c for AA, Aa and aa.
_PARAMETERS = np.array([3.876, 0.1, 2.4, 2.1, 1.8, 0.3, 0.2, 0.1])


@numba.njit
def _map(u: Any, k: Any) -> Any:
    x, y, p, q = u[0], u[1], u[2], 1 - u[2]
    f0, f1, f2 = x / (k[5] + x), x / (k[6] + x), x / (k[7] + x)
    with_A = p * (k[2] * f0 * p + k[3] * f1 * q)
    mean = with_A + q * (k[3] * f1 * p + k[4] * f2 * q)
    return np.array(
        [k[0] * x * (1 - x) - k[1] * y * (p * p * f0 + 2 * p * q * f1 + q * q * f2), mean * y * (1 - y), with_A / mean]
    )


@numba.njit
def _jacobian(u: Any, k: Any, *unused: Any) -> Any:
    x, y, p, q = u[0], u[1], u[2], 1 - u[2]
    f0, f1, f2 = x / (k[5] + x), x / (k[6] + x), x / (k[7] + x)
    g0, g1, g2 = k[5] / (k[5] + x) ** 2, k[6] / (k[6] + x) ** 2, k[7] / (k[7] + x) ** 2
    w0, w1, w2 = k[2] * f0, k[3] * f1, k[4] * f2
    top, top_x, top_p = p * (w0 * p + w1 * q), p * (k[2] * g0 * p + k[3] * g1 * q), 2 * w0 * p + w1 * (q - p)
    mean, mean_x = top + q * (w1 * p + w2 * q), top_x + q * (k[3] * g1 * p + k[4] * g2 * q)
    mean_p, rows = top_p + w1 * (q - p) - 2 * w2 * q, np.zeros((3, 3))
    rows[0, 0] = k[0] * (1 - 2 * x) - k[1] * y * (p * p * g0 + 2 * p * q * g1 + q * q * g2)
    rows[0, 1], rows[0, 2] = (
        -k[1] * (p * p * f0 + 2 * p * q * f1 + q * q * f2),
        -2 * k[1] * y * (p * f0 + (q - p) * f1 - q * f2),
    )
    rows[1, 0], rows[1, 1], rows[1, 2] = mean_x * y * (1 - y), mean * (1 - 2 * y), mean_p * y * (1 - y)
    rows[2, 0], rows[2, 2] = (top_x - top * mean_x / mean) / mean, (top_p - top * mean_p / mean) / mean
    return rows


def analysis() -> Iterator[Measure]:
    from pynamicalsys import DiscreteDynamicalSystem

    peer = DiscreteDynamicalSystem(mapping=_map, jacobian=_jacobian, system_dimension=3, number_of_parameters=8)
    scenario, first = ibm.scenario("2022-fig5"), {}

    def our_spectrum() -> float:
        first["ours"] = deterministic.lyapunov(scenario, years=200_000, burn_in=1000).exponents[0]
        return 201_000

    def their_spectrum() -> float:
        first["theirs"] = np.max(peer.lyapunov(_START, 201_000, parameters=_PARAMETERS, transient_time=1000))
        return 201_000

    ours, theirs = race(our_spectrum, their_spectrum)
    detail = f"{ours * 1e9:.0f} against {theirs * 1e9:.0f} ns a step; "
    detail += f"first exponent {first['ours']:.3f} and {first['theirs']:.3f}"
    yield Measure("a Lyapunov spectrum, times faster than pynamicalsys", theirs / ours, ">= 8", detail)

    values, burn_in, keep = np.linspace(2, 3.9, 1024), 3000, 200

    def our_diagram() -> float:
        deterministic.bifurcation(
            scenario, {"prey_growth": values}, burn_in=burn_in, keep=keep, exponent_years=0, workers=1
        )
        return len(values) * (burn_in + keep)

    def their_diagram() -> float:
        peer.bifurcation_diagram(_START, 0, values, burn_in + keep, parameters=_PARAMETERS[1:], transient_time=burn_in)
        return len(values) * (burn_in + keep)

    ours, theirs = race(our_diagram, their_diagram)
    yield Measure(
        "a bifurcation diagram, times faster than pynamicalsys",
        theirs / ours,
        ">= 30",
        f"{ours * 1e9:.2g} against {theirs * 1e9:.3g} ns a step",
    )
