"""These are the faults that are planted, each with the checks that must catch it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from validation import (
    coverage,
    drift_theory,
    dynamics,
    families,
    fitting,
    heritable,
    long_run,
    rare_events,
    relatedness,
    viability,
    vortex,
)
from validation.cases import case_named
from validation.convergence import ladder, trait_ladder
from validation.engines import both_engines
from validation.findings import Finding
from validation.one_step import SIZES, judge

Check = Callable[[], Finding]  # at the quick tier's strength
_MOTHERS, _FOX, _TWO_AGES = (
    "life-table, mothers and sexes",
    "fox, normal litters, chaotic",
    "two-age, exponential, stable",
)
_QUOTAS, _PLACES = "life-table, quotas and a ceiling", "life-table, breeding places and a male pool"
_BREEDING_PLAN = "life-table with a trait, demes, mate choice, rivals and truncation"
_MID_PARENT = "value = (traits[at(mother)].breeding_value + traits[at(father)].breeding_value) / 2"


class Fault(NamedTuple):
    """A fault is one change to some statements, which `patching.py` finds by their shape and not by their names."""

    name: str
    checks: Check | dict[Check, float]  # If the change calls `slip()`, each check has the slip that it must catch.
    pattern: str
    change: tuple[str, str]  # a part of the pattern, and what takes its place
    quick: bool = False

    @property
    def replacement(self) -> str:
        return self.pattern.replace(*self.change)


def _one_step(case: str, engine: str = "agents") -> Check:
    return partial(judge, case_named(case), engine, SIZES[engine], 300)


def _scaled(rows: str, rate: str, sign: str) -> str:
    """Return statements that draw `rows` with a `rate` that has slipped. They then put it back for next year."""
    change = f"for k in range(len(rates.{rate})):\n    rates.{rate}[k] {{}}= 1 {sign} slip()"
    draw = f"{rows}, stream = draw_animals(stream, rates.{rate}, state, animals, scratch)"
    return "\n".join([change.format("*"), draw, change.format("/")])


FAULTS = [
    Fault(
        "agents: survival too high",
        {
            _one_step(_FOX): 0.01,
            partial(ladder, case_named(_FOX), False): 0.03,
            partial(long_run.far_ahead, _TWO_AGES, False): 0.03,
        },
        "lives = bernoulli_mask(randoms, take(randoms, count), up_to(count), survival[at(younger)])",
        ("survival[at(younger)]", "(1 + slip()) * survival[at(younger)]"),
    ),
    Fault(
        "agents: segregation 51:49",
        _one_step("two-age, linear, cyclic rates"),
        "_inherit(randoms, animals.unborn, born)",
        (
            "_inherit(",
            "for k in range(49, born, 50):\n"
            "    animals.unborn[k] |= ((animals.unborn[k] | animals.unborn[k] >> 1) & 0b10001) * 3\n"
            "_inherit(",
        ),
    ),
    Fault(
        "agents: fathers drawn without their weights",
        _one_step(_MOTHERS),
        "groups.totals[group] = groups.weights[group] * groups.sizes[group]",
        ("groups.weights[group] * ", ""),
    ),
    Fault(
        "agents: every mother has the first brood's share of sons",
        _one_step(_MOTHERS),
        "sons = bernoulli_mask(randoms, place + count, up_to(count), rates.male_share[brood])",
        ("male_share[brood]", "male_share[0]"),
    ),
    Fault(
        "agents: thinned litters too large",
        {_one_step(_FOX): 0.01},
        "if share < 1:\n    thin(chances, share, sums)",
        ("thin(chances, share", "thin(chances, (1 + slip()) * share"),
    ),
    Fault(
        "counts: survival too low",
        {_one_step(_FOX, "counts"): 1e-4, partial(both_engines, case_named(_FOX), False): 0.1},
        "survivors, spare, stream = binomial_in_a_row(\n"
        "stream, spare, counts[class_index, marker], rates.survival[class_index])\n"
        "counts[class_index, marker] = survivors",
        ("rates.survival[", "(1 - slip()) * rates.survival["),
        quick=True,
    ),
    Fault(
        "counts: a promiscuous litter has one father",
        _one_step("life-table, promiscuous", "counts"),
        "mean, promiscuous = (rates.litter_size[brood], life.mating == L.PROMISCUOUS)",
        ("== L.PROMISCUOUS", "< 0"),
    ),
    Fault(
        "counts: sons survive as daughters do",
        _one_step(_MOTHERS, "counts"),
        "daughter, son = (rates.pup_survival[brood, L.FEMALE, pup % 3], rates.pup_survival[brood, L.MALE, pup % 3])",
        ("L.MALE", "L.FEMALE"),
    ),
    Fault(
        "compiler: exp has the base 2",
        _one_step("life-table, environment, mutation"),
        "_CALLS = {'power': 'pow', 'exp': 'exp', 'log': 'log', 'sqrt': 'sqrt'}",
        ("'exp': 'exp'", "'exp': 'exp2'"),
    ),
    Fault(
        "compiler: constants lose all but eight bits",
        _one_step(_MOTHERS, "counts"),
        "name = '0x' + struct.pack('>d', float.fromhex(step[1])).hex()",
        (".hex()", ".hex()[:5].ljust(16, '0')"),
    ),
    Fault(
        "the census is a year old in every other year",
        _one_step("fox, normal litters, chaotic"),
        "for animal_class in range(classes):\n"
        "    formulas.census[at(animal_class)] = state.census[at(animal_class)]\n"
        "for k in range(len(state.states)):\n"
        "    formulas.census[at(classes + k)] = state.states[at(k)]\n"
        "formulas.clock[0] = year",
        (
            "= state.census[at(animal_class)]",
            "= formulas.census[at(animal_class)] if year % 2 else state.census[at(animal_class)]",
        ),
    ),
    Fault(
        "one stream shared by two replicates",
        _one_step("two-age, linear, cyclic rates"),
        "offset = _scramble(_U(replicate + 1) * _GOLDEN)",
        ("replicate + 1", "replicate // 2 + 1"),
    ),
    Fault(
        "catastrophes too common",
        {partial(viability.extinction, "counts", False): 0.1},
        "return scores < mean",
        ("< mean", "< (1 + slip()) * mean"),
    ),
    Fault(
        "a lognormal too high",
        {partial(viability.growth, "counts", False): 0.03},
        "return mean * np.exp(math.sqrt(variance) * scores - variance / 2)",
        ("variance / 2", "variance / 2 + slip()"),
    ),
    Fault(
        "agents: harvest too light",
        {partial(viability.largest_yield, "agents", False): 0.1},
        "taken, stream = draw_animals(stream, rates.harvest, state, animals, scratch)\nremove_rows(animals, taken)",
        (
            "taken, stream = draw_animals(stream, rates.harvest, state, animals, scratch)",
            _scaled("taken", "harvest", "-"),
        ),
    ),
    Fault(
        "agents: dispersal too common",
        {partial(relatedness.island_model, "agents", False): 0.1},
        "leaving, stream = draw_animals(stream, rates.dispersal, state, animals, scratch)\n"
        "survival = rate_of_some(animals, rates.dispersal_survival, leaving)",
        (
            "leaving, stream = draw_animals(stream, rates.dispersal, state, animals, scratch)",
            _scaled("leaving", "dispersal", "+"),
        ),
    ),
    Fault(
        "agents: dispersers survive too often",
        {partial(vortex.beside_vortex, "three populations", False): 0.3},
        "if len(rates.dispersal_survival):\n"
        "    survives, stream = bernoulli(stream, rate_of(survival, row))\n"
        "    deaths = list_row_if(not survives, row, dead, deaths)",
        ("rate_of(", "(1 + slip()) * rate_of("),
    ),
    Fault(
        "a quota is too large",
        {partial(ladder, case_named(_QUOTAS), False): 0.1, _one_step(_QUOTAS, "counts"): 1e-4},
        "wanted, stream = round_at_random(stream, rates.quotas[quota] * life.size)\n"
        "taken = min(wanted, removal.counted_animals(life, rates, quota, scratch))",
        ("* life.size", "* life.size * (1 + slip())"),
    ),
    Fault(
        "a ceiling is too high",
        {_one_step(_QUOTAS, "counts"): 1e-4, partial(vortex.beside_vortex, "plain", False): 0.1},
        "places, stream = round_at_random(stream, rates.ceilings[part - len(rates.quotas)] * life.size)",
        ("* life.size", "* life.size * (1 + slip())"),
    ),
    Fault(
        "a ceiling that is not exact removes just the surplus",
        partial(viability.inexact_ceiling, "counts", False),
        "surplus, stream = binomial(stream, counted, surplus / counted)",
        ("binomial(stream, counted, surplus / counted)", "(surplus, stream)"),
    ),
    Fault(
        "the engines ignore who goes first",
        partial(ladder, case_named("life-table, ranked removals, weather that follows"), False),
        "return _share_by_rank(stream, number, rates.among[groups], rates.first[groups], sizes, taking, "
        "scratch.counts[TAKEN])",
        ("rates.first[groups]", "rates.among[groups]"),
    ),
    Fault(
        "agents: too many breeding places",
        {partial(both_engines, case_named(_PLACES), False): 0.1},
        "places[deme], stream = round_at_random(stream, max_litters[deme] * size)",
        ("* size", "* size * (1 + slip())"),
    ),
    Fault(
        "counts: too many breeding places",
        {_one_step(_PLACES, "counts"): 1e-4},
        "stream = _take_sample(stream, mothers, max(0, headcount(mothers) - places), scratch.counts[_DRAWN])",
        ("- places", "- int(places * (1 + slip()))"),
    ),
    Fault(
        "agents: every male joins the pool",
        partial(vortex.beside_vortex, "male pool and inbreeding", False),
        "joins, stream = bernoulli(stream, rate_of(male_pool, male))\n"
        "if joins:\n"
        "    males[at(joined)], joined = (male, joined + 1)",
        ("rate_of(male_pool, male)", "1.0"),
    ),
    Fault(
        "counts: the pool has its expected males, without chance",
        _one_step(_PLACES, "counts"),
        "pool[place], stream = binomial(stream, counts[class_index, place % markers], male_pool[class_index])",
        (
            "binomial(stream, counts[class_index, place % markers], male_pool[class_index])",
            "(int(counts[class_index, place % markers] * male_pool[class_index]), stream)",
        ),
    ),
    Fault(
        "the predicted variance takes an exact removal for a binomial one",
        _one_step(_QUOTAS, "counts"),
        "taken = taken - ratio(animals * among, counted) * taken.sum(axis=self.axes, keepdims=True)",
        ("taken - ratio", "taken - 0 * ratio"),
        quick=True,
    ),
    Fault(
        "weather follows too weakly",
        {partial(vortex.beside_vortex, "weather", False): 0.3},
        "score += sum((weight * normal(leader) for leader, weight in leaders[name].items()))",
        ("weight * normal", "(1 - slip()) * weight * normal"),
    ),
    Fault(
        "gene diversity leaves out an animal's kinship with itself",
        partial(vortex.beside_vortex, "plain", False),
        "return (0.5 - (matrix[hers, hers] + matrix[his, his]) / 4) * (animal.matrix_row < 0)",
        ("return (", "return 0 * ("),
    ),
    Fault(
        "kinship passes only through the mother",
        partial(relatedness.pedigree, "agents", False),
        "put_eight(row, others, (eight_at(hers, others) + eight_at(his, others)) * half)",
        ("(his,", "(hers,"),
    ),
    Fault(
        "the load that is not lethal is too light",
        {partial(relatedness.depression, "agents", False): 0.1},
        "lethals_each, mild_load = (load * share, load / 2 * (1 - share))",
        ("load / 2", "(1 - slip()) * load / 2"),
    ),
    Fault(
        "a lethal that both parents carry kills, but the pups that live are not freed of it",
        partial(relatedness.purging, "agents", False),
        "hers, his, free = (hers + (first <= second), his + (second <= first), free & (copies < 2))\n"
        "inherited = min(inherited + (copies > 0), len(pup) - 1)",
        ("(copies > 0)", "(copies > 0 or first == second)"),
    ),
    Fault(
        "the engines' weather is a year late",
        partial(ladder, case_named("life-table, weather"), False),
        "return drawn[cursor.done - weather.first_place, cursor.year - weather.first_year, variable]",
        ("cursor.year - weather.first_year", "max(0, cursor.year - weather.first_year - 1)"),
    ),
    Fault(
        "the engines ignore the weights of routes",
        partial(ladder, case_named("life-table, demes, harvest, releases"), False),
        "weights[home, deme] = self.numbers[0, weight.index]",
        ("weight.index]", "weight.index] > 0"),
    ),
    Fault(
        "traits: the foxes' mutations too wide",
        {
            partial(trait_ladder, case_named("fox with traits, mother"), False): 0.3,
            partial(heritable.as_released, "mother", False): 0.1,
        },
        "return T.Inheritance(founders, environmental, segregation, rules.erodes, rules.mutation, "
        "rules.mutation_step, rules.even_spread)",
        ("rules.mutation_step", "rules.mutation_step * (1 + slip())"),
    ),
    Fault(
        "traits: some of the mother's environmental deviation is inherited",
        {partial(heritable.breeders_equation, False): 0.03},
        _MID_PARENT,
        (") / 2", " + slip() * (traits[at(mother)].value - traits[at(mother)].breeding_value)) / 2"),
    ),
    Fault(
        "traits: the mother counts for more than the father",
        {partial(heritable.blending, False): 0.3},
        _MID_PARENT,
        (") / 2", " + slip() * (traits[at(mother)].breeding_value - traits[at(father)].breeding_value)) / 2"),
    ),
    Fault(
        "traits: inbreeding uses up too little variance",
        {partial(heritable.variance_under_drift, False): 0.1},
        "deviate *= math.sqrt(1 - (_inbreeding_of(kin, mother) + _inbreeding_of(kin, father)) / 2)",
        ("1 - (", "1 - (1 - slip()) * ("),
    ),
    Fault(
        "traits: litter mates differ too much",
        {partial(heritable.lag, False): 0.03},
        "variances = (rules.genetic_variance, rules.environmental_variance, rules.segregation_variance)\n"
        "founders, environmental, segregation = map(math.sqrt, variances)",
        ("rules.segregation_variance", "(1 + slip()) * rules.segregation_variance"),
    ),
    Fault(
        "traits: litter mates differ too much in the limit",
        {heritable.bulmer: 0.003},
        "nodes, spread = (grid.breeding_values, math.sqrt(rules.segregation_variance) / grid.traits.spacing)",
        ("math.sqrt(", "(1 + slip()) * math.sqrt("),
        quick=True,
    ),
    Fault(
        "traits: too many rivals",
        {partial(trait_ladder, case_named(_BREEDING_PLAN), False): 0.3},
        "kernels = ((traits.rivals, traits.competition_width * (reads >> T.RIVALS & 1), 1 / traits.size), "
        "(traits.prey, prey.capture_width * (reads >> T.FOUND & 1), 1 / prey.size))",
        ("1 / traits.size", "(1 + slip()) / traits.size"),
    ),
    Fault(
        "traits: sums of own values too small",
        {partial(trait_ladder, case_named(_BREEDING_PLAN), False): 0.3},
        "sums[at(traits.deme[at(classes[row])])] += terms[row]",
        ("terms[row]", "terms[row] * (1 - slip())"),
    ),
    Fault(
        "traits: the prey are hunted too hard",
        {partial(trait_ladder, case_named("life-table with a trait, and prey"), False): 0.1},
        "efforts[k] = rate_of(hunting, order[k]) / size",
        ("/ size", "/ size * (1 + slip())"),
    ),
    Fault(
        "traits: the prey's mutations too wide in coevolution",
        {partial(trait_ladder, case_named("coevolution, rank"), False): 0.3},
        "young[born], stream = young_trait(stream, mother, father, rates.prey_mutation, rates.mutation_step)",
        ("rates.mutation_step", "rates.mutation_step * (1 + slip())"),
    ),
    Fault(
        "families: a studbook's ancestors count as not inbred",
        {families.studbook_kinship: 0.001},
        "own_shares[animal] = (2 - inbreeding[dams[animal]] - inbreeding[sire]) / 8",
        ("- inbreeding[sire]", "- (1 - slip()) * inbreeding[sire]"),
    ),
    Fault(
        "families: too much variance is passed down a studbook",
        {partial(families.passed_down, False): 0.1},
        "spread = rules.segregation_spread * math.sqrt(max(0.0, 1 - inbreeding))",
        ("1 - inbreeding", "1 + slip() - inbreeding"),
    ),
    Fault(
        "families: mean kinship leaves out the animal itself",
        families.pairs_in_the_pedigree,
        "family[k].mean_kinship = _add_to_weights(kin[k], matrix, weights)",
        ("_add_to_weights", "0 * _add_to_weights"),
    ),
    Fault(
        "families: pairs part too often",
        families.pairs_in_the_pedigree,
        "columns.family[row].mate = mate if together else -1",
        ("if together", "if together and (row + mate) % 30"),
    ),
    Fault(
        "families: a founder's two alleles are sometimes one",
        {partial(families.markers_beside_pedigree, True, False): 0.3},
        "alleles[side, :] = progress.longest = progress.longest + 1",
        ("+ 1", "+ (side == 0 or uniform(stream)[0] >= slip())\nstream = uniform(stream)[1]"),
    ),
    Fault(
        "families: markers mutate too often",
        {partial(families.stepwise_mutation, False): 0.3},
        "unchanged, stream = _copies_to_mutation(stream, rules.mutation)\nprogress.copies_to_mutation += 1 + unchanged",
        ("rules.mutation", "rules.mutation * (1 + slip())"),
    ),
    Fault(
        "mutation too common",
        {partial(drift_theory.markov_chain, "counts", False): 0.3},
        "mutation = getattr(individuals, 'allele_mutation', 0.0)",
        ("0.0)", "0.0) * (1 + slip())"),
    ),
    Fault(
        "predicted variance too high",
        {partial(long_run.stationary, "density, linear, stable", False): 0.3},
        "states, covariance = (after, jacobian @ covariance @ jacobian.swapaxes(1, 2) + noise.covariance)",
        ("+ noise.covariance", "+ noise.covariance * (1 + slip())"),
    ),
    Fault(
        "effective size: the marker's loss too high",
        {partial(drift_theory.sparrow, "agents", 2000): 0.3},
        "lost = np.nansum((far - start) ** 2 - (near - start) ** 2, axis=1)",
        ("np.nansum", "(1 + slip()) * np.nansum"),
        quick=True,
    ),
    Fault(
        "effective size: generations too long",
        {partial(drift_theory.sparrow, "agents", 200): 0.01},
        "return EffectiveSizePrediction(float(ages.mean()), "
        "float(effective / _steady_head_count(life, schedules, recruits)))",
        ("ages.mean()", "ages.mean() * (1 + slip())"),
        quick=True,
    ),
    Fault(
        "fit: a normal approximation in place of the filter",
        partial(fitting.posterior_and_forecast, fitting.DYING, False),
        "offset, stream = uniform(stream)\nresample(offset, weights, total, sources)",
        (
            "total, sources)",
            "total, sources)\n"
            "after = filters.particles[year % 2, index]\n"
            "for entry in range(after.shape[1]):\n"
            "    mean = square = 0.0\n"
            "    for kept in sources:\n"
            "        mean += after[kept, entry] / len(sources)\n"
            "        square += after[kept, entry] ** 2 / len(sources)\n"
            "    for kept in range(len(sources)):\n"
            "        radius, stream = uniform(stream)\n"
            "        angle, stream = uniform(stream)\n"
            "        score = math.sqrt(-2 * math.log(1 - radius)) * math.cos(2 * math.pi * angle)\n"
            "        after[kept, entry] = max(0, round(mean + math.sqrt(max(0.0, square - mean**2)) * score))\n"
            "for kept in range(len(sources)):\n"
            "    sources[kept] = kept",
        ),
    ),
    Fault(
        "fit: an allele can be sampled after extinction",
        partial(fitting.likelihood_and_history, fitting.ALLELE, False),
        "if math.isnan(expected) or not spread > 0:\n    return -math.inf",
        ("-math.inf", "0.0"),
    ),
    Fault(
        "fit: a particle keeps its place's weather, and not its source's",
        partial(fitting.likelihood_and_history, fitting.WEATHER, False),
        "self.scores = next_scores(laws, self.scores[groups, sources], new) if remembers else new",
        ("[groups, sources]", ""),
    ),
    Fault(
        "fit: the proposal counts too little in the weights",
        {partial(fitting.posterior_and_forecast, fitting.DYING, False): 0.1},
        "log_weights = filtered.log_likelihood + log_prior(points) - self.proposal.log_density(points)",
        ("- self.proposal", "- (1 - slip()) * self.proposal"),
        quick=True,
    ),
    Fault(
        "fit: the evidence's standard error is too small",
        {fitting.evidence_error: 0.3},
        "error = math.sqrt(max(0.0, count / self.effective_draws - 1) / (count - 1))",
        ("math.sqrt", "(1 - slip()) * math.sqrt"),
    ),
    Fault(
        "a forecast forgets the weather",
        partial(fitting.posterior_and_forecast, fitting.WEATHER, False),
        "values.scores[:, k] = fitted.columns[heading][rows] if heading in fitted.columns else np.nan",
        ("if heading in fitted.columns", "if False"),
    ),
    Fault(
        "rare: a split particle's copies are too heavy",
        {partial(rare_events.against_chain, rare_events.POLYMORPHISM, False): 0.03},
        "sources[place], repeats.weights[index, place] = (particle, weights[particle] / copies)",
        ("/ copies", "/ (copies - slip() * (copies > 1))"),
    ),
    Fault(
        "rare: of two particles that merge, the first goes on",
        partial(rare_events.against_chain, rare_events.POLYMORPHISM, False),
        "held, dropped = (particle, held) if u * weight < weights[particle] else (held, particle)",
        ("u * weight < weights[particle]", "u > 1"),
    ),
    Fault(
        "rare: a particle meets another one's weather",
        partial(rare_events.against_chain, rare_events.BAD_YEARS, False),
        "put_weather(last_weather[source], workspace.weather.slots, cycle[phase])",
        ("last_weather[source]", "last_weather[0]"),
    ),
    Fault(
        "rare: scouts are too heavy",
        {partial(rare_events.against_chain, rare_events.CATASTROPHES, False): 0.1},
        "weights[end] = weights[place] / (expected * ratio)",
        ("weights[place]", "(1 + slip()) * weights[place]"),
    ),
    Fault(
        "rare: a scout's wide score is weighed as if it spanned half as much",
        partial(rare_events.against_chain, rare_events.FAR_TAIL, False),
        "widely = math.exp(score**2 / 2) * math.sqrt(math.pi / 2)",
        ("math.pi / 2", "math.pi * 2"),
    ),
    Fault(
        "rare: weather that drifts towards a threshold does not count as near",
        partial(rare_events.against_chain, rare_events.SPELL, False),
        "distances[measure] = -math.sqrt(squares) if measure else -largest",
        ("-largest", "0.0"),
    ),
    Fault(
        "rare: the mean time comes from the whole run, before the risk has settled too",
        partial(rare_events.against_chain, rare_events.POLYMORPHISM, False),
        "risk, low, high = _ratio('risk', events, at_risk).values()",
        ("events, at_risk", "by_year[..., REACHED].sum(axis=1), by_year[..., REMAINING].sum(axis=1)"),
    ),
    Fault(
        "rare: intervals half as wide as they should be",
        partial(rare_events.coverage, rare_events.POLYMORPHISM),
        "error = np.sqrt(np.fmax(squares / (count - 1), lognormal) / count)",
        ("np.sqrt", "0.5 * np.sqrt"),
    ),
    Fault(
        "exponents too large",
        {dynamics.exponents: 1e-4},
        "exponents, finite = (logs[1:].sum(axis=0) / lengths[1:].sum(), np.isfinite(logs[1:]).all(axis=0))",
        ("logs[1:].sum(axis=0)", "(1 + slip()) * logs[1:].sum(axis=0)"),
        quick=True,
    ),
    Fault(
        "an unstable point is taken for chaos",
        dynamics.regimes,
        "resting = exponents[0] > -_SMALL and _is_cycle(system, onward, state)",
        ("_is_cycle(system, onward, state)", "False"),
        quick=True,
    ),
    Fault(
        "verdicts: too shallow a slope passes",
        {dynamics.verdicts: 0.03},
        "whole, last = (fit_slope(sizes, rms, errors, replicates), fit_slope(sizes[-2:], rms[-2:], "
        "errors[-2:], replicates))",
        ("whole, last =", "rms = rms / sizes ** slip()\nwhole, last ="),
        quick=True,
    ),
    Fault(
        "verdicts: a size that is excused excuses them all",
        dynamics.verdicts,
        "if included.sum() > 1 and verdict(sizes[included], rms[included], errors[included], replicates) == "
        "DOES_NOT:\n"
        "    return DOES_NOT",
        ("included.sum() > 1", "False"),
        quick=True,
    ),
    Fault(
        "intervals of shares too narrow",
        {coverage.shares: 0.1},
        "half = Z95 * np.sqrt(successes * (trials - successes) / trials + Z95 ** 2 / 4) / (trials + Z95 ** 2)",
        ("Z95 * np.sqrt", "(1 - slip()) * Z95 * np.sqrt"),
        quick=True,
    ),
]
