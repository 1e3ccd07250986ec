"""The optional log of real arrivals."""

import numpy as np

from epora_core.intake.places import Located
from epora_core.intake.records import Records, attribute_key
from epora_core.intake.tables import log_checks
from epora_core.intake.tables.demand import Forecast, attribute_values
from epora_core.intake.tables.traffic import puts_day_first, read_times
from epora_core.lottery import random_words
from epora_core.model import Floats, Ints, Labels
from epora_core.model.dataset import ArrivalLog
from epora_core.model.folding import fold
from epora_core.model.traffic import DAY, LAST, TimeKind, Traffic
from epora_core.phrases import counted, listed, quoted
from epora_core.problems import Question, bad_input


def read_log(located: Located, forecast: Forecast, traffic: Traffic | None = None) -> ArrivalLog | None:
    """None if a time is bad. Adds to the forecast, with no demand, the types that only the log has."""
    records = located.records
    columns = [_labels(records, forecast, at) for at in range(len(forecast.attributes))]
    kind, time = _times(records, traffic)
    if np.isnan(time).any():
        return None
    keys = [(located.keys[row], *(column[row] for column in columns)) for row in records.live]
    if new := sorted(set(keys) - forecast.cells.keys()):
        forecast.cells.update({key: [] for key in new})
        records.diagnostics.warn(
            f"{records.file} has arrivals of {counted(len(new), 'kind')} that the demand file lacks, which "
            f"were added with a forecast of 0: {listed(' / '.join(key) for key in new)}."
        )
    index = {key: at for at, key in enumerate(sorted(forecast.cells))}
    types, cells = np.array([index[key] for key in keys], np.int32), records.cells("time")
    codes: dict[str, Ints] = {
        name: np.unique([key[at] for key in index], return_inverse=True)[1][types]
        for at, name in enumerate(("location", *forecast.attributes))
    }
    # With no traffic, a log is replayed exactly as it is written.
    order = _replay_order(records, time, codes, may_shuffle=traffic is not None)
    rows = np.array(records.live)[order]
    log_rows, texts = np.array(records.table.numbers)[rows], np.array([str(cells[row]) for row in rows], object)
    clock = _clock(records, kind, time[order], tuple(texts), log_rows, traffic)
    # Spreading dates over their day may pass arrivals that have a time.
    final = np.argsort(clock, kind="stable")
    return ArrivalLog(clock[final], types[order][final], log_rows[final], tuple(texts[final]))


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
    message = f"No column gives each arrival's {attribute}, as the demand file does."
    remedy = f"Add one, or choose it (--arrivals-column '{attribute}=Header')."
    ask = Question(f"Which column holds the {attribute}?", "columns", options, records.role, attribute)
    raise bad_input("no_group_column", message, remedy, records.file, question=ask if options else None)


def _replay_order(records: Records, time: Floats, codes: dict[str, Ints], may_shuffle: bool) -> Ints:
    order = np.argsort(time, kind="stable")
    if name := log_checks.sorted_by(codes, order):
        shuffled = np.lexsort((random_words((0,), len(time)), time))
        helps = log_checks.sorted_by(codes, shuffled) != name
        records.diagnostics.warn(f"{records.file}: {log_checks.order_warning(name, helps, helps and may_shuffle)}")
        if helps and may_shuffle:
            return shuffled
    return order


def _clock(
    records: Records, kind: TimeKind, time: Floats, texts: Labels, rows: Ints, traffic: Traffic | None
) -> Floats:
    """The clock that policies read at each arrival, in order of time. No arrival bears on the traffic."""
    # Exports often write a bare date as midnight.
    at_midnight = (time % DAY == 0) & (kind == "dates")
    dates_only, scaled = at_midnight.mean() > 0.25, traffic is None and (time[0] < 0 or time[-1] > 1)
    notes = []
    if traffic:
        end = time + DAY * (at_midnight & dates_only)
        first, last = np.searchsorted(time, time, "left"), np.searchsorted(time, time, "right")
        turn = (np.arange(len(time)) - first + 0.5) / (last - first)
        clock = traffic.clock(time) + turn * (traffic.clock(end) - traffic.clock(time))
        notes.append(log_checks.outside_warning(time, end, texts, rows, traffic))
    elif scaled:
        notes.append(f"the period was taken to run from its first arrival ({texts[0]}) to its last ({texts[-1]}).")
        clock = (time - time[0]) / (np.ptp(time) or 1)
    else:
        clock = time
    notes.append(log_checks.timing_warning(np.sort(clock), texts, rows, traffic, dates_only, scaled))
    for note in filter(None, notes):
        records.diagnostics.warn(f"{records.file}: {note}")
    return np.minimum(clock, LAST)


def _times(records: Records, traffic: Traffic | None) -> tuple[TimeKind, Floats]:
    day_first = traffic.day_first if traffic else puts_day_first(records, ["time"], set())
    kind, (time,) = read_times(records, ["time"], day_first)
    if traffic and traffic.kind != kind:
        message = f"Its times are {kind}, but the traffic's are {traffic.kind}."
        example = quoted(records.cells("time")[records.live[0]])
        remedy = f"Write the traffic's start and end as the log's times are, such as {example}."
        header = records.layout.columns["time"]
        raise bad_input("times_unlike_traffic", message, remedy, records.file, column=header)
    return kind, time
