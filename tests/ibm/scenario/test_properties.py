"""Any scenario that is accepted runs, stays in range, and repeats from its saved file."""

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st

import ibm
from deterministic._models.density import LAWS
from tests.helpers import simulate


def number(low, high):
    return st.sampled_from([low, high]) | st.floats(low, high, allow_subnormal=False)


def cyclic(low, high):
    return number(low, high) | st.lists(number(low, high), min_size=1, max_size=3)


def by_genotype(low, high):
    return cyclic(low, high) | table(**dict.fromkeys(("AA", "Aa", "aa"), cyclic(low, high)))


def table(optional=None, **required):
    return st.fixed_dictionaries(required, optional=optional)


def one_of(*values):
    return st.sampled_from(values)


P, DENSITY, WIDTH, SIZE = number(0, 1), number(0, 1.5), number(0.02, 0.5), st.integers(1, 60)
RATES = {
    "growth": by_genotype(0, 4),
    "crowding": by_genotype(0, 3),
    "rate": by_genotype(0, 3),
    "capacity": by_genotype(0.01, 2),
}
AGES = {"adult_survival": by_genotype(0, 1), "limitation": one_of("linear", "exponential")}
PREY = {"prey_growth": cyclic(0, 5), "predation": cyclic(0, 2), "half_saturation": by_genotype(0.001, 2)}
BREEDING = {
    "selection": one_of("offspring", "parents", "mother"),
    "mating": one_of("polygyny", "monogamy"),
    "allele_mutation": P,
}
LITTERS = one_of(
    {},
    {"litter": "normal", "litter_sd": 3},
    {"litter": "negative-binomial", "litter_sd": 40},
    {"litter": {"0": 1, "20": 2}},
)
FOXES = table(BREEDING, size=SIZE)
FOX = {
    "parameters": table(litter_size=by_genotype(1, 20), pup_survival=by_genotype(0, 1), **AGES, **PREY),
    "initial": table(prey=DENSITY, juveniles=DENSITY, adults=DENSITY, p=P),
    "individuals": st.builds(lambda foxes, litters: foxes | litters, FOXES, LITTERS),
}
TRAITS = dict.fromkeys(("resource_width", "competition_width", "capture_width", "mating_range"), WIDTH) | {
    "prey_mutation": P,
    "predator_mutation": P,
}
CHOICES = {
    "kernels": one_of("peak", "area"),
    "prey_deaths": one_of("rank", "hazard"),
    "predator_deaths": one_of("random", "worst-fed"),
}
FORMULAS = one_of("0.3 + 0.1 * copies", "1.5 - N / 20", "logistic(voles - age)", "count(female) / (1 + N)", "year / 3")
CHANCE = cyclic(0, 1) | FORMULAS | table(female=P, male=FORMULAS) | table(**{"0-1": by_genotype(0, 1), "2+": P})
HEADS = st.integers(0, 30)
MODELS = {
    "life-table": table(
        life=st.builds(
            lambda end, age, rates: {end: age} | rates,
            one_of("max_age", "oldest_class"),
            st.integers(2, 3),
            table(
                dict.fromkeys(("breeding", "siring", "male_share"), CHANCE),
                litter_size=by_genotype(1, 9),
                survival=CHANCE,
            ),
        ),
        environment=table(voles=table({"size": number(1, 9)}, start=DENSITY, next=one_of("2 * voles - N / 9", 0.5))),
        initial=table(animals=HEADS | table(male=HEADS, female=table(Aa=HEADS)) | table(**{"2": HEADS}), p=P),
        individuals=st.builds(
            lambda animals, litters: animals | litters,
            table({"size": number(0.1, 3), "mating": one_of("promiscuous", "monogamy"), "allele_mutation": P}),
            LITTERS,
        ),
    ),
    "density": table(
        parameters=st.one_of(
            table(law=st.just(law), **{name: RATES[name] for name in names}) for law, (names, *_) in LAWS.items()
        ),
        initial=table(adults=DENSITY, p=P),
        individuals=FOXES,
    ),
    "two-age": table(
        parameters=table(
            {"litter_size": number(8, 12)}, fitness=by_genotype(0, 4), form=one_of("genotypes", "alleles"), **AGES
        ),
        initial=table({"p_juveniles": P}, juveniles=DENSITY, adults=DENSITY, p=P),
        individuals=FOXES,
    ),
    "predator-prey": table(
        parameters=table(fecundity=by_genotype(0, 6), **PREY),
        initial=table(prey=DENSITY, adults=DENSITY, p=P),
        individuals=FOXES,
    ),
    "fox": table(**FOX),
    "fox with traits": table(
        **FOX | {"individuals": table({"selection": BREEDING["selection"]}, size=SIZE)}, traits=table(TRAITS)
    ),
    "wright-fisher": table(
        parameters=table(fitness=by_genotype(0, 2)),
        initial=table(p=P),
        individuals=table({"allele_mutation": P}, size=SIZE),
    ),
    "clonal": table(
        parameters=table(rate=cyclic(0, 4), capacity=table(a=cyclic(0.1, 2), b=cyclic(0.1, 2))),
        initial=table(adults=table(a=DENSITY, b=DENSITY)),
        individuals=table(size=SIZE),
    ),
    "coevolution": table(
        parameters=table(
            TRAITS | CHOICES | {"reproduction": one_of("sexual", "clonal")},
            interaction=cyclic(0, 3),
            capacity=number(1, 300),
        ),
        initial=table(
            prey=number(0, 99), predators=number(0, 99), prey_trait=number(0.2, 0.4), predator_trait=number(0, 1)
        ),
    ),
}


@pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=20, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_an_accepted_scenario_runs_and_repeats(model, data):
    how = (
        one_of({}, {"pedigree": True}, {"engine": "counts"})
        if model not in ("coevolution", "fox with traits")
        else st.just({})
    )
    run = data.draw(
        table(
            years=st.integers(1, 4),
            replicates=st.integers(1, 3),
            record_every=st.integers(1, 3),
            seed=st.integers(0, 2**63 - 1),
        )
    )
    try:
        scenario = ibm.scenario({"model": model.split()[0], **data.draw(MODELS[model]), "run": run | data.draw(how)})
    except ibm.InputError:
        reject()
    result = ibm.run(scenario)
    rows = result.trajectories
    for own in (rows, result.limit):
        assert (own.filter(regex="^(juveniles|adults|prey|predators|.*males|voles)$|^(age|copies|clone)") >= 0).all(
            axis=None
        )
        assert own.filter(["p", "p_juveniles"]).stack().dropna().between(0, 1).all()
    assert "p" not in rows or (rows["p"].isna() == (rows["adults" if "adults" in rows else "animals"] == 0)).all()
    repeated, _ = simulate(result.folder / "scenario.toml")
    pd.testing.assert_frame_equal(repeated, rows, check_exact=True)
