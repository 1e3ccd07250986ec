"""New York City, which some files give as one place and others as its five counties."""

from collections.abc import Sequence

import numpy as np

from epora_core.geography.counties import BOROUGHS, NEW_YORK_CITY, adults
from epora_core.geography.county_names import find_counties
from epora_core.intake.cells.labels import TOTAL
from epora_core.intake.places.county_matching import Matches
from epora_core.intake.places.mentions import CITY_CHOICES, Located, Mention, tables_among
from epora_core.model.folding import fold
from epora_core.problems import Question

_JOIN, _SPLIT = CITY_CHOICES
_QUESTION = Question("Is New York City one place, or five?", "place_matches", CITY_CHOICES, key="New York City")
_REMEDY = (
    f"Join the five in every file ({_QUESTION.flag(_JOIN)}), or split the city's rows among them by their "
    f"numbers of adults ({_QUESTION.flag(_SPLIT)})."
)


def settle_city(files: Sequence[Located], matches: dict[Located, Matches], must_join: bool) -> bool:
    """Whether any rows changed. `must_join` is false where reach doesn't depend on which place is which."""
    city = {f: {m for m in f.distinct if _is_city(m, matches[f][m])} for f in files}
    boroughs = {f: {m for m in f.distinct if set(matches[f][m]) & set(BOROUGHS)} - city[f] for f in files}
    tables = tables_among(files)
    for located in tables:
        records, rows = located.records, located.rows_with(city[located])
        parts = records.total(located.rows_with(boroughs[located])) if rows and records.amounts else 0
        if 0 < 0.98 * parts <= records.total(rows) <= 1.25 * parts:
            records.set_aside(rows, TOTAL)
            city[located] = set()
    chosen = {fold(meant) for located in tables[:1] for meant in located.records.reading.place_matches.values()}
    for located in files:
        if fold(_JOIN) in chosen:
            located.merge(dict.fromkeys(located.rows_with(city[located] | boroughs[located]), Mention(NEW_YORK_CITY)))
        elif fold(_SPLIT) in chosen and located.records.amounts:
            _split(located, list(located.rows_with(city[located])))
        elif located in tables:
            _ask(located, city[located], matches[located], must_join and any(boroughs[f] for f in tables))
    return any(city.values()) or any(boroughs.values())


def _is_city(mention: Mention, codes: tuple[str, ...]) -> bool:
    return codes == (NEW_YORK_CITY,) or (codes == ("36061",) and find_counties(mention.name) == (NEW_YORK_CITY,))


def _split(located: Located, rows: list[int]) -> None:
    weights = np.array([sum(adults()[code].values()) for code in BOROUGHS], float)
    for row in rows:
        located.divide(row, [Mention(code) for code in BOROUGHS], weights)
    if rows:
        located.records.diagnostics.warn(
            f"{located.records.file}: New York City was split among its five counties by their numbers of adults "
            "in the 2020 Census, which is an estimate."
        )


def _ask(located: Located, city: set[Mention], matches: Matches, beside_boroughs: bool) -> None:
    records = located.records
    for mention in sorted(city):
        if matches[mention] != (NEW_YORK_CITY,):
            records.diagnostics.warn(
                f"{records.file}: 'New York City' is five counties, while its code here, 36061, is Manhattan alone. "
                f"The code was used. {_REMEDY}"
            )
        elif beside_boroughs:
            message = "New York City is five counties, which other rows give apart."
            records.problem(
                located.distinct[mention], located.header, message, _REMEDY, "", _QUESTION, code="new_york_city"
            )
