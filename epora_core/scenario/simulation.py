"""What to simulate."""

from typing import Annotated

from pydantic import Field, field_validator

from epora_core import limits
from epora_core.scenario.choices import Choices


class Simulation(Choices):
    """What to simulate, and how real arrivals differ from the forecast that was planned on."""

    # None means every policy that applies.
    policies: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    runs: int = Field(default=100, ge=1, le=limits.RUNS)
    seed: int = Field(default=0, ge=0, lt=2**53)
    # Carry on past `runs` until each policy's worst-group ASR is known to within this much.
    precision: Annotated[float, Field(gt=0, lt=1)] | None = None
    # Group -> how far its arrivals are above the forecast: 0.3 is 30% more.
    forecast_error: dict[str, Annotated[float, Field(ge=-1, le=100)]] = {}
    # How strongly over-represented groups come early: 1 starts at twice their mean rate and ends at none.
    early: float = Field(default=0, ge=0, le=1)
    # The share of people who go on to another location when their own can't serve them.
    travel: float = Field(default=1, ge=0, le=1, title="Share who go on to another location")

    @field_validator("travel", mode="before")
    @classmethod
    def _is_a_share(cls, travel: object) -> object:
        if isinstance(travel, int | float) and travel > 1:
            raise ValueError("Give a share from 0 to 1, such as 0.3 for 30%")
        return travel
