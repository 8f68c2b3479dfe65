"""Where the limit is stable, individuals stay near it for good, with the variance that theory gives."""

from collections.abc import Iterator

from ibm._engines.plan import Plan
from ibm._engines.scheduling import collect
from ibm._studies.converge.measurement import scenario_at_size
from ibm._studies.converge.reference import Reference
from validation.cases import Case, case_named, density
from validation.convergence import ladder
from validation.findings import Finding, jointly, mean_is

# This case is a known limit: at its smallest size, replicates slip a year out of step.
_PHASE_SLIP_CASE = "density, logistic, 2-cycle"
_STABLE = (
    "two-age, exponential, stable",
    "life-table, weather",
    "density, linear, stable",
    _PHASE_SLIP_CASE,
    "two-age, linear, cyclic rates",
    "predator-prey, stable",
    "life-table, demes, harvest, releases",
    "wright-fisher, selection, mutation",
)
_YEARS, _SETTLING = 60, 60


def far_ahead(name: str, full: bool) -> Finding:
    case = case_named(name)
    finding = ladder(case._replace(name=f"{name}, for {_YEARS} years"), full, _YEARS)
    return finding._replace(known_limit=name == _PHASE_SLIP_CASE)


def stationary_ricker(engine: str, full: bool) -> Finding:
    """Test the stationary variance of Ricker's model, whose numbers follow an AR(1) process with slope 1 - R.

    Of N adults, the females have the variance N / 4, and each has a Poisson litter of mean 2. So a year adds a
    variance of N from the litters, and N from the sexes.
    """
    rate, size, name = 1.6, 20_000, f"stationary variance of Ricker's model, by hand; {engine}"
    case = Case(name, "2016-fig2", density("ricker", 1.0, rate=rate, capacity=1.0))
    scenario = case.scenario("", years=200, replicates=1000 if full else 200, engine=engine)._resized(size, {})
    ((rows, _),) = collect([Plan(scenario, record_from=20)])
    squares = ((rows["adults"] - size) ** 2 / size).groupby(rows["replicate"]).mean().to_numpy()
    exact = 2 / (1 - (1 - rate) ** 2)
    return Finding(name, f"{squares.mean():.3f} N, and {exact:.3f} N in theory", mean_is(squares, exact))


def stationary(name: str, full: bool) -> Finding:
    """Test each variable's squared error against theory, over the years after the start is forgotten."""
    scenario = case_named(name).scenario("stationary", replicates=400 if full else 100)
    reference, years = Reference(scenario), 2 * _SETTLING
    size = round(5e4 / reference.most_animals)
    runs, noise = reference.simulate(scenario_at_size(reference, size, years)), reference.noise(years)
    assert noise is not None
    squares = ((runs - reference.limits(years)) * reference.units)[:, _SETTLING:] ** 2 * size
    ratios = squares.mean(axis=1) / [
        noise.variance[variable][_SETTLING : years + 1].mean() for variable in reference.variables
    ]
    words = f"variances {ratios.mean(axis=0).min():.2f} to {ratios.mean(axis=0).max():.2f} of those predicted"
    return Finding(f"{name}, in years {_SETTLING} to {years}", words, jointly(mean_is(ratio, 1) for ratio in ratios.T))


def long_run(full: bool) -> Iterator[Finding]:
    for name in _STABLE if full else _STABLE[:1]:
        yield far_ahead(name, full)
    for engine in ("agents", "counts"):
        yield stationary_ricker(engine, full)
    for name in ("density, linear, stable", *["wright-fisher, selection, mutation"] * full):
        yield stationary(name, full)
