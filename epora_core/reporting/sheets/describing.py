"""A set of people in as few words as will tell them from the rest."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from epora_core.model import Labels
from epora_core.phrases import joined
from epora_core.policies.allowance.kinds import Kind

# For each attribute, the labels allowed; none where any will do.
Box = tuple[Labels, ...]
Who = tuple[Box, ...]


def by_description(inside: Iterable[Kind], among: Iterable[Kind]) -> dict[Who, list[int]]:
    """The places of `inside`, under what tells its people there from the others of `among`."""
    own, everyone, found = defaultdict(set), defaultdict(set), defaultdict(list)
    for kind in inside:
        own[kind.place].add(kind.labels)
    for kind in among:
        everyone[kind.place].add(kind.labels)
    for place, labels in own.items():
        found[_boxes(frozenset(labels), frozenset(everyone[place] - labels))].append(place)
    return found


@lru_cache(maxsize=4096)
def _boxes(inside: frozenset[Labels], outside: frozenset[Labels]) -> Who:
    """Grow a box round each person not yet covered, an attribute at a time, as far as it takes in no outsider."""
    boxes: list[Box] = []
    for labels in sorted(inside):
        if any(_holds(box, labels) for box in boxes):
            continue
        box: list[Labels] = [(label,) for label in labels]
        # Not having to ask at all is worth more than a longer list of answers.
        for may_list in (False, True):
            for at in range(len(box)):
                if box[at]:
                    loose = [*box[:at], (), *box[at + 1 :]]
                    barred = {other[at] for other in outside if _holds(loose, other)}
                    if not barred:
                        box[at] = ()
                    elif may_list:
                        box[at] = tuple(sorted({other[at] for other in inside if _holds(loose, other)} - barred))
        boxes.append(tuple(box))
    return tuple(boxes)


def _holds(box: Sequence[Labels], labels: Labels) -> bool:
    return all(not allowed or label in allowed for allowed, label in zip(box, labels, strict=True))


def asked_of(who: Who, attributes: Labels) -> set[str]:
    return {name for box in who for name, allowed in zip(attributes, box, strict=True) if allowed}


def in_words(who: Who, attributes: Labels) -> str:
    """Such as "Asian or Black", or "(age 65+ and sex Male) or (age 18-64)". Empty for anyone."""
    boxes = [
        [labelled(name, either(allowed)) for name, allowed in zip(attributes, box, strict=True) if allowed]
        for box in who
    ]
    parts = [(", and " if any(" or " in part for part in box) else " and ").join(box) for box in boxes]
    return parts[0] if len(parts) == 1 else " or ".join(f"({part})" for part in parts)


def labelled(attribute: str, label: str) -> str:
    return label if attribute == "group" else f"{attribute} {label}"


def either(labels: Sequence[str]) -> str:
    """Every label, however many: staff can't follow "and 3 more"."""
    text = joined(labels, len(labels))
    return f"{text.removesuffix(f' and {labels[-1]}')} or {labels[-1]}" if len(labels) > 1 else text


def by_number(name: str) -> str:
    """So that Block 4 comes before Block 11."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
