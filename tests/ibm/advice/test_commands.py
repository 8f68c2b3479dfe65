"""What a refused command is told to do works.

A case is a command, a slip in it, the message, and what stands in the slip's place for each thing that it advises.
"""

import re
import shlex
import sys
import tomllib

import pytest

import deterministic
import ibm
from deterministic._life_table import names
from ibm._engines import kinship, scheduling
from ibm._engines.plan import Plan
from ibm._engines.scheduling import check_and_announce
from tests.helpers import ROOT, invoke, simulate
from validation.cases import density

pytestmark = pytest.mark.filterwarnings("ignore::deterministic.ScenarioWarning")
EXAMPLE, GUESS = r"as in (.*)\.", r"mean (\S+)\?"
CLOCK = "island --set 'life.harvest=0.1 * (year > 1)'"

CASES = [
    ("run", "arctc-fox", GUESS, r"\1"),
    ("run farm", "--set size", EXAMPLE, r"\1"),
    ("run farm", "--set initial.p=1,000", r"be \d+ or (\S+)\. Write the one meant", r"--set initial.p=\1"),
    ("run farm", "--set 'fitness=[1,1, 2,2]'", "Write decimal points", "--set 'fitness=[1.1, 2.2]'"),
    ("run farm", "--set parameters..fitness=2", r"as in (\S+) or (\S+)\.$", r"--set \1=30", r"--set \2=2"),
    ("run farm", "--set initial.p.AA=0.3", r"(\S+) is one value\. Set that", r"--set \1=0.3"),
    ("run farm --set 'fitness=[2]'", "--set fitness[1]=1", "Count from 0", "--set fitness[0]=1"),
    ("run island", "--set life.survival.old=0.3", r'ages \(0, "1-3", "(4\+)"', r"--set life.survival.\1=0.3"),
    ("run farm", "--resume --set individuals.size=0", "use a whole number from (1)", r"--resume --set size=\1"),
    ("sweep farm", "--vary size", EXAMPLE, r"\1"),
    ("sensitivity farm --samples 8", "--vary size", EXAMPLE, r"\1"),
    ("bifurcation farm", "--vary size", EXAMPLE, r"\1"),
    *((f"sweep {preset}", "", EXAMPLE, r"\1") for preset in ("farm", "island", "2003-clones", "bukin")),
    *((f"sensitivity {preset} --samples 8", "", EXAMPLE, r"\1") for preset in ("island", "2003-clones", "bukin")),
    ("sweep farm --vary p=0.1,0.2", "--vary p=0.3", "Give each key one list", ""),
    ("sweep farm --vary p=0.1,0.2", "--vary initial.p=0.3", "Give each key one list", ""),
    ("bifurcation farm", "--vary p=0:1:3 --vary initial.p=0:1:3", "Give each key one", "--vary p=0:1:3"),
    (
        "sweep farm",
        "--vary p=0.1:0.2:3:4",
        "LOW:HIGH, LOW:HIGH:POINTS or",
        "--vary p=0.1:0.2",
        "--vary p=0.1:0.2:2:log",
    ),
    ("sweep farm", "--vary p=0.9:0.1:2", "LOW below HIGH", "--vary p=0.1:0.9:2"),
    ("sweep island", "--vary room=100-200", EXAMPLE, r"--vary room=\1"),
    ("sweep farm", "--vary p=0.1:0.3:0.1", r"points, such as (3),", r"--vary p=0.1:0.3:\1"),
    ("sweep farm", "--vary p=0.1:0.9:2.5", "a whole number of points", "--vary p=0.1:0.9:2"),
    ("sweep farm", "--vary p=[]", "a list of values, or LOW:HIGH:POINTS", "--vary p=[0.5]", "--vary p=0:1:2"),
    ("sweep farm", "--vary p=0:1:999 --vary adults=0:1:999", "Use fewer", "--vary p=0:1:2 --vary adults=0:1:2"),
    (
        "sweep farm",
        "--vary size=1.000:2000:2",
        r"Write (\d+) or (\d+)",
        r"--vary size=\1:2000:2",
        r"--vary size=\2:9:2",
    ),
    ("sweep farm --vary p=0.2,0.4", "--show polymorphc", GUESS, r"--show \1"),
    ("sweep helags --vary p=0.2,0.4", "--until-sealed", "Drop one", ""),
    (
        "sensitivity farm --samples 8",
        "--vary p=0.1:0.9:5",
        "as LOW:HIGH, or LOW:HIGH:log",
        *("--vary p=0.1:0.9", "--vary p=0.1:0.9:log"),
    ),
    ("drift farm --sizes 9 --no-search", "--chance 90", r"such as (\S+)\.", r"--chance \1"),
    ("drift farm --sizes 9 --no-search", "--set allele_mutation=1%", r"Use (\d)", r"--set allele_mutation=\1"),
    *(
        ("", f"drift {source}", r"(sweep) over (\S+)\.$", rf"\1 {source} --vary \2=1,2")
        for source in ("2003-clones", "bukin", "helags", "farm --set allele_mutation=1%")
    ),
    *((f"converge {preset}", "--sizes 100", EXAMPLE, r"\1") for preset in ("farm", "island")),
    (
        "converge island --set engine=counts --set years=200 --set survival=0.9 --set 'parameters={ litter = 1e6 }'",
        "--horizon 200",
        "Lower the growth in the scenario, or --horizon",
        *("--horizon 200 --set parameters.litter=0.3", "--horizon 1 --sizes 1,2"),
    ),
    ("bifurcation farm --vary adult_survival=0.1:0.4:3", "--variable adult", GUESS, r"--variable \1"),
    ("bifurcation farm", "--vary adult_survivl=0:0.4:3", GUESS, r"--vary \1=0:0.4:3"),
    ("bifurcation farm", "--vary p=low,high", "use numbers", "--vary p=0.1,0.9"),
    ("bifurcation farm", "", "Give one or two", "--vary p=0:1:2", "--vary p=0:1:2 --vary adults=0.1:0.2:2"),
    ("bifurcation island", "--vary life.survival.9=0:1:2", "Vary another key", "--vary life.survival.8=0:1:2"),
    *(
        (
            f"basins {preset}",
            "--vary size=1,2",
            r"such as (\S+) and (\S+)\.$",
            r"--vary \1=0.1:0.9:2 --vary \2=0.1:0.9:2",
        )
        for preset in ("farm", "island", "2003-clones")
    ),
    ("", "basins wright-fisher --vary p=0:1:3", r"Use (\w+)", r"\1 wright-fisher --vary p=0:1:3"),
    (
        "",
        "basins farm --vary p=0:1:2 --vary adult_survival=0:0.4:2",
        r"For parameters, use (\w+)",
        r"\1 farm --vary p=0:1:2 --vary adult_survival=0:0.4:2",
    ),
    (
        "",
        f"lyapunov {CLOCK}",
        r"Put a parameter in its place, or use `(\w+)`, `(\w+)` or `(\w+)`",
        "lyapunov island --set 'parameters={ room = 150, litter = 6, late = 1 }' --set 'life.harvest=0.1 * late'",
        *(rf"\{k} {CLOCK}" for k in (1, 2, 3)),
    ),
    (
        f"bifurcation island --vary room=9,99 --set 'life.breeding={[0.5] * 40}'",
        f"--set 'life.harvest={[0.1] * 41}'",
        "Use lists and series that repeat sooner",
        f"--set 'life.harvest={[0.1] * 40}'",
    ),
    (
        "",
        "equilibria bukin",
        r"Use `(\w+)`, `(\w+)`, `sweep` or `(\w+)`",
        *(r"\1 bukin", r"\2 bukin", r"\3 bukin --sizes 1,2,3"),
    ),
    *(
        (f"map bukin --set resource_width={width}", "--set trait_grid=1e-9", r"Use (\S+) or", r"--set trait_grid=\1")
        for width in (0.1, 0.11)
    ),
]


def command(text, out):
    name, *rest = shlex.split(text)
    return invoke(name, "--set", "years=3", "--set", "replicates=2", *rest, "--no-plot", "--out", out)


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case[:2])[:60])
def test_each_remedy_mends_the_command(tmp_path, case):
    start, slip, message, *remedies = case
    with pytest.raises(ibm.InputError, match=message) as refusal:
        command(f"{start} {slip}", tmp_path / "0")
    said = re.search(message, str(refusal.value))
    for number, remedy in enumerate(remedies):
        command(f"{start} {said.expand(remedy)}", tmp_path / str(number))


@pytest.mark.parametrize(
    ("start", "slip", "message", "remedy"),
    [
        ("converge farm --set p=0.01", "--sizes 30,40,50", "too few copies.* Use larger sizes", "--sizes 1e4,1e5,1e6"),
        (
            "converge island --set years=50",
            "--sizes 0.02,0.03,0.04 --horizon 50",
            "die out. Use larger",
            "--sizes 1,2,3",
        ),
        (
            "converge 2022-fig5 --set years=50 --set engine=counts",
            "--sizes 1e5,1e6,1e7 --horizon 50",
            "a shorter --horizon",
            "--sizes 1e5,1e6,1e7 --horizon 3",
        ),
        (
            "converge 2022-fig5 --set years=50 --set engine=counts",
            "--sizes 30,40,50",
            "Larger --sizes",
            "--sizes 1e5,1e6,1e7",
        ),
        ("drift wright-fisher --sizes 10,100", "--set replicates=5", "[Mm]ore replicates", "--set replicates=200"),
    ],
)
def test_an_answer_that_asks_for_more_is_content_with_it(tmp_path, start, slip, message, remedy):
    said = re.search(f"(?m){message}", command(f"{start} --set replicates=50 {slip}", tmp_path / "before"))
    assert not re.search(
        f"(?m){message}", command(f"{start} --set replicates=50 {said.expand(remedy)}", tmp_path / "after")
    )


def test_exponents_have_smaller_errors_over_the_years_that_are_advised():
    first = ibm.lyapunov("2022-fig5")
    key, years = re.search(r"add --set (\S+)=(\d+)", first.answer).groups()
    assert ibm.lyapunov("2022-fig5", set={key: int(years)}).facts["errors"][0] < first.facts["errors"][0] / 2


def test_a_coarse_trait_grid_is_refined_by_the_key_that_is_named(recwarn):
    narrow = {"mutation_step": 1e-5, "years": 1}
    with pytest.warns(ibm.ScenarioWarning, match=r"grid \((\S+)\) is coarse.* Set run\.trait_grid") as caught:
        ibm.map("bukin", set=narrow, limit=True)
    spacing = float(re.search(r"grid \((\S+)\)", str(caught[0].message))[1])
    ibm.map("bukin", set=narrow | {"run.trait_grid": spacing / 2}, limit=True)
    assert not recwarn


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("distributed", "cluster", lambda: ibm.run("farm", scheduler="tcp://127.0.0.1:1")),
        ("tskit", "pedigree", lambda: ibm.to_tskit("nowhere")),
    ],
)
def test_an_install_command_names_the_extra_s_packages_in_quotes_that_every_shell_takes(
    monkeypatch, module, extra, use
):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ibm.InputError, match=r"pip install [^']*$") as refusal:
        use()
    named = shlex.split(str(refusal.value).partition("pip install ")[2])
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"][extra]
    assert all(own.startswith(name) for own, name in zip(sorted(needed), sorted(named), strict=True))


@pytest.mark.parametrize(
    ("large", "message", "remedies"),
    [
        ({"size": 10**8, "replicates": 1000}, "Fewer run.replicates or run.years", [{"replicates": 1}, {"years": 1}]),
        (
            {"size": 1, "replicates": 2000, "years": 10**5},
            "a larger run.record_every less disk",
            [{"record_every": 1000}],
        ),
        ({"size": 10**6, "replicates": 1}, "run.engine = 'counts' would", [{"engine": "counts"}]),
    ],
)
def test_what_an_estimate_advises_makes_it_needless(tmp_path, caplog, large, message, remedies):
    for remedy in [{}, *remedies]:
        caplog.clear()
        check_and_announce([Plan(ibm.scenario("farm", set=large | {"workers": 2} | remedy))], None, tmp_path)
        assert (message in caplog.text) == (not remedy)


def test_remedies_for_too_many_parents_of_known_kinship(monkeypatch):
    monkeypatch.setattr(kinship, "_MOST_ROWS", 100)
    large = {"size": 20, "years": 20, "replicates": 1}
    with pytest.raises(ibm.InputError, match=r"a smaller individuals\.size or a lower ceiling, or remove \[inbreeding"):
        simulate(ibm.scenario("helags", set=large))
    for remedy in ({"size": 0.5}, {"room": 0.001, "group": 0, "initial.animals.2": 1}, {"inbreeding": None}):
        simulate(ibm.scenario("helags", set=large | remedy))


def test_remedies_for_a_map_with_too_many_coordinates_to_search(tmp_path, monkeypatch):
    monkeypatch.setattr(sys.modules[deterministic.equilibria.__module__], "_MOST_COORDINATES", 20)
    message = r"Use (--max-period 0) for its growth alone, fewer ages or demes, or `(\w+)`"
    remedies = r"equilibria island \1", r"\2 island", "equilibria island --set max_age=2"
    test_each_remedy_mends_the_command(tmp_path, ("", "equilibria island", message, *remedies))


def test_remedies_for_formulas_with_too_many_operations(monkeypatch):
    monkeypatch.setattr(names, "MOST_OPERATIONS", 2000)
    long = {"life.harvest": " + ".join(f"age * N / {k}e9" for k in range(1, 30)), "max_age": 40}
    with pytest.raises(ibm.InputError, match="Use fewer ages, demes or terms"):
        ibm.map("island", set=long)
    for remedy in ({"max_age": 2}, {"life.harvest": "1 / 1e9"}):
        ibm.map("island", set=long | remedy)


def test_a_size_that_a_map_refuses_to_vary_is_swept(tmp_path):
    with pytest.raises(ibm.InputError, match=r"Vary it with `(\w+)`") as refusal:
        command("bifurcation island --vary size=1:2:2", tmp_path / "0")
    command(f"{re.search(r'`(.+)`', str(refusal.value))[1]} island --vary size=1:2:2", tmp_path / "1")


@pytest.mark.parametrize("remedy", [{"parameters.growth": 1.1}, {"individuals.size": 10}, {"run.years": 3}])
def test_each_remedy_ends_an_explosion(monkeypatch, remedy):
    monkeypatch.setattr(scheduling, "usable_memory", lambda: 1e7)
    changes = density("linear", adults=1, growth=2, crowding=0)
    changes |= {"individuals.size": 10_000, "run.years": 10, "run.replicates": 2, "run.workers": 1}
    with pytest.raises(ibm.InputError, match=r"Lower its growth in \[parameters\], individuals.size .* or run.years"):
        ibm.run("2016-fig2", set=changes)
    assert ibm.run("2016-fig2", set=changes | remedy).facts["extinct"] == 0
