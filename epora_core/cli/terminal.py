"""What the commands print: results on standard output, and progress and problems on standard error."""

import json
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table

from epora_core.phrases import decimal, people
from epora_core.progress import Progress

if TYPE_CHECKING:
    from epora_core.reporting.formats.blocks import Block
    from epora_core.result import Review


def say(text: str = "", error: bool = False) -> None:
    print(_printable(text), file=sys.stderr if error else sys.stdout)


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], numeric: Sequence[bool] = ()) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        is_number = numeric[at] if numeric else at > 0
        table.add_column(_printable(heading), justify="right" if is_number else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    width = None if sys.stdout.isatty() else 160
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        say(f"Warning: {warning}", error=True)


def print_blocks(blocks: "Iterable[Block]") -> None:
    for block in blocks:
        if block.kind == "table":
            say(block.text)
            print_table(block.rows[0], block.rows[1:], block.numeric)
        elif block.kind in ("bullets", "steps"):
            for number, item in enumerate(block.items, 1):
                say(f"{number}. {item}" if block.kind == "steps" else f"- {item}")
        elif block.kind in ("tiles", "cards"):
            for title, large, *lines in block.rows:
                say(f"- {title}: {large}{'.' if block.kind == 'cards' else ','} {' '.join(lines)}")
        elif block.kind != "figure":
            say(f"\n{block.text}" if block.kind in ("heading", "lead") else block.text)


def print_result(result: "Review") -> None:
    from epora_core.reporting.plan.details import in_full

    say(result.scenario.title)
    print_blocks(in_full(result))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, once the work has taken half a second."""
    progress, finished = Progress(), threading.Event()

    def draw() -> None:
        if finished.wait(0.5) or not (console := Console(stderr=True)).is_terminal:
            return
        columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.TaskProgressColumn()
        with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(progress.status, total=1)
            while not finished.wait(0.1):
                bar.update(task, description=progress.status, completed=progress.fraction)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield progress
    finally:
        # After Ctrl-C, this stops the runs that are still going.
        progress.cancel()
        finished.set()
        thread.join()


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return _printable(str(value))
    return people(value) if value >= 10 else decimal(value)


def _printable(text: str) -> str:
    """Labels come from files, and must not carry escape sequences to the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)
