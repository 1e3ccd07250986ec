"""One input file and how to read it."""

import hashlib
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from epora_core import limits
from epora_core.problems import bad_input
from epora_core.scenario.choices import Choices

Values = Annotated[tuple[str, ...], Field(min_length=1)]
LATEST = "latest"
_ALIASES = {"fips": "location", "county": "location", "latitude": "lat", "longitude": "lon"}


def field_named(name: str) -> str:
    """A key of `Source.columns` in its usual form: "location" for "FIPS", "group:Black" for "Group: Black"."""
    kind, _, label = name.partition(":")
    kind = kind.strip().lower().replace(" ", "_")
    return _ALIASES.get(kind, kind) + (f":{label.strip()}" if label.strip() else "")


def values_of(choice: str | Iterable[str]) -> tuple[str, ...]:
    """A filter's or an exclusion's values, be they one or several."""
    return (choice,) if isinstance(choice, str) else tuple(choice)


def expression(added: Iterable[str], subtracted: Iterable[str] = ()) -> str:
    """A sum of columns, as `Source.columns` takes it."""
    return " - ".join([" + ".join(added), *subtracted])


class Source(Choices):
    """One file, byte for byte, and how to read it. Whatever is left unset is worked out or asked."""

    name: str
    data: bytes = Field(repr=False, exclude=True)
    sheet: str | None = None
    # Field -> header, such as {"capacity": "Total Doses Allocated"}. An empty header turns a guess off.
    # An amount, a "group:<label>" or a "resource:<label>" may be a sum: "Men + Women - Vaccinated".
    columns: dict[str, str] = {}
    # Header -> what to keep: a value, a range such as "18..64", several of those, "*" to add up all its values,
    # or "latest" for each place's latest date.
    filters: dict[str, str | Values] = {}
    # Header -> the values or ranges to leave out.
    exclusions: dict[str, str | Values] = {}
    # Whether the amount is a running total over dates. Unset, its header decides.
    cumulative: bool | None = None
    # Label -> whether its rows add up other rows, where the label and the arithmetic leave doubt or mislead.
    is_total: dict[str, bool] = {}
    # Header -> the kinds of row whose amounts are subtracted, as Distributed is in a stock ledger.
    subtracted: dict[str, str | Values] = {}
    # Whether rows that are repeated cell for cell count once. Unset, they are added unless a whole block is repeated.
    repeats: Literal["once", "add"] | None = None
    # Whether each row is one person. `columns` may then name a "person" to count once, and a "household" size.
    count_rows: bool = False
    # In the counts that stand in for such a list once it is stored: how they were made.
    counted: str = ""
    # Whether 03/04/2024 is 3 April. Unset, the file's other dates decide.
    day_first: bool | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    # Whether it was typed or pasted in the app, and how Epora drafted it if it is an estimate.
    typed: bool = False
    estimate: str = ""

    @classmethod
    def from_path(cls, path: str | Path, **choices: Any) -> Self:
        path = Path(path)
        try:
            with path.open("rb") as file:
                data = file.read(limits.UPLOAD_BYTES + 1)
        except OSError as error:
            message = f"It can't be opened ({error.strerror})."
            raise bad_input("cannot_open", message, "Check the path.", str(path)) from None
        return cls.checked(name=path.name, data=data, **choices).check_size()

    def check_size(self) -> Self:
        if len(self.data) > limits.UPLOAD_BYTES:
            message = f"It is over the limit of {limits.UPLOAD_BYTES >> 20} MB."
            raise bad_input("over_limit", message, "Remove the rows and columns you don't need.", self.name)
        return self

    def kept(self, header: str) -> tuple[str, ...]:
        return values_of(self.filters.get(header, ()))

    def excluded(self, header: str) -> tuple[str, ...]:
        return values_of(self.exclusions.get(header, ()))

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()
