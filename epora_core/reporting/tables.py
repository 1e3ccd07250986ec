"""Every table that a result has, gathered from the subjects, and how each is headed and written for a reader.

A subject describes its own in one module: `TABLES` says what each table holds, `COLUMNS` what each column means, and
`builders(result)` gives those of its tables that a result has.
"""

from collections import ChainMap
from collections.abc import Callable, Mapping

import pandas as pd

from epora_core.policies import POLICIES, policy_label
from epora_core.problems import bad_input
from epora_core.reporting import provenance
from epora_core.reporting.audit import tables as audit
from epora_core.reporting.formats.columns import SHARE, Column
from epora_core.reporting.maps import out_of_reach
from epora_core.reporting.plan import tables as plan
from epora_core.reporting.sheets import tables as sheets
from epora_core.reporting.shipments import tables as shipments
from epora_core.result import Review

# In the workbook's order. Where two describe a column of the same name, the first holds.
SUBJECTS = plan, out_of_reach, audit, shipments, sheets, provenance
TABLES: Mapping[str, str] = ChainMap(*(subject.TABLES for subject in SUBJECTS))
_COLUMNS: Mapping[str, Column] = ChainMap(*(subject.COLUMNS for subject in SUBJECTS))
# A table that isn't one of a result's brings the descriptions of its own columns.
OwnColumns = Mapping[str, Column] | None


def table(result: Review, name: str) -> pd.DataFrame:
    """One of the tables that `export` writes, such as "groups" or "operating_rules"."""
    if name not in (builders := _builders(result)):
        message, remedy = f"This result has no table '{name}'.", f"Choose from {', '.join(builders)}."
        raise bad_input("unknown_table", message, remedy, values={"table": name})
    return builders[name]()


def table_names(result: Review) -> list[str]:
    return list(_builders(result))


def _builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    return {name: build for subject in SUBJECTS for name, build in subject.builders(result).items()}


def describe(name: str, own: OwnColumns = None) -> Column:
    """A column such as "paced_served" is the column "served" under one policy."""
    if own and name in own:
        return own[name]
    policy, _, rest = name.partition("_")
    if name in _COLUMNS or policy not in POLICIES:
        return _COLUMNS[name]
    title, meaning, style = _COLUMNS[rest]
    return Column(f"{title}: {POLICIES[policy].title}", f"Under {policy_label(policy)}. {meaning}", style)


def for_screens(frame: pd.DataFrame, own: OwnColumns = None) -> pd.DataFrame:
    """The table still as numbers, so that it sorts. They are rounded, since a screen reader says every digit."""
    styles = {name: style for name in frame if (style := describe(name, own).style)}
    shown = {name: frame[name] * (100 if style == SHARE else 1) for name, style in styles.items()}
    return _policies_by_name(frame).assign(**shown).round({name: int(style[-2]) for name, style in styles.items()})


def for_readers(frame: pd.DataFrame, own: OwnColumns = None) -> pd.DataFrame:
    """The table as text, with headings in words."""
    frame = _policies_by_name(frame)
    columns = {name: describe(name, own) for name in frame}
    return pd.DataFrame({each.title: list(map(each.written, frame[name])) for name, each in columns.items()})


def _policies_by_name(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(policy=frame["policy"].map(policy_label)) if "policy" in frame else frame
