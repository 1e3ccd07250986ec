"""A programme as JSON values. docs/programme.md describes every key."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from epora_core.programme.expiry import expiring
from epora_core.programme.hindsight import against_issue, forecast_score
from epora_core.programme.queries import Preview
from epora_core.programme.replay import Replay
from epora_core.programme.state import State
from epora_core.reporting.formats.json_values import records
from epora_core.reporting.programme import blocks, tables


def programme_json(state: State) -> dict[str, Any]:
    silent, latest = tables.not_reported(state).groupby("date")["location"].unique(), blocks.latest_reported(state)
    forecast, people = tables.forecast(state), dict.fromkeys(state.inputs.people)
    amounts = _rows(forecast[["location", "name", "demand_file", "demand", "low", "high"]])
    score, compared = latest and forecast_score(state, latest), latest and against_issue(state, latest)
    programme = {
        "next_step": blocks.next_step(state),
        "rounds": [row | {"not_reported": list(silent.get(row["date"], []))} for row in _rows(tables.rounds(state))],
        "reserve": sum(state.books.reserve.values()),
        "on_hand": _rows(tables.on_hand(state)),
        "forecast": [row | {"attributes": dict(each.labels)} for row, each in zip(amounts, people, strict=True)],
        "balance": blocks.account(state),
        "gaps": _rows(tables.gaps(state)),
        "floor_owed": dict(zip(state.inputs.dataset.groups.names, state.floor_owed.tolist(), strict=True)),
        "queries": _rows(tables.queries(state)),
        "expiring": [
            each._asdict() | {"last_day": str(each.last_day), "moves": dict(each.moves)} for each in expiring(state)
        ],
        "last_forecast": score and asdict(score),
        "against_plan": compared
        and {"served": compared.served, "planned": compared.planned}
        | {
            name: records(key=own.keys, served=own.served, planned=own.planned, beyond_chance=own.is_flagged)
            for name, own in (("groups", compared.groups), ("locations", compared.places))
        },
        "entries": _rows(tables.entries(state)),
    }
    return {"programme": programme}


def preview_json(found: Preview) -> dict[str, Any]:
    queries = [{"date": str(day), "site": site, "code": code, "text": text} for day, site, code, text in found.queries]
    return {"changes": _rows(tables.changes(found)), "queries": queries, "warnings": list(found.reports.notes)}


def replay_json(found: Replay) -> dict[str, Any]:
    return {
        "replay": {name: _rows(build(found)) for name, build in tables.REPLAY_TABLES.items()}
        | {"assumes": blocks.REPLAY_ASSUMES}
    }


def _rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return records(**{name: frame[name].to_numpy() for name in frame})
