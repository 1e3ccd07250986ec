"""A stock to send out, and the terms on which it goes."""

from fractions import Fraction
from math import ceil
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from epora_core import limits
from epora_core.model.folding import fold
from epora_core.scenario.choices import Choices

MOST_RESOURCES = 20
Units = Annotated[int, Field(ge=0, le=int(limits.AMOUNT))]


class Shipping(Choices):
    """Amounts are in people's worth. `stock` and `pack` take a bare number, or one for each resource."""

    # Resource -> units. The name '' is a stock with no named resource.
    stock: Annotated[dict[str, Units], Field(min_length=1, max_length=MOST_RESOURCES)]
    # Resource -> units in a pack. The name '' stands for every resource not named.
    pack: dict[str, Annotated[int, Field(ge=1, le=int(limits.AMOUNT))]] = {}
    # The share of each resource that stays in reserve.
    hold_back: float = Field(default=0, ge=0, le=1)
    # Location -> the units that it gets, of all resources together.
    pins: dict[str, Units] = {}
    # Whether sites serve whoever comes, or follow their sheets.
    door: Literal["open", "allowance"] = "open"
    # The rule to compare with: this share goes first to one group's places. Unset means the worst-off group.
    set_aside: float = Field(default=0.2, ge=0, le=1)
    set_aside_for: str | None = None

    @field_validator("stock", "pack", mode="before")
    @classmethod
    def _by_resource(cls, amounts: Any) -> Any:
        return amounts if isinstance(amounts, dict) else {"": amounts}

    @model_validator(mode="after")
    def _resources_agree(self) -> Self:
        stocked = {fold(resource) for resource in self.stock}
        if len(stocked) < len(self.stock):
            raise ValueError("Name each resource of the stock once")
        if "" in stocked and len(stocked) > 1:
            raise ValueError("Name every resource of the stock (RESOURCE=N), or give one number")
        if unknown := [resource for resource in self.pack if resource and fold(resource) not in stocked]:
            raise ValueError(f"There is a pack size but no stock for {', '.join(unknown)}")
        return self

    def pack_of(self, resource: str) -> int:
        sizes = {fold(name): size for name, size in self.pack.items()}
        return sizes.get(fold(resource), sizes.get("", 1))

    def reserve_of(self, resource: str) -> int:
        # In decimals, since 0.07 × 100 is a hair over 7 in binary.
        return ceil(Fraction(str(self.hold_back)) * self.stock[resource])

    def packs_of(self, resource: str) -> int:
        """The whole packs that there are to send."""
        return (self.stock[resource] - self.reserve_of(resource)) // self.pack_of(resource)

    @property
    def to_send(self) -> int:
        return sum(self.packs_of(resource) * self.pack_of(resource) for resource in self.stock)
