"""A scenario from files on disk."""

from pathlib import Path
from typing import Any

from epora_core.problems import InputError, Problem
from epora_core.scenario import Scenario, Source
from epora_core.schema import TABLES, Role

File = str | Path | Source


def load(supply: File | None = None, demand: File | None = None, targets: File | None = None, **more: Any) -> Scenario:
    """`more` takes the other files, such as `edges` or `served`, and any setting of `Scenario.changed`."""
    given = {"supply": supply, "demand": demand, "targets": targets} | more
    files = {role: file for role in TABLES if (file := given.pop(role, None)) is not None}
    return Scenario(files=read_files(files)).changed(**given)


def read_files(files: dict[Role, File]) -> dict[Role, Source]:
    sources: dict[Role, Source] = {}
    problems: list[Problem] = []
    for role, file in files.items():
        try:
            sources[role] = file if isinstance(file, Source) else Source.from_path(file)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return sources
