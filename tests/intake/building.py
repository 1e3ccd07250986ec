"""Scenarios from a few lines of text."""

import csv
import io

import pytest

from epora_core.instances import build_instance
from epora_core.intake import read_dataset
from epora_core.problems import InputError
from epora_core.scenario import Scenario, Source
from epora_core.schema import TABLES

SUPPLY = "location,capacity\n27053,100\n27123,50\n"
DEMAND = "location,group,demand\n27053,A,120\n27053,B,30\n27123,A,60\n27003,B,40\n"
TARGETS = "group,target\nA,0.6\nB,0.4\n"


def source(data, name="file.csv", **choices):
    return Source(name=name, data=data.encode() if isinstance(data, str) else data, **choices)


def scenario(supply=SUPPLY, demand=DEMAND, targets=TARGETS, edges=None, boundaries=None, arrivals=None, **settings):
    given = dict(zip(TABLES, (supply, demand, targets, edges, boundaries, arrivals), strict=False))
    given |= {role: settings.pop(role) for role in TABLES if role in settings}
    files = {
        role: data if isinstance(data, Source) else source(data, f"{role}.csv")
        for role, data in given.items()
        if data is not None
    }
    return Scenario(files=files).changed(**settings)


def read(*files, **choices):
    dataset = read_dataset(scenario(*files, **choices))
    assert_balanced(dataset)
    return dataset


def build(*files, **choices):
    given = scenario(*files, **choices)
    return build_instance(read_dataset(given), given.settings)


def problems(*files, **choices):
    with pytest.raises(InputError) as caught:
        build(*files, **choices)
    return caught.value.problems


def problem(*files, **choices):
    (only,) = problems(*files, **choices)
    return only


def answered(answer, *files, **choices):
    """The dataset once the only problem's question has this answer."""
    question = problem(*files, **choices).question
    assert answer in question.options
    return read_dataset(scenario(*files, **choices).answered(question, answer))


def assert_balanced(dataset):
    for account in dataset.reconciliation.values():
        assert account.rows_read == account.rows_used + sum(part.rows for part in account.set_aside)
        assert account.total_read == pytest.approx(account.total_used + sum(part.amount for part in account.set_aside))


def capacities(dataset):
    found = {}
    for place, capacity in zip(dataset.sites.place, dataset.sites.capacity.tolist(), strict=True):
        key = dataset.places.keys[place]
        found[key] = found.get(key, 0) + capacity
    return found


def demands(dataset):
    types = dataset.types
    keys = zip((dataset.places.keys[at] for at in types.place), *types.attributes.values(), strict=True)
    return dict(zip(keys, types.demand.tolist(), strict=True))


def shares(dataset):
    return dict(zip(dataset.groups.names, dataset.groups.target.tolist(), strict=True))


def aside(dataset, role):
    return {part.reason: part.amount for part in dataset.reconciliation[role].set_aside}


def warned(warnings, text):
    return any(text in warning for warning in getattr(warnings, "warnings", warnings))


def as_text(rows, delimiter=",", end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows(rows)
    return text.getvalue()


def as_xlsx(sheets, merged=()):
    from openpyxl import Workbook

    book, data = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(data)
    return data.getvalue()


def as_xls(rows):
    import xlwt

    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(data)
    return data.getvalue()


def as_ods(rows, repeat_last=1):
    from odf import opendocument, table, text

    book, sheet, data = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data"), io.BytesIO()
    for row in rows:
        line = table.TableRow(numberrowsrepeated=repeat_last if row is rows[-1] else 1)
        for value in row:
            cell = (
                table.TableCell(valuetype="string")
                if isinstance(value, str)
                else table.TableCell(valuetype="float", value=value)
            )
            cell.addElement(text.P(text=str(value)))
            line.addElement(cell)
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.write(data)
    return data.getvalue()
