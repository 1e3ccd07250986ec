"""`epora programme` and its commands. Each imports what it needs when it runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epora_core.cli import terminal
from epora_core.cli.delivery import Json, Out
from epora_core.cli.inputs import takes_inputs
from epora_core.cli.repeats import Commands, pairs
from epora_core.cli.ship import Door, HoldBack, Pack, Pin, SetAside, SetAsideFor, Stock, with_terms
from epora_core.phrases import UNTITLED
from epora_core.problems import bad_input

if TYPE_CHECKING:
    from epora_core.programme.running import Programme
    from epora_core.programme.state import State
    from epora_core.scenario import Scenario
    from epora_core.storage.folders import Files

programme = typer.Typer(cls=Commands, no_args_is_help=True, help="Run round after round, on a ledger.")


def _flag(placeholder: str, text: str, *names: str, **options: Any) -> Any:
    return typer.Option(*names, metavar=placeholder or None, help=text, **options)


File = Annotated[Path, typer.Argument(metavar="P", help="The programme's file.")]
Round = Annotated[str, _flag("DATE", "The round's first day, such as 2026-03-02.")]


@programme.command()
@takes_inputs(simulates=True)
def start(
    scenario: "Scenario",
    file: File,
    once: Annotated[bool, _flag("", "Each person is served once, and then leaves the demand.", "--once")] = False,
    shelf_life: Annotated[int | None, _flag("DAYS", "How long stock lasts from when it is received.", min=1)] = None,
    stock: Stock = None,
    pack: Pack = None,
    hold_back: HoldBack = None,
    pin: Pin = None,
    door: Door = None,
    set_aside: SetAside = None,
    set_aside_for: SetAsideFor = None,
) -> None:
    """Start a programme. A supply file is the stock on hand, and a served file is the record so far."""
    from epora_core.programme.running import Programme

    if not (stock or scenario.shipping):
        stock = [f"{name}=0" for name in pairs("pack", [text for text in pack or () if "=" in text], True)] or ["0"]
    if scenario.title == UNTITLED:
        scenario = scenario.but(title=file.stem)
    plain = {"hold_back": hold_back, "door": door, "set_aside": set_aside, "set_aside_for": set_aside_for}
    started = Programme.start(file, with_terms(scenario, stock, pack, pin, **plain), once, shelf_life)
    terminal.print_warnings(started.state().inputs.dataset.warnings)
    _done(started, f"Started {file}.")


@programme.command()
def issue(
    file: File,
    round: Round,
    stock: Annotated[list[str] | None, _flag("[RESOURCE=]N", "Units newly received, to send. Repeatable.")] = None,
    from_reserve: Annotated[list[str] | None, _flag("[RESOURCE=]N", "Units of the reserve to send with them.")] = None,
    expires: Annotated[str | None, _flag("DATE", "The last day on which the new stock can be used.")] = None,
    assume_used: Annotated[bool, _flag("", "Sites that haven't reported used their stock.", "--assume-used")] = False,
    period_left: Annotated[float, _flag("P", "For an update within a period: the share of it still to come.")] = 1,
    pack: Pack = None,
    hold_back: HoldBack = None,
    pin: Pin = None,
    door: Door = None,
    preview: Annotated[bool, _flag("", "Show the list, and issue nothing.", "--preview")] = False,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Plan a round from the rounds before it, and freeze its list and its sheets."""
    from epora_core import pipeline

    if not (stock or from_reserve):
        raise bad_input("no_stock", "There is no stock to ship.", "Give one, such as --stock 5000, or --stock 0.")
    if preview and out:
        raise bad_input("preview_with_out", "A preview freezes no files to write.", "Leave out --preview or --out.")
    own = _open(file)
    usual = own.state().inputs.scenario
    terms = with_terms(usual, stock or ["0"], None, pin, hold_back=hold_back, door=door).shipping
    assert terms
    proposal = own.plan(
        round,
        terms.stock,
        from_reserve=_units(usual, from_reserve) or 0,
        expires=expires,
        assume_used=assume_used,
        period_left=period_left,
        pack=_units(usual, pack),
        **terms.model_dump(include={"hold_back", "pins", "door"}),
    )
    with terminal.progress_bar() as progress:
        result = proposal.warned(pipeline.ship(proposal.scenario, progress=progress))
        if not preview:
            own.freeze(proposal, result, progress=progress)
    terminal.print_warnings(result.warnings)
    terminal.say("Nothing was issued." if preview else f"Issued the round of {proposal.day}.", error=True)
    if out:
        _write(own.documents(round), out)
    return terminal.print_json(result.to_dict()) if as_json else terminal.print_result(result)


@programme.command()
def record(
    file: File,
    reports: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Workbooks, CSV files or zips of them.")],
    round: Annotated[str | None, _flag("DATE", "The round of undated rows, or the first of numbered rounds.")] = None,
    by: Annotated[str | None, _flag("site|residence", "What a row's location is of. By default, the site.")] = None,
    every: Annotated[int | None, _flag("DAYS", "The days between rounds, from --round on.", min=1, max=366)] = None,
    column: Annotated[list[str] | None, _flag("FIELD=HEADER", "The column that holds a field. Repeatable.")] = None,
    match: Annotated[list[str] | None, _flag("TYPED=MEANT", "The location, site or group meant. Repeatable.")] = None,
    sheet: Annotated[str | None, _flag("NAME", "The only worksheet to read.")] = None,
    encoding: Annotated[str | None, _flag("NAME", "The text files' encoding, such as cp1252.")] = None,
    preview: Annotated[bool, _flag("", "Show what would change, and change nothing.", "--preview")] = False,
    as_json: Json = False,
) -> None:
    """Record the sites' reports. A site's figures replace its earlier ones for that round, column by column."""
    from epora_core.reporting.programme import blocks
    from epora_core.reporting.programme.as_json import preview_json
    from epora_core.scenario import Source

    own, columns = _open(file), pairs("column", column or ())
    sources = [Source.from_path(path, columns=columns, sheet=sheet, encoding=encoding) for path in reports]
    found = own.preview(sources, round, by=by, every=every, matches=pairs("match", match or ()))
    if not preview:
        own.accept(found)
    terminal.print_warnings([*found.reports.notes, *[blocks.BY_SITE] * (found.may_be_by_residence and not by)])
    if as_json:
        terminal.print_warnings(query.text for query in found.queries)
        return terminal.print_json(preview_json(found))
    terminal.print_blocks(blocks.preview(found))
    if found.changes:
        _done(own, "Nothing was recorded." if preview else "Recorded. `epora programme undo` takes it back.")


@programme.command()
def show(
    file: File,
    round: Annotated[str | None, _flag("DATE", "Show the programme as it stood at the end of this round.")] = None,
    entries: Annotated[bool, _flag("", "List the ledger's entries.", "--entries")] = False,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Show the rounds, the stock, who hasn't reported and the forecast. With --round, --out adds its frozen files."""
    from epora_core.reporting.programme import blocks, tables
    from epora_core.reporting.programme.as_json import programme_json

    own = _open(file)
    state = own.state_after(round) if round else own.state()
    if out:
        is_issued = round and state.rounds and state.rounds[-1].issue
        _write({**tables.files(state), **(own.documents(state.rounds[-1].date) if is_issued else {})}, out)
    if as_json:
        return terminal.print_json(programme_json(state))
    terminal.say(state.inputs.scenario.title)
    terminal.print_blocks(blocks.entries(state) if entries else blocks.in_full(state))


@programme.command()
def replay(file: File, as_json: Json = False, out: Out = None) -> None:
    """Set what was shipped in each round beside what Epora would have sent, knowing only the earlier rounds."""
    from epora_core.programme.replay import replay
    from epora_core.reporting.programme import blocks, tables
    from epora_core.reporting.programme.as_json import replay_json

    with terminal.progress_bar() as progress:
        found = replay(_open(file).state(), progress)
    if out:
        _write(tables.replay_files(found), out)
    return terminal.print_json(replay_json(found)) if as_json else terminal.print_blocks(blocks.replay(found))


@programme.command()
def download(
    file: File,
    round: Round,
    out: Annotated[Path, _flag("DIR", "Write the files here.")],
    by_site: Annotated[bool, _flag("", "Add a zip with each site's own workbook.", "--by-site")] = False,
) -> None:
    """Write a round's list, sheets, brief and scenario again, as they were issued."""
    _write(_open(file).documents(round, by_site), out)


@programme.command()
def undo(
    file: File, entry: Annotated[int | None, _flag("N", "Its number in `show --entries`. By default, the last.")] = None
) -> None:
    """Set an entry aside. It stays in the ledger, and undoing the undo brings it back."""
    from epora_core.reporting.programme.tables import described

    before = (own := _open(file)).state()
    undone = own.undo(entry)
    _say_new_queries(before, own)
    back = f"`undo --entry {len(before.ledger.entries) + 1}` brings it back."
    _done(own, f"Undid entry {undone.number}: {described(before, undone)}. {back}")


@programme.command()
def withdraw(file: File, round: Round) -> None:
    """Take back a round's list and its new stock, so that it can be issued afresh. Its reports stay."""
    before = (own := _open(file)).state()
    own.withdraw(round)
    _say_new_queries(before, own)
    _done(own, f"Withdrew the round of {round}, and its new stock. Any reports for it stay, and so do later lists.")


@programme.command()
def overrule(
    file: File,
    demand: Annotated[str, _flag("N|file", "People expected in each round, or the demand file's figure.")],
    location: Annotated[str | None, _flag("LOCATION", "By default, all.")] = None,
    group: Annotated[str | None, _flag("GROUP", "A targeted group. By default, all.")] = None,
) -> None:
    """Put your own figure in place of the forecast, until you undo it."""
    from epora_core.intake.cells.numbers import signed_number
    from epora_core.reporting.programme.tables import described

    if (people := signed_number(demand, "point")) is None and demand != "file":
        raise bad_input("bad_demand", f"--demand can't be '{demand}'.", "Give a number of people, or the word file.")
    (own := _open(file)).overrule(people, location, group)
    _done(own, f"{described(state := own.state(), state.ledger.entries[-1])}.")


@programme.command()
@takes_inputs(simulates=True)
def change(
    scenario: "Scenario", file: File, pack: Pack = None, hold_back: HoldBack = None, pin: Pin = None, door: Door = None
) -> None:
    """Plan later rounds with other files, such as this week's orders. What you don't give stays as it is."""
    own = _open(file)
    old = own.state().inputs.scenario
    parts = scenario.reading, scenario.settings, scenario.simulation
    given = {name: value for part in parts for name, value in part.model_dump(exclude_defaults=True).items()}
    changed = old.but(files=old.files | scenario.files).changed(**given)
    warnings = own.change(with_terms(changed, None, pack, pin, hold_back=hold_back, door=door))
    terminal.print_warnings([*own.state().inputs.dataset.warnings, *warnings])
    _done(own, "Later rounds will be planned with these. The stock on hand stays as the ledger has it.")


def _open(file: Path) -> "Programme":
    from epora_core.programme.running import Programme

    return Programme(file)


def _units(scenario: "Scenario", texts: list[str] | None) -> dict[str, int]:
    """[RESOURCE=]N flags, read as a stock is."""
    terms = with_terms(scenario, texts, None, None).shipping if texts else None
    return terms.stock if terms else {}


def _write(files: "Files", folder: Path) -> None:
    from epora_core.storage.folders import write_files

    terminal.say(f"Wrote {len(write_files(files, folder))} files to {folder}", error=True)


def _say_new_queries(before: "State", own: "Programme") -> None:
    from epora_core.programme.queries import new_queries
    from epora_core.reporting.programme.blocks import queried

    terminal.print_blocks(queried(new_queries(before, own.state())))


def _done(own: "Programme", text: str) -> None:
    from epora_core.reporting.programme.blocks import next_step

    terminal.say(f"{text} {next_step(own.state())}")
