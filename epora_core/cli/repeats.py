"""Flags that are given more than once. None may lose a value."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from typer.core import TyperGroup, TyperOption

from epora_core.cli.flags import READING, SETTINGS, SIMULATION
from epora_core.phrases import listed, quoted
from epora_core.problems import as_flag, bad_input
from epora_core.schema import TABLES, Role

if TYPE_CHECKING:
    from epora_core.scenario import Source

# The first "=" with no backslash before it ends the name. A "!" before it excludes.
_PAIR = re.compile(r"(.*?)(?<!\\)(!?)=(.*)", re.DOTALL)


class Commands(TyperGroup):
    """Refuses two values for a flag that takes one, where the parser would keep the last."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command:
            shadow = copy.copy(command)
            shadow.params = [copy.copy(option) for option in command.params]
            single = [o for o in shadow.params if isinstance(o, TyperOption) and not (o.multiple or o.is_flag)]
            for option in single:
                option.multiple = True
            given, *_ = shadow.make_parser(type(ctx)(command, parent=ctx, resilient_parsing=True)).parse_args([*rest])
            for option in single:
                _only(option.opts[0], given.get(option.name) or [""])
        return name, command, rest


def lists(flag: str, texts: Iterable[str], from_right: bool = False) -> dict[str, tuple[str, ...]]:
    """NAME=VALUE flags, with the values gathered under each name as it was first spelt."""
    from epora_core.model.folding import fold

    found = defaultdict(list)
    for text in texts:
        key, mark, value = _split(flag, text, from_right)
        found[fold(key + mark)].append((key + mark, value))
    return {own[0][0]: tuple(dict.fromkeys(value for _, value in own)) for own in found.values()}


def pairs(flag: str, texts: Iterable[str], from_right: bool = False) -> dict[str, str]:
    """NAME=VALUE flags that take one value a name."""
    found = lists(flag, texts, from_right)
    return {key: _only(f"{as_flag(flag)} for {quoted(key)}", values) for key, values in found.items()}


def overridden(before: dict[str, Any], given: dict[str, Any], also: Iterable[str] = ()) -> dict[str, Any]:
    """A flag replaces what a scenario has under its name, however that is spelt. So do the names in `also`."""
    from epora_core.model.folding import fold

    replaced = set(map(fold, [*given, *also]))
    return {key: value for key, value in before.items() if key in given or fold(key) not in replaced} | given


def with_columns(source: "Source", role: Role, texts: Iterable[str]) -> dict[str, str]:
    """Columns given for one amount, group or resource are added."""
    from epora_core.model.folding import fold
    from epora_core.scenario.source import expression, field_named

    found: dict[str, tuple[str, list[str]]] = {}
    for text in texts:
        key, mark, value = _split(f"{role}_column", text)
        found.setdefault(fold(field_named(key + mark)), (key + mark, []))[1].append(value)
    kept = {key: value for key, value in source.columns.items() if fold(field_named(key)) not in found}
    for key, values in found.values():
        if "" in values or TABLES[role].is_map:
            _only(f"--{role}-column for {quoted(key)}", values)
        kept[key] = expression({fold(value): value for value in values}.values())
    return kept


def with_filters(source: "Source", role: Role, texts: Iterable[str]) -> dict[str, Any]:
    """The source's `filters` and `exclusions`. Values given for one header are all kept, or all left out."""
    from epora_core.model.folding import fold

    names: dict[str, str] = {}
    found: dict[str, dict[str, list[str]]] = {"": defaultdict(list), "!": defaultdict(list)}
    for text in texts:
        key, mark, value = _split(f"{role}_filter", text)
        if value not in (values := found[mark][names.setdefault(fold(key), key)]):
            values.append(value)
    kept = {key: values[0] if len(values) == 1 else tuple(values) for key, values in found[""].items()}
    excluded = {key: tuple(values) for key, values in found["!"].items()}
    return {"filters": overridden(source.filters, kept), "exclusions": overridden(source.exclusions, excluded, kept)}


def _split(flag: str, text: str, from_right: bool = False) -> tuple[str, str, str]:
    """The name, "!" if the sign is "!=", and the value."""
    if from_right:
        (key, _, value), mark = text.rpartition("="), ""
    else:
        key, mark, value = match.groups() if (match := _PAIR.fullmatch(text)) else ("", "", "")
    if not key.strip():
        form = (SETTINGS | READING | SIMULATION).get(flag, (None, "NAME=VALUE"))[1]
        raise bad_input("not_name_and_value", f"{as_flag(flag)} can't be '{text}'.", f"Write it as {form}.")
    return key.replace("\\=", "=").strip(), mark, value.strip()


def _only(what: str, values: Iterable[str]) -> str:
    first, *others = dict.fromkeys(values)
    if others:
        raise bad_input(
            "repeated_flag", f"{what} is given more than once: {listed([first, *others])}.", "Give it once."
        )
    return first
