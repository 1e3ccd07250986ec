"""Locations taken as the files write them, with or without coordinates."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from epora_core.findings import figure, listed, quoted
from epora_core.geography.counties import counties
from epora_core.intake.cells.labels import spellings, totalled
from epora_core.intake.places.mentions import Located, Mention, state_named
from epora_core.intake.places.unmatched import report_unmatched
from epora_core.model import Places
from epora_core.model.folding import fold


def as_labels(files: Sequence[Located], county_of: dict[Mention, str]) -> Places:
    """`county_of` gives the labels that are known to be counties."""
    tables = [located for located in files if located.records.role != "edges"]
    # One file may give codes and names, and the other names alone.
    texts = [{fold(mention.text) for mention in located.distinct} for located in tables]
    aliases = {fold(m.name): m.text for located in tables for m in located.distinct if m.name}
    aliases = {} if texts and set.intersection(*texts) else aliases
    states = defaultdict(set)
    for mention in (mention for located in tables for mention in located.distinct if mention.state):
        states[fold(mention.text)].add(mention.state)

    def label(mention: Mention) -> str:
        text = aliases.get(fold(mention.text), mention.text)
        return f"{text}, {mention.state}" if mention.state and len(states[fold(text)]) > 1 else text

    for located in tables:
        report_unmatched(located, {m: row for m, row in located.distinct.items() if not m.text}, lambda _: ("", ()))
        _warn_of_unlabelled_total(located)
    spelling = spellings(label(mention) for located in tables for mention in located.distinct)
    names: dict[str, str] = {}
    points = defaultdict(set)
    for located in files:
        keys = {mention: spelling.get(fold(label(mention)), "") for mention in located.distinct}
        names |= {keys[mention]: mention.name for mention in sorted(keys) if mention.name}
        for row in located.records.live:
            located.keys[row] = keys[located.mentions[row]]
            if located.lon[row] == located.lon[row]:
                points[located.keys[row]].add((located.lon[row], located.lat[row]))
        if located.header is None:
            # A place known only by its coordinates is called after a site there.
            sites = located.records.cells("site")
            for site, key in sorted((str(sites[row]), located.keys[row]) for row in located.records.live if sites[row]):
                names.setdefault(key, site)
    for mention, code in county_of.items() if points else ():
        county = counties()[code]
        points.setdefault(spelling[fold(label(mention))], {(county.lon, county.lat)})
    ordered = tuple(sorted(spelling.values()))
    centres = np.array([np.mean(sorted(points[key]), axis=0) if key in points else [math.nan] * 2 for key in ordered])
    lon, lat = centres.reshape(-1, 2).T
    return Places("points" if points else "labels", ordered, tuple(names.get(key, key) for key in ordered), lon, lat)


def _warn_of_unlabelled_total(located: Located) -> None:
    records, rows = located.records, defaultdict(list)
    for row in records.live:
        rows[located.mentions[row].label].append(row)
    if doubtful := sorted(filter(totalled, rows)):
        records.findings.warn(
            f"{records.file}: {listed(doubtful)} may be a name or a total, and was read as a place. "
            "If it is a total, rename it Total so that it isn't counted twice."
        )
    if not records.amounts or len(rows) < 3:
        return
    amount, label = max((records.total(own), label) for label, own in rows.items())
    rest = records.total(records.live) - amount
    states = [mention.label for mention in located.distinct if state_named(mention)]
    if amount and ((len(rows) > 5 and math.isclose(amount, rest)) or (states == [label] and amount >= rest)):
        records.findings.warn(
            f"{records.file}: {quoted(label)} has {figure(amount)}, and all the others {figure(rest)}. "
            "If it is a total, rename it Total so that it isn't counted twice."
        )
