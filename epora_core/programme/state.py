"""Where a programme stands before some round: its stock, the people served, the forecast, and that round's scenario."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from epora_core.auditing import audit_of
from epora_core.auditing.standing import Standing
from epora_core.instances.balance import checksums, record_of
from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.model.dataset import Record
from epora_core.model.folding import fold
from epora_core.phrases import counted, persons
from epora_core.programme.books import NEVER, Books, Round, parts_of_period, period_left
from epora_core.programme.carried_files import SPENT
from epora_core.programme.forecast import ROUNDS_USED, Forecast, learn
from epora_core.programme.inputs import Inputs
from epora_core.programme.ledger import FIGURE, Entry, Ledger, Measure
from epora_core.programme.turnout import Cells, turnout_of
from epora_core.scenario import Scenario, Shipping
from epora_core.scenario.balance import Balance, Expected, Held, Served

# People by the location of their site, their home and their labels.
Counts = dict[tuple[int, str, tuple[tuple[str, str], ...]], float]


@dataclass(frozen=True, eq=False)
class State:
    """A pure function of the ledger. It knows the rounds before `before`, or all of them."""

    ledger: Ledger
    inputs: Inputs
    before: date | None = None
    # Whether a site that hasn't reported is taken to have handed out its stock, and not to be holding it.
    assume_used: bool = False
    # The supply that a scarcity refers to, while the ledger has none.
    first_stock: int = 0
    # Below 1 when the round to come is an update, which cuts the latest one short.
    period_left: float = 1

    @cached_property
    def books(self) -> Books:
        return Books(self.ledger, self.before, self.assume_used)

    @property
    def rounds(self) -> list[Round]:
        return self.books.rounds

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.inputs, self.books)

    @property
    def once(self) -> bool:
        return bool(self.ledger.entries[0].detail["once"])

    @property
    def next_date(self) -> date:
        whole = [each.date for each in self.rounds if period_left(each) == 1]
        if not whole:
            return self.before or date.today()
        day = max(whole[-1].toordinal() + self.books.days_a_round, self.rounds[-1].date.toordinal() + 1)
        return date.fromordinal(min(day, NEVER))

    @property
    def usual_stock(self) -> dict[str, int]:
        """The new stock to suggest: that of the latest whole round that was issued, or else the scenario's."""
        issues = [each.issue for each in self.rounds if each.issue and period_left(each) == 1]
        return dict(issues[-1].detail["stock"] if issues else self.inputs.terms.stock)

    @cached_property
    def prior(self) -> Floats:
        """A scarcity is fixed at the first stock, so that demand doesn't follow later deliveries."""
        stocks = (self.inputs.terms.to_send, *(int(each.shipped.sum()) for each in self.rounds), self.first_stock)
        opening = self.ledger.entries[0].of(Measure.OPENING)["amount"].sum()
        return self.inputs.prior(opening + next(filter(None, stocks), 0))

    @cached_property
    def learned(self) -> Forecast:
        parts = zip(self.rounds, parts_of_period(self.rounds, self.period_left), strict=True)
        reported = [(each, part) for each, part in parts if each.has_reported.any()]
        used = reported if self.once else reported[-ROUNDS_USED:]
        turnouts = [turnout_of(each, self.cells, self.prior, part) for each, part in used]
        cohorts: dict[object, int] = {}
        cohort = np.array([cohorts.setdefault(each.labels, len(cohorts)) for each in self.inputs.people])
        return learn(self.prior, self.cells.place_of_type, cohort, turnouts, self.once)

    @cached_property
    def forecast(self) -> Forecast:
        """What was learned, with the analyst's own figures in its place wherever there are any."""
        demand, low, high = (each.copy() for each in (self.learned.demand, self.learned.low, self.learned.high))
        for entry in self.ledger.in_force("overrule"):
            chosen = self.chosen(entry.detail["location"], entry.detail["group"])
            if (people := entry.detail["demand"]) is None:
                demand[chosen] = self.prior[chosen]
            elif chosen.any():
                weight = demand[chosen] if demand[chosen].any() else np.ones(chosen.sum())
                demand[chosen] = people * weight / weight.sum()
            # The range still says what the reports support, and is widened to hold the analyst's figure.
            low, high = np.minimum(low, demand), np.maximum(high, demand)
        return Forecast(demand, low, high)

    @cached_property
    def forecast_note(self) -> str:
        """Empty while the forecast is still the demand file."""
        heard = sum(bool(each.has_reported.any()) for each in self.rounds)
        bases = [f"the reports of {counted(heard, 'round')}"] * bool(heard)
        bases += ["figures set by the analyst"] * bool(self.ledger.in_force("overrule"))
        return " and ".join(bases) and (
            f"Demand is a forecast, from {' and '.join(bases)}. It expects {persons(self.forecast.demand.sum())} in a "
            f"round, where the demand file has {self.prior.sum():,.0f}."
        )

    def chosen(self, location: str | None, group: str | None) -> Bools:
        """The types in a location and a targeted group. None stands for all."""
        types, groups = self.inputs.instance.types, self.inputs.instance.groups
        chosen = np.ones(len(types), bool) if location is None else types.place == self.inputs.place_of([location])
        if group is not None:
            chosen &= np.array([fold(name) == fold(group) for name in groups.names], float) @ groups.members > 0
        return chosen

    def frozen(self, issue: Entry, measure: Measure) -> Floats:
        """By type, a figure that was frozen when a round was issued."""
        figures = issue.of(measure)
        amounts = totals(figures["people"], figures["amount"], len(self.ledger.people) + 1)
        return amounts[self._number_of_type] * self._share_of_whole

    def served_in(self, rounds: Iterable[Round]) -> list[Served]:
        rounds, served = list(rounds), defaultdict[tuple[str, tuple[tuple[str, str], ...]], float](float)
        counts, boxes = (self._added_up(rounds, measure) for measure in (Measure.SERVED, Measure.WATCHED))
        for (place, home, labels), people in _with_watched(counts, boxes).items():
            for location, share in [(home, 1.0)] if home else self._homes(place):
                served[location, labels] += share * people
        if self.assume_used:
            used = sum((each.adjustment * each.is_awaited for each in rounds), np.zeros(len(self.books.shelves)))
            by_type = self.shared_by_demand(self.cells.by_place(np.maximum(used, 0)), self.prior)
            for each, people in zip(self.inputs.people, by_type.tolist(), strict=True):
                served[each] += people
        return [Served(*key, people) for key, people in sorted(served.items()) if people]

    def shared_by_demand(self, by_place: Floats, demand: Floats) -> Floats:
        """By type, what each location's sites hand out, shared among the people who use them."""
        place = self.cells.place_of_type
        return demand * ratio(by_place, totals(place, demand, len(by_place)), 0)[place]

    def standing(self, record: Record, watched: bool = False) -> Standing | None:
        audit = audit_of(replace(self.inputs.dataset, record=record), self.inputs.scenario.settings)
        assert audit
        return audit.watched if watched else audit.standing

    def standings(self, watched: bool = False) -> list[Standing]:
        """Of everyone served up to the end of each round, the starting record included."""
        dataset, found = self.inputs.dataset, list[Standing]()
        total = self.standing(dataset.record or record_of(dataset, []), watched)
        for record in self.records if total else ():
            own = self.standing(record, watched)
            assert total and own
            found.append(total := total + own)
        return found

    @cached_property
    def records(self) -> list[Record]:
        """The people served in each round."""
        return [record_of(self.inputs.dataset, self.served_in([each])) for each in self.rounds]

    @cached_property
    def floor_owed(self) -> Floats:
        """By targeted group, how many of the people that the floor promised in the latest round aren't served yet."""
        names = self.inputs.dataset.groups.names
        if not self.rounds or not (issue := self.rounds[-1].issue):
            return np.zeros(len(names))
        record = record_of(self.inputs.dataset, self.served_in(self.rounds[-1:]))
        promised = np.array([issue.detail["floor"].get(name, 0) for name in names])
        return np.maximum(promised - record.members @ record.served, 0)

    def balance(self, day: date) -> Balance:
        books, scenario = self.books, self.inputs.scenario
        demand = defaultdict[tuple[str, tuple[tuple[str, str], ...]], float](float)
        for each, people in zip(self.inputs.people, self.forecast.demand.tolist(), strict=True):
            demand[each] += people
        *earlier, latest = self.ledger.in_force("start", "change")
        shelves, dropped = books.shelves, np.zeros(len(books.shelves), bool)
        for entry in earlier:
            dropped |= shelves.covered(entry.of(Measure.OPENING))
        dropped = np.isin(
            shelves.desk, np.setdiff1d(shelves.desk[dropped], shelves.desk[shelves.covered(latest.figures)])
        )
        held = zip(shelves.sites, books.on_hand.tolist(), shelves.spots, dropped.tolist(), strict=True)
        return Balance.checked(
            round=day,
            stock=[
                Held(site.location, site.site or "", site.resource or "", units, *spot, is_dropped)
                for site, units, spot, is_dropped in held
                if units or (site.site and not is_dropped)
            ],
            served=(*(scenario.balance.served if scenario.balance else ()), *self.served_in(self.rounds)),
            demand=[Expected(*key, people) for key, people in demand.items()],
            note=self.forecast_note,
            files=checksums(scenario),
            committed_sent=any(each.issue and each.issue.number > latest.number for each in self.rounds),
        )

    def scenario(self, terms: Shipping) -> Scenario:
        """The round of the date `before`, as a scenario like any other."""
        assert self.before
        scenario = self.inputs.scenario
        # The ledger's stock and the forecast already hold what these settings did to the files.
        spent = {name: value for name, value in SPENT.items() if name not in type(scenario.reading).model_fields}
        return scenario.changed(
            **spent,
            scarcity=None,
            demand_factor=1,
            turnout={},
            demand_change=1,
            period_left=self.period_left,
            shipping=terms,
            balance=self.balance(self.before),
            last_round=None,
            title=f"{scenario.title}: round of {self.before}",
        )

    def _added_up(self, rounds: list[Round], measure: Measure) -> Counts:
        figures, people = (
            np.concatenate([np.zeros(0, FIGURE), *(each.of(measure) for each in rounds)]),
            self.ledger.people,
        )
        place = self.cells.place_of_shelf[self.books.shelves.first(figures)]
        keys, which = np.unique((place + 1) * len(people) + figures["people"], return_inverse=True)
        amounts = zip(keys.tolist(), totals(which, figures["amount"], len(keys)).tolist(), strict=True)
        return {(key // len(people) - 1, *people[key % len(people)]): amount for key, amount in amounts}

    def _homes(self, place: int) -> list[tuple[str, float]]:
        """A site's people live in its location or, if nobody does, in those that use it, in proportion to demand."""
        keys, types = self.inputs.dataset.places.keys, self.inputs.instance.types
        if place in self._lived_in:
            return [(keys[place], 1.0)]
        users = totals(types.place, self.prior * (self.cells.place_of_type == place), 0)
        return [(keys[at], users[at] / users.sum()) for at in np.flatnonzero(users)] or [("", 1.0)]

    @cached_property
    def _lived_in(self) -> set[int]:
        return set(self.inputs.instance.types.place.tolist())

    @cached_property
    def _number_of_type(self) -> Ints:
        numbers = {each: number for number, each in enumerate(self.ledger.people)}
        return np.array([numbers.get(each, -1) for each in self.inputs.people])

    @cached_property
    def _share_of_whole(self) -> Floats:
        """The parts of a type that is spread over its area are equal."""
        return 1 / np.bincount(self._number_of_type + 1)[self._number_of_type + 1]


def _with_watched(counts: Counts, boxes: Counts) -> Counts:
    """The boxes for a watched attribute count the same people again, so they split each count in proportion."""
    by_attribute = defaultdict[str, dict[int, dict[str, float]]](lambda: defaultdict(dict))
    for (place, _, labels), people in boxes.items():
        for attribute, label in labels:
            by_attribute[attribute][place][label] = people
    for attribute, marks in by_attribute.items():
        unlabelled = {key: people for key, people in counts.items() if attribute not in dict(key[2])}
        served, counts = defaultdict[int, float](float), defaultdict(float, counts)
        for (place, *_), people in unlabelled.items():
            served[place] += people
        for (place, home, labels), people in unlabelled.items():
            whole = max(served[place], marked := sum(marks[place].values()), 1)
            counts[place, home, labels] = people * (1 - marked / whole)
            for label, own in marks[place].items():
                counts[place, home, tuple(sorted((*labels, (attribute, label))))] += people * own / whole
    return counts
