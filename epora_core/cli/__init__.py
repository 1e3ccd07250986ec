"""The `epora` command."""

from epora_core.cli.commands import main

__all__ = ["main"]
