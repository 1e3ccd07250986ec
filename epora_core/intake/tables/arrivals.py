"""The optional log of real arrivals."""

import numpy as np

from epora_core.findings import counted, listed, quoted
from epora_core.intake.cells import numbers
from epora_core.intake.cells.times import day_order, is_clock, moment
from epora_core.intake.places import Located
from epora_core.intake.records import Records, attribute_key
from epora_core.intake.tables.demand import Forecast, attribute_values
from epora_core.model import Floats
from epora_core.model.dataset import ArrivalLog
from epora_core.model.folding import fold
from epora_core.problems import InputError, Problem, Question

_LAST = np.nextafter(1.0, 0.0)


def read_log(located: Located, forecast: Forecast) -> ArrivalLog:
    """Adds to the forecast, with no demand, the types that only the log has."""
    records = located.records
    columns = [_labels(records, forecast, at) for at in range(len(forecast.attributes))]
    time = _times(records)
    keys = [(located.keys[row], *(column[row] for column in columns)) for row in records.live]
    if new := sorted(set(keys) - forecast.cells.keys()):
        forecast.cells.update({key: [] for key in new})
        records.findings.warn(
            f"{records.file} has arrivals of {counted(len(new), 'kind')} that the demand file lacks, which "
            f"were added with a forecast of 0: {listed(' / '.join(key) for key in new)}."
        )
    index = {key: at for at, key in enumerate(sorted(forecast.cells))}
    order = np.argsort(time, kind="stable")
    rows, texts = np.array(records.live)[order], records.cells("time")
    types = np.array([index[key] for key in keys], np.int32)[order]
    return ArrivalLog(time[order], types, np.array(records.table.numbers)[rows], tuple(str(texts[row]) for row in rows))


def _labels(records: Records, forecast: Forecast, at: int) -> list[str]:
    """The log's values of one of the forecast's attributes, spelt as the forecast spells them."""
    attribute, layout = forecast.attributes[at], records.layout
    known = {fold(key[at + 1]): key[at + 1] for key in forecast.cells}
    named = [h for h, alias in layout.attributes.items() if fold(attribute) in (fold(h), fold(alias))]
    spare = [header for header in layout.attributes if attribute_key(header) not in forecast.attributes]
    alike = [h for h in spare if not known.keys().isdisjoint(map(fold, set(records.table.columns[h])))]
    if named or len(alike) == 1:
        return [known.get(fold(label), label) for label in attribute_values(records, (named or alike)[0])]
    if len(known) == 1:
        return list(known.values()) * len(records.table)
    options = tuple(alike or spare + layout.free)
    raise InputError(
        Problem(
            f"No column gives each arrival's {attribute}, as the demand file does.",
            f"Add one, or choose it (--arrivals-column '{attribute}=Header').",
            records.file,
            question=Question(f"Which column holds the {attribute}?", "columns", options, "arrivals", attribute)
            if options
            else None,
        )
    )


def _times(records: Records) -> Floats:
    header, cells = records.layout.columns["time"], records.cells("time")
    texts = {cells[row] for row in records.live}
    if 2 * sum(map(numbers.looks_numeric, texts)) > len(texts):
        decimal = records.source.decimal or numbers.decimal_evidence(texts)[0] or "point"
        values = {text: numbers.signed_number(text, decimal) for text in texts}
    else:
        day_first, in_doubt = day_order(texts)
        if in_doubt:
            records.findings.warn(
                f"{records.file}: dates were read as month/day/year. If they put the day first, write "
                "them as year-month-day."
            )
        only_clocks = 2 * sum(map(is_clock, texts)) > len(texts)
        values = {text: moment(text, day_first) if is_clock(text) == only_clocks else None for text in texts}
    time = np.array([values[cells[row]] for row in records.live], float)
    bad = ~(np.abs(time) < 1e20)
    for at in np.flatnonzero(bad).tolist():
        row = records.live[at]
        remedy = "Give every row a number, or every row a date and time such as 2021-05-07 09:30."
        records.problem(row, header, f"{quoted(cells[row])} isn't a time like the others.", remedy, "bad times")
    time[bad] = 0
    if time.min() < 0 or time.max() > 1:
        first, last = (cells[records.live[at]] for at in (time.argmin(), time.argmax()))
        records.findings.warn(
            f"{records.file}: the period was taken to run from its first arrival ({first}) to its last ({last})."
        )
        time = (time - time.min()) / (np.ptp(time) or 1)
    return np.minimum(time, _LAST)
