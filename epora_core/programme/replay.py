"""What Epora would have sent in each round, with the same stock and knowing only the rounds before it."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from epora_core import pipeline
from epora_core.auditing.standing import GroupCounter, Standing
from epora_core.model import Floats, Ints, totals
from epora_core.problems import bad_input
from epora_core.programme.books import Round, parts_of_period
from epora_core.programme.inputs import sites_of
from epora_core.programme.ledger import Draft, Figure, Ledger, Measure, Site
from epora_core.programme.state import State
from epora_core.progress import SILENT, Progress


@dataclass(frozen=True, eq=False)
class Outcome:
    """One side of a round: the units sent to each location, and the people of each type whom they would serve."""

    sent: Floats
    served: Floats


@dataclass(frozen=True, eq=False)
class Replayed:
    date: date
    agency: Outcome
    epora: Outcome


@dataclass(frozen=True, eq=False)
class Replay:
    state: State
    rounds: list[Replayed]

    def total(self, side: str) -> Outcome:
        outcomes: list[Outcome] = [getattr(each, side) for each in self.rounds]
        return Outcome(np.sum([each.sent for each in outcomes], 0), np.sum([each.served for each in outcomes], 0))

    def standing(self, outcome: Outcome) -> Standing:
        instance = self.state.inputs.instance
        return GroupCounter(instance.groups, instance.groups.members, instance.types).standing(outcome.served)


def replay(state: State, progress: Progress = SILENT) -> Replay:
    """Each side keeps a ledger of its own, in which its lists are used by the same people in the same way."""
    if not any(each.shipped.any() for each in state.rounds):
        remedy = "Record a file with a column of units shipped, or issue a round."
        raise bad_input("nothing_shipped", "Nothing has been shipped yet, so there is nothing to replay.", remedy)
    inputs, found, is_own = state.inputs, [], True
    first_stock = next(int(each.shipped.sum()) for each in state.rounds if each.shipped.any())
    # The analyst's own figures may have come later, so neither side has them.
    real = _only(state.ledger, "start", "change", "issue", "report")
    agency = epora = _only(state.ledger, "start", "change")
    known = State(real, inputs, state.rounds[0].date, first_stock=first_stock)
    for at, (each, part) in enumerate(zip(state.rounds, parts_of_period(state.rounds), strict=True)):
        progress.stage(f"Replaying the round of {each.date}")
        sent = {
            site: units for site, units in zip(state.books.shelves.sites, each.shipped.tolist(), strict=True) if units
        }
        # For as long as every list was Epora's own, and was sent as it stood, there is no other to work out.
        is_own = is_own and each.issue is not None and not len(each.of(Measure.SHIPPED))
        with progress.watching():
            listed = (
                sent if is_own else _list(State(epora, inputs, each.date, first_stock=first_stock), known, sent, part)
            )
        following = state.rounds[at + 1].date if at + 1 < len(state.rounds) else None
        later = State(real, inputs, following, first_stock=first_stock)
        # People who are served once have left the later forecast, so the round is judged by the earlier one.
        demand = (known if state.once else later).forecast.demand * part
        (agency, actual), (epora, own) = (
            _used(State(ledger, inputs), each, units, demand) for ledger, units in ((agency, sent), (epora, listed))
        )
        found.append(Replayed(each.date, actual, own))
        known = later
    return Replay(state, found)


def _only(ledger: Ledger, *kinds: str) -> Ledger:
    return replace(ledger, entries=tuple(ledger.in_force(*kinds)))  # type: ignore[arg-type]


def _list(own: State, known: State, sent: dict[Site, int], part: float) -> dict[Site, int]:
    """Epora's list, from its own stock and record, and from the forecast that the real reports gave by then."""
    stock: dict[str, int] = {}
    for site, units in sent.items():
        stock[site.resource or ""] = stock.get(site.resource or "", 0) + units
    if not stock:
        return {}
    usual = own.inputs.terms
    stock = {"": sum(stock.values())} if "" in stock else stock
    pack = {name: usual.pack_of(name) for name in stock}
    scenario = own.scenario(usual.but(stock=stock, pack=pack, hold_back=0, pins={}, door="open"))
    assert scenario.balance and own.before
    balance = scenario.balance.but(demand=known.balance(own.before).demand, committed_sent=True)
    result = pipeline.solve(scenario.changed(balance=balance, period_left=part))
    assert result.shipping
    receivers, sites = result.shipping.receivers, sites_of(result.instance)
    listed = zip(receivers.site.flat, (result.shipping.packs * receivers.pack).flat, strict=True)
    return {sites[at]: int(units) for at, units in listed if units}


def _used(state: State, round: Round, sent: dict[Site, int], demand: Floats) -> tuple[Ledger, Outcome]:
    """Adds a round in which people use their own location's sites, first come, first served."""
    day, inputs = round.date, state.inputs
    shipped = [Figure(day, Measure.SHIPPED, site, None, units) for site, units in sent.items()]
    state = (
        State(state.ledger.plus(Draft("report", figures=shipped)), inputs) if shipped else replace(state, before=day)
    )
    cells, keys = state.cells, inputs.dataset.places.keys
    used: Ints = np.floor(
        np.minimum(cells.by_place(state.books.on_hand), totals(cells.place_of_type, demand, len(keys)) + 1e-6)
    ).astype(int)
    served = state.shared_by_demand(used.astype(float), demand)
    figures = [
        Figure(day, Measure.SERVED, Site(keys[place], None, None), people, amount)
        for place, people, amount in zip(cells.place_of_type.tolist(), inputs.people, served.tolist(), strict=True)
        if amount
    ]
    by_place = totals(inputs.place_of(site.location for site in sent), np.array(list(sent.values())), len(keys))
    return state.ledger.plus(Draft("report", figures=figures)), Outcome(by_place, served)
