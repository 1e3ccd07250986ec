"""Small programmes, whose figures can be worked out by hand."""

import io
from datetime import date, timedelta

from openpyxl import load_workbook

from epora_core import Scenario, Source
from epora_core.programme.running import Programme
from epora_core.reporting.programme.as_json import programme_json

WEEKS = [date(2026, 3, 2) + timedelta(weeks=week) for week in range(12)]
DEMAND = "location,group,demand\nAlder,Red,100\nAlder,Blue,100\nBirch,Red,100\nBirch,Blue,100\n"
TARGETS = "group,target\nRed,0.5\nBlue,0.5\n"


def file(text, name="report.csv", **choices):
    return Source(name=name, data=text if isinstance(text, bytes) else text.encode(), **choices)


def scenario(shipping=None, **given):
    files = {"demand": DEMAND, "targets": TARGETS} | {
        role: given.pop(role) for role in ("demand", "targets", "supply", "served") if role in given
    }
    sources = {role: file(text, f"{role}.csv") for role, text in files.items() if text}
    return Scenario(files=sources, shipping=shipping).changed(**{"reach": "same", "runs": 5} | given)


def started(folder, once=False, shelf_life=None, **given):
    return Programme.start(folder / "test.programme", scenario(**given), once, shelf_life)


def issue(programme, week, stock, **choices):
    """The units that each location is sent."""
    result = programme.issue(WEEKS[week], stock, documents=False, **choices)
    return dict(zip(result.instance.places.keys, result.shipping.units.tolist(), strict=True))


def record(programme, week, *texts, **choices):
    files = [file(text, f"report {at}.csv") for at, text in enumerate(texts, 1)]
    return programme.record(files, None if week is None else WEEKS[week], **choices)


def filled_in(workbook, location=None, edit=None, **figures):
    """The workbook with each figure in the first of its boxes, for one location or for each."""
    book, data = load_workbook(io.BytesIO(workbook)), io.BytesIO()
    for sheet in book:
        headers, *rows = sheet.rows
        names, seen = [str(cell.value).replace(" ", "_") for cell in headers], set()
        for row in (dict(zip(names, row, strict=True)) for row in rows if "set" in names):
            if (own := row["location"].value) not in seen and location in (None, own):
                seen.add(own)
                for name in figures.keys() & row.keys():
                    row[name].value = figures[name]
    if edit:
        edit(book)
    book.save(data)
    return file(data.getvalue(), f"{location or 'all'}.xlsx")


def shown(programme):
    return programme_json(programme.state())["programme"]


def on_hand(programme):
    rows = shown(programme)["on_hand"]
    return {" ".join(filter(None, (row["site"] or row["name"], row["resource"]))): row["units"] for row in rows}


def by_round(programme, key):
    return [row[key] for row in shown(programme)["rounds"]]
