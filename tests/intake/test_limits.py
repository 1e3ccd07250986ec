import io
import zipfile

import pytest
from openpyxl import Workbook

from epora_core import limits
from tests.intake.building import (
    as_ods,
    as_xls,
    as_xlsx,
    build,
    capacities,
    problem,
    read,
)

ROWS = [["location", "capacity"], [27053, 1]]


@pytest.mark.parametrize(
    ("limit", "value", "choices"),
    [
        ("UPLOAD_BYTES", 60, {}),
        ("UNPACKED_BYTES", 1000, {"supply": as_xlsx({"S": ROWS})}),
        ("ROWS", 3, {}),
        ("CELLS", 10, {}),
        ("CELLS", 30, {"supply": as_xls([ROWS[0]] + [ROWS[1]] * 20)}),
        ("GROUPS", 1, {}),
        ("GROUPS", 1, {"targets": "group,target\nA,1\n", "untargeted": "share"}),
        ("EDGES", 7, {}),
        ("EDGES", 7, {"reach": "all"}),
        ("EDGES", 7, {"reach": "500km"}),
        ("AMOUNT", 200, {}),
        ("AMOUNT", 1000, {"scarcity": 10}),
    ],
)
def test_each_limit_refuses(monkeypatch, limit, value, choices):
    build(**choices)
    monkeypatch.setattr(limits, limit, value)
    # Other bytes, so that a workbook isn't remembered from the first reading.
    choices = {key: data + b"\0" * 512 if isinstance(data, bytes) else data for key, data in choices.items()}
    assert "limit" in problem(**choices).message


def test_a_far_away_cell_is_refused():
    book, data = Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1000000"] = "location", 1
    book.save(data)
    assert "stray cell" in problem(data.getvalue()).remedy


def test_repeated_rows_in_an_ods_file_count():
    assert capacities(read(as_ods(ROWS, repeat_last=3))) == {"27053": 3}
    assert "limit" in problem(as_ods(ROWS, repeat_last=10**9)).message
    assert capacities(read(as_ods([*ROWS, []], repeat_last=10**6))) == {"27053": 1}


def test_a_workbook_that_declares_entities_is_refused():
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_xlsx({"S": ROWS}))) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            new.writestr(name, b'<!DOCTYPE x [<!ENTITY a "b">]>' * ("sheet1" in name) + old.read(name))
    assert "damaged" in problem(data.getvalue()).message
