"""Imports run one way, as docs/architecture.md says."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "epora_core"
LAYERS = [
    "version limits paths phrases problems progress caching compiling lottery model",
    "scenario access",
    "geography",
    "intake",
    "planning",
    "policies",
    "simulation",
    "result_json",
    "result",
    "pipeline",
    "reporting",
    "scenarios",
    "__init__",
    "cli",
    "__main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def imports(node):
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_the_core_imports_only_lower_layers_and_never_the_dashboard():
    checked = 0
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(ast.parse(path.read_text("utf-8"))):
            package, part, *_ = (*name.split("."), "")
            assert package not in ("streamlit", "pages"), path
            if package == "epora_core":
                assert RANK.get(part, RANK["__init__"]) <= RANK[own], (path, name)
                checked += 1
    assert checked > 300
