"""An imported project is the life table that the validation suite sets beside Vortex's results."""

import numpy as np
import pytest

import deterministic
import ibm
from deterministic._formulas.syntax import evaluate
from deterministic._maps.lookup import limit_of
from ibm._engines.plan import Plan
from ibm._vortex.functions import translated
from tests.helpers import ALPHA, simulate
from tests.ibm.vortex.projects import by_class, by_sex, population, project, scenario
from validation.findings import alike
from validation.vortex import MODELS


def mortality(females, males=None, sds=(0, 0, 0), males_sds=None):
    rates = by_class("FemaleMort", females) | by_class("MaleMort", males or females)
    return rates | by_class("EVFemaleMort", sds) | by_class("EVMaleMort", males_sds or sds)


def island(founders, capacity, deaths=(50, 25, 24), label="Island", **parts):
    usual = {"InitialPopulationSize": {"InitialN": founders}, "CarryingCapacity": {"K": capacity}}
    usual["MortalityRates"] = mortality(deaths)
    return population(label, **{name: usual.get(name, {}) | parts.get(name, {}) for name in usual | parts})


def catastrophe(frequency, breeding, survival, reach="Local"):
    return {"GlobalLocal": reach, "Frequency": frequency, "SeverityRepro": breeding, "SeverityMort": survival}


def numbers(females, males):
    return by_class("FemalesAge", females) | by_class("MalesAge", males)


ROUTES = {(1, 1): 80, (1, 2): 15, (1, 3): 5, (2, 1): 4, (2, 3): 10, (3, 1): 20, (3, 2): 0}
PROJECTS = {
    "plain": scenario(),
    "weather": scenario(
        island(
            40,
            50,
            ReproductiveRates={"EVBreed": 15},
            MortalityRates=mortality([50, 25, 22], [52, 28, 24], [15, 10, 8], [12, 9, 6]),
            CarryingCapacity={"EVK": 8},
        )
    ),
    "catastrophes": scenario(
        island(
            45,
            60,
            (45, 22, 18),
            Catastrophes=by_class("Catastrophe", [catastrophe(15, 0.4, 0.85), catastrophe(6, 0.9, 0.5)]),
        ),
        SpeciesDescription={"Catastrophes": by_class("CatLabel", ["Drought", "Disease"])},
    ),
    "three populations": scenario(
        *(
            island(
                n,
                k,
                label=label,
                ReproductiveRates={"PercentBreed": p, "EVBreed": 12},
                MortalityRates=by_sex("EV{}Mort", [14, 8, 7]),
            )
            for label, n, k, p in (("north", 24, 30, 65), ("middle", 14, 20, 55), ("south", 10, 14, 70))
        ),
        Dispersal={"LowerDispersalAge": 1, "UpperDispersalAge": 2, "MaleDispersal": True, "DispersalSurvival": 70}
        | {"DispersalRates": {f"DispRate source={a} dest={b}": rate for (a, b), rate in ROUTES.items()}},
    ),
    "harvest and releases": scenario(
        island(
            40,
            55,
            (48, 24, 22),
            Harvest={"Harvest": True, "StartYear": 3, "EndYear": 24, "Interval": 3} | numbers([0, 1, 3], [0, 2, 2]),
            Supplementation={"Supplement": True, "StartYear": 2, "EndYear": 14, "Interval": 4}
            | numbers([0, 2, 1], [0, 1, 1]),
        )
    ),
    "density and a falling K": scenario(
        island(
            30,
            60,
            ReproductiveRates={"PercentBreed": "=(85-((85-45)*((N/K)^2)))*(N/(4+N))"},
            CarryingCapacity={"Ktrend": True, "Kyears": 10, "Kchange": -4},
        )
    ),
    "normal broods": scenario(
        island(
            0,
            45,
            MortalityRates=mortality([48, 24, 20], [48, 24, 15, 25], males_sds=[0] * 4),
            InitialPopulationSize=numbers([0, 4, 0, 5, 2, 0, 0, 2, 0, 0, 1], [0, 6, 3, 0, 2, 0, 0, 0, 0, 1, 0]),
        ),
        ReproductiveSystem={"MaleBreedingAge": 3, "FemaleLastBreedingAge": 6, "MaleLastBreedingAge": 9}
        | {"MaximumAge": 10, "UseNormal": True},
        StableAgeDistribution="Specified",
    ),
    "male pool and inbreeding": scenario(
        island(30, 40, (46, 24, 22), Monopolization={"PercentMales": 30}),
        SpeciesDescription={"InbrDepr": True, "LethalEquiv": 5, "PercentLethals": 50},
    ),
    "monogamy": scenario(
        island(30, 40, (50, 25, 25), ReproductiveRates={"PercentBreed": 75}),
        SpeciesDescription={"InbrDepr": True, "LethalEquiv": 6, "PercentLethals": 50},
        ReproductiveSystem={"Monogamy": True, "Polygamy": False},
    ),
    "lasting pairs": scenario(
        island(30, 36, (48, 24, 24), ReproductiveRates={"PercentBreed": 70}, Monopolization={"PercentMales": 70}),
        ReproductiveSystem={"LTMonogamy": True, "Polygamy": False},
    ),
    "functions": scenario(
        island(
            36,
            "=60-Y",
            ("=50+40*I", "=20+6*(S='M')", "=16+2*A"),
            ReproductiveRates={"PercentBreed": "=(80-30*(N/K))*(1-0.4*(A>6))"},
        )
    ),
    "avoiding inbreeding": scenario(population(GeneticManagement={"AvoidInbr": True, "AvoidInbrF": 0.1})),
}


@pytest.fixture
def imported(tmp_path):
    def read(inputs, **changes):
        (tmp_path / "project.xml").write_text(project(inputs), "utf-8")
        return ibm.scenario(tmp_path / "project.xml", set={"run.seed": 1} | changes)

    return read


def under_weather(model):
    """Return the animals of each class in the third year of the limit, under the weather of many replicates."""
    states = limit_of(model).to_life(limit_of(model).under(Plan(model).weather(range(3000), range(3)))[:, -1])
    census = limit_of(model).life.census(states)
    return [census.sum(axis=(1, 2, 3, 4)), *census[:, :, :3].sum(axis=-1).reshape(len(census), -1).T]


@pytest.mark.parametrize("name", PROJECTS)
def test_a_project_becomes_the_validated_life_table(imported, name):
    theirs, ours = imported(PROJECTS[name]), ibm.scenario({"model": "life-table", "run": {"seed": 2}} | MODELS[name])
    orbits = [deterministic.orbit(model, years=25) for model in (theirs, ours)]
    shared = [column for column in orbits[0] if column in orbits[1]]
    assert len(shared) > 15 and np.allclose(orbits[0][shared], orbits[1][shared], rtol=1e-4)
    assert (theirs.life.male_pool, theirs.inbreeding) == (ours.life.male_pool, ours.inbreeding)
    assert (theirs.individuals.mating, theirs.pairing) == (ours.individuals.mating, ours.pairing)
    assert theirs.individuals.litter == pytest.approx(ours.individuals.litter, rel=1e-3) or name == "normal broods"
    assert theirs.run.extinction == "one-sex" and not theirs.ceiling.capacity["exact"]
    if dict(ours.environment):
        rounded = ([values.round(6) for values in under_weather(model)] for model in (theirs, ours))
        assert alike(*rounded) > ALPHA


def test_the_test_of_weather_can_see_a_lost_correlation(imported):
    inputs = PROJECTS["weather"]
    apart = inputs | {"SpeciesDescription": inputs["SpeciesDescription"] | {"EVldcorrelation": 0}}
    assert alike(under_weather(imported(inputs)), under_weather(imported(apart, seed=2))) < ALPHA


@pytest.mark.parametrize(
    ("function", "value"),
    {  # Vortex 10.5.4 gave these values for the functions that have no variable.
        "2+3*4": 14,
        "100/10/5": 2,
        "2^3^2": 64,
        "100+-2^2": 96,
        "100+2*-3": 94,
        "10+5>12": 1,
        "1||0&&0": 0,
        "2&&3": 1,
        "NOT(0)+10": 11,
        "1#2": 1,
        "IF(-1;5;7)": 5,
        "max(3;7)": 7,
        "10*LOG10(100)": 20,
        "SQR(81)": 9,
        "[2+3]*{4}": 20,
        "1.5e1": 15,
        "60-Y*2": 54,
        "(Y+1)%3": 1,
        "20+6*(S='M')+(S!='M')": 26,
        "(80-30*(N/K))*(1-0.4*(A>6))": 39,
    }.items(),
)
def test_a_function_has_the_value_that_it_has_in_vortex(function, value):
    names = {"year": 2, "age": 7, "male": 1, "female": 0, "N": 15, "K": 30}
    formula = translated(f"={function}", "YASNK", lambda cycle: names.update(cycle=cycle[2]) or "cycle")
    assert evaluate(formula.text, lambda term: float(names[term.text]), None) == pytest.approx(value)


def test_global_catastrophes_share_one_draw_and_local_ones_do_not(imported):
    kinds = catastrophe(40, 1, 0, "Global"), catastrophe(20, 1, 0, "Global"), catastrophe(40, 1, 0)
    islands = (island(24, 30, label=label, Catastrophes={"Catastrophe": kind}) for label, kind in zip("xyz", kinds))
    inputs = scenario(*islands, SpeciesDescription={"Catastrophes": {"CatLabel": "Fire"}})
    rows = ibm.run(imported(inputs, years=1, replicates=400), plot=False).trajectories.query("year == 1")
    x, y, z = (rows[f"animals_{deme}"] == 0 for deme in "xyz")
    assert x[y].all() and not y[x].all() and not x[z].all() and not z[x].all()


def test_mortality_after_the_first_year_sees_the_newborns_and_the_answer_says_how(imported):
    model = imported(scenario(island(24, 1000, ("=50+0*N", "=N/2", "=N/2"))), years=1, replicates=2)
    founders, year = (row for _, row in deterministic.orbit(model, years=1).iterrows())
    older = year["animals"] - year["age_1"]
    assert older == pytest.approx((24 - founders["age_8"]) * (1 - (24 + year["age_1"]) / 200))
    assert "Not quite as in Vortex" in ibm.run(model, plot=False).answer


def test_a_change_of_k_keeps_its_trend(imported):
    model = PROJECTS["density and a falling K"]
    orbits = [deterministic.orbit(imported(model, **changes), years=15) for changes in ({}, {"K": 60})]
    assert orbits[0].equals(orbits[1])


def test_gene_diversity_is_left_out_of_a_population_that_is_too_large_for_it(imported):
    assert imported(scenario(island(24, 10**6))).inbreeding and imported(scenario(island(3000, 3000))).inbreeding
    assert not imported(scenario(island(10**4, 10**4))).inbreeding
    depression = {"InbrDepr": True, "LethalEquiv": 5, "PercentLethals": 50}
    with pytest.raises(ibm.InputError, match="InbrDepr"):
        imported(scenario(island(10**4, 10**4), SpeciesDescription=depression))


def test_a_function_of_inbreeding_acts_as_the_validated_life_table_does(imported):
    theirs = imported(PROJECTS["functions"], **{"run.replicates": 50})
    ours = ibm.scenario({"model": "life-table", "run": theirs._given["run"]} | MODELS["functions"])
    assert simulate(theirs)[0]["inbreeding"].tolist() == pytest.approx(simulate(ours)[0]["inbreeding"], nan_ok=True)


def test_a_lasting_pair_ends_with_the_breeding_ages(imported):
    system = {"LTMonogamy": True, "Polygamy": False, "FemaleLastBreedingAge": 5}
    assert imported(scenario(ReproductiveSystem=system)).pairing.lasts_while == {
        "female": "age <= 5",
        "male": "age <= 8",
    }


def test_populations_that_avoid_inbreeding_differently_are_refused(imported):
    avoiding = population("North", GeneticManagement={"AvoidInbr": True, "AvoidInbrF": 0.1})
    with pytest.raises(ibm.InputError, match="AvoidInbr"):
        imported(scenario(avoiding, population("South")))
