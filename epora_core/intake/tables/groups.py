"""Matching targets to the demand's labels."""

import math
from collections import Counter, defaultdict

import numpy as np

from epora_core.findings import listed, quoted
from epora_core.intake.cells.labels import closeness, spellings, usual_attribute
from epora_core.intake.tables.targets import Target, Targets, shares
from epora_core.model import Groups, Types
from epora_core.model.folding import fold
from epora_core.model.membership import membership
from epora_core.problems import InputError, Problem, Question

_SUM_TOLERANCE = 0.05


def match_groups(targets: Targets, types: Types, aliases: dict[str, str]) -> Groups:
    """`aliases` gives other names for attributes, folded."""
    records = targets.records
    labels = {attribute: spellings(set(values)) for attribute, values in types.attributes.items()}
    names = {**aliases, **{fold(attribute): attribute for attribute in labels}}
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
    if not merged:
        raise InputError(Problem("No group has a target above zero.", "Give at least one.", records.file))
    if not claimed:
        records.findings.problem(
            Problem(
                f"None of its groups ({listed(target.label for target in targets.groups)}) is in the demand "
                f"file, which has {listed(label for own in labels.values() for label in own.values())}.",
                "Use the same labels in both files, or match them (--match-group 'target=demand label').",
                records.file,
            )
        )
    titles = {key: " + ".join(target.label for target, _ in parts) for key, parts in merged.items()}
    repeats = Counter(map(fold, titles.values()))
    titles = {key: f"{key[0]}: {title}" if repeats[fold(title)] > 1 else title for key, title in titles.items()}
    ordered = sorted(merged, key=lambda key: (key[0], titles[key].casefold()))
    target_shares = [math.fsum(share for _, share in merged[key]) for key in ordered]
    for attribute in dict.fromkeys(key[0] for key in ordered):
        total = math.fsum(share for key, share in zip(ordered, target_shares, strict=True) if key[0] == attribute)
        if abs(total - 1) > _SUM_TOLERANCE + 1e-9:
            records.findings.warn(f"The targets for '{attribute}' sum to {total:.4g}, not 1. They are used as given.")
    return Groups(
        tuple(titles[key] for key in ordered),
        tuple(key[0] for key in ordered),
        np.array(target_shares),
        membership(types, [(attribute, {label}) for attribute, label in ordered]),
    )


def _likely_attribute(target: Target, found: list[str | None], targets: Targets) -> str | None:
    """A target with no demand goes with the others of its kind. `found` has each target's attribute."""
    peers = [(own, t) for own, t in zip(found, targets.groups, strict=True) if own and t.attribute == target.attribute]
    kind, kinds = (
        usual_attribute(target.label),
        {usual_attribute(peer.label) for _, peer in peers[:20]} - {None},
    )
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
            targets.records.findings.warn(
                f"The target {quoted(target.label)} is for '{stated}', but the demand file has it under '{found[0]}'."
            )
        return stated if stated in found else None
    if len(found) > 1:
        targets.records.problem(
            target.rows[0],
            targets.records.layout.columns["group"],
            f"{quoted(target.label)} is a value of {listed(found)} in the demand file.",
            "Say which is meant, in a column headed attribute.",
            "ambiguous groups",
        )
    return found[0] if found else None


def _suggest(
    target: Target, labels: dict[str, dict[str, str]], claimed: set[tuple[str, str]], targets: Targets
) -> None:
    records, kind = targets.records, "unmatched groups"
    if fold(target.label) in map(fold, records.reading.group_matches):
        if fold(target.meant) != fold(target.label):
            message = f"{quoted(target.label)} is matched to {quoted(target.meant)}, which the demand lacks."
            records.problem(target.rows[0], None, message, "Correct the match (--match-group).", kind)
        return
    if not records.total(target.rows) or not records.findings.has_room(records.file, kind):
        return
    free = [label for attribute, own in labels.items() for key, label in own.items() if (attribute, key) not in claimed]
    scores = {label: score for label in free[:500] if (score := closeness(target.label, label))}
    if options := sorted(scores, key=lambda label: (-scores[label], label))[:3]:
        records.problem(
            target.rows[0],
            records.layout.columns["group"],
            f"The demand file has no group {quoted(target.label)}, but has {listed(options)}.",
            f"If they are the same, accept the match (--match-group '{target.label}={options[0]}'). If not, "
            f"keep the label as it is (--match-group '{target.label}={target.label}').",
            kind,
            Question(
                f"Which demand group is {quoted(target.label)}?",
                "group_matches",
                (*options, target.label),
                key=target.label,
            ),
        )
