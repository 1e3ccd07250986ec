"""Any file to its sheets: a text file has one, and an archive has one for each table in it."""

import re
from dataclasses import replace

from epora_core.intake.grids.archives import GZIP, ZIP, gunzip, open_archive
from epora_core.intake.grids.delimited import split_rows
from epora_core.intake.grids.encoding import decode
from epora_core.intake.grids.sheet import SAVE_AS_TABLE, Sheet, check_size
from epora_core.intake.grids.workbook import read_sheets
from epora_core.problems import InputError, bad_input
from epora_core.progress import checkpoint
from epora_core.scenario import Source
from epora_core.schema import Role

_XLS = b"\xd0\xcf\x11\xe0"
# Finder packs a hidden twin of every file.
_TABLE = re.compile(r"(?!__MACOSX/)(.*/)?[^./][^/]*\.(csv|tsv|tab|txt|xlsx|xls|ods)", re.IGNORECASE)
_MOST_TABLES = 20


def is_workbook(data: bytes) -> bool:
    """Whether it may have several sheets. An archive of tables counts."""
    return data.startswith((ZIP, _XLS))


def read_grids(source: Source, role: Role) -> tuple[Sheet, ...]:
    """The sheets that aren't empty."""
    source.check_size()
    if source.data.startswith(GZIP):
        source = source.but(data=gunzip(source.data, source.name))
    if not source.data.startswith(ZIP) or (members := _members(source)) is None:
        return _sheets(source, role)
    sheets: list[Sheet] = []
    failures = []
    for name, data in members.items():
        checkpoint()
        try:
            own = _sheets(source.but(data=data), role)
        except InputError as error:
            # A note packed beside the table needn't be a table itself.
            if not name.lower().endswith(".txt") or name == source.sheet:
                raise
            failures.append(error)
            continue
        for sheet in own:
            parts = [name] if sheet.name is None else [sheet.name] if len(members) == 1 else [name, sheet.name]
            sheets.append(replace(sheet, name=": ".join(parts)))
        check_size(0, sum(len(row) for sheet in sheets for row in sheet.rows), source.name)
    if failures and not sheets:
        raise failures[0]
    return tuple(sheets)


def _sheets(source: Source, role: Role) -> tuple[Sheet, ...]:
    if is_workbook(source.data):
        return read_sheets(source.data, source.name)
    text, notices = decode(source, role)
    rows, delimiter = split_rows(text, source.name)
    return (Sheet(None, rows, delimiter=delimiter, notices=tuple(notices)),) if any(map(any, rows)) else ()


def _members(source: Source) -> dict[str, bytes] | None:
    """The tables in a zip archive, or None if it is a workbook."""
    with open_archive(source.data, source.name) as archive:
        if not {"xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist()):
            return None
        names = sorted(filter(_TABLE.fullmatch, archive.namelist()))
        if not 0 < len(names) <= _MOST_TABLES:
            holding = f"over {_MOST_TABLES} tables" if names else "no table"
            message = f"It is a zip archive or another kind of document, with {holding} in it."
            raise bad_input("not_a_table", message, f"Unpack it if it is an archive. {SAVE_AS_TABLE}", source.name)
        return {name: archive.read(name) for name in names}
