"""Choices about reading that span the files."""

from typing import Literal

from epora_core.scenario.choices import Amount, Choices


class Reading(Choices):
    """Choices about reading that span the files."""

    state: str | None = None
    # What a suppressed cell counts as. Unset means 0; once set, it stands in for blank cells too.
    suppressed: Amount | None = None
    skip_unmatched: bool = False
    target_unit: Literal["share", "percent", "count"] | None = None
    # A place as a file spells it -> the name or code meant.
    place_matches: dict[str, str] = {}
    # A group as the targets file spells it -> its label in the demand file (itself, to refuse a match).
    group_matches: dict[str, str] = {}
    # In place of a supply file's amounts, or of a targets file.
    supply_total: Amount | None = None
    supply_each: Amount | None = None
    targets_from: Literal["census", "demand", "equal"] | None = None
    # A column of the places file -> its cuts ("0.25,0.5,0.75"), or a number of bands of equal demand ("4").
    bands: dict[str, str] = {}
    # Attributes whose groups are reported, and bear on no decision.
    watch: tuple[str, ...] = ()
    # A column that is cut into bands -> their names from the lowest up, separated by commas.
    band_names: dict[str, str] = {}
    # Where a location's people are taken to live. "geometric" puts them all at the middle of its shape.
    centres: Literal["population", "geometric"] = "population"
    # Whether targets from demand give people of unknown group a share, as they did in scenarios of formats 1 and 2.
    unknown_share: bool = False
