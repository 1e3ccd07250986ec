"""The commands. Each imports what it needs when it runs."""

import gc
import io
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epora_core.cli import terminal
from epora_core.cli.audit import audit
from epora_core.cli.delivery import Formats, Json, Out, Scheduler, Threads, deliver
from epora_core.cli.inputs import takes_inputs
from epora_core.cli.programme import programme
from epora_core.cli.repeats import Commands, pairs
from epora_core.cli.ship import ship
from epora_core.machine import out_of_room
from epora_core.problems import InputError, SolverError
from epora_core.version import __version__

if TYPE_CHECKING:
    from epora_core.scenario import Scenario

cli = typer.Typer(cls=Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def main() -> None:
    # Importing and reading make many small objects, and searching them often for cycles takes a third of the time.
    gc.set_threshold(200_000)
    for stream in sys.stdout, sys.stderr:
        # A Windows code page can't print every label.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        cli(prog_name="epora")
    except (InputError, SolverError) as error:
        terminal.say(str(error), error=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_interrupt(error):
            raise
        terminal.say("Stopped.", error=True)
        sys.exit(130)
    except (OSError, MemoryError) as error:
        if not (problem := out_of_room(error)):
            raise
        terminal.say(str(problem), error=True)
        sys.exit(1)


def _is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C in compiled code can surface as a SystemError that it caused."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__))


@cli.callback(invoke_without_command=True)
def epora(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Plan and test equitable ways to hand out something scarce to people arriving over time."""
    if version:
        terminal.say(__version__)
        raise typer.Exit


@cli.command()
def app(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8501,
    address: Annotated[str, typer.Option("--address", "--host", help="Where to listen.")] = "127.0.0.1",
    secrets: Annotated[Path | None, typer.Option(metavar="FILE", help="Sign-in settings for a team.")] = None,
    allow_public: Annotated[
        bool, typer.Option("--allow-public", help="Allow a public address with no sign-in.")
    ] = False,
    browser: Annotated[bool, typer.Option(help="Open a browser window.")] = True,
    scheduler: Scheduler = None,
) -> None:
    """Open the dashboard."""
    from epora_core.cli.launcher import launch

    launch(address, port, secrets, allow_public, browser, scheduler)


@cli.command()
@takes_inputs(simulates=False)
def solve(scenario: "Scenario", as_json: Json = False, out: Out = None, formats: Formats = None) -> None:
    """Find the best possible equity (s*), the plan, and what limits them."""
    from epora_core import pipeline

    deliver(lambda progress: pipeline.solve(scenario, progress=progress), as_json, out, formats)


@cli.command()
@takes_inputs(simulates=True)
def run(
    scenario: "Scenario",
    as_json: Json = False,
    out: Out = None,
    formats: Formats = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
) -> None:
    """Solve, then simulate the policies."""
    from epora_core import pipeline

    work = partial(pipeline.run, scenario, scheduler=scheduler, threads=threads)
    deliver(lambda progress: work(progress=progress), as_json, out, formats)


cli.command()(audit)
cli.command()(ship)
cli.add_typer(programme, name="programme")


@cli.command()
@takes_inputs(simulates=True)
def sweep(
    scenario: "Scenario",
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=V1,V2",
            help="scarcity, supply-factor, min-capacity, reach, early, turnout:GROUP or forecast-error:GROUP. "
            "Repeatable.",
        ),
    ],
    as_json: Json = False,
    scheduler: Scheduler = None,
    threads: Threads = None,
) -> None:
    """Run the scenario over a range of settings."""
    from epora_core.policies import policy_label
    from epora_core.studies import sweeps

    varied = {name: sweeps.split_values(text) for name, text in pairs("vary", vary, from_right=True).items()}
    with terminal.progress_bar() as progress:
        results = sweeps.sweep(scenario, varied, scheduler=scheduler, threads=threads, progress=progress)
    terminal.print_warnings(warning for result in results for warning in result.warnings)
    if as_json:
        return terminal.print_json([result.to_dict() for result in results])
    policies = list(dict.fromkeys(name for result in results for name in result.outcomes))
    terminal.say("The worst-off group's coverage (ASR), by policy:")
    terminal.print_table(
        [*varied, "s*", *map(policy_label, policies)],
        (
            [
                *(str(sweeps.varied_value(result.scenario, name)) for name in varied),
                result.s_star,
                *(result.outcomes[name].asr.worst if name in result.outcomes else "n/a" for name in policies),
            ]
            for result in results
        ),
    )


@cli.command()
@takes_inputs(simulates=True, default="minnesota")
def reproduce(
    scenario: "Scenario", as_json: Json = False, out: Out = None, scheduler: Scheduler = None, threads: Threads = None
) -> None:
    """Compute the paper's Table 1 and Figures 2 to 7, on the Minnesota example or on your inputs."""
    from epora_core.storage.folders import write_files
    from epora_core.studies import paper

    with terminal.progress_bar() as progress:
        exhibits = paper.reproduce(scenario, progress, scheduler, threads)
    if out:
        write_files(paper.exhibit_files(exhibits), out)
    if as_json:
        return terminal.print_json({exhibit.key: exhibit.records() for exhibit in exhibits})
    for exhibit in exhibits:
        terminal.say(exhibit.title)
        terminal.print_table(list(exhibit.table), exhibit.table.itertuples(index=False))


@cli.command()
def backup(file: Annotated[Path, typer.Argument(help="A new file for the copy.")]) -> None:
    """Copy the library of saved scenarios, even while the dashboard is saving."""
    from epora_core.programme.library import back_up_programmes
    from epora_core.storage.library import back_up, default_path

    back_up(default_path(), file)
    terminal.say(f"Copied the library to {file}")
    if folder := back_up_programmes(default_path(), file):
        terminal.say(f"Copied its programmes to {folder}")
