"""What follows from a table's declaration."""

import subprocess
import sys
from pathlib import Path

from epora_core.schema import TABLES

ROOT = Path(__file__).parents[2]
# The flags are built on import, so the new table needs a process of its own.
NEW_TABLE = """
from epora_core.schema import LOCATION, Field, declare

nurses = Field("nurses", "count", "Nurses on duty.", True).as_amount("nurses staff")
shift = Field("shift", "text", "When they work.").also_headed("rota")
declare("staff_list", "Staff", "Who works where.", LOCATION, nurses, shift, template="location,nurses\\n")

from epora_core.intake.tables import READERS

READERS["staff_list"] = lambda rows, dataset, scenario: (rows.total(rows.live), rows.cells("shift")[0])

import typer
from epora_core import load, pipeline
from epora_core.cli.commands import cli
from epora_core.intake import TEMPLATES
from epora_core.storage.archive import pack, unpack

for role in "supply", "demand", "targets":
    open(f"{role}.csv", "wb").write(TEMPLATES[role])
open("staff.csv", "w").write("County,Rota,Staff on duty\\nHennepin,Night,3\\nRamsey,Day,4\\n")
stored = unpack(pack(load("supply.csv", "demand.csv", "targets.csv", staff_list="staff.csv")), "stored")
dataset = pipeline.read(stored)
assert dataset.further["staff_list"] == (7, "Night") and dataset.reconciliation["staff_list"].rows_used == 2
assert "staff_list" in TEMPLATES
flags = {flag for option in typer.main.get_command(cli).commands["solve"].params for flag in option.opts}
assert {"--staff-list", "--staff-list-column", "--staff-list-filter"} <= flags
"""


def manual_of(table):
    lines = [f"## {table.title}", "", f"`--{table.role.replace('_', '-')} FILE`. {table.description}", ""]
    lines += ["| column | holds | needed | meaning |", "|---|---|---|---|"]
    lines += [f"| `{f.name}` | {f.type} | {'yes' if f.required else 'no'} | {f.description} |" for f in table.fields]
    return "\n".join(lines) + "\n\n"


def test_the_manual_lists_every_table_as_it_is_declared():
    page = (ROOT / "docs" / "tables.md").read_text("utf-8") + "\n"
    for table in TABLES.values():
        assert manual_of(table) in page, f"docs/tables.md should have:\n{manual_of(table)}"


def test_a_new_table_takes_one_declaration_and_one_reader(tmp_path):
    script = f"import os; os.chdir({str(tmp_path)!r})\n{NEW_TABLE}"
    subprocess.run([sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{script}"], check=True)
