"""`epora ship`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epora_core.cli.delivery import Formats, Json, Out, Scheduler, Threads, deliver
from epora_core.cli.inputs import takes_inputs
from epora_core.cli.repeats import overridden, pairs
from epora_core.problems import bad_input

if TYPE_CHECKING:
    from epora_core.scenario import Scenario


def _flag(placeholder: str, text: str) -> Any:
    return typer.Option(metavar=placeholder, help=text, rich_help_panel="Shipping")


# The terms of a shipment, which `epora programme` takes too.
Stock = Annotated[list[str] | None, _flag("[RESOURCE=]N", "Units to send. Repeatable.")]
Pack = Annotated[list[str] | None, _flag("[RESOURCE=]N", "Units in a pack. By default, 1. Repeatable.")]
HoldBack = Annotated[float | None, _flag("SHARE", "The share of the stock to keep, from 0 to 1.")]
Pin = Annotated[list[str] | None, _flag("LOCATION=N", "Fix a location's shipment. Repeatable.")]
Door = Annotated[str | None, _flag("open|allowance", "Sites serve whoever comes, or follow their sheets.")]
SetAside = Annotated[float | None, _flag("SHARE", "The set-aside to compare with. By default, 0.2.")]
SetAsideFor = Annotated[str | None, _flag("GROUP", "Whom it is for. By default, the worst off.")]


@takes_inputs(simulates=True)
def ship(
    scenario: "Scenario",
    stock: Stock = None,
    pack: Pack = None,
    hold_back: HoldBack = None,
    pin: Pin = None,
    door: Door = None,
    set_aside: SetAside = None,
    set_aside_for: SetAsideFor = None,
    as_json: Json = False,
    out: Out = None,
    formats: Formats = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
) -> None:
    """Decide where a stock goes, and compare that with pro rata. A supply file is optional, and is stock on hand."""
    from epora_core import pipeline

    plain = {"hold_back": hold_back, "door": door, "set_aside": set_aside, "set_aside_for": set_aside_for}
    scenario = with_terms(scenario, stock, pack, pin, **plain)
    work = partial(pipeline.ship, scenario, scheduler=scheduler, threads=threads)
    deliver(lambda progress: work(progress=progress), as_json, out, formats)


def with_terms(
    scenario: "Scenario", stock: list[str] | None, pack: list[str] | None, pin: list[str] | None, **plain: Any
) -> "Scenario":
    """The flags that were given take the place of the scenario's own terms."""
    from epora_core.scenario import Shipping

    terms: dict[str, Any] = scenario.shipping.model_dump() if scenario.shipping else {"pack": {}, "pins": {}}
    if stock:
        terms["stock"] = _by_resource("stock", stock)
        # A saved scenario's pack sizes may be for resources that this stock doesn't have.
        terms["pack"] = {name: size for name, size in terms["pack"].items() if not name or name in terms["stock"]}
    elif not scenario.shipping:
        raise bad_input("no_stock", "There is no stock to ship.", "Give one, such as --stock 5000.")
    terms["pack"] = overridden(terms["pack"], _by_resource("pack", pack or []))
    terms["pins"] = overridden(terms["pins"], _amounts("pin", pin or []))
    given = {name: value for name, value in plain.items() if value is not None}
    return scenario.but(shipping=Shipping.checked(**terms | given))


def _by_resource(flag: str, texts: list[str]) -> dict[str, int]:
    bare = [text for text in texts if "=" not in text]
    if len(bare) > 1:
        message = f"--{flag} is given twice with no resource."
        raise bad_input("flag_repeated", message, "Give one number, or RESOURCE=N each.")
    named = _amounts(flag, [text for text in texts if "=" in text])
    return named | {"": _whole(flag, bare[0])} if bare else named


def _amounts(flag: str, texts: list[str]) -> dict[str, int]:
    return {name: _whole(flag, text) for name, text in pairs(flag, texts, from_right=True).items()}


def _whole(flag: str, text: str) -> int:
    first, *thousands = text.strip().split(",")
    digits = first + "".join(thousands)
    if not (digits.isdecimal() and len(digits) < 20 and all(len(part) == 3 for part in thousands)):
        message = f"--{flag} can't be '{text}'."
        raise bad_input("not_a_whole_number", message, "Give a whole number, such as 5000.")
    return int(digits)
