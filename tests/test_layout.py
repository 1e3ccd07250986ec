"""Imports run one way, as docs/architecture.md says. Those inside functions, or only for types, count too."""

import ast
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    "version limits paths phrases schema problems machine diagnostics progress caching compiling lottery",
    "model",
    "scenario access",
    "geography",
    "intake.grids",
    "intake.cells",
    "intake.records",
    "intake.places",
    "intake.tables",
    "intake",
    "storage",
    "instances",
    "planning",
    "policies",
    "simulation",
    "shipping",
    "auditing",
    "advice",
    "result",
    "reporting",
    "public",
    "pipeline",
    "live",
    "programme",
    "reporting.programme",
    "drafts",
    "studies warm_up",
    "__init__",
    "cli",
    "__main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("epora_core", "pages")
    for path in (ROOT / package).rglob("*.py")
}
CORE = [module for module in MODULES if module.startswith("epora_core")]


@cache
def imports(module):
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found


def rank(module):
    parts = module.split(".")[1:] or ["__init__"]
    return RANK.get(".".join(parts[:2]), RANK[parts[0]])


def test_the_core_imports_only_lower_layers_and_never_the_dashboard():
    pairs = [(module, other) for module in CORE for other in imports(module)]
    assert not [pair for pair in pairs if pair[1].split(".")[0] in ("streamlit", "pages")]
    own = [pair for pair in pairs if pair[1].startswith("epora_core")]
    assert len(own) > 300
    assert not [(module, other) for module, other in own if rank(other) > rank(module)]


def test_no_module_imports_itself_by_way_of_others():
    try:
        TopologicalSorter({module: imports(module) & MODULES.keys() for module in MODULES}).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_planning_and_advice_never_read_files():
    for module in CORE:
        if RANK["storage"] < rank(module) <= RANK["advice"]:
            assert not [other for other in imports(module) if other.startswith("epora_core.intake")], module
