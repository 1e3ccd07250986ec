"""Matching targets to the demand's labels."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from epora_core.intake.cells.labels import closeness, spellings, usual_attribute
from epora_core.intake.cells.numbers import looks_numeric
from epora_core.intake.tables.bands import band_meant, cuts_between
from epora_core.intake.tables.rules import Rule
from epora_core.intake.tables.targets import Target, Targets, shares
from epora_core.model import Types
from epora_core.model.folding import fold
from epora_core.model.markers import is_unknown
from epora_core.phrases import listed, quoted
from epora_core.problems import Problem, Question, bad_input
from epora_core.scenario import Reading
from epora_core.schema import Role

SUM_TOLERANCE = 0.05


def match_targets(targets: Targets, types: Types, aliases: dict[str, str]) -> list[Rule]:
    """`aliases` gives other names for attributes, folded."""
    records = targets.records
    labels = {attribute: spellings(set(values)) for attribute, values in types.attributes.items()}
    names = {**aliases, **{fold(attribute): attribute for attribute in labels}}
    targets = replace(targets, groups=tuple(_as_labelled(target, labels, records.reading) for target in targets.groups))
    found = [_attribute(target, labels, names, targets) for target in targets.groups]
    attributes = [
        own or names.get(fold(target.attribute)) or _likely_attribute(target, found, targets) or next(iter(labels))
        for own, target in zip(found, targets.groups, strict=True)
    ]
    claimed = {(own, fold(target.meant)) for own, target in zip(found, targets.groups, strict=True) if own}
    for own, target in zip(found, targets.groups, strict=True):
        if not own:
            _suggest(target, labels, claimed, targets)
    merged: dict[tuple[str, str], list[tuple[Target, float]]] = defaultdict(list)
    for target, attribute, share in zip(targets.groups, attributes, shares(targets, attributes), strict=True):
        if share > 0:
            merged[attribute, fold(target.meant)].append((target, share))
        else:
            records.set_aside(dict.fromkeys(target.rows, target.label), "target of zero")
    if named := [target.label for parts in merged.values() for target, _ in parts if is_unknown(target.meant)]:
        records.diagnostics.warn(
            f"{records.file} gives a target to {listed(named)}, which usually means that the group isn't known. "
            "Delete that row, unless these people should be planned for as a group."
        )
    if not merged:
        raise bad_input("no_target_above_zero", "No group has a target above zero.", "Give at least one.", records.file)
    if not claimed:
        records.diagnostics.problem(_nothing_matches(targets, labels))
    rules = [
        Rule(
            attribute,
            " + ".join(t.label for t, _ in parts),
            frozenset([label]).union(*(t.more for t, _ in parts)),
            math.fsum(s for _, s in parts),
        )
        for (attribute, label), parts in merged.items()
    ]
    counts = Counter((rule.attribute, label) for rule in rules for label in rule.labels)
    if twice := [labels[attribute][label] for (attribute, label), count in counts.items() if count > 1]:
        message = f"{listed(twice)} would count towards two targets."
        raise bad_input("label_in_two_targets", message, "Give each group one target.", records.file)
    for attribute in sorted({rule.attribute for rule in rules}):
        total = math.fsum(rule.target for rule in rules if rule.attribute == attribute)
        if 1 - total > SUM_TOLERANCE + 1e-9:
            records.diagnostics.warn(
                f"The targets for '{attribute}' sum to {total:.4g}, not 1. They are used as given."
            )
    return rules


def _as_labelled(target: Target, labels: dict[str, dict[str, str]], reading: Reading) -> Target:
    """A target that is no label of the demand may be several of them together, or a band."""
    if any(fold(target.meant) in own for own in labels.values()):
        return target
    first, *more = target.meant.split(" + ")
    if any(own.keys() >= {fold(first), *map(fold, more)} for own in labels.values()):
        return replace(target, meant=first, more=frozenset(map(fold, more)))
    if not (band := band_meant(target.meant, reading)):
        return target
    return replace(target, label=band if reading.band_names else target.label, meant=band)


def _nothing_matches(targets: Targets, labels: dict[str, dict[str, str]]) -> Problem:
    wanted = [target.label for target in targets.groups]
    message = (
        f"None of its groups ({listed(wanted)}) is in the {targets.counts} file, which has "
        f"{listed(label for own in labels.values() for label in own.values())}."
    )
    remedy, question = "Use the same labels in both files, or match them (--match-group).", None
    numeric = [attribute for attribute, own in labels.items() if all(map(looks_numeric, own.values()))]
    if numeric and (cuts := cuts_between(wanted)):
        question = Question(f"Where should {numeric[0]} be cut into bands?", "bands", (cuts,), key=numeric[0])
        remedy = f"Cut {quoted(numeric[0])} into those ranges ({question.flag()})."
    return Problem(message, remedy, targets.records.file, question=question, code="no_target_matches")


def _likely_attribute(target: Target, found: list[str | None], targets: Targets) -> str | None:
    """A target with no demand goes with the others of its kind. `found` has each target's attribute."""
    peers = [(own, t) for own, t in zip(found, targets.groups, strict=True) if own and t.attribute == target.attribute]
    kind, kinds = usual_attribute(target.label), {usual_attribute(peer.label) for _, peer in peers[:20]} - {None}
    if not peers or (kind and kinds and kind not in kinds):
        return target.attribute.lower() or (kind if peers else None)
    return Counter(own for own, _ in peers).most_common(1)[0][0]


def _attribute(
    target: Target, labels: dict[str, dict[str, str]], names: dict[str, str], targets: Targets
) -> str | None:
    """The attribute that has this target's label."""
    found = [attribute for attribute, own in labels.items() if fold(target.meant) in own]
    if stated := names.get(fold(target.attribute)):
        if found and stated not in found:
            targets.records.diagnostics.warn(
                f"The target {quoted(target.label)} is for '{stated}', but the {targets.counts} file has it "
                f"under '{found[0]}'."
            )
        return stated if stated in found else None
    if len(found) > 1 and (meant := _by_context(found, labels, names, targets)):
        targets.records.diagnostics.warn(
            f"{quoted(target.label)} is a value of {listed(found)}. Its target was taken to be for {quoted(meant)}."
        )
        return meant
    if len(found) > 1:
        message = f"{quoted(target.label)} is a value of {listed(found)} in the {targets.counts} file."
        remedy, header = "Say which is meant, in a column headed attribute.", targets.records.layout.columns["group"]
        targets.records.problem(target.rows[0], header, message, remedy, "ambiguous groups", code="ambiguous_group")
    return found[0] if found else None


def _by_context(
    found: list[str], labels: dict[str, dict[str, str]], names: dict[str, str], targets: Targets
) -> str | None:
    """The attribute that heads the column of groups, or else the one that all the clear targets are for."""
    headed = names.get(fold(targets.records.layout.columns["group"]))
    homes = ([name for name, own in labels.items() if fold(target.meant) in own] for target in targets.groups)
    clear = {own[0] for own in homes if len(own) == 1}
    meant = headed if headed != "group" and headed in found else clear.pop() if len(clear) == 1 else None
    return meant if meant in found else None


def _suggest(
    target: Target, labels: dict[str, dict[str, str]], claimed: set[tuple[str, str]], targets: Targets
) -> None:
    records, kind = targets.records, "unmatched groups"
    if fold(target.label) in map(fold, records.reading.group_matches):
        if fold(target.meant) != fold(target.label):
            message = (
                f"{quoted(target.label)} is matched to {quoted(target.meant)}, which the {targets.counts} file lacks."
            )
            records.problem(
                target.rows[0], None, message, "Correct the match (--match-group).", kind, code="match_not_in_file"
            )
        return
    if not records.total(target.rows) or not records.diagnostics.has_room(records.file, kind):
        return
    free = [label for attribute, own in labels.items() for key, label in own.items() if (attribute, key) not in claimed]
    if options := nearest(target.label, free):
        row, header = records.table.numbers[target.rows[0]], records.layout.columns["group"]
        records.diagnostics.problem(near_match(target.label, options, targets.counts, records.file, row, header), kind)


def nearest(label: str, others: list[str]) -> list[str]:
    scores = {other: score for other in others[:500] if (score := closeness(label, other))}
    return sorted(scores, key=lambda other: (-scores[other], other))[:3]


def near_match(
    label: str, options: list[str], role: Role, file: str, row: int | None = None, column: str | None = None
) -> Problem:
    """Asks whether a label that the `role` file lacks is one of those like it that it has."""
    question = Question(f"Which group is {quoted(label)}?", "group_matches", (*options, label), key=label)
    message = f"The {role} file has no group {quoted(label)}, but has {listed(options)}."
    remedy = f"If they are the same, accept the match ({question.flag()}). If not, keep it ({question.flag(label)})."
    return Problem(message, remedy, file, row, column, question, code="unmatched_group")
