"""How the last round went against its plan, which the next round's files no longer say."""

from datetime import date
from typing import Annotated, NamedTuple

from pydantic import Field

from epora_core.scenario.balance import Held
from epora_core.scenario.choices import Choices


class Tally(NamedTuple):
    """People served, out of how many, and the share of them that the plan meant them to be."""

    served: float
    out_of: float
    planned_share: Annotated[float, Field(ge=0, le=1)]
    # The share instead, if some have had all that was planned for them while others are still coming.
    early_share: Annotated[float, Field(ge=0, le=1)] | None = None


class Reported(NamedTuple):
    """One figure of a site's report. `measure` is a number of `programme.ledger.Measure`."""

    measure: int
    site: tuple[str, str | None, str | None]
    people: tuple[str, tuple[tuple[str, str], ...]] | None
    amount: float


class LastRound(Choices):
    # The checksum of the served file that it was carried into. It means nothing beside any other.
    record: str
    # A checksum of each set of counts that went into that file, to point out a repeat.
    carried: tuple[str, ...] = ()
    served: float
    planned: float
    groups: dict[str, Tally]
    # By the location's key.
    places: dict[str, Tally]
    # Part-way through a period, the floor is what is still owed. The next whole period goes back to this setting.
    floor_owed: float | None = None
    floor_setting: Annotated[float, Field(ge=0, le=1)] | None = None
    # Resource -> the units that are still at the depot, from every round so far.
    reserve: dict[str, int] = {}
    # If its counts came in the sheets' workbook: their set and date, the stock at the start, and the figures. With
    # these, a copy that comes late or corrected is put into the round that it is for.
    sheets: str = ""
    day: date | None = None
    opening: tuple[Held, ...] = ()
    reported: tuple[Reported, ...] = ()
