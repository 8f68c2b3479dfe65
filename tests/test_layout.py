import ast
import graphlib
import re
from pathlib import Path

import pytest

import deterministic
import ibm
from tests.helpers import ROOT

FILES = [path for package in ("deterministic", "ibm") for path in (ROOT / package).rglob("*.py")]


def own_imports(path):
    """Those in functions and for the type checker too."""
    statements = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    names = [
        f"{node.module}.{name.name}" for node in statements if isinstance(node, ast.ImportFrom) for name in node.names
    ]
    names += [name.name for node in statements if isinstance(node, ast.Import) for name in node.names]
    modules = {
        name if Path(ROOT, *name.split(".")).with_suffix(".py").exists() else name.rpartition(".")[0] or name
        for name in names
    }
    return {module for module in modules if module.split(".")[0] in ("deterministic", "ibm", "validation")}


IMPORTS = {".".join(path.relative_to(ROOT).with_suffix("").parts): own_imports(path) for path in FILES}


def test_imports_flow_one_way():
    graphlib.TopologicalSorter(IMPORTS).prepare()
    for module, imported in IMPORTS.items():
        assert not any(
            name.startswith(("validation", *["ibm"] * module.startswith("deterministic"))) for name in imported
        ), module


def test_kernels_import_nothing_that_their_cache_key_misses():
    for module, imported in IMPORTS.items():
        package, in_kernels, _ = module.partition("._kernels.")
        allowed = ("deterministic._runtime.jit", f"{package}._kernels")
        assert not in_kernels or all(name.startswith(allowed) for name in imported), module


def test_folders_of_ibm_import_one_another_one_way():
    folders = {}
    for module, imported in IMPORTS.items():
        if module.startswith("ibm.") and module.count(".") > 1:
            own = module.split(".")[1]
            folders.setdefault(own, set()).update(
                {name.split(".")[1] for name in imported if name.startswith("ibm.")} - {own}
            )
    assert "_plots" in folders["_results"] and list(graphlib.TopologicalSorter(folders).static_order())


def test_the_engines_do_not_lean_on_the_maps_and_analyses_that_check_them():
    checks = ("_analysis", "_maps.published", "_maps.equations", "_trait_limits.community")
    for module, imported in IMPORTS.items():
        if module.startswith(("ibm._engines", "ibm._kernels")):
            assert not any(name.removeprefix("deterministic.").startswith(checks) for name in imported), module


def test_ibm_uses_no_private_name_of_a_module_of_deterministic():
    for path in (ROOT / "ibm").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("deterministic"):
                assert not any(name.name.startswith("_") for name in node.names), path
    for path in (ROOT / "ibm").rglob("*.py"):
        assert not re.search(r"\._(derived|series)\b", path.read_text("utf-8")), path


def test_published_maps_share_no_formula_with_the_life_tables():
    assert not any(
        name.startswith(("deterministic._life_table", "deterministic._models"))
        for name in IMPORTS["deterministic._maps.published"]
    )


@pytest.mark.parametrize("package", [deterministic, ibm])
def test_public_names_are_listed_and_all_else_is_private(package):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert all(getattr(package, name).__doc__ and f"`{package.__name__}.{name}" in page for name in package.__all__)
    assert all(path.relative_to(ROOT).parts[1].startswith("_") for path in FILES)


def test_the_source_distribution_has_what_the_tests_and_the_readme_need():
    named = re.findall(r"(?m)^(?:graft|include) (\S+)$", (ROOT / "MANIFEST.in").read_text())
    linked = re.findall(r"\]\((?!http)([^)#/]+)", (ROOT / "README.md").read_text("utf-8"))
    automatic = ["deterministic", "ibm", "LICENSE", "README.md", "pyproject.toml"]
    assert {*linked, "CITATION.cff", "docs", "tests", "validation"} <= {*named, *automatic}
