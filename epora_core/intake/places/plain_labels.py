"""Locations that keep the files' own labels. Those known to be counties or states get their borders too."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from epora_core.geography.areas import areas
from epora_core.geography.spelling import bare_label, loose_label
from epora_core.intake.cells.labels import spellings
from epora_core.intake.places.mentions import Located, Mention, tables_among
from epora_core.intake.places.place_totals import question_sums
from epora_core.intake.places.unmatched import report_unmatched
from epora_core.model import Places
from epora_core.model.folding import fold
from epora_core.progress import checkpoint


def as_labels(files: Sequence[Located], known: Mapping[Mention, str], are_states: bool = False) -> Places:
    """`known` gives the FIPS code of each mention that is a county or a state."""
    tables = tables_among(files)
    for located in tables:
        report_unmatched(located, {m: row for m, row in located.distinct.items() if not m.text}, lambda _: ("", ()))
    question_sums(tables, set(known))
    checkpoint()
    key_of = _keys(files, tables, known)
    checkpoint()
    codes = {key_of[mention]: code for mention, code in known.items() if key_of.get(mention)}
    names: dict[str, str] = {}
    points = defaultdict(set)
    for located in files:
        names |= {key_of[mention]: mention.name for mention in sorted(located.distinct) if mention.name}
        for row in located.records.live:
            located.keys[row] = key_of[located.mentions[row]]
            if located.lon[row] == located.lon[row]:
                points[located.keys[row]].add((located.lon[row], located.lat[row]))
        if located.header is None:
            # A place known only by its coordinates is called after a site there.
            sites = located.records.cells("site")
            for site, key in sorted((str(sites[row]), located.keys[row]) for row in located.records.live if sites[row]):
                names.setdefault(key, site)
    has_points = bool(points)
    for key, code in codes.items():
        names[key] = areas()[code].title
        points.setdefault(key, {(areas()[code].lon, areas()[code].lat)})
    ordered = tuple(sorted({key_of[mention] for located in tables for mention in located.distinct}))
    centres = np.array([_middle(points[key]) if key in points else (math.nan, math.nan) for key in ordered])
    lon, lat = centres.reshape(-1, 2).T
    return Places(
        "states" if are_states else "points" if has_points else "labels",
        ordered,
        tuple(names.get(key, key) for key in ordered),
        lon,
        lat,
        codes=tuple(codes.get(key, "") for key in ordered) if codes else (),
    )


def _middle(points: set[tuple[float, float]]) -> tuple[float, float]:
    lon, lat = next(iter(points)) if len(points) == 1 else np.mean(sorted(points), axis=0)
    return lon, lat


def _keys(files: Sequence[Located], tables: list[Located], known: Mapping[Mention, str]) -> dict[Mention, str]:
    """One key for all the mentions that plainly name one place; "" for those that only an edges file has."""
    label = _labelling(tables)
    labels = {mention: label(mention) for located in files for mention in located.distinct}
    # A file that has both "01" and "1" means two places.
    apart = set()
    for located in tables:
        written = defaultdict(set)
        for mention in located.distinct:
            written[loose_label(labels[mention])].add(fold(labels[mention]))
        apart |= {loose for loose, own in written.items() if len(own) > 1}
    forms = {m: fold(text) if (loose := loose_label(text)) in apart else loose for m, text in labels.items()}
    code_of = {forms[mention]: code for mention, code in known.items() if mention in forms}
    same = {mention: (known.get(mention) or code_of.get(form, ""), form) for mention, form in forms.items()}
    same = {mention: (code, "" if code else form) for mention, (code, form) in same.items()}
    groups = defaultdict(list)
    for mention in (mention for located in tables for mention in located.distinct):
        groups[same[mention]].append(labels[mention])
    ways = {group: sorted(spellings(own).values()) for group, own in groups.items()}
    # Keys stay as the files write them, unless the files write some county or state in two ways.
    is_mixed = any(code and len(own) > 1 for (code, _), own in ways.items())
    is_mixed |= len({fold(own[0]) for own in ways.values()}) < len(ways)

    def key(code: str, own: list[str]) -> str:
        if code and is_mixed:
            return areas()[code].title if len(code) == 2 else code
        return own[0] if len(own) == 1 and not code else max(map(bare_label, own), key=len)

    keys = {group: key(group[0], own) for group, own in ways.items()}
    return {mention: keys.get(group, "") for mention, group in same.items()}


def _labelling(tables: list[Located]) -> Callable[[Mention], str]:
    # One file may give codes and names, and the other names alone.
    texts = [{loose_label(mention.text) for mention in located.distinct} for located in tables]
    aliases = {fold(m.name): m.text for located in tables for m in located.distinct if m.name}
    aliases = {} if texts and set.intersection(*texts) else aliases
    states = defaultdict(set)
    for mention in (mention for located in tables for mention in located.distinct if mention.state):
        states[fold(mention.text)].add(mention.state)

    def label(mention: Mention) -> str:
        text = aliases.get(fold(mention.text), mention.text)
        return f"{text}, {mention.state}" if mention.state and len(states[fold(text)]) > 1 else text

    return label
