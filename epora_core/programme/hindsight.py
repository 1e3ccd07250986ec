"""A round's reports against what was frozen when it was issued: its plan and its forecast."""

from dataclasses import dataclass, replace

import numpy as np

from epora_core.auditing import AgainstPlan, audit_of
from epora_core.auditing.planned import tallied
from epora_core.instances.balance import record_of
from epora_core.model import Floats, totals
from epora_core.programme.books import Round, parts_of_period, period_left
from epora_core.programme.ledger import Measure
from epora_core.programme.state import State
from epora_core.programme.turnout import turnout_of


@dataclass(frozen=True)
class Score:
    """Errors are people, added up over the locations where everyone who came was counted."""

    locations: int
    came: float
    forecast: float
    error: float
    demand_file_error: float
    # The locations where stock or a line ran out, and those of them that served more than was forecast.
    sold_out: int
    above_forecast: int


def against_issue(state: State, round: Round) -> AgainstPlan | None:
    """Only where a plan was issued, and only for the locations whose sites have all reported."""
    if round.issue is None:
        return None
    cells, dataset, served = state.cells, state.inputs.dataset, round.of(Measure.SERVED)
    is_whole = (cells.by_place(round.is_awaited) == 0) & (cells.by_place(round.has_reported) > 0)
    # Sheets send people to other locations, so part of the reports can't be set against part of the plan.
    has_lines = len(round.issue.of(Measure.LIMIT)) > 0
    if not is_whole.any() or (has_lines and round.is_awaited.any()):
        return None
    is_whole |= has_lines
    kept = served[is_whole[cells.place_of_shelf[cells.shelves.first(served)]]]
    record = record_of(dataset, state.served_in([replace(round, figures=kept)]))
    audit = audit_of(replace(dataset, record=record), state.inputs.scenario.settings)
    planned = state.frozen(round.issue, Measure.PLANNED) * is_whole[cells.place_of_type]
    if not (audit and planned.any() and record.served.any()):
        return None
    demand = state.frozen(round.issue, Measure.FORECAST) * period_left(round)
    found = tallied(audit, state.inputs.instance.with_demand(demand), planned)
    # A plan for sheets is by where people live, and one for open doors is by where they are served.
    homes = {bool(state.ledger.people[number].home) for number in set(kept["people"].tolist())}
    is_alike = homes == {has_lines} and (has_lines or np.array_equal(cells.place_of_type, dataset.types.place))
    return AgainstPlan.of(found if is_alike else found.but(places={}))


def forecast_score(state: State, round: Round) -> Score | None:
    if round.issue is None or not round.has_reported.any():
        return None
    turnout = turnout_of(round, state.cells, state.prior, parts_of_period(state.rounds)[state.rounds.index(round)])
    is_whole = state.cells.by_place(round.is_awaited) == 0
    queues, places = len(turnout.exposure), state.cells.places
    place = np.zeros(queues, int)
    place[turnout.queue] = state.cells.place_of_type[turnout.covers.indices[turnout.covers.indptr[:-1]]]

    def expected(demand: Floats) -> Floats:
        return totals(place, turnout.exposure * totals(turnout.queue, turnout.covers @ demand, queues), places)

    came = totals(place, totals(turnout.queue, turnout.served, queues) + np.nan_to_num(turnout.turned_away), places)
    is_at_least = totals(place, turnout.sold_out & np.isnan(turnout.turned_away), places) > 0
    is_known = np.isin(np.arange(places), place) & is_whole & ~is_at_least
    forecast = expected(state.frozen(round.issue, Measure.FORECAST))
    return Score(
        locations=int(is_known.sum()),
        came=float(came[is_known].sum()),
        forecast=float(forecast[is_known].sum()),
        error=float(np.abs(forecast - came)[is_known].sum()),
        demand_file_error=float(np.abs(expected(state.prior) - came)[is_known].sum()),
        sold_out=int(is_at_least.sum()),
        above_forecast=int((is_at_least & (came > forecast)).sum()),
    )
