"""A traffic file from opening days and hours."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta

from epora_core.problems import bad_input
from epora_core.scenario import Source

WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
MOST_DAYS = 3660


def traffic_file(first: date | None, last: date | None, hours: Mapping[str, tuple[time, time]]) -> Source:
    """`hours` has each open weekday's opening and closing. People are expected evenly while it is open.

    A closing that isn't after the opening is on the next day, so 00:00 to 00:00 is round the clock.
    """
    if not (first and last and 0 <= (last - first).days < MOST_DAYS):
        remedy = "Give a first day, and a last day that is on or after it and within ten years."
        raise bad_input("no_period", "The opening hours have no period to cover.", remedy)
    rows = []
    for day in (first + timedelta(days) for days in range((last - first).days + 1)):
        if opening := hours.get(WEEKDAYS[day.weekday()]):
            start, end = (datetime.combine(day, each) for each in opening)
            end += timedelta(days=end <= start)
            rows.append(f"{start:%Y-%m-%d %H:%M},{end:%Y-%m-%d %H:%M},{(end - start) // timedelta(minutes=1)}\n")
    if not rows:
        raise bad_input(
            "no_opening_day", "No day of the period is an opening day.", "Choose more days, or a longer period."
        )
    return Source(name="opening hours.csv", data=("start,end,weight\n" + "".join(rows)).encode())
