"""Stock that will go out of date before it is used, and where it could be used instead."""

from datetime import date
from typing import NamedTuple

import numpy as np

from epora_core.geography.distance import distance_km
from epora_core.model import ratio, totals
from epora_core.programme.books import NEVER
from epora_core.programme.state import State

_MOST_MOVES = 3


class Expiring(NamedTuple):
    """`location` is a key, or None for the reserve. `moves` are other locations, with the units that each could use."""

    location: str | None
    units: int
    last_day: date
    moves: tuple[tuple[str, int], ...]


def expiring(state: State) -> list[Expiring]:
    """If people come at the forecast's rate, use their own location's sites, and are given the oldest stock first."""
    books, cells, places = state.books, state.cells, state.inputs.dataset.places
    days = np.union1d(books.lots.days, books.depot.days)
    if not state.rounds or not (days < NEVER).any():
        return []
    # Where the latest round hasn't been reported, its people are still to be served from the stock on the books.
    latest = state.rounds[-1]
    start = np.where(cells.by_place(latest.has_reported) > 0, state.next_date.toordinal(), latest.date.toordinal())
    a_round = totals(cells.place_of_type, state.forecast.demand, len(places))
    stock, reserve = np.zeros((len(places), len(days))), np.zeros(len(days))
    for lot, at in enumerate(np.searchsorted(days, books.lots.days)):
        stock[:, at] = cells.by_place(books.lots.units[:, lot])
    reserve[np.searchsorted(days, books.depot.days)] = books.depot.units.sum(axis=0)
    has_site = cells.by_place(np.ones(len(books.shelves))) > 0
    used, found = np.zeros(len(places)), []
    for at, day in enumerate(days[days < NEVER].tolist()):
        rounds = np.maximum(day + 1 - start, 0) / books.days_a_round
        coming = (np.minimum(rounds, 1) if state.once else rounds) * a_round - used
        used += np.minimum(stock[:, at], coming)
        unused = np.floor(np.maximum(stock[:, at] - coming, 0))
        # A location has room for what its people would use beyond all the stock that it holds.
        room = np.floor(np.maximum(coming - stock[:, at:].sum(axis=1), 0)) * has_site
        for place in [*np.argsort(-unused, kind="stable")[: np.count_nonzero(unused)], *[-1] * bool(reserve[at])]:
            units = int(unused[place] if place >= 0 else reserve[at])
            distance = distance_km(places.lon[place], places.lat[place], places.lon, places.lat)
            nearness = np.nan_to_num(distance, nan=np.inf) if place >= 0 else -ratio(room, a_round, 0)
            order = np.lexsort((-room, nearness))
            order = order[room[order] > 0][:_MOST_MOVES]
            moved = np.diff(np.minimum(room[order].cumsum(), units), prepend=0)
            room[order] -= moved
            used[order] += moved
            moves = tuple((places.keys[to], int(n)) for to, n in zip(order, moved, strict=True) if n)
            found.append(Expiring(places.keys[place] if place >= 0 else None, units, date.fromordinal(day), moves))
    return found
