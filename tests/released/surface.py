"""What a program written against a release can see. Run in a checkout of a release, this prints its record."""

import inspect
import json
import warnings
from functools import cache
from pathlib import Path

import deterministic
import ibm
from ibm._cli.commands import lagopus

YEARS = [0, 1, 4, 10]
SMALL = {"run.years": 4, "run.replicates": 3}
FAMILY = {"run.pedigree": True, "individuals.size": 30}
MODELS = ["2016-fig2", "farm", "2022-fig4", "arctic-fox", "wright-fisher", "2003-clones"]
SETTINGS = {
    "offspring": {"individuals.selection": "offspring", "individuals.allele_mutation": 0.02},
    "mother, monogamy": {"individuals.selection": "mother", "individuals.mating": "monogamy"},
    "parents": {"individuals.selection": "parents"},
    "parents, monogamy": {"individuals.selection": "parents", "individuals.mating": "monogamy"},
    "wide litters": {
        "parameters.litter_size": 14,
        "individuals.litter": "negative-binomial",
        "individuals.litter_sd": 6,
    },
}
PLANE = {"p": [0.2, 0.8], "adults": [0.2, 0.4]}
CALLS = {
    **{f"run {name}": ("run", name, FAMILY, {}) for name in [*MODELS, "arctic-fox-traits"]},
    **{f"map {name}": ("map", name, {}, {}) for name in [*MODELS, "arctic-fox-traits", "bukin"]},
    "run coastal": ("run", "coastal", {}, {}),
    "run bukin": ("run", "bukin", {}, {}),
    **{f"converge {name}": ("converge", name, {}, {"sizes": [1000, 2000]}) for name in MODELS},
    **{f"drift {name}": ("drift", name, {}, {"sizes": [50]}) for name in ("farm", "wright-fisher")},
    **{f"sweep {name}": ("sweep", name, {}, {"vary": {"run.seed": [1, 2]}}) for name in [*MODELS, "bukin"]},
    **{
        f"{command} {name} {limit}": (command, name, {}, {"limit": limit, **options})
        for command, options in (("equilibria", {"max_period": 1}), ("lyapunov", {}))
        for name in MODELS[:3]
        for limit in (False, True)
    },
    "equilibria arctic-fox": ("equilibria", "arctic-fox", {}, {"max_period": 1}),
    "diagram": ("bifurcation", "arctic-fox", {}, {"vary": {"prey_growth": [2, 3]}, "individuals": True}),
    "chart": ("bifurcation", "farm", {}, {"vary": {"fitness": [1, 2], "p": [0.1, 0.2]}, "individuals": True}),
    "basins": ("basins", "farm", {}, {"vary": PLANE, "individuals": True}),
}
EVERY_SECTION = str(Path(__file__).with_name("every_section.toml"))
CLOSED = {"release": None, "inbreeding": None}
VOLES = {"file": str(Path(__file__).with_name("voles.csv")), "column": "voles"}
ROOM = {"parameters.room": [50, 100]}
CALLS |= {  # life tables and `sensitivity` came after 0.1.0
    "run island": ("run", "island", {"run.pedigree": True}, {}),
    "run every section": ("run", EVERY_SECTION, {}, {}),
    "map every section": ("map", EVERY_SECTION, {}, {}),
    "converge every section": ("converge", EVERY_SECTION, CLOSED, {"sizes": [1, 2]}),
    "drift every section": ("drift", EVERY_SECTION, CLOSED, {"sizes": [1], "search": False}),
    "sweep every section": ("sweep", EVERY_SECTION, {}, {"vary": ROOM}),
    "sensitivity every section": ("sensitivity", EVERY_SECTION, {}, {"vary": {"room": "50:100"}, "samples": 5}),
    "equilibria every section": ("equilibria", EVERY_SECTION, CLOSED, {"max_period": 1}),
    "lyapunov island": ("lyapunov", "island", {"run.years": 1000}, {"burn_in": 100}),
    "diagram island": ("bifurcation", "island", {}, {"vary": ROOM, "individuals": True}),
    "basins island": ("basins", "island", {"initial.animals": 50}, {"vary": {"p": [0.2, 0.8], "animals": [50, 100]}}),
}


def _values(table, years):
    return json.loads(table[table["year"].isin(years)].to_json(orient="split", index=False, double_precision=13))


@cache
def orbits(preset):
    """Its published map and its limit."""
    own = ibm.scenario(preset)
    return [_values(deterministic.orbit(own, years=10, limit=limit), YEARS) for limit in (False, True)]


@cache
def settings(preset):
    """The limit and its predicted variance, under other settings of [individuals]."""
    found = {}
    for name, changes in SETTINGS.items():
        own = ibm.scenario(preset, set=changes | SMALL | {"run.replicates": 2})
        by_year = ibm.converge(own, sizes=[1000, 2000], horizon=4).by_year.query("size == 1000")
        found[name] = _values(by_year[["year", "limit", "predicted_bias", "predicted_variance"]], [4])
    return found


@cache
def columns(call):
    """The names of a result's facts, of its figure's panels, and of each table's columns."""
    command, preset, changes, options = CALLS[call]
    result = getattr(ibm, command)(preset, set=SMALL | {"run.seed": 1} | changes, **options)
    tables = {name: list(getattr(result, name)) for name in result.tables}
    return {"facts": list(result.facts), "panels": result.panels} | tables


def keys(preset):
    """The keys of each section, with their defaults filled in."""
    scenario = ibm.scenario(EVERY_SECTION if preset == "every section" else preset)
    names = ("parameters", "life", "environment", "routes", "release", "inbreeding", "initial", "individuals", "traits")
    sections = {name: dict(getattr(scenario, name)) for name in (*names, "run") if getattr(scenario, name)}
    if preset == "every section":
        del sections["run"]["seed"]  # it is drawn afresh
    return json.loads(json.dumps(sections, default=dict))


def series_keys():
    """The keys of a measured series, which a scenario leaves out unless they are set."""
    return {"prey": list(dict(ibm.scenario("arctic-fox", set={"prey": VOLES}).prey))}


def members():
    """The public attributes of the classes that the public functions return."""
    scenario, vary = ibm.scenario("farm"), {"fitness": [1, 2]}
    returned = {
        "Result": ibm.map("farm"),
        "Scenario": scenario,
        "Equilibria": deterministic.equilibria(scenario, max_period=1),
        "Spectrum": deterministic.lyapunov(scenario, years=100),
        "Diagram": deterministic.bifurcation(scenario, vary, exponent_years=0),
        "Basins": deterministic.basins(scenario, PLANE),
    }
    found = {name: [member for member in dir(value) if member[0] != "_"] for name, value in returned.items()}
    tuples = {name: value for name, value in returned.items() if isinstance(value, tuple)}
    return found | {f"{name} unpacks as": [" ".join(value._fields)] for name, value in tuples.items()}


def signatures():
    found = {}
    public = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (deterministic, ibm)
        for name in package.__all__
    }
    for name, thing in (public | {"ibm.Result.plot": ibm.Result.plot}).items():
        plain = inspect.isfunction(thing) or thing is ibm.Result
        found[name] = [
            f"{argument.name} {argument.kind.name} {argument.default!r}"
            for argument in (inspect.signature(thing).parameters.values() if plain else ())
        ]
    return found


def flags():
    return {
        name: [" ".join([*option.opts, *option.secondary_opts]) for option in command.params]
        for name, command in lagopus.commands.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    presets = ibm.presets()["name"].tolist()
    record = {
        "orbits": {name: orbits(name) for name in presets},
        "settings": {name: settings(name) for name in MODELS[:4]},
        "columns": {call: columns(call) for call in CALLS},
        "keys": {name: keys(name) for name in [*MODELS, "arctic-fox-traits", "bukin", "every section"]},
        "series_keys": series_keys(),
        "members": members(),
        "signatures": signatures(),
        "flags": flags(),
    }
    parts = (
        ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items()) for part in record.values()
    )
    print("{" + ",\n".join(f'"{name}": {{\n{part}\n}}' for name, part in zip(record, parts)) + "}")
