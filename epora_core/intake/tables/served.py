"""The served table to the record of who has been served."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np
from scipy.sparse import csr_array

from epora_core.intake.cells.labels import races, usual_attribute
from epora_core.intake.places import Located
from epora_core.intake.records import Records, attribute_key
from epora_core.intake.tables.demand import read_forecast
from epora_core.intake.tables.groups import near_match, nearest
from epora_core.model import Labels, Places, Types, totals
from epora_core.model.dataset import Record
from epora_core.model.folding import fold
from epora_core.model.markers import UNKNOWN_GROUP, is_unknown
from epora_core.phrases import figure, listed


def read_record(located: Located, places: Places) -> Record:
    """The record under the file's own attributes, and in no group yet."""
    records = located.records
    # A record is kept by where people live, so the sites that served them are added up on purpose.
    if site := records.table.find("site"):
        records.kept.setdefault(site, ("*",))
    counts, days = read_forecast(located, []), records.days()
    parts = defaultdict(list)
    for (key, *labels), cells in counts.cells.items():
        for row, amount in cells:
            parts[places.index.get(key, -1), 0 if days is None else days[row], *labels].append(amount)
    ordered = sorted(parts)
    place, served = np.array([key[0] for key in ordered], np.int64), np.array([math.fsum(parts[k]) for k in ordered])
    if located.header and (nowhere := served[place < 0].sum()):
        records.diagnostics.warn(
            f"{records.file}: the place of {figure(nowhere)} people served isn't known. They count in the totals "
            "and in their groups, and at no location."
        )
    attributes = {name: tuple(str(key[at]) for key in ordered) for at, name in enumerate(counts.attributes, 2)}
    day = None if days is None else np.array([key[1] for key in ordered], float)
    return Record(place, attributes, served, csr_array((0, len(place))), None, day)


def as_types(record: Record) -> Types:
    """With no demand, the people served stand in for it when labels are matched to targets."""
    nowhere = np.full(len(record), np.nan)
    return Types(record.place, record.attributes, record.served, nowhere, nowhere)


def aligned(
    record: Record, records: Records, demand: Mapping[str, Labels], aliases: Mapping[str, str]
) -> dict[str, Labels]:
    """The record's values of the demand's attributes, spelt as the demand spells them."""
    own = dict(record.attributes) if records.layout.attributes or records.layout.wide else {}
    other_names = {fold(alias): attribute_key(header) for header, alias in records.layout.attributes.items() if alias}
    matches = {fold(label): fold(meant) for label, meant in records.reading.group_matches.items()}
    result = {}
    for attribute, values in demand.items():
        known = {fold(label): label for label in set(values)}
        spelling = {label: known[meant] for label, meant in matches.items() if meant in known} | known
        named = [name for name in own if attribute in (name, aliases.get(fold(name)))]
        named += [name for alias, name in other_names.items() if alias == fold(attribute) and name in own]
        alike = [name for name in own if name not in demand and _share_labels(own[name], spelling)]
        if found := named or alike or ([*own] if len(own) == len(demand) == 1 and len(known) > 1 else []):
            column = own.pop(found[0])
            labels = {label: spelling.get(fold(label), label) for label in set(column)}
            _check_strangers(set(labels.values()), sorted(known.values()), records)
            result[attribute] = tuple(labels[label] for label in column)
        elif len(known) == 1:
            result[attribute] = (values[0],) * len(record)
        else:
            records.diagnostics.warn(
                f"{records.file}: no column gives the {attribute} of those served, so it counts as unknown for all."
            )
            result[attribute] = (UNKNOWN_GROUP,) * len(record)
    return result


def _share_labels(column: Labels, known: Collection[str]) -> bool:
    return any(fold(label) in known and not is_unknown(label) and fold(label) != "other" for label in set(column))


def _check_strangers(labels: set[str], known: list[str], records: Records) -> None:
    """Labels that the demand lacks: ask where one looks like a label that it has, and report the rest."""
    decided, free = set(map(fold, records.reading.group_matches)), [label for label in known if label not in labels]
    strangers = sorted(label for label in labels.difference(known) if not is_unknown(label))
    for label in strangers[:50]:
        # One county may write "African American" where the others write "Black".
        is_one_race = usual_attribute(label) == "race" and races(label) < {"black", "white", "hispanic", "asian"}
        same = [other for other in known if is_one_race and races(other) == races(label)]
        if fold(label) not in decided and (options := nearest(label, [*dict.fromkeys([*free, *same])])):
            records.diagnostics.problem(near_match(label, options, "demand", records.file), "unmatched groups")
    if strangers:
        records.diagnostics.warn(f"{records.file} has groups that the demand file lacks: {listed(strangers)}.")


def warn_of_served_elsewhere(record: Record, types: Types, places: Places, records: Records) -> None:
    has_demand = totals(types.place, np.ones(len(types)), len(places)) > 0
    if (apart := (record.place >= 0) & ~has_demand[record.place] & (record.served > 0)).any():
        where = listed(places.names[at] for at in np.unique(record.place[apart]))
        records.diagnostics.warn(
            f"{records.file}: {figure(record.served[apart].sum())} people were served in {where}, which the demand "
            "file doesn't have. They count in the totals. If these are its locations under other names, match them "
            "(--match-place)."
        )
