"""The flags that describe a scenario, shared by every command that takes INPUTS."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epora_core.problems import ROLES, InputError, Problem

if TYPE_CHECKING:
    from epora_core.scenario import Scenario

# Flag (with _ for -) -> its type, placeholder and help. A flag left out keeps the scenario's own setting.
Flags = dict[str, tuple[Any, str, str]]
_FILES: Flags = {
    "supply": (Path, "FILE", "Location and capacity."),
    "demand": (Path, "FILE", "Location, group and expected arrivals."),
    "targets": (Path, "FILE", "Group and target share."),
    "example": (str, "NAME", "minnesota, age-rural or national."),
    "scenario": (Path, "FILE", "A saved scenario.epora."),
    "edges": (Path, "FILE", "Pairs of supply and demand locations, in place of --reach."),
    "boundaries": (Path, "FILE", "Your own GeoJSON, GeoPackage or zipped shapefile."),
    "arrivals": (Path, "FILE", "An arrival log to replay."),
}
_SETTINGS: Flags = {
    "reach": (str, "REACH", "same, adjacent (the default), all, or a distance such as 40km."),
    "scarcity": (float, "R", "Scale demand to R × supply."),
    "min_capacity": (int, "N", "Drop smaller sites."),
    "plan": (str, "PLAN", "balanced (the default) or paper."),
    "untargeted": (str, "RULE", "leftover (the default) or share."),
    "turnout": (list[str], "GROUP=FACTOR", "Multiply a group's forecast arrivals. Repeatable."),
    "goal": (float, "S", "The s* that remedies aim for."),
    "title": (str, "TEXT", "The title of the reports."),
}
_READING: Flags = {
    "state": (str, "STATE", "The state that county names are in; rows of other states are set aside."),
    "suppressed": (float, "N", "What a suppressed cell counts as (0 by default)."),
    "skip_unmatched": (bool, "", "Set aside rows whose place can't be matched."),
    "target_unit": (str, "UNIT", "share, percent or count."),
    "match_place": (list[str], "TYPED=MEANT", "Accept a match for a place. Repeatable."),
    "match_group": (list[str], "TARGET=LABEL", "Match a target to a demand label. Repeatable."),
    "encoding": (str, "NAME", "The text files' encoding, such as cp1252."),
    "decimal": (str, "MARK", "point or comma."),
}
_BY_FILE: Flags = {
    "sheet": (str, "NAME", "The sheet or layer to read."),
    "column": (list[str], "FIELD=HEADER", "The column that holds a field. Repeatable."),
    "filter": (list[str], "HEADER=VALUE", "Keep only these rows (* adds them all up). Repeatable."),
}
_SIMULATION: Flags = {
    "policies": (str, "LIST", "From samp,samp-s,greedy,uniform,ranking,paced. By default, all that apply."),
    "runs": (int, "N", "Simulated periods (100 by default)."),
    "seed": (int, "N", "The same seed gives the same numbers (0 by default)."),
    "precision": (float, "P", "Keep running until each worst-group ASR is known to within P."),
    "forecast_error": (list[str], "GROUP=ERROR", "Arrivals above the forecast: 0.3 is 30% more. Repeatable."),
    "early": (float, "0-1", "How strongly over-represented groups come early."),
}
_MAPPINGS = {
    "turnout": "turnout",
    "forecast_error": "forecast_error",
    "match_place": "place_matches",
    "match_group": "group_matches",
}


def takes_inputs(simulates: bool, default: str | None = None) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put the input flags in place of a command's first parameter, which gets the scenario they describe."""
    by_file = {f"{role}_{name}": flag for role in ROLES for name, flag in _BY_FILE.items()}
    panels = {"Inputs": _FILES, "Settings": _SETTINGS, "Simulation": _SIMULATION if simulates else {}}
    panels["Reading the files"] = _READING | by_file
    added = [_parameter(name, *flag, panel) for panel, flags in panels.items() for name, flag in flags.items()]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_flags(**given: Any) -> None:
            flags = {each.name: value for each in added if (value := given.pop(each.name)) is not None}
            if default and not flags.keys() & _FILES.keys():
                flags["example"] = default
            command(_scenario(flags), **given)

        own = list(inspect.signature(command).parameters.values())[1:]
        signature = inspect.Signature([*own, *added])
        with_flags.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
        with_flags.__dict__["__signature__"] = signature
        return with_flags

    return decorate


def pairs(flag: str, texts: Iterable[str], from_right: bool = False) -> dict[str, str]:
    found = {}
    for text in texts:
        key, sign, value = text.rpartition("=") if from_right else text.partition("=")
        if not sign or not key.strip():
            raise InputError(Problem(f"--{flag.replace('_', '-')} can't be '{text}'.", "Write it as NAME=VALUE."))
        found[key.strip()] = value.strip()
    return found


def _parameter(name: str, kind: Any, placeholder: str, text: str, panel: str) -> inspect.Parameter:
    # Every file takes the same three flags, so the help shows them for the main three only.
    hidden = name.startswith(("edges_", "boundaries_", "arrivals_"))
    flag = "--" + name.replace("_", "-")
    option = typer.Option(flag, metavar=placeholder or None, help=text, rich_help_panel=panel, hidden=hidden)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def _scenario(flags: dict[str, Any]) -> "Scenario":
    from epora_core.storage.loading import read_files

    base = _starting_point(flags)
    files = base.files | read_files({role: flags.pop(role) for role in ROLES if role in flags})
    shared = {name: flags.pop(name) for name in ("encoding", "decimal") if name in flags}
    for role, source in files.items():
        files[role] = source.but(
            sheet=flags.pop(f"{role}_sheet", source.sheet),
            columns=source.columns | pairs(f"{role}_column", flags.pop(f"{role}_column", ())),
            filters=source.filters | pairs(f"{role}_filter", flags.pop(f"{role}_filter", ())),
            **shared,
        )
    if missing := [role for role in ROLES if any(f"{role}_{name}" in flags for name in _BY_FILE)]:
        raise InputError(Problem(f"There is no {role} file to read that way.", f"Add --{role}.") for role in missing)
    for flag, setting in _MAPPINGS.items():
        if flag in flags:
            flags[setting] = base.flat_settings()[setting] | pairs(flag, flags.pop(flag), flag == setting)
    if "policies" in flags:
        flags["policies"] = [name.strip() for name in flags["policies"].split(",") if name.strip()]
    return base.but(files=files).changed(**flags)


def _starting_point(flags: dict[str, Any]) -> "Scenario":
    from epora_core import Scenario

    if "example" in flags and "scenario" in flags:
        raise InputError(Problem("--example and --scenario can't be used together.", "Keep one."))
    if "example" in flags:
        from epora_core import example

        return example(flags.pop("example"))
    if "scenario" in flags:
        from epora_core import open_scenario

        return open_scenario(flags.pop("scenario"))
    if not flags.keys() & set(ROLES):
        raise InputError(
            Problem("There are no inputs.", "Give --supply, --demand and --targets, or --example minnesota.")
        )
    return Scenario(title="Equity of allocation")
