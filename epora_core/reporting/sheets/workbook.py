"""The sheets as a workbook, with an empty cell for each count of one round.

Every row that is filled in names its set, round and site, so it can be read back from any copy, in any order.
"""

import io
import math
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import xlsxwriter

from epora_core.policies.allowance.kinds import Kind
from epora_core.progress import checkpoint
from epora_core.reporting.provenance import provenance
from epora_core.reporting.sheets.content import Sheet
from epora_core.reporting.sheets.words import Wording, letter
from epora_core.result import Result

_FOLLOWING = "Each site follows its rows of “lines”, “notes” and “directions”, which are the same as its printed sheet."
_COUNTING = (
    "On “people”, type in the yellow cells how many people were served, turned away with nothing, or sent on with a "
    "note. Type 0 for nobody: an empty cell means that it wasn't reported.",
    "On “stock”, type how much was wasted and how much is left, counted in people.",
    "Send it back to your agency, which uploads it on Epora's page “Round by round”.",
)
_BOOKED = "Leave them, and the units that were sent for them, out of every count."
_WATCHING = "On “watched”, count the people served once more, by the groups there. These bear on no decision."
# A cell for staff to fill in.
_EMPTY = object()
Row = dict[str, Any]


def sheets_workbook(result: Result, sheet: int | None = None, with_lines: bool | None = None) -> bytes:
    """For every site, or the one with this index. By default, a list for open doors has counts but no lines."""
    forms = _Forms(result, with_lines)
    return forms.workbook(range(len(forms.sheets)) if sheet is None else [sheet])


def site_workbooks(result: Result, with_lines: bool | None = None) -> bytes:
    """A zip of each site's own copy."""
    forms, buffer = _Forms(result, with_lines), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for at, sheet in enumerate(forms.sheets):
            name = re.sub(r"[^\w ,-]+", " ", sheet.title)[:80].strip()
            archive.writestr(f"{at + 1:0{len(str(len(forms.sheets)))}} {name}.xlsx", forms.workbook([at]))
    return buffer.getvalue()


class _Forms:
    def __init__(self, result: Result, with_lines: bool | None) -> None:
        scenario, self.wording, self.instance = result.scenario, Wording(result), result.instance
        is_open = scenario.shipping and scenario.shipping.door == "open" and "allowance" not in result.outcomes
        self.with_lines, wording = not is_open if with_lines is None else with_lines, self.wording
        self.sheets = wording.content.sheets if self.with_lines else list(wording.counting.blank_sheets().values())
        self.identity = {"set": wording.code, "round": str(scenario.balance.round) if scenario.balance else ""}
        self.settled = set(result.dataset.place_attributes)
        steps = [*[_FOLLOWING] * self.with_lines, _COUNTING[0], *[_WATCHING] * bool(wording.watched), *_COUNTING[1:]]
        facts = [
            ("Site sheets, set", wording.code),
            ("Period", wording.period),
            *((f"Step {step}", text) for step, text in enumerate(steps, 1)),
            ("Notice", scenario.notice),
            ("People already booked", _BOOKED * any(map(wording.booked, self.sheets))),
            *(("Caution", text) for text in (wording.cautions if self.with_lines else ())),
            *provenance(result).items(),
        ]
        self.guide = [{"Item": item, "Value": value} for item, value in facts if value]

    def workbook(self, chosen: range | list[int]) -> bytes:
        tabs: dict[str, list[Row]] = defaultdict(
            list, {"read me": self.guide, "people": [], "watched": [], "stock": []}
        )
        for at in chosen:
            checkpoint()
            sheet, sites = self.sheets[at], self.instance.sites
            location = self.instance.places.keys[sites.place[sheet.sites[0]]]
            site = {"location": location, "site": sites.names[sheet.sites[0]], "sheet of": sheet.title}
            for tab, row in self._counts(sheet):
                tabs[tab].append(self.identity | site | row)
            for tab, row in self._rules(at) if self.with_lines else ():
                tabs[tab].append(site | row)
        if self.with_lines and isinstance(chosen, range):
            tabs["first site"] = [{"Who": who, "May start at": site} for who, site in self.wording.first_sites()]
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
            for name, rows in tabs.items():
                if rows:
                    _write(book, name, rows, 110 if name in ("read me", "directions") else 50)
        return buffer.getvalue()

    def _counts(self, sheet: Sheet) -> Iterator[tuple[str, Row]]:
        sites, cells = self.instance.sites, Row({"served": "", "turned away": "", "sent on": ""})
        anyone = [Kind(-1, ("",) * len(self.wording.counting.counted))]
        for number, line in enumerate(sheet.lines, 1):
            for kind in line.tallies or anyone:
                yield "people", {"line": number} | self._people(kind) | cells | {"served": _EMPTY}
        for at in range(len(sheet.notes)):
            yield "people", {"line": f"notes {letter(at)}"} | self._people(anyone[0]) | cells | {"sent on": _EMPTY}
        if sheet.lines or sheet.notes or (not self.with_lines and sites.capacity[sheet.sites].any()):
            cells |= {"served": "" if self.with_lines else _EMPTY, "turned away": _EMPTY}
            for kind in sheet.tallies or self._everybody():
                # With no lines, nobody is asked where they live.
                yield (
                    "people",
                    {"line": ""} | self._people(kind if self.with_lines else kind._replace(place=-1)) | cells,
                )
        if stocked := [site for site in sheet.sites if sites.capacity[site]]:
            for attribute, group in self.wording.watched:
                yield "watched", {"attribute": attribute, "group": group, "of those served": _EMPTY}
        for site in stocked:
            start = {"resource": sites.resources[site], "at the start": int(sites.capacity[site])}
            yield "stock", start | {"wasted": _EMPTY, "left": _EMPTY}

    def _everybody(self) -> list[Kind]:
        """For a site in a location that has no demand of its own."""
        counting = self.wording.counting
        personal = [name in self.wording.personal for name in counting.counted]
        found = (kind.labels for kind in counting.all_tallies)
        labels = {tuple(label * is_personal for label, is_personal in zip(own, personal, strict=True)) for own in found}
        return [Kind(-1, each) for each in sorted(labels)]

    def _people(self, kind: Kind) -> Row:
        labels = zip(self.wording.counting.counted, kind.labels, strict=True)
        place = {"lives in": self.instance.places.names[kind.place] if kind.place >= 0 else ""}
        return place | {name: label for name, label in labels if name not in self.settled}

    def _rules(self, at: int) -> Iterator[tuple[str, Row]]:
        sheet, worded = self.sheets[at], self.wording.sheet(at)
        for row in self.wording.line_rows(sheet):
            yield "lines", dict(zip(("Line", "Who it is for", "Limit", "When full"), row, strict=True))
        for notes in self.wording.note_rows(sheet):
            yield "notes", dict(zip(("Notes", "Who they are for", "Limit", "Send to"), notes, strict=True))
        for text in f"Stock: {worded.stock}", *worded.steps, *worded.remarks:
            yield "directions", {"Direction": text}


def _write(book: Any, name: str, rows: list[Row], widest: int) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    text = book.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})
    number = book.add_format({"valign": "top", "align": "right", "indent": 1})
    entry = book.add_format({"bg_color": "#FFF4C2", "border": 1})
    for at, header in enumerate(rows[0]):
        sheet.set_column(at, at, min(max(map(_length, (header, *(row[header] for row in rows[:2000])))) + 4, widest))
        sheet.write_string(0, at, header, bold)
        if any(row[header] is _EMPTY for row in rows):
            rule: Mapping[str, Any] = {"validate": "integer", "criteria": ">=", "value": 0}
            sheet.data_validation(
                1, at, len(rows), at, {**rule, "error_message": "Type a whole number of people, or 0."}
            )
    for row, cells in enumerate(rows, 1):
        # Only some programs make a row as tall as its wrapped text.
        if (longest := max(map(_length, cells.values()))) > widest - 4:
            sheet.set_row(row, min(15 * math.ceil(longest / (0.85 * widest)), 409))
        for at, value in enumerate(cells.values()):
            if value is _EMPTY:
                sheet.write_blank(row, at, None, entry)
            elif not isinstance(value, str):
                sheet.write_number(row, at, value, number)
            elif value:
                # XlsxWriter takes text of this form for ready-made XML.
                sheet.write_string(row, at, value + " " * value.startswith("<r>"), text)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(rows[0]) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _length(value: object) -> int:
    return 0 if value is _EMPTY else len(str(value))
