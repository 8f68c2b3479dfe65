"""These are the papers' equations as printed, in the papers' letters. Nothing is cut at 0."""

from collections.abc import Callable, Sequence
from typing import Any

from deterministic._formulas.arithmetic import Number, dot, exp, ratio, total
from deterministic._maps.equations import Equations, MapState, YearParameters
from deterministic._schema.population import Population, kinds_of

_LAWS: dict[Any, Callable[[YearParameters, int, Number], Number]] = {
    "linear": lambda r, g, x: r["growth"][g] - r["crowding"][g] * x,
    "exponential": lambda r, g, x: r["growth"][g] * exp(-r["crowding"][g] * x),
    "ricker": lambda r, g, x: exp(r["rate"][g] * (1 - x / r["capacity"][g])),
    "logistic": lambda r, g, x: 1 + r["rate"][g] * (1 - x / r["capacity"][g]),
    "verhulst": lambda r, g, x: r["growth"][g] * (1 - x),
}


def _hardy_weinberg(p: Number) -> list[Number]:
    return [(1 - p) * (1 - p), 2 * p * (1 - p), p * p]


def _selected(w: Sequence[Number], p: Number) -> tuple[Number, Number]:
    """Return the mean fitness, and the frequency of A after selection. Summing by allele keeps p at most 1."""
    w_aa, w_Aa, w_AA = w
    with_A = p * (w_AA * p + w_Aa * (1 - p))
    mean = with_A + (1 - p) * (w_Aa * p + w_aa * (1 - p))
    return mean, ratio(with_A, mean, p)


def _maturing(limitation: str, x: Number) -> Number:
    return x * (1 - x if limitation == "linear" else exp(-x))


def _two_age_makeup(x: Number, y: Number, q: Number, p: Number) -> tuple[Number, list[Number]]:
    share = ratio(x * q + y * p, x + y, p)
    return x + y, [share, 1 - share]


def density(population: Population) -> Equations:
    """Return equations (1) of the 2003 paper, (1) to (3) of 2016 and (1) of 2022."""

    def step(state: MapState, rates: YearParameters) -> MapState:
        x, q = state
        mean, q_next = _selected([_LAWS[population.parameters.law](rates, g, x) for g in range(3)], q)
        return [mean * x, q_next]

    return Equations(
        start=lambda initial: [initial["adults"], initial["p"]],
        step=step,
        observe=lambda s: {"adults": s[0], "p": s[1]},
        total_and_shares=lambda s: (s[0], [s[1], 1 - s[1]]),
        across=[[1], [1]],
    )


def _two_age_alleles(limitation: str) -> Equations:
    """Return equations (4) of the 2011 paper, which leave selection among adults out of p."""

    def step(state: MapState, rates: YearParameters) -> MapState:
        x, y, q, p = state
        mean, q_next = _selected(rates["fitness"], p)
        new, old = _maturing(limitation, x), dot(rates["adult_survival"], _hardy_weinberg(p)) * y
        return [mean * y, new + old, q_next, ratio(new * q + old * p, new + old, p)]

    return Equations(
        start=lambda initial: [initial[name] for name in ("juveniles", "adults", "p_juveniles", "p")],
        step=step,
        observe=lambda s: {"juveniles": s[0], "adults": s[1], "p": s[3], "p_juveniles": s[2]},
        total_and_shares=lambda s: _two_age_makeup(*s),
        across=[[2, 3], [2, 3]],
    )


def _two_age_genotypes(limitation: str) -> Equations:
    """Return equations (6) of the 2016 paper. With equal survival they are (5) of 2016 and (3) of 2011."""

    def step(state: MapState, rates: YearParameters) -> MapState:
        x, y, q_Aa, q_AA, p_Aa, p_AA = state
        c = rates["adult_survival"]
        born = [w * share for w, share in zip(rates["fitness"], _hardy_weinberg(p_AA + p_Aa / 2))]
        mean, new = total(born), _maturing(limitation, x)
        y_next = new + y * dot(c, [1 - p_Aa - p_AA, p_Aa, p_AA])
        return [
            mean * y,
            y_next,
            ratio(born[1], mean, q_Aa),
            ratio(born[2], mean, q_AA),
            ratio(new * q_Aa + y * (c[1] * p_Aa), y_next, p_Aa),
            ratio(new * q_AA + y * (c[2] * p_AA), y_next, p_AA),
        ]

    return Equations(
        start=lambda initial: [
            initial["juveniles"],
            initial["adults"],
            *_hardy_weinberg(initial["p_juveniles"])[1:],
            *_hardy_weinberg(initial["p"])[1:],
        ],
        step=step,
        observe=lambda s: {"juveniles": s[0], "adults": s[1], "p": s[5] + s[4] / 2, "p_juveniles": s[3] + s[2] / 2},
        total_and_shares=lambda s: _two_age_makeup(s[0], s[1], s[3] + s[2] / 2, s[5] + s[4] / 2),
        across=[[2, 3, 4, 5], [2, 3, 4, 5]],
    )


def two_age(population: Population) -> Equations:
    parameters = population.parameters
    return (_two_age_alleles if parameters.form == "alleles" else _two_age_genotypes)(parameters.limitation)


def predator_prey(population: Population) -> Equations:
    """Return equations (4) of the 2022 paper."""

    def step(state: MapState, rates: YearParameters) -> MapState:
        x, y, p = state
        fed = [x / (c + x) for c in rates["half_saturation"]]
        mean, p_next = _selected([r * share for r, share in zip(rates["fecundity"], fed)], p)
        psi = dot(fed, _hardy_weinberg(p))
        return [rates["prey_growth"][0] * x * (1 - x) - rates["predation"][0] * y * psi, mean * y * (1 - y), p_next]

    return Equations(
        start=lambda initial: [initial["prey"], initial["adults"], initial["p"]],
        step=step,
        observe=lambda s: {"adults": s[1], "prey": s[0], "p": s[2]},
        total_and_shares=lambda s: (s[1], [s[2], 1 - s[2]]),
        across=[[2], [2]],
    )


def clonal(population: Population) -> Equations:
    """Return Evdokimov's model as the 2003 paper quotes it. Nothing in it can turn negative, so it is its own limit."""
    clones = kinds_of(population)

    def step(state: MapState, rates: YearParameters) -> MapState:
        all_clones = total(state)
        return [x * exp(r * (1 - all_clones / k)) for x, r, k in zip(state, rates["rate"], rates["capacity"])]

    return Equations(
        start=lambda initial: [initial[f"adults.{name}"] for name in clones],
        step=step,
        observe=lambda s: {"adults": total(s), **{f"clone_{name}": x for name, x in zip(clones, s)}},
        total_and_shares=lambda s: (total(s), [ratio(x, total(s)) for x in s]),
        across=[[k] for k in range(len(clones))],
    )
