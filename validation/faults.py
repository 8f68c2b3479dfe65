"""The faults that are planted, each with the checks that must catch it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from validation import coverage, drift_theory, dynamics, long_run, relatedness, viability
from validation.cases import case_named
from validation.convergence import ladder, trait_ladder
from validation.engines import both_engines
from validation.findings import Finding
from validation.one_step import SIZES, judge

Check = Callable[[], Finding]  # at the quick tier's strength
_ROAMING, _KIN = "ibm/_kernels/general_year.py", "ibm/_kernels/animals/kinship.py"
_MOTHERS, _FOX, _TWO_AGES = (
    "life-table, mothers and sexes",
    "fox, normal litters, chaotic",
    "two-age, exponential, stable",
)


class Fault(NamedTuple):
    """Its `wrong` text may call `slip()`. Then each check is given with the slip that it must catch."""

    name: str
    checks: Check | dict[Check, float]
    file: str
    right: str
    wrong: str
    quick: bool = False


def _one_step(case: str, engine: str = "agents") -> Check:
    return partial(judge, case_named(case), engine, SIZES[engine], 300)


FAULTS = [
    Fault(
        "agents: survival too high",
        {
            _one_step(_FOX): 0.01,
            partial(ladder, case_named(_FOX), False): 0.03,
            partial(long_run.far_ahead, _TWO_AGES, False): 0.03,
        },
        "ibm/_kernels/by_class/closed_deme_year.py",
        "up_to(count), survival[at(younger)])",
        "up_to(count), (1 + slip()) * survival[at(younger)])",
    ),
    Fault(
        "agents: segregation 51:49",
        _one_step("two-age, linear, cyclic rates"),
        "ibm/_kernels/by_class/closed_deme_year.py",
        "    _inherit(lots, pen.unborn, born)\n",
        "    for k in range(49, born, 50):\n"
        "        pen.unborn[k] |= ((pen.unborn[k] | pen.unborn[k] >> 1) & 0b10001) * 3\n"
        "    _inherit(lots, pen.unborn, born)\n",
    ),
    Fault(
        "agents: fathers drawn without their weights",
        _one_step(_MOTHERS),
        "ibm/_kernels/by_class/mating.py",
        "groups.weights[group] * groups.sizes[group]\n        prepare",
        "groups.sizes[group]\n        prepare",
    ),
    Fault(
        "agents: every mother has the first brood's share of sons",
        _one_step(_MOTHERS),
        "ibm/_kernels/by_class/closed_deme_year.py",
        "rates.male_share[brood]",
        "rates.male_share[0]",
    ),
    Fault(
        "agents: thinned litters too large",
        {_one_step(_FOX): 0.01},
        "ibm/_kernels/animals/litters.py",
        "thin(chances, share, sums)",
        "thin(chances, (1 + slip()) * share, sums)",
    ),
    Fault(
        "counts: survival too low",
        {_one_step(_FOX, "counts"): 1e-4, partial(both_engines, case_named(_FOX), False): 0.1},
        "ibm/_kernels/counts_year.py",
        "marker], rates.survival[own])",
        "marker], (1 - slip()) * rates.survival[own])",
        quick=True,
    ),
    Fault(
        "counts: a promiscuous litter has one father",
        _one_step("life-table, promiscuous", "counts"),
        "ibm/_kernels/counts_year.py",
        "life.mating == L.PROMISCUOUS",
        "life.mating < 0",
    ),
    Fault(
        "counts: sons survive as daughters do",
        _one_step(_MOTHERS, "counts"),
        "ibm/_kernels/counts_year.py",
        "[brood, L.MALE, pup % 3]",
        "[brood, L.FEMALE, pup % 3]",
    ),
    Fault(
        "compiler: exp has the base 2",
        _one_step("life-table, environment, mutation"),
        "deterministic/_formulas/machine.py",
        '"exp": "exp"',
        '"exp": "exp2"',
    ),
    Fault(
        "compiler: constants lose all but eight bits",
        _one_step(_MOTHERS, "counts"),
        "deterministic/_formulas/machine.py",
        "float.fromhex(step[1])).hex()",
        'float.fromhex(step[1])).hex()[:5].ljust(16, "0")',
    ),
    Fault(
        "the census is a year old in every other year",
        _one_step("fox, normal litters, chaotic"),
        "ibm/_kernels/replicate_loop.py",
        "formulas.census[at(own)] = living.census[at(own)]",
        "formulas.census[at(own)] = formulas.census[at(own)] if cursor.year % 2 else living.census[at(own)]",
    ),
    Fault(
        "one stream shared by two replicates",
        _one_step("two-age, linear, cyclic rates"),
        "ibm/_kernels/random/streams.py",
        "_U(replicate + 1)",
        "_U(replicate // 2 + 1)",
    ),
    Fault(
        "catastrophes too common",
        {partial(viability.extinction, "counts", False): 0.1},
        "deterministic/_life_table/weather.py",
        "years) < mean",
        "years) < (1 + slip()) * mean",
    ),
    Fault(
        "a lognormal too high",
        {partial(viability.growth, "counts", False): 0.03},
        "deterministic/_life_table/weather.py",
        "scores - variance / 2",
        "scores - variance / 2 + slip()",
    ),
    Fault(
        "agents: harvest too light",
        {partial(viability.largest_yield, "agents", False): 0.1},
        _ROAMING,
        "rates.harvest[own]) if len(rates.harvest)",
        "(1 - slip()) * rates.harvest[own]) if len(rates.harvest)",
    ),
    Fault(
        "agents: dispersal too common",
        {partial(relatedness.island_model, "agents", False): 0.1},
        _ROAMING,
        "spared * rates.dispersal",
        "(1 + slip()) * spared * rates.dispersal",
    ),
    Fault(
        "kinship passes only through the mother",
        partial(relatedness.pedigree, "agents", False),
        _KIN,
        "hers[at(other)] + his[at(other)]",
        "hers[at(other)] + hers[at(other)]",
    ),
    Fault(
        "the load that is not lethal is too light",
        {partial(relatedness.depression, "agents", False): 0.1},
        "ibm/_engines/kinship.py",
        "mild=load / 2 *",
        "mild=(1 - slip()) * load / 2 *",
    ),
    Fault(
        "a lethal that both parents carry kills, but the pups that live are not freed of it",
        partial(relatedness.purging, "agents", False),
        _KIN,
        "own + (copies > 0)",
        "own + (copies > 0 or first == second)",
    ),
    Fault(
        "the engines' weather is a year late",
        partial(ladder, case_named("life-table, weather"), False),
        "ibm/_kernels/replicate_loop.py",
        "cursor.year - sky.year, variable]",
        "max(0, cursor.year - sky.year - 1), variable]",
    ),
    Fault(
        "the engines ignore the weights of routes",
        partial(ladder, case_named("life-table, demes, harvest, releases"), False),
        "ibm/_engines/life_cycle.py",
        "life.routes.cumsum(axis=1)",
        "np.sign(life.routes).cumsum(axis=1)",
    ),
    Fault(
        "traits: the foxes' mutations too wide",
        {partial(trait_ladder, case_named("fox with traits, mother"), False): 0.3},
        "ibm/_engines/fox_traits.py",
        "self.traits.predator_mutation, self.traits.mutation_step",
        "self.traits.predator_mutation, self.traits.mutation_step * (1 + slip())",
    ),
    Fault(
        "traits: the prey's mutations too wide in coevolution",
        {partial(trait_ladder, case_named("coevolution, rank"), False): 0.3},
        "ibm/_kernels/traits/coevolution.py",
        "rates.prey_mutation, rates.mutation_step)",
        "rates.prey_mutation, rates.mutation_step * (1 + slip()))",
    ),
    Fault(
        "mutation too common",
        {partial(drift_theory.markov_chain, "counts", False): 0.3},
        "ibm/_engines/life_cycle.py",
        '"allele_mutation", 0.0)',
        '"allele_mutation", 0.0) * (1 + slip())',
    ),
    Fault(
        "predicted variance too high",
        {partial(long_run.stationary, "density, linear, stable", False): 0.3},
        "deterministic/_analysis/variance/linear_noise.py",
        "+ fresh.covariance\n",
        "+ fresh.covariance * (1 + slip())\n",
    ),
    Fault(
        "effective size: the marker's loss too high",
        {partial(drift_theory.sparrow, "agents", 2000): 0.3},
        "ibm/_studies/drift/effective_size.py",
        "lost = np.nansum(",
        "lost = (1 + slip()) * np.nansum(",
        quick=True,
    ),
    Fault(
        "effective size: generations too long",
        {partial(drift_theory.sparrow, "agents", 200): 0.01},
        "deterministic/_analysis/variance/effective_size.py",
        "Theory(float(ages.mean()),",
        "Theory(float(ages.mean() * (1 + slip())),",
        quick=True,
    ),
    Fault(
        "exponents too large",
        {dynamics.exponents: 1e-4},
        "deterministic/_analysis/dynamics/lyapunov.py",
        "logs[1:].sum(axis=0) / lengths",
        "(1 + slip()) * logs[1:].sum(axis=0) / lengths",
        quick=True,
    ),
    Fault(
        "an unstable point is taken for chaos",
        dynamics.regimes,
        "deterministic/_analysis/dynamics/lyapunov.py",
        "and _is_cycle(system, onward, state)",
        "and False",
        quick=True,
    ),
    Fault(
        "verdicts: too shallow a slope passes",
        {dynamics.verdicts: 0.03},
        "ibm/_studies/converge/fit.py",
        "    whole, last = fit_slope",
        "    rms = rms / sizes ** slip()\n    whole, last = fit_slope",
        quick=True,
    ),
    Fault(
        "verdicts: a size that is excused excuses them all",
        dynamics.verdicts,
        "ibm/_studies/converge/fit.py",
        "if fair.sum() > 1 and verdict",
        "if False and verdict",
        quick=True,
    ),
    Fault(
        "intervals of shares too narrow",
        {coverage.shares: 0.1},
        "ibm/_studies/statistics/intervals.py",
        "half = Z95 * np.sqrt(successes",
        "half = (1 - slip()) * Z95 * np.sqrt(successes",
        quick=True,
    ),
]
