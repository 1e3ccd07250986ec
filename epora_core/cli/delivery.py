"""What the commands share: their output flags, and the way from work to a printed or exported result."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epora_core.cli import terminal
from epora_core.problems import bad_input
from epora_core.progress import Progress

if TYPE_CHECKING:
    from epora_core.public import Review

Json = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write reports and tables here.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask scheduler.")]
Threads = Annotated[int | None, typer.Option(metavar="N", min=1, max=1024, help="By default, one a core.")]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LIST",
        help="What --out writes, from pdf, html, xlsx, csv, geojson, json, epora, sheets, sheets-pdf, sheets-xlsx "
        "and sheets-by-site.",
    ),
]


def deliver(
    work: Callable[[Progress], "Review"],
    as_json: bool,
    out: Path | None,
    formats: list[str] | None,
    show: Callable[[Any], None] = terminal.print_result,
) -> None:
    if formats and not out:
        raise bad_input("formats_without_out", "--formats chooses what --out writes.", "Add --out and a folder.")
    if out:
        from epora_core.reporting import exporting

        exporting.checked_formats(formats or exporting.FORMATS)
    with terminal.progress_bar() as progress:
        result = work(progress)
    terminal.print_warnings(result.warnings)
    if out:
        with terminal.progress_bar() as progress:
            written = exporting.export(result, out, formats, progress=progress)
        terminal.say(f"Wrote {len(written)} file{'s' * (len(written) != 1)} to {out}", error=True)
    if as_json:
        terminal.print_json(result.to_dict())
    else:
        show(result)
