"""What a refused or doubted scenario is told to do works: each remedy that it names gives a run with no warning.

A case is a preset, a slip, the message, and a remedy for each thing that it advises. Slips and remedies are changes,
typed as for --set and parted by semicolons. A key without a value is removed, and \\1 is a part of the message.
"""

import re
import warnings

import pytest

import ibm
from ibm._tables.toml import parse_value
from tests.helpers import CASES, simulate

DEMES, STATE = 'demes=["coast", "inland"]', "life.harvest=0.01 * min(1, food); environment.food.start=1"
MOVING = f"{DEMES}; life.dispersal=0.1"
SCARCE = "life.harvest=0.01 * (x > 0)"
FOLLOWING = SCARCE + "; environment={ x = { chance = 0.5, follows = { y = 0.5, z = 0.5 } }, y = { chance = 0.5 }, "
FOLLOWING += "z = { mean = 0, sd = 1 } }"


def names(count, value=None):
    listed = [f'"n{k}"' if value is None else f"n{k} = {value}" for k in range(count)]
    return ("[{}]" if value is None else "{{{}}}").format(", ".join(listed))


def formula(slip, message, *remedies):
    return "island", f"life.harvest={slip}", message, *(f"life.harvest={own}" for own in remedies)


FORMULAS = [
    formula("0.1 if N > 9", "Write `a if test else b`", "0.1 if N > 9 else 0"),
    formula("0.1 else 0", "Write `a if test else b`", "0.1 if N > 9 else 0"),
    formula("0 if 1 if N else 0 else 0.1", "inner .* in brackets", "0 if (1 if N else 0) else 0.1"),
    formula("N / 1e400", "below 1e308", "N / 1e307"),
    formula("age(0.01)", r"to multiply, write (\*)", r"age \1 (0.01)"),
    formula("logistc(-N)", r"mean (\w+)", r"\1(-N)"),
    formula("exp -N", r"Write (\w+)\(x\)", r"\1(-N)"),
    formula("0.01 age", r"such as (\S) or (\S)", r"0.01 \1 age", r"0.01 \2 0 * age"),
    formula("age * 0,01", "Write decimal points", "age * 0.01"),
    formula("0.01 * age)", "Remove it, or open one", "0.01 * age", "(0.01 * age)"),
    formula("0.1 * (age > 2", r"Add a `(.)`", r"0.1 * (age > 2\1"),
    formula("min(N)", r"as in (.*), x\)", r"0.1 * \1, N)"),
    formula("0.1 * mother.age", r"Here, write (\w+)", r"0.1 * \1"),
    formula("0.1 * ag", r"mean (\w+)", r"0.1 * \1"),
    *(
        formula(text.format(sign), r"Write (\S+) instead", text.format(r"\1"))
        for sign, text in {
            "=": "0.1 * (age {} 2)",
            "&": "0.1 * (female {} age > 2)",
            "|": "0.1 * (female {} age > 2)",
            "!": "0.1 * ({} female)",
            "//": "age {} 100",
            "\u00d7": "age {} 0.01",
        }.items()
    ),
    formula("age * 5 % * 0.1", r"such as (\S+) instead", r"age * \1 * 0.1"),
    formula("0.1 * [age > 2]", "round brackets", "0.1 * (age > 2)"),
    formula("age > 2 ? 0.1 : 0", "`a if test else b`", "0.1 if age > 2 else 0"),
    formula("min(0.1;age)", "a comma", "min(0.1, age)"),
    formula("0 * (N - N) / (N - N)", "guard it with `a if test else b`", "0 / (N - N) if N - N else 0"),
    (
        *formula(f"{'(' * 120}0.001 * age{')' * 120}", r"Name its parts in \[parameters\]"),
        f"life.harvest={'(' * 40}x{')' * 40}; parameters.x={'(' * 40}0.001 * age{')' * 40}",
    ),
    (
        *formula("0.00001 * age + " * 700 + "0", "Use a table, or name its parts", '{ 0 = 0, "1+" = 0.002 }'),
        f"life.harvest=x + x + x + x; parameters.x={'0.00001 * age + ' * 175}0",
    ),
    ("island", "life.survival.0=mum.age / room", r"as in (\S+)\.$", r"life.survival.0=\1 / room"),
    ("island", "parameters.room=x; parameters.x=room", "Give one of them its own value", "parameters.x=150"),
    (
        "island",
        "life.harvest={ 0 = 'x', '1+' = 0 }; parameters.x=mother.age / 99",
        "Remove that",
        "parameters.x=age / 99",
    ),
    ("island", f"{STATE}; environment.food.next=age", r"as (count\(age\))", r"environment.food.next=\1"),
    (
        "island",
        f"{STATE}; environment.food.next=litter",
        r"inside (count)\(\) or (total)",
        *(rf"environment.food.next=\{k}(litter)" for k in (1, 2)),
    ),
    (
        "island",
        f"{STATE}; {DEMES}; environment.food.next=coast",
        r"inside (count)\(\) or (total)\(\), or with (local = true)",
        *(rf"environment.food.next=\{k}(coast)" for k in (1, 2)),
        r"environment.food.\3",
    ),
    (
        "island",
        "release.help.animals=[0, { female = 2, male = 1 }]",
        r"inside the table, as in (.*)\.",
        r"release.help.animals=\1",
    ),
]
VALUES = [
    ("farm", "initial.p=73", r"\((\S+) if this is a percentage", r"initial.p=\1"),
    ("farm", "initial.p=-1", r"from (\d) to (\d)", r"initial.p=\1", r"initial.p=\2"),
    ("farm", 'initial.p="0.3"', "without quotes", "initial.p=0.3"),
    ("farm", "individuals.size=1.000", r"Write (\d+) or (\d+)", r"individuals.size=\1", r"individuals.size=\2"),
    ("farm", "run.seed=-1", r"from (\d+) to ([\d,]+)", r"run.seed=\1"),
    ("farm", "run.pedigree=yes", "use (true) or (false)", r"run.pedigree=\1", r"run.pedigree=\2"),
    ("farm", "individuals.mating=monogmy", r"mean (\w+)", r"individuals.mating=\1"),
    ("farm", "parameters.fitness=[]", "a number, or a list", "parameters.fitness=1.5", "parameters.fitness=[1.5]"),
    ("island", "life.breeding=[]", "a number, or a list", "life.breeding=0.5", "life.breeding=[0.5]"),
    (
        "farm",
        "parameters.fitness={ AA = 2, aa = 1 }",
        "one value for all, or exactly AA, Aa and aa",
        *("parameters.fitness=2", "parameters.fitness={ AA = 2, Aa = 2, aa = 1 }"),
    ),
    ("farm", "run=5", r"use a table, headed \[run\]", "run={ years = 2 }"),
    ("farm", "run.size=300", r"as (\S+)\.$", r"run.size=; \1=300"),
    ("farm", "run.sead=3", r"mean (\w+)", r"run.sead=; run.\1=3"),
    ("farm", "sed=3", r"mean (\S+)\?", r"sed=; \1=3"),
    ("farm", "initail={ p = 0.3 }", r"mean (\w+)", r"initail=; \1.p=0.3"),
    ("farm", "initial.p=", "give it", "initial.p=0.5"),
    ("farm", "model=", r"give it .* (two-age)", r"model=\1"),
    ("farm", "model=two_age", r"mean (\S+)\?", r"model=\1"),
    ("farm", "routes={ a = 1 }", "Remove it, or change the model", "routes="),
    ("island", "litter=5", r"Write (\S+) or", r"litter=; \1=5"),
    ("island", "parameters.rom=99", r"mean (\w+)", r"parameters.rom=; parameters.\1=99"),
]
MODELS = [
    ("farm", "parameters.litter_size=1", r"size of (\S+) would", r"parameters.litter_size=\1"),
    ("farm", "individuals.litter=normal; litter_sd=2", "give it for a normal litter", "parameters.litter_size=5"),
    ("arctic-fox", "individuals.litter_sd=", "give it for a normal litter", "individuals.litter_sd=2"),
    ("arctic-fox", "individuals.litter=negative-binomial", r"needs (\S+) or more", r"individuals.litter_sd=\1"),
    ("arctic-fox", "parameters.litter_size=30", r"mean from \d+ to (\d+)", r"parameters.litter_size=\1"),
    (
        "island",
        "individuals.litter={ a = 1 }",
        r"once: (.*)\.",
        r"individuals.litter=\1; life.litter_size=; parameters.litter=",
    ),
    (
        "island",
        "individuals.litter={ 0 = 1, 6 = 0 }; life.litter_size=; parameters.litter=",
        "a frequency above 0",
        "individuals.litter={ 0 = 1, 6 = 4 }",
    ),
    ("arctic-fox", "parameters.predation=", "give it", "parameters.predation=0.1"),
    ("2003-fig4", "parameters.law=ricker", "takes (rate) and (capacity)", r"growth=; crowding=; \1=1; \2=1"),
    ("2003-clones", "rate=1; capacity=1; initial.adults={}", r"such as (.*)\.", r"initial.adults=\1"),
    (
        "2003-clones",
        'rate=1; capacity=1; initial.adults={ "a/b" = 1 }',
        "and hyphens",
        'initial.adults={ "a-b 2" = 1 }',
    ),
    ("2003-clones", "rate={ a = 1 }", r": (\w+), (\w+), (\w+)\.", r"rate={ \1 = 1, \2 = 1, \3 = 1 }"),
    ("bukin", "run.engine=counts", r"Use (\w+)", r"run.engine=\1"),
    ("bukin", "run.pedigree=True", r"Use (\w+)", r"run.pedigree=\1"),
    ("bukin", "run.quasi_extinction=5", "Remove it", "run.quasi_extinction="),
    *(
        (
            "bukin",
            f"initial.prey_trait={far}",
            "within about 3",
            "initial.prey_trait=0.6",
        )
        for far in (1.5, 9)
    ),
    ("bukin", "parameters.mating_range=0.001", r"mutation_step = (\S+),.* wider", r"parameters.mating_range=\1"),
    ("arctic-fox-traits", "individuals.mating=monogamy", r"Use (\w+)", r"individuals.mating=\1"),
    ("farm", "individuals.size=1e13", r"or run.engine = '(\w+)'", r"run.engine=\1", "individuals.size=1000"),
    ("island", "initial.animals=1e9; size=1e9; engine=counts", "Use a smaller size", "size=1"),
    ("island", "initial.p=0.001", "a larger size, or more carriers", "size=10", "initial.p=0.01"),
    (
        "island",
        "initial.animals={ 2 = 1 }; initial.p=1",
        "a larger size, or give counts by sex",
        *("size=2", "initial.animals={ 2 = { female = 1 } }"),
    ),
    (
        "island",
        "initial.animals={ female = { aa = 1, AA = 1 }, male = { aa = 1, AA = 1 } }; size=1.5",
        "not 0.5. Use a larger size",
        "size=2",
    ),
]
LIFE_TABLES = [
    ("island", "life.max_age=", "Give one: (max_age) .* or (oldest_class)", r"life.\1=9", r"life.\2=9"),
    ("island", "life.oldest_class=3", "Give one", "life.max_age=", "life.oldest_class="),
    ("island", "life.litter_size=", "give it", "life.litter_size=litter"),
    (
        "island",
        "life.breeding={ old = 1 }",
        r'\((0), ("1-3"), ("4\+")\)',
        r"life.breeding={ \1 = 0, \2 = 0.5, \3 = 1 }",
    ),
    ("island", f"life.breeding={'[' * 12}0.5{']' * 12}", "nest at most 10", f"life.breeding={'[' * 10}0.5{']' * 10}"),
    (
        "island",
        f"life.breeding={[0.5] * 401}; life.harvest={[0.1] * 400}",
        "Use lengths that do so within",
        f"life.breeding={[0.5] * 400}",
    ),
    ("island", "life.breeding={}", "at least one entry", 'life.breeding={ "1+" = 0.5 }'),
    (
        "island",
        "life.breeding={ 1 = 0.3, female = 1 }",
        r"as in (.*)\.$",
        r"life.breeding=\1; life.breeding.female.2+=0.5; life.breeding.male=1",
    ),
    ("island", "life.breeding={ '1+' = 0.3, 2 = 1 }", "each animal one entry", "life.breeding={ 1 = 0.3, '2+' = 1 }"),
    ("island", "life.breeding={ 1 = 0.3, '3+' = 1 }", r"covers age (\d)\. Add one", r"life.breeding.\1=0.5"),
    ("island", "life.breeding={ female = 0.5 }", "Add one.* unless (life.siring)", "life.breeding.male=1", r"\1=1"),
    (
        "island",
        "parameters.x={ '1+' = 0.3 }; life.survival.0=x * (N < room)",
        r"Add one.* write (mother\.)NAME",
        *("parameters.x.0=0.3", r"life.survival.0=\1x * (N < room)"),
    ),
    ("island", "initial.animals={ 0 = 50 }", r"have age (\d)\. Start there", r"initial.animals={ \1 = 50 }"),
    ("island", "initial.animals={ 12 = 50 }", "Raise that, or move", "life.max_age=12", "initial.animals={ 9 = 50 }"),
    ("island", "initial.animals={ '1+' = { 2 = 50 } }", "at most one key of age", "initial.animals={ 2 = 50 }"),
    ("island", "initial.animals=100; life.breeding=0", r"as in (animals = .*)\.", r"initial.\1"),
    (
        "island",
        f"demes={names(30)}; life.max_age=70; life.dispersal=0.1",
        "Use fewer demes, or a lower (life.oldest_class)",
        *(f"demes={names(2)}", r"life.max_age=; \1=2"),
    ),
    ("island", "parameters.2x=1", "Rename it", f"parameters.2x=; parameters.x=1; {SCARCE}"),
    ("island", "parameters.harvest=0.1", r"or move it to \[life\]", "parameters.harvest=; life.harvest=0.1"),
    ("island", "environment.room.chance=0.1", "Rename one", f"environment.room=; environment.x.chance=0.1; {SCARCE}"),
    ("island", "environment.p.chance=0.1", "Rename it", f"environment.p=; environment.x.chance=0.1; {SCARCE}"),
    (
        "island",
        f"environment.x=3; {SCARCE}",
        "give one of: mean and sd; chance; .* start and next",
        *(f"environment.x={{ {own} }}" for own in ("mean = 1, sd = 1", "chance = 0.5", "start = 1, next = 'x'")),
    ),
    (
        "island",
        f"environment.x={{ law = 'lognormal', mean = -1, sd = 1 }}; {SCARCE}",
        "the mean itself, not its log",
        "environment.x.mean=0.37",
    ),
    (
        "island",
        f"environment.x={{ law = 'beta', mean = 3, sd = 0.1 }}; {SCARCE}",
        "between 0 and 1",
        "environment.x.mean=0.3",
    ),
    (
        "island",
        f"environment.x={{ law = 'beta', mean = 0.3, sd = 1 }}; {SCARCE}",
        r"an sd of at most (\S+)\.$",
        r"environment.x.sd=\1",
    ),
    (
        "island",
        f"environment={names(201, '{ chance = 0.1 }')}",
        "Use fewer",
        f"environment={{ x = {{ chance = 0.1 }} }}; {SCARCE}",
    ),
    ("island", "quota.hunt={ animals = 2, among = 'age == 0' }", r"run from (\d)", r"quota.hunt.among=age == \1"),
    (
        "island",
        "ceiling.ground={ animals = 9, among = { female = 0, male = 0 } }",
        "no animal",
        "ceiling.ground.among.male=1",
    ),
    (
        "island",
        f"{DEMES}; quota.move={{ animals = 2, among = 'coast', to = 'inlnd' }}",
        r"mean (\w+)",
        r"quota.move.to=\1",
    ),
    ("island", f"{DEMES}; quota.move={{ animals = 2, to = 'inland' }}", r'put "(.*)" in', r"quota.move.among=\1"),
    (
        "island",
        "quota.hunt.animals={ male = 2 }",
        r'as in among = "(\w+)"',
        r"quota.hunt={ animals = 2, among = '\1' }",
    ),
    ("island", "ceiling.animals=20", r"as in \[(\S+)\]", r"ceiling={}; \1.animals=20"),
    ("island", "life.dispersal_survival=0.5", "life.dispersal is 0", MOVING),
    ("farm", "run.extinction=one-sex", r"Use (\S+)\.", r"run.extinction=\1"),
    *(
        ("island", f"{FOLLOWING}; {slip}", message, remedy)
        for slip, message, remedy in (
            ("environment.x.follows={ y = 0.8, z = 0.7 }", "add up to 1.13.*Lower them", "environment.x.follows.z=0.6"),
            ("environment.y.follows.x=0.5", "circle: . follows . follows", "environment.y.follows={}"),
            ("environment.z.follows.y=0.5", "independent of each other", "environment.x.follows={ z = 0.5 }"),
            (
                "environment.x.follows={ y = 0.5, zz = 0.5 }",
                r"you mean (\w+)",
                r"environment.x.follows={ y = 0.5, \1 = 0.5 }",
            ),
            (f"{DEMES}; environment.y.local=true", r"Give x (local = true)", r"environment.x.\1"),
            ("environment.y={ law = 'binomial', mean = 0.5, sd = 2 }", r"an sd of (\S+)\.", r"environment.y.sd=\1"),
        )
    ),
    ("island", "demes=coast", r"as in (.*)\.", r"\1"),
    ("island", f"demes={names(101)}", "Use fewer", f"demes={names(3)}"),
    *(
        ("island", f'demes=["coast", "{name}"]', "Rename", DEMES)
        for name in ("male", "AA", "Coast", "room", "two words")
    ),
    ("island", f"life.{DEMES}", "above the first section", f"life.demes=; {DEMES}"),
    ("island", "life.dispersal=0.1", r"as (demes = .*)\.", r"\1"),
    ("island", "routes.coast={ inland = 1 }", r"as (demes = .*)\.", r"\1; life.dispersal=0.1"),
    ("island", f"{MOVING}; routes.coast={{ inlnd = 1 }}", r"mean (\w+)", r"routes.coast={ \1 = 1 }"),
    (
        "island",
        'demes=["coast", "inland", "island"]; life.dispersal=0.1; routes.coast=1',
        r"as in (.*)\.",
        r"routes.coast=\1",
    ),
    ("island", f"{MOVING}; routes.coast={{ coast = 1, inland = 1 }}", "Remove this", "routes.coast={ inland = 1 }"),
    (
        "island",
        f"{MOVING}; routes.coast={{ inland = 0 }}",
        r"a weight above 0\. .* set (life.dispersal) to 0 in (\w+)",
        *("routes.coast.inland=1", r"routes.coast=; \1.\2=0"),
    ),
    ("island", "release.animals=2", r"as in \[(\S+)\]", r"release.animals=; \1.animals=2"),
    ("island", f"release={names(201, '{ animals = 1 }')}", "Use fewer", f"release={names(2, '{ animals = 1 }')}"),
    ("helags", "release.rescue.age=9", "younger ones, or raise that", "release.rescue.age=8", "life.max_age=9"),
    (
        "helags",
        "release.rescue.animals={ 2 = 'group * (wait <= 1)' }",
        r"may go by sex.* The rest are (\S+) and",
        *(
            "release.rescue.animals={ male = 'group * (wait <= 1)' }",
            r"release.rescue.animals=group * (wait <= 1); \1=2",
        ),
    ),
    ("helags", DEMES, r"as one of (\w+), (\w+)", r"release.rescue.deme=\1", r"release.rescue.deme=\2"),
    ("helags", "initial.animals={ 2 = 0 }", "Make the first release the founders", "initial.animals={ 1 = 3 }"),
    (
        "helags",
        "size=10000",
        r"size up to (\S+), a lower ceiling or fewer years; or remove",
        *(r"size=\1", "inbreeding="),
    ),
    (
        "island",
        "life.survival=1; life.breeding=1; life.litter_size=20; parameters={}; engine=counts; years=40",
        r"Lower its growth in \[life\], individuals.size = 1 or run.years",
        *("life.survival=0.1", "years=5"),
    ),
]


def changes(text):
    pairs = (own.partition("=") for own in text.split("; "))
    return [(key.strip(), parse_value(value) if value else None) for key, _, value in pairs]


def run(preset, text):
    """Later changes come last, and one that removes a key undoes any slip in it."""
    merged = {}
    for key, value in changes(f"years=2; replicates=1; {text}"):
        slipped = merged.pop(key, None) is not None
        if value is not None or not slipped or "." in key:
            merged[key] = value
    with warnings.catch_warnings(action="error", category=ibm.ScenarioWarning):
        simulate(ibm.scenario(preset, set=merged))


HUNTERS = CASES / "hunters.toml"
TRAITS = [
    ("island", "traits={ optimum = 1 }", r"A life table has \[trait\]", "traits="),
    ("arctic-fox", "trait={ genetic_variance = 1 }", r"has \[traits\] in its place", "trait=; traits={}"),
    ("island", "life.harvest=trait > 1", r"needs a \[trait\] section with a (\w+)", r"trait.\1=1"),
    ("island", "trait.genetic_variance=1", "no formula names `trait`", "life.harvest=trait > 1"),
    ("polygenes", "life.harvest=found", r"needs a \[prey\] section.* define the name", "parameters.found=0.1"),
    ("polygenes", "life.harvest=rivals / 999", r"needs (trait\.\w+)", r"\1=1"),
    ("polygenes", "trait.genetic_variance=-1", r"trait\.genetic_variance.* from (0)", r"trait.genetic_variance=\1"),
    ("polygenes", "run.trait_grid=1e-9", r"Use (\S+) or more", r"run.trait_grid=\1"),
    ("polygenes", "run.engine=counts", r"Use (\w+)", r"run.engine=\1"),
    (HUNTERS, "individuals.mating=monogamy", "Remove one of the two", "trait.mating_range=", "individuals.mating="),
    (HUNTERS, "prey.size=1e9", "Use fewer", "prey.size=1e3"),
]


@pytest.mark.parametrize("case", FORMULAS + VALUES + MODELS + LIFE_TABLES + TRAITS, ids=lambda case: case[1][:50])
def test_each_remedy_mends_the_scenario(case):
    preset, slip, message, *remedies = case
    with pytest.raises((ibm.InputError, ibm.ScenarioWarning), match=message) as refusal:
        run(preset, slip)
    said = re.search(message, str(refusal.value))
    for remedy in remedies:
        run(preset, f"{slip}; {said.expand(remedy)}")
