"""Widgets whose values are no part of a scenario, and that outlast a refresh and a change of page."""

from collections.abc import Callable
from typing import Any

from pages.components.settings.controls import bound
from pages.components.shell.workspace import Workspace


def entry(workspace: Workspace, draw: Callable[..., Any], label: str, name: str, usual: Any, /, **options: Any) -> Any:
    """`usual` is its value until it is changed, and whenever what was chosen is no longer on offer."""
    key, value, offered = f"entry {name}", workspace.entries.get(name, usual), options.get("options")
    if offered is not None and value is not None:
        kept = [each for each in value if each in offered] if isinstance(value, list) else None
        value = (value if value in offered else usual) if kept is None else kept if kept or not value else usual
    bound(workspace, draw, label, value, lambda new: workspace.remember(name, new), key, **options)
    return value
