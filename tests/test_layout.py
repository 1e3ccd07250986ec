"""Imports run one way, as docs/architecture.md says."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "epora_core"
LAYERS = [
    "version limits paths phrases problems machine diagnostics progress caching compiling lottery",
    "model",
    "scenario access",
    "storage",
    "geography",
    "intake.grids",
    "intake.cells",
    "intake.records",
    "intake.places",
    "intake.tables",
    "intake",
    "instances",
    "planning",
    "policies",
    "simulation",
    "shipping",
    "auditing",
    "advice",
    "result",
    "pipeline",
    "live",
    "reporting",
    "drafts",
    "studies warm_up",
    "__init__",
    "cli",
    "__main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}
# The released `Result.to_dict` asks for its JSON rendering when it is called.
UPWARD = {("result", "reporting.json_result.as_json")}


def imports(node):
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def layer(parts):
    return ".".join(parts[:2]) if ".".join(parts[:2]) in RANK else parts[0]


def test_the_core_imports_only_lower_layers_and_never_the_dashboard():
    checked = 0
    for path in PACKAGE.rglob("*.py"):
        own = layer(path.relative_to(PACKAGE).with_suffix("").parts)
        for name in imports(ast.parse(path.read_text("utf-8"))):
            package, *parts = name.split(".")
            assert package not in ("streamlit", "pages"), path
            if package == "epora_core" and parts and (own, ".".join(parts)) not in UPWARD:
                assert RANK.get(layer(parts), RANK["__init__"]) <= RANK[own], (path, name)
                checked += 1
    assert checked > 300


def test_only_the_pipeline_and_what_follows_it_read_files():
    for path in PACKAGE.rglob("*.py"):
        if RANK["intake"] < RANK[layer(path.relative_to(PACKAGE).with_suffix("").parts)] < RANK["pipeline"]:
            assert "epora_core.intake" not in path.read_text("utf-8"), path
