"""The papers' equations as printed, in the papers' letters. Nothing is cut at 0."""

from collections.abc import Callable, Sequence
from typing import Any

from deterministic._formulas.arithmetic import Number, dot, exp, ratio, total
from deterministic._maps.equations import Equations, Rates, State
from deterministic._schema.population import Population, kinds_of

_LAWS: dict[Any, Callable[[Rates, int, Number], Number]] = {
    "linear": lambda r, g, x: r["growth"][g] - r["crowding"][g] * x,
    "exponential": lambda r, g, x: r["growth"][g] * exp(-r["crowding"][g] * x),
    "ricker": lambda r, g, x: exp(r["rate"][g] * (1 - x / r["capacity"][g])),
    "logistic": lambda r, g, x: 1 + r["rate"][g] * (1 - x / r["capacity"][g]),
    "verhulst": lambda r, g, x: r["growth"][g] * (1 - x),
}


def _hardy_weinberg(p: Number) -> list[Number]:
    return [(1 - p) * (1 - p), 2 * p * (1 - p), p * p]


def _selected(w: Sequence[Number], p: Number) -> tuple[Number, Number]:
    """Mean fitness, and the frequency of A after selection. Summing by allele keeps rounding from passing p = 1."""
    w_aa, w_Aa, w_AA = w
    with_A = p * (w_AA * p + w_Aa * (1 - p))
    mean = with_A + (1 - p) * (w_Aa * p + w_aa * (1 - p))
    return mean, ratio(with_A, mean, p)


def _maturing(limitation: str, x: Number) -> Number:
    return x * (1 - x if limitation == "linear" else exp(-x))


def _two_ages(x: Number, y: Number, q: Number, p: Number) -> tuple[Number, list[Number]]:
    share = ratio(x * q + y * p, x + y, p)
    return x + y, [share, 1 - share]


def density(population: Population) -> Equations:
    """2003 (1), 2016 (1)-(3) and 2022 (1)."""

    def step(state: State, rates: Rates) -> State:
        x, q = state
        mean, q_next = _selected([_LAWS[population.parameters.law](rates, g, x) for g in range(3)], q)
        return [mean * x, q_next]

    return Equations(
        start=lambda given: [given["adults"], given["p"]],
        step=step,
        observe=lambda s: {"adults": s[0], "p": s[1]},
        makeup=lambda s: (s[0], [s[1], 1 - s[1]]),
        across=[[1], [1]],
    )


def _two_age_alleles(limitation: str) -> Equations:
    """2011 (4), which leaves selection among adults out of p."""

    def step(state: State, rates: Rates) -> State:
        x, y, q, p = state
        mean, q_next = _selected(rates["fitness"], p)
        new, old = _maturing(limitation, x), dot(rates["adult_survival"], _hardy_weinberg(p)) * y
        return [mean * y, new + old, q_next, ratio(new * q + old * p, new + old, p)]

    return Equations(
        start=lambda given: [given[name] for name in ("juveniles", "adults", "p_juveniles", "p")],
        step=step,
        observe=lambda s: {"juveniles": s[0], "adults": s[1], "p": s[3], "p_juveniles": s[2]},
        makeup=lambda s: _two_ages(*s),
        across=[[2, 3], [2, 3]],
    )


def _two_age_genotypes(limitation: str) -> Equations:
    """2016 (6). With equal survival it is 2016 (5) and 2011 (3)."""

    def step(state: State, rates: Rates) -> State:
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
        start=lambda given: [
            given["juveniles"],
            given["adults"],
            *_hardy_weinberg(given["p_juveniles"])[1:],
            *_hardy_weinberg(given["p"])[1:],
        ],
        step=step,
        observe=lambda s: {"juveniles": s[0], "adults": s[1], "p": s[5] + s[4] / 2, "p_juveniles": s[3] + s[2] / 2},
        makeup=lambda s: _two_ages(s[0], s[1], s[3] + s[2] / 2, s[5] + s[4] / 2),
        across=[[2, 3, 4, 5], [2, 3, 4, 5]],
    )


def two_age(population: Population) -> Equations:
    given = population.parameters
    return (_two_age_alleles if given.form == "alleles" else _two_age_genotypes)(given.limitation)


def predator_prey(population: Population) -> Equations:
    """2022 (4)."""

    def step(state: State, rates: Rates) -> State:
        x, y, p = state
        fed = [x / (c + x) for c in rates["half_saturation"]]
        mean, p_next = _selected([r * share for r, share in zip(rates["fecundity"], fed)], p)
        psi = dot(fed, _hardy_weinberg(p))
        return [rates["prey_growth"][0] * x * (1 - x) - rates["predation"][0] * y * psi, mean * y * (1 - y), p_next]

    return Equations(
        start=lambda given: [given["prey"], given["adults"], given["p"]],
        step=step,
        observe=lambda s: {"adults": s[1], "prey": s[0], "p": s[2]},
        makeup=lambda s: (s[1], [s[2], 1 - s[2]]),
        across=[[2], [2]],
    )


def clonal(population: Population) -> Equations:
    """Evdokimov's model as the 2003 paper quotes it. Nothing in it can turn negative, so it is its own limit."""
    clones = kinds_of(population)

    def step(state: State, rates: Rates) -> State:
        everyone = total(state)
        return [x * exp(r * (1 - everyone / k)) for x, r, k in zip(state, rates["rate"], rates["capacity"])]

    return Equations(
        start=lambda given: [given[f"adults.{name}"] for name in clones],
        step=step,
        observe=lambda s: {"adults": total(s), **{f"clone_{name}": x for name, x in zip(clones, s)}},
        makeup=lambda s: (total(s), [ratio(x, total(s)) for x in s]),
        across=[[k] for k in range(len(clones))],
    )
