"""The stock at each site and at the depot, round by round, worked out from a ledger's entries and nothing else.

At all times, received = reserve + on hand + served + wasted + adjustment, plus any units committed to people
who were already booked.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from epora_core.instances.balance import site_key
from epora_core.model import Bools, Floats, Ints, totals
from epora_core.model.folding import fold
from epora_core.programme.ledger import FIGURE, Entry, Figures, Ledger, Measure, Site, Spot

NEVER = date.max.toordinal()
USUAL_DAYS = 7


class Lots:
    """Units by holder and by the last day on which they can be used. The earliest are always used first."""

    def __init__(self, holders: int) -> None:
        self.days: Ints = np.zeros(0, np.int64)
        self.units: Ints = np.zeros((holders, 0), np.int64)

    @property
    def held(self) -> Ints:
        return self.units.sum(axis=1)

    def add(self, units: Ints, last_day: int | Ints) -> None:
        last_days = np.broadcast_to(last_day, units.shape)
        for day in np.unique(last_days[units > 0]).tolist():
            at = int(np.searchsorted(self.days, day))
            if day not in self.days:
                self.days, self.units = np.insert(self.days, at, day), np.insert(self.units, at, 0, axis=1)
            self.units[:, at] += units * (last_days == day)

    def take(self, wanted: Ints) -> Ints:
        """Removes as much of `wanted` as each holder has, and gives what was taken from each lot."""
        taken = np.diff(np.minimum(self.units.cumsum(axis=1), wanted[:, None]), prepend=0)
        self.units = self.units - taken
        return taken

    def write_off(self, day: date) -> Ints:
        """Removes what can't be used on `day`, and gives it by holder."""
        is_good = self.days >= day.toordinal()
        expired, kept = self.units[:, ~is_good].sum(axis=1), is_good & self.units.any(axis=0)
        self.days, self.units = self.days[kept], self.units[:, kept]
        return expired


class Shelves:
    """The sites and resources that hold stock. A figure for a whole site or location covers several of them."""

    def __init__(self, ledger: Ledger, named: Ints) -> None:
        self.sites: list[Site] = []
        self.spots: list[Spot] = []
        within: dict[tuple[str, str | None, str | None], list[int]] = defaultdict(list)
        keys = {number: _scope(ledger.sites[number]) for number in named.tolist()}
        # Exact sites go first, so that a wider figure opens a shelf of its own only where it covers none.
        for number in sorted(keys, key=lambda number: keys[number].count(None)):
            if keys[number] not in within:
                location, name, resource = ledger.sites[number]
                self.sites.append(site := Site(location, name or "", resource or ""))
                self.spots.append(ledger.spots[number])
                _, name, resource = _scope(site)
                for scope in (name, resource), (name, None), (None, resource), (None, None):
                    within[location, *scope].append(len(self.sites) - 1)
        pairs = np.array([(number, shelf) for number, key in keys.items() for shelf in within[key]], int).reshape(-1, 2)
        # The ledger's sites × shelves.
        self.covers = csr_array((np.ones(len(pairs), np.int64), tuple(pairs.T)), (len(ledger.sites), len(self)))

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def desk(self) -> Ints:
        """Numbers the sites, so that the shelves of one site's resources share a number."""
        numbers: dict[tuple[str, str], int] = {}
        return np.array([numbers.setdefault(_scope(site)[:2], len(numbers)) for site in self.sites], int)  # type: ignore[arg-type]

    def first(self, figures: Figures) -> Ints:
        """A shelf that each figure covers."""
        return self.covers.indices[self.covers.indptr[figures["site"]]]

    def covered(self, figures: Figures) -> Bools:
        return np.bincount(figures["site"], minlength=self.covers.shape[0]) @ self.covers > 0

    def latest(self, figures: Figures, order: Ints, rivals: Bools) -> Bools:
        """Which figures still stand: those that no later one among `rivals` shares a shelf with."""
        by_site, by_shelf = np.zeros(self.covers.shape[0], np.int64), np.zeros(len(self), np.int64)
        np.maximum.at(by_site, figures["site"][rivals], order[rivals])
        site = np.repeat(np.arange(len(by_site)), np.diff(self.covers.indptr))
        np.maximum.at(by_shelf, self.covers.indices, by_site[site])
        np.maximum.at(by_site, site, by_shelf[self.covers.indices])
        return order >= by_site[figures["site"]]

    def spread(self, figures: Figures, weights: Ints) -> Ints:
        """Whole units by shelf. A wide figure is shared by `weights`, or equally where they are all zero."""
        if not len(figures):
            return np.zeros(len(self), np.int64)
        return self._shared(totals(figures["site"], figures["amount"], self.covers.shape[0]), weights)

    def drawn(self, figures: Figures, held: Ints, gone: Ints) -> Ints:
        """Like `spread` by what is held, except that a wide figure first accounts for what is known to have gone."""
        amounts = totals(figures["site"], figures["amount"], self.covers.shape[0])
        known = np.minimum(amounts, self.covers @ gone)
        first = self._shared(known, gone)
        return first + self._shared(amounts - known, held - first)

    def _shared(self, amounts: Floats, weights: Ints) -> Ints:
        sizes = np.diff(self.covers.indptr)
        site, shelf = np.repeat(np.arange(len(sizes)), sizes), self.covers.indices
        weight = np.where((self.covers @ weights)[site] > 0, weights[shelf], 1)
        reached = weight.cumsum() - np.append(0, weight.cumsum())[self.covers.indptr[site]]
        rate = amounts[site] / totals(site, weight, len(sizes))[site]
        parts = np.floor(reached * rate + 0.5) - np.floor((reached - weight) * rate + 0.5)
        return totals(shelf, parts, len(self)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Round:
    """Arrays are by shelf. Stock that went out of date since the round before is written off as this one opens."""

    date: date
    issue: Entry | None
    # The reported figures that no later report has replaced, in order of measure.
    figures: Figures
    received: int
    expired_in_reserve: int
    expired: Ints
    opening: Ints
    shipped: Ints
    # These are handed out beside the round, and count towards no share.
    committed: Ints
    served: Ints
    # As reported, without what expired.
    spoilt: Ints
    # What was served or wasted beyond the stock on the books.
    overdrawn: Ints
    closing: Ints
    has_reported: Bools
    is_counted: Bools

    def of(self, measure: Measure) -> Figures:
        return _of(self.figures, measure)

    @property
    def stock(self) -> Ints:
        return self.opening + self.shipped - self.committed

    @property
    def wasted(self) -> int:
        return int(self.spoilt.sum() + self.expired.sum()) + self.expired_in_reserve

    @property
    def adjustment(self) -> Ints:
        """Units that went missing, or below zero, that turned up."""
        return self.stock - self.served - self.spoilt - self.closing

    @property
    def is_awaited(self) -> Bools:
        return (self.stock > 0) & ~self.has_reported


class Books:
    """The rounds before `before`, or all. `assume_used` takes a site that didn't report to have used its stock."""

    def __init__(self, ledger: Ledger, before: date | None = None, assume_used: bool = False) -> None:
        self.ledger, self.assume_used, start = ledger, assume_used, ledger.entries[0]
        self.shelf_life: int | None = start.detail["shelf_life"]
        end = before.toordinal() if before else NEVER + 1
        issues = {day.toordinal(): entry for day, entry in ledger.issues.items() if day.toordinal() < end}
        reports = ledger.in_force("report")
        # Joined as bytes, since NumPy would copy a million records field by field.
        figures = np.frombuffer(b"".join(entry.figures.tobytes() for entry in reports), FIGURE)
        # Within one entry, a later file replaces an earlier one.
        order = np.repeat([e.number << 32 for e in reports], [len(e.figures) for e in reports]).astype(np.int64)
        order += figures["part"]
        known = [entry.figures for entry in (*ledger.in_force("start", "change"), *issues.values())]
        named = np.concatenate([*(each["site"] for each in known), figures["site"][figures["round"] < end]])
        self.shelves = Shelves(ledger, np.flatnonzero(np.bincount(named[named >= 0])))

        stocks = [start.detail["reserve"], *(entry.detail["stock"] for entry in issues.values())]
        names = [*(name for stock in stocks for name in stock), *(site.resource or "" for site in self.shelves.sites)]
        self.resources = list({fold(name): name for name in reversed(names)}.values())[::-1]
        self._resource = {fold(name): at for at, name in enumerate(self.resources)}
        self._resource_of = np.array([self._resource[fold(site.resource or "")] for site in self.shelves.sites], int)
        self.lots, self.depot = Lots(len(self.shelves)), Lots(len(self.resources))

        by_round = np.argsort(figures["round"], kind="stable")
        reported = figures["round"][by_round]
        days = sorted({*issues, *np.unique(reported[reported < end]).tolist()})
        self._open(start, date.fromordinal(days[0]) if days else before)
        self.opening = int(self.lots.held.sum() + self.depot.held.sum())
        self.rounds: list[Round] = []
        for day in days:
            own = by_round[slice(*np.searchsorted(reported, np.array([day, day + 1], reported.dtype)))]
            standing = self._standing(figures.take(own), order[own])
            self.rounds.append(self._close(date.fromordinal(day), issues.get(day), standing))
        # What has gone out of date between the last round and `before`.
        self.expired_since = (
            int(self.lots.write_off(before).sum() + self.depot.write_off(before).sum()) if before else 0
        )

    @property
    def on_hand(self) -> Ints:
        return self.lots.held

    @property
    def reserve(self) -> dict[str, int]:
        return dict(zip(self.resources, self.depot.held.tolist(), strict=True))

    @property
    def received(self) -> int:
        return self.opening + sum(each.received for each in self.rounds)

    @property
    def days_a_round(self) -> int:
        """The usual time between whole rounds."""
        days = [each.date.toordinal() for each in self.rounds if period_left(each) == 1]
        return int(np.median(np.diff(days))) if len(days) > 1 else USUAL_DAYS

    def last_day(self, day: date | None) -> int:
        """For stock that is received on `day`, with no date of its own."""
        return min(day.toordinal() + self.shelf_life - 1, NEVER) if day and self.shelf_life else NEVER

    def _open(self, start: Entry, first: date | None) -> None:
        for lot in np.unique(start.figures["part"]):
            own = replace(start, figures=start.figures[start.figures["part"] == lot])
            opening, expires = (
                self.shelves.spread(own.of(Measure.OPENING), self.lots.held),
                self._expiry(own.of(Measure.EXPIRES)),
            )
            self.lots.add(opening, np.where(expires > 0, expires, self.last_day(first)))
        self.depot.add(self._by_resource(start.detail["reserve"]), self.last_day(first))

    def _standing(self, figures: Figures, order: Ints) -> Figures:
        """A site's figures replace its earlier ones, column by column. A detail goes with the figure that it is of."""
        stands, measures = np.zeros(len(figures), bool), figures["measure"]
        detail_of = {Measure.WATCHED: Measure.SERVED, Measure.EXPIRES: Measure.SHIPPED}
        for measure in map(Measure, np.flatnonzero(np.bincount(measures)).tolist()):
            own = measures == measure
            stands |= own & self.shelves.latest(figures, order, own | (measures == detail_of.get(measure, 0)))
        kept = np.flatnonzero(stands)
        return figures.take(kept[np.argsort(measures[kept], kind="stable")])

    def _close(self, day: date, issue: Entry | None, figures: Figures) -> Round:
        shelves, lots = self.shelves, self.lots
        of = {measure: _of(figures, measure) for measure in Measure}
        expired, expired_in_reserve = lots.write_off(day), int(self.depot.write_off(day).sum())
        opening = lots.held
        listed = shelves.spread(issue.of(Measure.LISTED), opening) if issue else opening * 0
        shipped = np.where(shelves.covered(of[Measure.SHIPPED]), shelves.spread(of[Measure.SHIPPED], listed), listed)
        fresh = (issue and issue.detail["expires"]) or self.last_day(day)
        received = self._send(shipped, issue, fresh, self._expiry(of[Measure.EXPIRES]))
        committed = np.minimum(shelves.spread(issue.of(Measure.COMMITTED), listed), shipped) if issue else listed
        lots.take(committed)

        has_reported, is_counted = shelves.covered(of[Measure.SERVED]), shelves.covered(of[Measure.LEFT])
        not_served = sum(shelves.spread(of[measure], lots.held) for measure in (Measure.WASTED, Measure.LEFT))
        served = shelves.drawn(of[Measure.SERVED], lots.held, np.maximum(lots.held - not_served, 0) * is_counted)
        overdrawn = served - lots.take(served).sum(axis=1)
        spoilt = shelves.spread(of[Measure.WASTED], lots.held)
        # Waste that the shelf can't account for is the expired stock, which has been written off already.
        spoilt -= np.clip(spoilt - lots.held, 0, expired)
        overdrawn += spoilt - lots.take(spoilt).sum(axis=1)
        on_books = lots.held * (has_reported if self.assume_used else 1)
        closing = np.where(is_counted, shelves.spread(of[Measure.LEFT], lots.held), on_books)
        lots.take(np.maximum(lots.held - closing, 0))
        lots.add(closing - lots.held, fresh)
        amounts = expired, opening, shipped, committed, served, spoilt, overdrawn, closing
        return Round(day, issue, figures, received, expired_in_reserve, *amounts, has_reported, is_counted)

    def _send(self, shipped: Ints, issue: Entry | None, fresh: int, expires: Ints) -> int:
        """Moves the shipments from the depot to the sites, and gives the stock that the depot received."""
        wanted = totals(self._resource_of, shipped, len(self.resources)).astype(np.int64)
        # Whatever was shipped beyond the depot's stock must have been received.
        received = np.maximum(self._by_resource(issue.detail["stock"]), wanted - self.depot.held) if issue else wanted
        self.depot.add(received, fresh)
        for resource, taken in enumerate(self.depot.take(wanted)):
            owed = (shipped * (self._resource_of == resource)).cumsum()
            for lot, first in zip(np.flatnonzero(taken), (taken.cumsum() - taken)[taken > 0], strict=True):
                units = np.diff(np.clip(owed - first, 0, taken[lot]), prepend=0)
                self.lots.add(units, np.where(expires > 0, expires, self.depot.days[lot]))
        return int(received.sum())

    def _expiry(self, figures: Figures) -> Ints:
        """By shelf, the earliest date given, or 0."""
        covers, days = self.shelves.covers[figures["site"]], np.full(len(self.shelves), NEVER + 1)
        np.minimum.at(days, covers.indices, np.repeat(figures["amount"].astype(np.int64), np.diff(covers.indptr)))
        return np.where(days > NEVER, 0, days)

    def _by_resource(self, stock: dict[str, int]) -> Ints:
        at = np.array([self._resource[fold(name)] for name in stock], int)
        return totals(at, np.array(list(stock.values())), len(self.resources)).astype(np.int64)


def period_left(round: Round) -> float:
    """Below 1 for an update part-way through a period."""
    return float(round.issue.detail["period_left"]) if round.issue else 1.0


def parts_of_period(rounds: Sequence[Round], next_left: float = 1) -> Floats:
    """The share of a period's demand that came in each round. An update cuts short the round before it."""
    left = np.array([*map(period_left, rounds), next_left])
    return np.where(left[1:] < left[:-1], left[:-1] - left[1:], left[:-1])


def _of(figures: Figures, measure: Measure) -> Figures:
    """For figures in order of measure."""
    return figures[slice(*np.searchsorted(figures["measure"], np.array([measure, measure + 1], np.int8)))]


def _scope(site: Site) -> tuple[str, str | None, str | None]:
    location, name, resource = site_key(site.location, site.site or "", site.resource or "")
    return location, None if site.site is None else name, None if site.resource is None else resource
