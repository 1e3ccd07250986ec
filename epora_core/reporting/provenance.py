"""What every export says about where its numbers came from: the settings, the files, and how they were read."""

import json
from collections.abc import Callable
from datetime import datetime

import pandas as pd

from epora_core.model.dataset import Dataset
from epora_core.reporting.formats.columns import WHOLE, Column
from epora_core.result import Result, Review
from epora_core.version import __version__

TABLES = {
    "reading_choices": "The filters, sums and differences with which each file was read.",
    "reconciliation": "For each file, what was read = what was used + what was set aside.",
}
COLUMNS = {
    "table": Column("Table", "Which input the file is."),
    "file": Column("File", "The file's name."),
    "part": Column("Part", "Read, used, or set aside with the reason."),
    "choice": Column("Choice", "How the file was read, in words."),
    "rows": Column("Rows", "How many rows.", WHOLE),
    "amount": Column("Amount", "Their total, in the file's own units.", "z,.2f"),
    "examples": Column("Examples", "Some of the rows' labels."),
}
_MOST_TYPED = 100


def builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    choices = [(role, each.file, text) for role, each in result.dataset.reconciliation.items() for text in each.choices]
    found = {"reading_choices": lambda: pd.DataFrame(choices, columns=["table", "file", "choice"])} if choices else {}
    return found | {"reconciliation": lambda: reconciliation_table(result.dataset)}


def provenance(result: Review) -> dict[str, str]:
    scenario = result.scenario
    facts = {
        "Scenario": scenario.title,
        **({"Round": str(scenario.balance.round)} if scenario.balance else {}),
        "Date": datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
        "Epora version": __version__,
        **({"Best possible equity (s*)": f"{result.s_star:.6f}"} if isinstance(result, Result) else {}),
        "Seed": str(scenario.simulation.seed),
        "Settings": _listed(scenario.flat_settings()),
    }
    for role, source in scenario.files.items():
        choices = _listed(source.model_dump(exclude={"name", "typed", "estimate"}))
        facts[f"{role.capitalize()} file"] = f"{source.name} ({choices})" if choices else source.name
        facts[f"{role.capitalize()} SHA-256"] = source.sha256
    facts |= {f"{role.capitalize()} estimate": text for role, text in result.dataset.estimates.items()}
    facts |= {
        f"{role.capitalize()} as typed": "; ".join(lines[:_MOST_TYPED]) + "; …" * (len(lines) > _MOST_TYPED)
        for role, lines in result.dataset.typed.items()
    }
    return facts | ({"Note": scenario.note} if scenario.note else {})


def _listed(choices: dict[str, object]) -> str:
    if isinstance(changes := choices.get("supply_changes"), list) and len(changes) > 3:
        choices["supply_changes"] = f"{len(changes):,} edits, listed in the scenario file"
    return "; ".join(
        f"{key} = {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for key, value in choices.items()
        if value not in (None, {}, [])
    )


def reconciliation_table(dataset: Dataset) -> pd.DataFrame:
    rows = []
    for role, account in dataset.reconciliation.items():
        parts = [
            ("read", account.rows_read, account.total_read, ""),
            ("used", account.rows_used, account.total_used, ""),
        ]
        parts += [(f"set aside: {p.reason}", p.rows, p.amount, "; ".join(p.examples)) for p in account.set_aside]
        rows += [(role, account.file, *part) for part in parts]
    return pd.DataFrame(rows, columns=["table", "file", "part", "rows", "amount", "examples"])
