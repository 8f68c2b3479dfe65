"""These checks compare drift with textbook results, which share nothing with the engines or the limits."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import stats

from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._kernels.replicates import WHEN_SEALED
from ibm._statistics.intervals import Z95
from ibm._studies.drift.effective_size import effective_size
from validation.cases import Case, density, genotypes
from validation.findings import Finding, fits, jointly, mean_is, two_sided

_ONE_AGE = density("ricker", adults=1.0, rate=1.0, capacity=1.0, litter_size=6.0) | {"initial.p": 0.3}
_TWO_AGES = {
    "parameters": {"fitness": 1.0, "adult_survival": 0.6, "limitation": "exponential"},
    "initial": {"juveniles": 1.0, "adults": 1.0, "p": 0.3},
}
_WIDE_LITTERS = {"individuals.litter": "negative-binomial", "individuals.litter_sd": 6.0}


# This is AgeNe's example of a sparrow (Waples, Luikart, Faulkner and Tallmon 2013), with 1,000 recruits a year.
_SPARROW = {
    "parameters": {"fecundity": dict(zip("123456", (0, 2.546, 2.754, 2.921, 3.13, 3.339)))},
    "life": {
        "max_age": 6,
        "siring": "fecundity",
        "litter_size": "4 * fecundity",
        "survival": dict(zip("012345", ("1000 / count(female * litter_size)", 0.18, 0.528, 0.537, 0.529, 0.519))),
    },
    "initial": {"animals": 1367},
    "individuals": {"mating": "promiscuous"},
}
_SPARROW_SIZE, _SPARROW_GENERATION = 370.3, 3.0


def crow_denniston(adults: float, litter_variance: float, monogamy: bool) -> float:
    """Return Ne = (4N - 2) / (V + 2), where V is the variance of a parent's surviving young from litters of mean 6."""
    one_mate = 6 * (1 / 3) * (2 / 3) + litter_variance / 9  # Each pup survives with chance 1/3.
    if monogamy:
        # The surplus of the commoner sex does not breed.
        return (4 * (adults - math.sqrt(2 * adults / math.pi)) - 2) / (one_mate + 2)
    return (4 * adults - 2) / ((one_mate + (one_mate + 2**2)) / 2 + 2)  # A male has a Poisson number of mates.


def hill_effective_size(adults: float, survival: float) -> float:
    """Return Ne = 4 N L / (V + 2), for N recruits a year, the parents' mean age L and the lifetime variance V."""
    seasons = stats.geom(1 - survival)
    yearly = 2 / seasons.mean()
    female = seasons.mean() * yearly + seasons.var() * yearly**2
    male = female + seasons.mean() * yearly**2
    return float(4 * adults * (1 - survival) * (1 + seasons.mean()) / ((female + male) / 2 + 2))


def _fixations(case: Case, engine: str, size: int, replicates: int) -> tuple[int, np.ndarray]:
    """Return how many replicates fixed A, and the year in which each replicate lost one of its alleles."""
    scenario = case.scenario(engine, years=10**6, replicates=replicates, engine=engine)._resized(size, {})
    ((_, ends),) = collect([Plan(scenario, stop=WHEN_SEALED, record_from=10**6)])
    return int((ends["fate"] == "fixed").sum()), ends["fixation_year"].dropna().to_numpy(float)


def _effective_size_is(name: str, found: dict[str, float], theory: float, holds: bool = True) -> Finding:
    """Test that the measured effective size agrees with `theory` within chance, and Lagopus's formula within 1%."""
    measured = found["effective_size"]
    error = (1 / found["effective_size_low"] - 1 / measured) / Z95
    words = f"effective size {measured:.4g} +- {error * measured**2:.2g}, theory {theory:.4g}"
    words += f"; generation {found['generation_time']:.3f}"
    reported = math.isclose(found["effective_size_theory"], theory, rel_tol=0.01)
    return Finding(f"heterozygosity, {name}", words, two_sided((1 / measured - 1 / theory) / error), reported and holds)


def sparrow(engine: str, replicates: int) -> Finding:
    case = Case(f"AgeNe's sparrow; {engine}", "island", _SPARROW)
    found = effective_size(case.scenario("", years=60, replicates=replicates, engine=engine))
    return _effective_size_is(
        case.name, found, _SPARROW_SIZE, abs(found["generation_time"] - _SPARROW_GENERATION) < 0.005
    )


def drift(full: bool) -> Iterator[Finding]:
    replicates = 20_000 if full else 2000
    for case in (
        Case("one age class", "2016-fig2", _ONE_AGE | _WIDE_LITTERS),
        Case("two age classes", "continental", _TWO_AGES),
    ):
        fixed, years = _fixations(case, "agents", 100, replicates // 2)
        words = f"{fixed / len(years):.4f} from a start of 0.3"
        yield Finding(f"neutral fixation, {case.name}", words, stats.binomtest(fixed, len(years), 0.3).pvalue)

    monogamy = {"individuals.mating": "monogamy"}
    for case, expected in (
        (Case("Crow-Denniston, Poisson litters", "2016-fig2", _ONE_AGE), lambda n: crow_denniston(n, 6, False)),
        (
            Case("Crow-Denniston, litter sd 6", "2016-fig2", _ONE_AGE | _WIDE_LITTERS),
            lambda n: crow_denniston(n, 36, False),
        ),
        (Case("Crow-Denniston, monogamy", "2016-fig2", _ONE_AGE | monogamy), lambda n: crow_denniston(n, 6, True)),
        (Case("Hill, adult survival 0.6", "continental", _TWO_AGES), lambda n: hill_effective_size(n, 0.6)),
    ):
        for engine, size, span, share in (("agents", 400, 120, 1), ("counts", 10**9, 60, 4)):
            scenario = case.scenario(engine, years=span, replicates=replicates // share, engine=engine)
            found = effective_size(scenario._resized(size, {}))
            yield _effective_size_is(f"{case.name}; {engine}", found, expected(found["census_size"]))
    for engine in ("agents", "counts"):
        yield sparrow(engine, replicates)


def _markov_chain(size: int, w: list[float], mutation: float, years: int) -> np.ndarray:
    """Return the exact distribution of the copies of A after `years`, from a frequency of one half."""
    steps = np.zeros((2 * size + 1, 2 * size + 1))
    for copies in range(2 * size + 1):
        p = mutation + (1 - 2 * mutation) * copies / (2 * size)
        zygote = np.multiply(w, stats.binom.pmf([0, 1, 2], 2, p))
        steps[copies] = (np.polynomial.Polynomial(zygote / zygote.sum()) ** size).coef
    return np.linalg.matrix_power(steps, years)[size]


def markov_chain(engine: str, full: bool) -> Finding:
    fitness, replicates = [0.6, 0.9, 1.0], 200_000 if full else 30_000
    changes = {
        "parameters.fitness": genotypes(*fitness[::-1]),
        "individuals.allele_mutation": 0.02,
        "individuals.size": 8,
    }
    case = Case(f"the exact Markov chain at size 8; {engine}", "wright-fisher", changes)
    ((table, _),) = collect([Plan(case.scenario("", years=6, replicates=replicates, engine=engine), record_from=6)])
    seen = np.bincount(table["copies_1"] + 2 * table["copies_2"], minlength=17)
    return Finding(case.name, f"{len(table):,} replicates", fits(seen, _markov_chain(8, fitness, 0.02, 6)))


def wright_fisher(full: bool) -> Iterator[Finding]:
    replicates = 10_000 if full else 1500
    for engine, large in (("agents", 200), ("counts", 1000)):
        yield markov_chain(engine, full)
        s, p = 1 / large, 0.2
        case = Case(
            "selected", "wright-fisher", {"parameters.fitness": genotypes((1 + s) ** 2, 1 + s, 1.0), "initial.p": p}
        )
        fixed, chance = (
            _fixations(case, engine, large, replicates)[0],
            math.expm1(-4 * large * s * p) / math.expm1(-4 * large * s),
        )
        years = _fixations(Case("neutral", "wright-fisher", {"initial.p": p}), engine, large, replicates)[1]
        wait = -4 * large * (p * math.log(p) + (1 - p) * math.log(1 - p))
        words = f"fixation {fixed / replicates:.3f} (theory {chance:.3f}); "
        words += f"neutral wait {years.mean():.0f} years ({wait:.0f})"
        tests = [stats.binomtest(fixed, replicates, chance).pvalue, mean_is(years, wait)]
        yield Finding(f"Kimura's diffusion at size {large}; {engine}", words, jointly(tests))
