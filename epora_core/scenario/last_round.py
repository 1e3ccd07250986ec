"""How the last round went against its plan, which the next round's files no longer say."""

from typing import Annotated, NamedTuple

from pydantic import Field

from epora_core.scenario.choices import Choices


class Tally(NamedTuple):
    """People served, out of how many, and the share of them that the plan meant them to be."""

    served: float
    out_of: float
    planned_share: Annotated[float, Field(ge=0, le=1)]


class LastRound(Choices):
    # The checksum of the served file that it was carried into. It means nothing beside any other.
    record: str
    # A checksum of each set of counts that went into that file, so that none goes in twice.
    carried: tuple[str, ...] = ()
    served: float
    planned: float
    groups: dict[str, Tally]
    # By the location's key.
    places: dict[str, Tally]
    # Part-way through a period, the floor is what is still owed. The next whole period goes back to this setting.
    floor_owed: float | None = None
    floor_setting: Annotated[float, Field(ge=0, le=1)] | None = None
