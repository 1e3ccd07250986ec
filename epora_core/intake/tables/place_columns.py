"""Which columns of the places table make groups."""

from epora_core.intake.cells import headers
from epora_core.intake.records import Hints, Records, is_dated, is_numeric
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import InputError, Problem, Question, bad_input
from epora_core.scenario import Source

_MOST_GROUPS = 30
_USUAL_INDEXES = ("rplthemes", "svi", "sviscore", "svirank")


def chosen_columns(source: Source) -> tuple[list[str], Source]:
    """The headers chosen as 'group=Header' or 'attribute:Header=Header', and the source without those choices."""
    own = [name for name in source.columns if name.partition(":")[0].strip().lower() in ("group", "attribute")]
    rest = {name: header for name, header in source.columns.items() if name not in own}
    return [source.columns[name] for name in own if source.columns[name].strip()], source.but(columns=rest)


def grouping_columns(records: Records, chosen: list[str], hints: Hints) -> dict[str, str | None]:
    """Header -> its bands, or None to use it as written. Columns nobody named are used only if no other is."""
    table, reading = records.table, records.reading
    found: dict[str, str | None] = {h: band for name, band in reading.bands.items() if (h := table.find(name))}
    for name in chosen:
        if (header := table.find(name)) is None:
            raise InputError(missing_column(name, records))
        found.setdefault(header, None)
    named = hints.attributes | set(map(fold, reading.watch))
    categories = [header for header in records.layout.free if _is_category(records, header)]
    for header in records.layout.free:
        values = {fold(table.columns[header][row]) for row in records.live}
        if fold(header) in named or (header in categories and 2 * len(values & hints.labels) > len(values)):
            found.setdefault(header, None)
    if not found and len(categories) == 1:
        found[categories[0]] = None
    gives_only_population = "population" in records.layout.columns and not _describing(records)
    if not (found or reading.bands or gives_only_population):
        raise InputError(_which_column(records, categories))
    for header, band in found.items():
        if band is None and _needs_bands(records, header):
            question = Question(f"How should {header} be cut into bands?", "bands", ("4", "5", "3", "2"), key=header)
            remedy = f"Cut it into bands of equal demand ({question.flag()}), or list cuts such as 0.25,0.5,0.75."
            raise bad_input("needs_bands", "It is a number, not a group.", remedy, records.file, None, header, question)
    return dict(sorted(found.items()))


def missing_column(name: str, records: Records | None) -> Problem:
    if records is None:
        return Problem(
            f"There is no table with a column {quoted(name)} to cut into bands.",
            "Add one (--places).",
            code="no_table_to_band",
        )
    options = sorted(_describing(records), key=lambda header: fold(name)[:3] not in fold(header))
    remedy = f"Choose one of {listed(options, 12)}." if options else "Add that column, with a value for each location."
    return Problem(
        f"It has no column {quoted(name)}.", remedy, records.file, code="no_such_column", values={"column": name}
    )


def _which_column(records: Records, categories: list[str]) -> Problem:
    numeric = [header for header in _describing(records) if is_numeric(records.table, header)]
    options = tuple(sorted(categories + numeric, key=lambda header: headers.compact(header) not in _USUAL_INDEXES))
    if not options:
        remedy = "Add a column such as a region or an index, or leave the file out."
        return Problem(
            "It has no column that tells the locations apart.", remedy, records.file, code="nothing_to_group_by"
        )
    question = Question("Which column should group the places?", "columns", options, "places", "group")
    banded = Question("", "bands", ("4",), key=options[0])
    flag = (banded if _needs_bands(records, options[0]) else question).flag()
    remedy = f"Choose one ({flag}) from {listed(options, 8)}."
    return Problem(
        "No column is chosen to group the places by.", remedy, records.file, question=question, code="which_grouping"
    )


def _describing(records: Records) -> list[str]:
    """The unused columns, but for those that only name the place again."""
    kinds = ("code", "place", "state", "lat", "lon")
    return [
        header
        for header in records.layout.free
        if all(headers.rank(header, kind) is None for kind in kinds)
        and headers.compact(header) not in ("name", "id")
        and not headers.is_note(header)
        and not is_dated(records.table, header)
    ]


def _is_category(records: Records, header: str) -> bool:
    count = len({records.table.columns[header][row] for row in records.live})
    return 1 < count <= _MOST_GROUPS and not is_numeric(records.table, header) and header in _describing(records)


def _needs_bands(records: Records, header: str) -> bool:
    """A few whole numbers, such as a rural code from 1 to 9, are groups as they stand."""
    values = {records.table.columns[header][row] for row in records.live}
    is_code = len(values) <= _MOST_GROUPS and not any("." in value or "," in value for value in values)
    return is_numeric(records.table, header) and not is_code
