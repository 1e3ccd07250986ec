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

from epora_core.phrases import decimal, people, percent
from epora_core.progress import Progress

if TYPE_CHECKING:
    from epora_core.result import Result

MOST_GROUPS = 25


def say(text: str = "", error: bool = False) -> None:
    print(_printable(text), file=sys.stderr if error else sys.stdout)


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        table.add_column(_printable(heading), justify="right" if at else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    width = None if sys.stdout.isatty() else 160
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        say(f"Warning: {warning}", error=True)


def print_result(result: "Result") -> None:
    from epora_core.reporting.sentences import findings, s_star_in_words

    instance, groups, planned = result.instance, result.instance.groups, result.plan.by_group
    for line in filter(None, (result.scenario.title, result.scenario.note)):
        say(line)
    say(f"\ns* = {result.s_star:.5f}. {s_star_in_words(result)}\n{' '.join(result.bottleneck.sentences)}")
    for remedy in result.remedies:
        say(f"- {remedy.sentence}")
    shown = instance.kappa.argsort(kind="stable")[:MOST_GROUPS]
    print_table(
        [
            "Group",
            "Target",
            "Arrivals",
            "Turnout against target",
            "Planned",
            *(f"ASR {p.upper()}" for p in result.outcomes),
        ],
        (
            [
                groups.names[at],
                percent(groups.target[at], 2),
                people(instance.group_demand[at]),
                instance.kappa[at],
                people(planned[at]),
                *(outcome.asr.by_group[at] for outcome in result.outcomes.values()),
            ]
            for at in shown
        ),
    )
    if len(groups) > MOST_GROUPS:
        say(f"These are the {MOST_GROUPS} least represented of {len(groups):,} groups; --json has them all.")
    if result.trial:
        print_table(
            ["Policy", "Worst ASR", "Worst RSR", "Competitive ratio", "Guarantee", "Supply used", "Served away"],
            (
                [
                    name.upper(),
                    o.asr.worst,
                    o.rsr.worst,
                    o.competitive_ratio,
                    decimal(o.guarantee),
                    percent(o.utilization),
                    percent(o.share_away),
                ]
                for name, o in result.outcomes.items()
            ),
        )
        say("\n".join(findings(result)))
        for name, why in result.trial.skipped.items():
            say(f"{name.upper()} was left out: {why}.")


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
