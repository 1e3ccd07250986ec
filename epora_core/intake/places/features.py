"""Matching the places in the tables to the features of the user's boundaries."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from epora_core.diagnostics import Diagnostics
from epora_core.geography.county_names import county_code
from epora_core.geography.polygons import centre
from epora_core.geography.spelling import loose_label
from epora_core.geography.states import STATE_OF_FIPS, STATES, find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import OUT_OF_STATE, TOTAL
from epora_core.intake.places.boundary_files import Layer, read_layer
from epora_core.intake.places.mentions import Located, Mention, state_named, tables_among
from epora_core.intake.places.non_places import set_aside_non_places
from epora_core.intake.places.positions import check_degrees, is_pinned, locate, place_unnamed_sites
from epora_core.intake.places.unmatched import report_unmatched
from epora_core.model import Places
from epora_core.model.folding import fold
from epora_core.phrases import counted, listed, quoted
from epora_core.problems import Question, bad_input
from epora_core.scenario import Source

# A label in any of its forms -> the features that have it.
Index = dict[str, set[int]]


def match_features(files: Sequence[Located], source: Source, state: str | None, diagnostics: Diagnostics) -> Places:
    layer = _within_state(read_layer(source), state, source.name, diagnostics)
    tables = tables_among(files)
    indexes = {name: _index(values) for name, values in layer.properties.items()}
    key_property = choose_key(layer, source, [mention for located in tables for mention in located.distinct])
    keys = layer.properties[key_property]
    places = _places(layer, key_property, source, diagnostics)
    known = set(places.keys)
    for located in files:
        records = located.records
        # One table may use the features' codes and another their names.
        own = max(indexes, key=lambda name: (_hits(indexes[name], located.distinct), name == key_property))
        if not located.is_pairs:
            check_degrees(located)
            place_unnamed_sites(located, dict(zip(places.keys, places.shapes or (), strict=True)), "feature")
            set_aside_non_places(located, frozenset(map(fold, keys + layer.properties[own])))
        features = {m: _find(indexes[own], m) or _find(indexes[key_property], m) for m in located.distinct}
        matches = {mention: tuple(sorted({keys[at] for at in ats} & known)) for mention, ats in features.items()}
        if state and not located.is_pairs:
            located.set_aside({m for m in matches if _is_elsewhere(m, state, matches[m])}, OUT_OF_STATE)
            located.set_aside({m for m in matches if not matches[m] and state_named(m) == state}, TOTAL)
        if is_pinned(located, sum(map(bool, matches.values())) / max(len(matches), 1)):
            matches = locate(located, list(places.keys), list(places.shapes or ()), "feature")
        for row in records.live:
            found = matches[located.mentions[row]]
            located.keys[row] = found[0] if len(found) == 1 else ""
        if not located.is_pairs:
            _report(located, matches, sorted(set(layer.properties[own])), source.name)
    return places


def _within_state(layer: Layer, state: str | None, file: str, diagnostics: Diagnostics) -> Layer:
    """A national file has many counties of one name."""
    for name, values in layer.properties.items():
        if state and headers.rank(name, "state") is not None:
            kept = [at for at, value in enumerate(values) if find_state(value) == state]
            if 0 < len(kept) < len(values):
                diagnostics.warn(f"{file}: kept the {counted(len(kept), 'feature')} in {STATES[state]}.")
                properties = {key: [own[at] for at in kept] for key, own in layer.properties.items()}
                return replace(layer, properties=properties, shapes=[layer.shapes[at] for at in kept])
    return layer


def choose_key(layer: Layer, source: Source, mentions: list[Mention]) -> str:
    """The property that names the features as the tables do."""
    wanted = source.columns.get("location", "")
    if named := [name for name in layer.properties if wanted and fold(name) == fold(wanted)]:
        return named[0]
    indexes = {name: _index(values) for name, values in layer.properties.items()}
    hits = {name: _hits(index, mentions) for name, index in indexes.items()}
    options = sorted(hits, key=lambda name: (-hits[name], -len(set(layer.properties[name]))))
    best = [name for name in options if hits[name] == hits[options[0]] > 0]
    readings = {tuple(frozenset(_find(indexes[name], mention)) for mention in mentions) for name in best}
    if not wanted and (len(readings) == 1 or (options and not mentions)):
        return (best or options)[0]
    if wanted:
        message = f"Its features have no property {quoted(wanted)}."
    elif best:
        message = f"The properties {listed(best)} all fit the tables' locations, but in different ways."
    else:
        examples = listed(mention.text for mention in mentions[:3])
        message = f"None of its properties holds the tables' locations, such as {examples}."
    question = Question("Which property names each feature?", "columns", tuple(options), "boundaries", "location")
    remedy = f"Choose one ({question.flag()}) from {listed(options, 12)}." if options else "Give each feature a name."
    raise bad_input("feature_key", message, remedy, source.name, question=question if options else None)


def name_property(layer: Layer, source: Source, key_property: str | None) -> str | None:
    wanted = source.columns.get("name")
    if wanted is not None:
        return next((name for name in layer.properties if fold(name) == fold(wanted)), key_property)
    if key_property and not any(re.search(r"\d", key) for key in layer.properties[key_property]):
        return key_property
    values = layer.properties
    named = [name for name in values if re.match("(?!st).*name", headers.compact(name))]
    return max(named, key=lambda name: (len(set(values[name])), len(values[name][0])), default=key_property)


def _forms(label: str) -> tuple[str, str]:
    """Exact but for case and spacing, then without punctuation, leading zeros or "County"."""
    return f"={fold(label)}", loose_label(label)


def _index(values: list[str]) -> Index:
    index = defaultdict(set)
    for at, value in enumerate(values):
        for form in _forms(value) if value else ():
            index[form].add(at)
    return dict(index)


def _find(index: Index, mention: Mention) -> set[int]:
    labels = (mention.text, mention.name, mention.label.rpartition(",")[0])
    return next((index[form] for label in labels if label for form in _forms(label) if form in index), set())


def _hits(index: Index, mentions: Any) -> int:
    return sum(bool(_find(index, Mention(mention.text))) * 2 + bool(_find(index, mention)) for mention in mentions)


def _is_elsewhere(mention: Mention, state: str, found: tuple[str, ...]) -> bool:
    if mention.state in STATES:
        return mention.state != state
    code = county_code(mention.text)
    return not found and code is not None and STATE_OF_FIPS.get(code[:2], state) != state


def _places(layer: Layer, key_property: str, source: Source, diagnostics: Diagnostics) -> Places:
    parts = defaultdict(list)
    for at, (key, shape) in enumerate(zip(layer.properties[key_property], layer.shapes, strict=True)):
        if key and shape:
            parts[key].append(at)
    if left := len(layer.shapes) - sum(map(len, parts.values())):
        diagnostics.warn(
            f"{source.name}: left out {counted(left, 'feature')} with no polygon or {quoted(key_property)}."
        )
    if not parts:
        remedy = "Choose another property (--boundaries-column)."
        raise bad_input("feature_key", f"No polygon has a {quoted(key_property)}.", remedy, source.name)
    keys = tuple(sorted(parts))
    if joined := [key for key in keys if len(parts[key]) > 1]:
        diagnostics.warn(f"{source.name}: features with the same {quoted(key_property)} were joined: {listed(joined)}.")
    shapes = tuple(shapely.union_all([layer.shapes[at] for at in parts[key]]) for key in keys)
    titles = layer.properties[name_property(layer, source, key_property) or key_property]
    names = [key if len(parts[key]) > 1 else titles[parts[key][0]] or key for key in keys]
    if len(set(names)) < len(names):
        names = [name if name == key else f"{name} ({key})" for name, key in zip(names, keys, strict=True)]
    lon, lat = np.array([centre(shape) for shape in shapes]).T
    return Places("boundaries", keys, tuple(names), lon, lat, shapes)


def _report(located: Located, matches: dict[Mention, tuple[str, ...]], labels: list[str], file: str) -> None:
    def explain(mention: Mention) -> tuple[str, tuple[str, ...]]:
        from rapidfuzz import fuzz, process

        if located.by_coordinates:
            return f"{quoted(mention.label)} lies in no feature of {file}.", ()
        if matches[mention]:
            return f"{quoted(mention.label)} could be more than one feature of {file}.", matches[mention]
        # A code that differs by one digit is another place, not a misspelling.
        alike = [label for label in labels if re.findall(r"\d+", label) == re.findall(r"\d+", mention.label)]
        near = process.extract(mention.label, alike, scorer=fuzz.ratio, processor=fold, score_cutoff=80, limit=3)
        return f"{quoted(mention.label)} isn't a feature of {file}.", tuple(label for label, _, _ in near)

    report_unmatched(located, {m: row for m, row in located.distinct.items() if not located.keys[row]}, explain)
