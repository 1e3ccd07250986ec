import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import epora_core
from epora_core.cli.commands import cli

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
API, CLI = (PAGES[ROOT / "docs" / f"{name}.md"] for name in ("api", "cli"))
# These map the user's own labels to values.
BY_LABEL = {"groups", "policies", "inputs", "reconciliation", "attributes", "served", "skipped_policies", "columns"}
BY_LABEL |= {"watched", "estimates", "typed", "unknown_share", "extra_arrivals", "turnout", "suppressed"}


def keys(value, parent=None):
    if isinstance(value, list):
        return set().union(*map(keys, value))
    if not isinstance(value, dict):
        return set()
    own = set() if parent in BY_LABEL else set(value)
    return own.union(*(keys(part, key) for key, part in value.items()))


def run_python(page):
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), {})


def run_commands(page):
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).replace("\\\n", "").splitlines()
    commands = ([sys.executable, "-m", "epora_core", *shlex.split(line)[1:]] for line in lines)
    return [subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout for command in commands]


@pytest.mark.slow
def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python(API)
    assert (tmp_path / "report" / "report.pdf").is_file()


@pytest.mark.slow
def test_the_command_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [bool(printed) for printed in run_commands(CLI)] == [True] * 3


def test_every_public_name_json_key_and_flag_is_documented(example_result):
    assert not [name for name in epora_core.__all__ if f"`{name}" not in API]
    described = "".join(PAGES.values())
    assert not [key for key in keys(example_result.to_dict()) if f"`{key}`" not in described]
    commands = list(typer.main.get_command(cli).commands.values())
    commands += [inner for group in commands for inner in getattr(group, "commands", {}).values()]
    flags = {[*option.opts, *option.secondary_opts][-1] for command in commands for option in command.params}
    flags = {
        re.sub(
            r"^--[\w-]+?-(?=sheet|column|filter|is-total|cumulative|day-first|count-rows|subtract|repeats)", "-", flag
        )
        for flag in flags
    }
    assert not [flag for flag in flags if flag not in described]


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for target, heading in re.findall(r"\]\(([\w./]+)#?([\w-]*)\)", text):
            assert (path.parent / target).is_file(), (path, target)
            if heading:
                assert f"# {heading}\n".replace("-", " ") in re.sub(
                    "[`,]", "", (path.parent / target).read_text("utf-8").lower()
                )
