"""One input file and how to read it."""

import hashlib
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field

from epora_core import limits
from epora_core.problems import InputError, Problem
from epora_core.scenario.choices import Choices


class Source(Choices):
    """One file, byte for byte, and how to read it. Whatever is left unset is worked out or asked."""

    name: str
    data: bytes = Field(repr=False, exclude=True)
    sheet: str | None = None
    # Field -> header, such as {"capacity": "Total Doses Allocated"}. An empty header turns a guess off.
    columns: dict[str, str] = {}
    # Header -> the one value to keep, or "*" to add up across its values on purpose.
    filters: dict[str, str] = {}
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @classmethod
    def from_path(cls, path: str | Path, **choices: Any) -> Self:
        path = Path(path)
        try:
            with path.open("rb") as file:
                data = file.read(limits.UPLOAD_BYTES + 1)
        except OSError as error:
            problem = Problem(f"It can't be opened ({error.strerror}).", "Check the path.", str(path))
            raise InputError(problem) from None
        if len(data) > limits.UPLOAD_BYTES:
            message = f"It is over the limit of {limits.UPLOAD_BYTES >> 20} MB."
            raise InputError(Problem(message, "Remove the rows and columns you don't need.", path.name))
        return cls.checked(name=path.name, data=data, **choices)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()
