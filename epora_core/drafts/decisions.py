"""What stands between a scenario and its results: missing tables, problems, and choices that are the user's to make."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from epora_core import pipeline
from epora_core.drafts.workspace import Workspace
from epora_core.geography.reach_choices import reach_words
from epora_core.intake import read_outline
from epora_core.model.dataset import Dataset
from epora_core.phrases import joined, persons, without_flags
from epora_core.problems import InputError, Problem
from epora_core.scenario import Scenario, Settings, Simulation
from epora_core.schema import TABLES

ARRIVALS_WORTH_WAITING_FOR = 1e8
UNTARGETED = {
    "share": "Give each its share of arrivals as its target",
    "leftover": "Give them only what is left over, which may be nothing",
}


class Decision(NamedTuple):
    setting: str
    # What it is asked about. It is asked again only if this changes.
    about: str
    prompt: str
    why: str
    # Each answer, and the settings that it changes.
    answers: dict[str, dict[str, Any]]


class Checked(NamedTuple):
    dataset: Dataset | None
    warnings: tuple[str, ...] = ()
    # Apart from those of tables that are missing.
    problems: tuple[Problem, ...] = ()
    decisions: tuple[Decision, ...] = ()


def check(scenario: Scenario, is_as_opened: bool = False) -> Checked:
    """A scenario that is as it was opened has had its decisions made, as long as it reads."""
    found = _read(scenario)
    if is_as_opened and found.dataset:
        return found
    reach = _reach(scenario, found)
    if reach and not found.dataset:
        return found._replace(problems=tuple(each for each in found.problems if each.question), decisions=(reach,))
    return found._replace(
        decisions=tuple(filter(None, (_twice(scenario, found.dataset), reach, _untargeted(scenario, found.dataset))))
    )


def still_open(checked: Checked, memo: Mapping[str, Any]) -> tuple[Decision, ...]:
    return tuple(each for each in checked.decisions if not checked.dataset or memo.get(each.setting) != each.about)


def decide(workspace: Workspace, decision: Decision, answer: str) -> None:
    memo = {decision.setting: decision.about}
    workspace.change(lambda old: old.changed(**decision.answers[answer]), answer, memo=memo)


def suit_the_runs(workspace: Workspace, dataset: Dataset) -> bool:
    """Whether it changed them. With a large new demand table a few runs give narrow intervals, and 100 take minutes."""
    if not (workspace.memo.get("runs unchecked") and dataset.can_plan):
        return False
    people, runs = dataset.types.demand.sum(), workspace.current.simulation.runs
    suited = min(Simulation().runs if runs <= 2 else runs, int(max(ARRIVALS_WORTH_WAITING_FOR / people, 2)))
    workspace.adjust(lambda old: old.changed(runs=suited), f"That suits {persons(people)}.", {"runs unchecked": False})
    return suited != runs


def _read(scenario: Scenario) -> Checked:
    try:
        return Checked(*pipeline.check(scenario))
    except InputError as error:
        return Checked(None, problems=tuple(problem for problem in error.problems if problem.code != "missing_table"))


def _twice(scenario: Scenario, dataset: Dataset | None) -> Decision | None:
    """One file may hold several tables, but the same figures as two of them are most likely a slip."""
    seen: dict[tuple[str, float], str] = {}
    for role, account in dataset.reconciliation.items() if dataset else ():
        source, table = scenario.files[role], TABLES[role]
        if (
            table.is_counted
            and (first := seen.setdefault((source.sha256, account.total_read), table.title)) != table.title
        ):
            why = f"{source.name} gives the same figures for “{first}” and “{table.title}”."
            return Decision(
                "file twice", source.sha256, "Is the same file meant for both?", why, {"Use it for both": {}}
            )
    return None


def _reach(scenario: Scenario, found: Checked) -> Decision | None:
    """Asked when the tables can't be read under the reach, or the usual reach leaves many people with no site."""
    reach = scenario.settings.reach
    if "demand" not in scenario.files or not (
        found.problems or (found.dataset and found.dataset.can_plan and reach == Settings().reach)
    ):
        return None
    better = read_outline(scenario).reach
    if better == reach or ("edges" in scenario.files and found.dataset and not better.endswith("min")):
        return None
    if _read(scenario.changed(reach=better)).problems:
        return None
    answers: dict[str, dict[str, Any]] = {f"People can use sites {reach_words(better)}": {"reach": better}}
    if found.dataset:
        why = f"So far, people can use sites {reach_words(reach)}."
        instance, _ = pipeline.on_hand(scenario, found.dataset)
        if (stranded := instance.types.demand[~instance.has_supply_in_reach].sum()) >= 0.5 and not scenario.shipping:
            why += f" That leaves {persons(stranded)} with no supply in reach."
        answers["Keep the reach as it is"] = {}
    else:
        why = " ".join(without_flags(problem.message) for problem in found.problems[:3])
        if not _read(scenario.changed(skip_unmatched=True)).problems:
            answers["Keep the reach, and set aside the places that don't match"] = {"skip_unmatched": True}
    return Decision("reach", better, "How far can people go?", why, answers)


def _untargeted(scenario: Scenario, dataset: Dataset | None) -> Decision | None:
    if not (dataset and dataset.can_plan and dataset.untargeted and scenario.settings.untargeted == "leftover"):
        return None
    people = dataset.types.demand[dataset.groups.members.sum(axis=0) == 0].sum()
    labels = joined(dataset.untargeted)
    why = f"There is no target for {labels} ({persons(people)})."
    answers = {words: {"untargeted": rule} for rule, words in UNTARGETED.items()}
    return Decision("untargeted", labels, "What should people with no target get?", why, answers)
