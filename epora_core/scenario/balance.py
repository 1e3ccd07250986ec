"""What a programme's ledger hands to one round: stock, people served and the forecast, as typed tables."""

from datetime import date
from typing import NamedTuple

from epora_core.scenario.choices import Amount, Choices


class Held(NamedTuple):
    """Units at one site. The position matters only for a site that the supply file doesn't have."""

    location: str
    site: str
    resource: str
    units: int
    lon: float | None = None
    lat: float | None = None
    # For a site that the supply file no longer lists. It may use up its stock, and is sent no more.
    is_dropped: bool = False


class Served(NamedTuple):
    """`location` is a key, or '' if it isn't known. `labels` are attributes with their values, where known."""

    location: str
    labels: tuple[tuple[str, str], ...]
    people: float


class Expected(NamedTuple):
    """The forecast for one demand type. `labels` are its values of each attribute."""

    location: str
    labels: tuple[tuple[str, str], ...]
    people: Amount


class Balance(Choices):
    round: date
    # In place of the supply file's amounts.
    stock: tuple[Held, ...] = ()
    # On top of the served file.
    served: tuple[Served, ...] = ()
    # In place of the demand file's amounts.
    demand: tuple[Expected, ...] = ()
    # Where that forecast comes from, if it isn't the demand file's own.
    note: str = ""
    # The checksums of the supply and demand files that these stand in for. Another file is used as it is.
    files: dict[str, str] = {}
    # The supply file's committed units are owed once, not in every round.
    committed_sent: bool = False
