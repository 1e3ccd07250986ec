"""What turns a dataset into an instance and a plan."""

import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from epora_core import limits
from epora_core.scenario.choices import Choices, Factor


class SupplyChange(Choices):
    """People's worth of supply added to a site, or taken from it. An unknown site is opened."""

    location: str
    site: str = ""
    resource: str = ""
    change: int = Field(ge=-int(limits.AMOUNT), le=int(limits.AMOUNT))


class Settings(Choices):
    """What turns the tables into an instance and a plan."""

    # An edges file takes its place, unless it is in minutes.
    reach: str = "adjacent"
    scarcity: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    # What an earlier round's scarcity scaled the demand file by. It applies where scarcity is unset.
    demand_factor: float = Field(default=1, gt=0)
    min_capacity: int = Field(default=0, ge=0, le=int(limits.AMOUNT))
    untargeted: Literal["leftover", "share"] = "leftover"
    plan: Literal["balanced", "paper"] = "balanced"
    # The share of the forecast that is still to come.
    period_left: float = Field(default=1, gt=0, le=1)
    # The share of an equal chance that everyone keeps. Unset means 0.5 with a stock or a served file, else 0.
    floor: Annotated[float, Field(ge=0, le=1)] | None = None
    # What-if edits. They apply after scarcity, so that adding supply doesn't add demand.
    targets: dict[str, Annotated[float, Field(ge=1e-9, le=1)]] = {}
    turnout: dict[str, Factor] = {}
    supply_factor: Factor = 1
    supply_changes: tuple[SupplyChange, ...] = ()
    demand_change: Factor = Field(default=1, title="Expected demand")
    # Group -> what its target is multiplied by. Its attribute's targets keep their sum, and `targets` comes after.
    weights: dict[str, Annotated[float, Field(ge=0.001, le=1000)]] = Field(default={}, title="Weights")

    @field_validator("reach")
    @classmethod
    def _known_reach(cls, reach: str) -> str:
        reach = reach.strip().lower().replace(" ", "")
        reach = re.sub(r"min(ute)?s?$", "min", re.sub(r"miles?$", "mi", reach))
        if not re.fullmatch(r"same|adjacent|all|\d{1,5}(\.\d+)?(km|mi|min)", reach):
            raise ValueError("Use same, adjacent, all, a distance such as 25mi or 40km, or a time such as 30min")
        return reach
