"""What every export says about where its numbers came from."""

import json
from datetime import datetime

from epora_core.result import Result, Review
from epora_core.version import __version__

_MOST_TYPED = 100


def provenance(result: Review) -> dict[str, str]:
    scenario = result.scenario
    facts = {
        "Scenario": scenario.title,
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
