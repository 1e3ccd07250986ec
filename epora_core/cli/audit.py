"""`epora audit`."""

from typing import TYPE_CHECKING

from epora_core.cli import terminal
from epora_core.cli.delivery import Formats, Json, Out, deliver
from epora_core.cli.inputs import takes_inputs

if TYPE_CHECKING:
    from epora_core.result import Review
    from epora_core.scenario import Scenario


@takes_inputs(simulates=False)
def audit(scenario: "Scenario", as_json: Json = False, out: Out = None, formats: Formats = None) -> None:
    """Show who has been served so far, against the targets. It needs only --served and --targets."""
    from epora_core import pipeline

    deliver(lambda progress: pipeline.audit(scenario, progress=progress), as_json, out, formats, _show)


def _show(result: "Review") -> None:
    from epora_core.reporting.audit.blocks import blocks
    from epora_core.reporting.audit.sentences import summary

    for paragraph in filter(None, (result.scenario.title, result.scenario.note, *summary(result))):
        terminal.say(f"{paragraph}\n")
    terminal.print_blocks(blocks(result, figures=False))
