"""The base of every part of a scenario: immutable, and checked when it is built."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from epora_core import limits
from epora_core.problems import InputError, Problem

Amount = Annotated[float, Field(ge=0, le=limits.AMOUNT)]
Factor = Annotated[float, Field(ge=0, le=1000)]


class Choices(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """Build one, reporting bad values as the user's input problems."""
        try:
            return cls(**values)
        except ValidationError as error:
            raise InputError(
                Problem(
                    f"The setting '{' '.join(map(str, fault['loc']))}' can't be {str(fault['input'])[:60]}.",
                    _remedy(fault),
                    code="bad_setting",
                    values={"setting": " ".join(map(str, fault["loc"]))},
                )
                for fault in error.errors()
            ) from None

    def but(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        return self.checked(**{name: getattr(self, name) for name in type(self).model_fields} | changes)


def _remedy(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "less_than_equal" and fault["ctx"]["le"] == 1:
        return "Give a share from 0 to 1, such as 0.3 for 30%."
    return str(fault["msg"]).removeprefix("Value error, ").replace("Input should", "It should") + "."
