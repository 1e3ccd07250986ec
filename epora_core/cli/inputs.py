"""The flags that describe a scenario, shared by every command that takes INPUTS."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epora_core.cli.flags import BY_COUNTED_FILE, BY_FILE, FILES, MAPPINGS, READING, SETTINGS, SIMULATION
from epora_core.cli.repeats import lists, overridden, pairs, with_columns, with_filters
from epora_core.phrases import UNTITLED
from epora_core.problems import InputError, Problem, as_flag, bad_input
from epora_core.schema import TABLES, Role

if TYPE_CHECKING:
    from epora_core.scenario import Scenario, Source

_READ_WITH = {role: BY_FILE | (BY_COUNTED_FILE if table.is_counted else {}) for role, table in TABLES.items()}
_BY_FILE = {f"{role}_{name}": flag for role, own in _READ_WITH.items() for name, flag in own.items()}
# A group's name may hold "=", and the figure after it can't.
_FIGURES = ("turnout", "forecast_error", "weight")


def takes_inputs(simulates: bool, default: str | None = None) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put the input flags in place of a command's first parameter, which gets the scenario they describe."""
    panels = {"Inputs": FILES, "Settings": SETTINGS, "Simulation": SIMULATION if simulates else {}}
    panels["Reading the files"] = READING | _BY_FILE
    added = [_parameter(name, *flag, panel) for panel, flags in panels.items() for name, flag in flags.items()]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_flags(**given: Any) -> None:
            flags = {each.name: value for each in added if (value := given.pop(each.name)) is not None}
            if default and not flags.keys() & FILES.keys():
                flags["example"] = default
            command(_scenario(flags), **given)

        own = list(inspect.signature(command).parameters.values())[1:]
        signature = inspect.Signature([*own, *added])
        with_flags.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
        with_flags.__dict__["__signature__"] = signature
        return with_flags

    return decorate


def _parameter(name: str, kind: Any, placeholder: str, text: str, panel: str) -> inspect.Parameter:
    # Every file takes the same flags, so the help shows them for the main tables only.
    main = [role for role, table in TABLES.items() if table.needed or table.counts_people]
    hidden = name in _BY_FILE and not name.startswith(tuple(main))
    flag = as_flag(name)
    option = typer.Option(flag, metavar=placeholder or None, help=text, rich_help_panel=panel, hidden=hidden)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def _scenario(flags: dict[str, Any]) -> "Scenario":
    from epora_core.storage.loading import read_files

    base = _starting_point(flags)
    files = base.files | read_files({role: flags.pop(role) for role in TABLES if role in flags})
    shared = {name: flags.pop(name) for name in ("encoding", "decimal") if name in flags}
    missing = []
    for role, own in _READ_WITH.items():
        given = {name: flags.pop(f"{role}_{name}") for name in own if f"{role}_{name}" in flags}
        if role in files:
            files[role] = _read_with(files[role], role, given | shared)
        elif given:
            missing.append(role)
    if missing:
        raise InputError(
            Problem(
                f"There is no {role} file to read that way.",
                f"Add {as_flag(role)}.",
                code="flag_without_file",
                values={"role": role},
            )
            for role in missing
        )
    for flag, setting in MAPPINGS.items():
        if flag in flags:
            flags[setting] = overridden(base.flat_settings()[setting], pairs(flag, flags.pop(flag), flag in _FIGURES))
    if "policies" in flags:
        flags["policies"] = [name.strip() for name in flags["policies"].split(",") if name.strip()]
    return base.but(files=files).changed(**flags)


def _read_with(source: "Source", role: Role, given: dict[str, Any]) -> "Source":
    """A flag that can be repeated adds to the source's choices. Any other sets the field of its name."""
    added = with_filters(source, role, given.pop("filter", ()))
    added["columns"] = with_columns(source, role, given.pop("column", ()))
    added["is_total"] = overridden(source.is_total, pairs(f"{role}_is_total", given.pop("is_total", ())))
    if "subtract" in given:
        added["subtracted"] = overridden(source.subtracted, lists(f"{role}_subtract", given.pop("subtract")))
    return source.but(**added, **given)


def _starting_point(flags: dict[str, Any]) -> "Scenario":
    from epora_core import Scenario

    if "example" in flags and "scenario" in flags:
        raise bad_input("conflicting_flags", "--example and --scenario can't be used together.", "Keep one.")
    if "example" in flags:
        from epora_core import example

        return example(flags.pop("example"))
    if "scenario" in flags:
        from epora_core import open_scenario

        return open_scenario(flags.pop("scenario"))
    if not flags.keys() & TABLES.keys():
        raise bad_input(
            "no_inputs", "There are no inputs.", "Give --supply, --demand and --targets, or --example minnesota."
        )
    return Scenario(title=UNTITLED)
