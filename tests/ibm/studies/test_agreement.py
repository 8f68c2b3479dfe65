"""What must hold of any scenario, on ones drawn at random. Raise SEEDS to hunt further."""

import re
from functools import cache

import numpy as np
import pytest
from scipy import stats

import deterministic
import ibm
from deterministic._analysis.dynamics.attractors import describe
from ibm._scenario.units import counts_of
from tests.helpers import ALPHA
from validation.findings import alike

SEEDS = range(10)
pytestmark = pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")
MIRRORED = {"fixed": "lost", "lost": "fixed"}


@cache
def drawn(seed, mirror):
    """A scenario, and a key that a map of it has, with its value."""
    rng = np.random.default_rng(seed)

    def number(low, high):
        return round(rng.uniform(low, high), 2)

    def by_genotype(low, high):
        values = [number(low, high) for _ in range(3)]
        values[1] = values[rng.integers(3)]  # dominance is a case of its own
        return dict(zip(("AA", "Aa", "aa"), values[::-1] if mirror else values))

    p = rng.choice([0.0, 0.1, 0.3, 0.8, 0.8, 0.45])
    start, size = {"p": round(1 - p, 2) if mirror else p}, int(rng.integers(10, 80))
    kind = ("ricker", "verhulst", "two-age", "predator-prey", "life-table")[seed % 5]
    if kind == "ricker":
        tables = {"model": "density", "initial": start | {"adults": rng.choice([0.4, 1.0])}}
        key, tables["parameters"] = "capacity", {"law": kind, "rate": by_genotype(1, 3.3), "capacity": 1.0}
    elif kind == "verhulst":
        tables = {"model": "density", "initial": start | {"adults": number(0.1, 0.9)}}
        key, tables["parameters"] = "growth.Aa", {"law": kind, "growth": by_genotype(0.8, 4)}
    elif kind == "two-age":
        tables = {"model": kind, "initial": start | {"juveniles": 0.4, "adults": 0.4}}
        rates = {"fitness": by_genotype(0.5, 20), "adult_survival": number(0.05, 0.9), "limitation": "exponential"}
        key, tables["parameters"] = "adult_survival", rates
    elif kind == "predator-prey":
        tables = {"model": kind, "initial": start | {"prey": 0.5, "adults": 0.3}}
        rates = {"fecundity": by_genotype(1.5, 4), "half_saturation": by_genotype(0.01, 0.3)}
        key, tables["parameters"] = "prey_growth", rates | {"prey_growth": number(2, 3.9), "predation": 0.05}
    else:
        life = {"max_age": 2, "litter_size": "litter", "survival": {"0": "exp(-N / 30)", "1": "lives"}}
        tables, size = {"model": kind, "life": life, "initial": start | {"animals": {"1": 20, "2": 10}}}, 1
        key, tables["parameters"] = "litter.Aa", {"litter": by_genotype(1, 50), "lives": by_genotype(0, 1)}
    individuals = {"size": size, "mating": str(rng.choice(["polygyny", "monogamy"]))}
    individuals |= {} if kind == "life-table" else {"selection": str(rng.choice(["offspring", "mother"]))}
    run = {"years": 30, "replicates": 400, "seed": 2 * seed + mirror}
    name, _, genotype = key.partition(".")
    value = tables["parameters"][name][genotype] if genotype else tables["parameters"][name]
    return ibm.scenario(tables | {"individuals": individuals, "run": run}), {key: [value]}


@cache
def regime(seed, mirror):
    return deterministic.regimes(*drawn(seed, mirror), limit=True).iloc[0]


def counts(result, fates=("polymorphic", "fixed", "lost", "extinct")):
    return np.array([(result.replicates["fate"] == fate).sum() for fate in fates])


def same_shares(first, second):
    cells = np.array([first, second])[:, first + second >= 10]
    return cells.shape[1] < 2 or stats.chi2_contingency(cells).pvalue > ALPHA


def unexplained(result):
    """The numbers of its answer that no table, fact or setting has, to the digits printed."""
    tables = [getattr(result, name).select_dtypes("number") for name in result.tables if name != "trajectories"]
    tables += [result.limit * units for units in set(counts_of(result.scenario).values()) if "limit" in result.tables]
    settings = repr(result.scenario) + (result.folder / "provenance.json").read_text().partition('"answer"')[0]
    known = [float(text) for text in re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", settings + repr(result.facts))]
    known = np.concatenate([known, *(table.to_numpy(float, na_value=np.nan).ravel() for table in tables)])
    text, missing = re.sub(r"95%|99%|-0\.5\.|\([\d,]+ founders\)", "", result.answer), []
    for digits, exponent, percent in re.findall(r"(?<![\w.=-])(-?\d[\d,]*\.\d+)(e[-+]\d+)?(%?)", text):
        unit = 10.0 ** int(exponent[1:] or 0) / (100 if percent else 1)
        gaps = np.abs(known / unit - float(digits.replace(",", "")))
        missing += [digits + percent] * (not (gaps <= 0.501 * 0.1 ** len(digits.partition(".")[2])).any())
    return missing


@pytest.mark.parametrize("seed", SEEDS)
def test_swapping_the_alleles_mirrors_the_limit_and_its_analysis(seed):
    scenarios = drawn(seed, False)[0], drawn(seed, True)[0]
    orbit, mirrored = (deterministic.orbit(one, years=12, limit=True) for one in scenarios)
    assert orbit["p"].to_numpy() == pytest.approx(1 - mirrored["p"].to_numpy(), abs=1e-8, nan_ok=True)
    # Whether an orbit stays on an unstable point is a matter of rounding. Where its neighbours go is not.
    first, second = (
        row.get("neighbours") or describe(*row[["regime", "period", "genetics"]])
        for row in (regime(seed, False), regime(seed, True))
    )
    assert "undecided" in (first, second) or re.sub("fixed|lost", lambda word: MIRRORED[word[0]], first) == second
    first, second = (deterministic.equilibria(one, max_period=1, limit=True) for one in scenarios)
    points = [found.points.query("not continuum").sort_values("modulus") for found in (first, second)]
    assert points[0]["modulus"].tolist() == pytest.approx(points[1]["modulus"].tolist(), rel=1e-4)
    assert {first.protected, second.protected} != {"yes", "no"}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_commands_agree_on_regime_and_stability(seed):
    scenario = drawn(seed, False)[0]
    found, spectrum = regime(seed, False), deterministic.lyapunov(scenario, years=50_000, limit=True)
    assert (found["regime"] == "extinct") == (spectrum.status == "extinct") or found["regime"] == "undecided"
    assert (found["regime"] == "chaotic") == bool(spectrum.chaos) or found["regime"] == "undecided"
    assert found["regime"] != "unstable" or spectrum.status == "unstable"
    if found["regime"] in ("periodic", "unstable") and found["period"] <= 2:
        points = deterministic.equilibria(scenario, max_period=2, limit=True).points
        points = points[(points["period"] == found["period"]) & (points["genetics"] == found["genetics"])]
        stable = points["modulus_within"].fillna(points["modulus"]) < 1 + 1e-6
        assert (stable if found["regime"] == "periodic" else ~stable).any()


@pytest.mark.parametrize("seed", SEEDS)
def test_runs_mirror_and_engines_agree_and_fates_add_up(seed):
    scenario = drawn(seed, False)[0]
    run, mirrored = ibm.run(scenario, plot=False), ibm.run(drawn(seed, True)[0], plot=False)
    counted = ibm.run(scenario, set={"run.engine": "counts", "run.seed": 10**6 + seed}, plot=False)
    assert same_shares(counts(run), counts(counted))
    assert same_shares(counts(run), counts(mirrored, ("polymorphic", "lost", "fixed", "extinct")))
    fifth = [one.trajectories.query("year == 5").filter(like="copies_").to_numpy(float).T for one in (run, counted)]
    assert alike([*fifth[0], np.arange(9)], [*fifth[1], np.arange(9)]) > ALPHA
    assert sum(run.facts[fate] for fate in ("polymorphic", "fixed", "lost", "extinct")) == pytest.approx(1)

    drift = ibm.drift(scenario, sizes=[scenario.individuals.size], search=False, plot=False)
    row = drift.drift.iloc[0]
    assert row[["polymorphic", "fixed_first", "lost_first", "extinct_first"]].sum() == pytest.approx(1)
    assert row[["polymorphic", "extinct_first"]].tolist() == [run.facts["polymorphic"], run.facts["extinct_first"]]
    assert unexplained(run) == unexplained(drift) == []


@pytest.mark.parametrize("seed", SEEDS[:5])
def test_a_right_limit_is_never_said_not_to_converge_and_printed_numbers_are_in_tables(seed):
    scenario = ibm.scenario(drawn(seed, False)[0], set={"run.replicates": 40, "run.engine": "counts"})
    ladder = scenario.individuals.size * 10 ** np.arange(0, 7, 2)
    result = ibm.converge(scenario, sizes=ladder, horizon=(3, 10, 40)[seed % 3], plot=False)
    assert result.facts["verdict"] != "does not converge"
    for one in (result, ibm.equilibria(scenario, max_period=1, plot=False), ibm.lyapunov(scenario, plot=False)):
        assert unexplained(one) == [], one.answer
