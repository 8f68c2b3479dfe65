"""Runs the manual: each `sh` line that calls lagopus and each `python` block, after saving named file blocks.

A `text answer` block must be lines of what the last command printed.
"""

import re
import shlex
from pathlib import Path

import pytest

import ibm
from deterministic._models.registry import MODELS
from ibm._plots.style import NotebookFigure
from tests.helpers import ROOT, invoke
from validation.pages import with_block
from validation.reference import scenario_reference

STUDIES = ROOT / "runs" / "README.md"
PAGES = [ROOT / "README.md", STUDIES, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(sh|python|toml|csv|text(?= answer))(?: (\S+))?\n(.*?)^```")


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if re.search(r"(?m)^```sh\n[^`]*^lagopus |^```python", page.read_text("utf-8")) and page != STUDIES
    ],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.name not in ("README.md", "results.md"):  # Every figure is built, but rendering them all would be slow.
        monkeypatch.setattr(NotebookFigure, "savefig", lambda *arguments, **options: None)
    namespace, ran, output = {}, 0, ""
    for language, name, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "text":
            assert set(code.splitlines()) <= set(output.splitlines()), output
        elif name:
            Path(name).write_text(code, "utf-8")
        elif language == "python":
            exec(code, namespace)
            ran += 1
        for line in re.findall(r"(?m)^lagopus (.*)", code.replace("\\\n", "")):
            arguments, _, target = line.partition(" > ")
            output = invoke(*shlex.split(arguments, comments=True))
            ran += 1
            if target:
                Path(target.split()[0]).write_text(output, "utf-8")
    assert ran


@pytest.mark.parametrize("line", re.findall(r"(?m)^lagopus (.*)", STUDIES.read_text("utf-8").replace("\\\n", "")))
def test_the_worked_studies_run(line, tmp_path):
    invoke(*shlex.split(line), "--set", "run.replicates=3", "--set", "run.years=12", "--out", tmp_path / "out")
    assert (tmp_path / "out" / "figure.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_scenario_reference_is_current():
    """Rewrite it with `python -m validation.reference`."""
    assert with_block("scenarios.md", "keys", scenario_reference()) == (ROOT / "docs" / "scenarios.md").read_text(
        "utf-8"
    )


def test_the_example_of_a_new_model_needs_only_its_registration(monkeypatch):
    (code,) = (code for _, name, code in BLOCK.findall((ROOT / "docs" / "extending.md").read_text("utf-8")) if name)
    exec(code, namespace := {})
    monkeypatch.setitem(MODELS, "beverton-holt", namespace["MODEL"])
    own = {"model": "beverton-holt", "parameters": {"growth": 3, "crowding": 4}, "initial": {"adults": 0.1, "p": 0.5}}
    assert ibm.equilibria(own, max_period=1).equilibria["adults"].tolist() == pytest.approx([0.5] * 3)
    assert ibm.converge(own, set={"run.seed": 1}, sizes=[1e3, 1e4, 1e7]).facts["verdict"] == "converges"
