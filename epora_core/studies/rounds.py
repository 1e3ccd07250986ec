"""From a round and its counts to the next round's scenario."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from epora_core.auditing import audit_of
from epora_core.auditing.planned import tallied
from epora_core.model import Floats, Instance, Ints, apportion, ratio, totals
from epora_core.pipeline import on_hand, read
from epora_core.planning.floors import floor_rate
from epora_core.problems import bad_input
from epora_core.reporting.sheets.returns import (
    is_sheets_workbook,
    set_warnings,
    stock_after,
    workbook_sources,
    workbook_warnings,
)
from epora_core.result import Result
from epora_core.scenario import Scenario, Source
from epora_core.studies.carried_files import SPENT, Entries, entries_of, served_file, supply_file


@dataclass(frozen=True)
class NextRound:
    scenario: Scenario
    # People served in the round, and in all.
    served: float
    record: float
    # People's worth at the sites, and not yet shipped.
    on_hand: int
    unsent: int
    warnings: tuple[str, ...]


def next_round(
    result: Result,
    counts: Source,
    *,
    running_total: bool = False,
    stock_left: Source | None = None,
    period_left: float = 1.0,
    counted_to: date | None = None,
) -> NextRound:
    """Carry the record and the unused stock into a new scenario, with the same forecast and targets.

    `counts` is the sheets' filled-in workbook, or a served table: of this round alone or, with `running_total`, of
    everyone so far. Without `stock_left`, the stock is what the counts leave. `counted_to` dates undated counts.
    """
    old, instance = result.scenario, result.instance
    warnings = []
    if is_sheets_workbook(counts):
        tables, warnings = workbook_sources(counts), set_warnings(counts, old) + workbook_warnings(counts)
        counts, running_total, stock_left = tables["served"], True, stock_left or tables.get("supply")
        if stock_left is None and (traced := stock_after(counts, result)) is not None:
            stock_left = supply_file(instance, traced)
    counted = read(_with(old, served=counts))
    before, given = entries_of(result.dataset), entries_of(counted)
    last = old.last_round
    carried = last.carried if last and "served" in old.files and last.record == old.files["served"].sha256 else ()
    this_round = given.less(before) if running_total else given
    _refuse_counting_twice(before, this_round, running_total, carried, counts.name)
    record = given if running_total and given.is_dated else before.plus(this_round.dated(counted_to))

    tally = audit_of(this_round.as_record_of(result.dataset, counted), old.settings)
    assert tally
    if running_total and (lost := this_round.taken_back) >= 1:
        warnings.append(
            f"In some locations and groups, {counts.name} has fewer people than the record ({lost:,.0f} in all). They "
            "were taken as corrections. If it is an older file, use the latest."
        )
    warnings += [warning for warning in counted.warnings if warning not in result.dataset.warnings]
    if stock_left is None:
        left, notes = _stock_left(instance, tally.by_place(tally.record.served), this_round.total)
        stock_left, warnings = supply_file(instance, left), warnings + notes

    served = served_file(record, result.dataset.place_attributes)
    scenario = _with(old, served=served, supply=stock_left, arrivals=None, traffic=None).changed(
        **SPENT,
        scarcity=None,
        demand_factor=demand_factor_of(result),
        period_left=period_left,
        shipping=old.shipping and result.shipping and old.shipping.but(stock=result.shipping.unsent, pins={}),
        last_round=tallied(tally, result.plan, served.sha256).but(carried=(*carried, this_round.checksum)),
    )
    dataset = read(scenario)
    if not np.isclose(entries_of(dataset).total, record.total):
        message = "Its counts and the earlier record can't be joined, since some rows would be taken for totals."
        raise bad_input("counts_not_joined", message, "Upload everyone served so far as one served file.", counts.name)
    unsent = sum(scenario.shipping.stock.values()) if scenario.shipping else 0
    stock = int(dataset.sites.capacity.sum())
    scenario = _with_floor(scenario, result, tally.standing.served, stock + unsent)
    return NextRound(scenario, this_round.total, record.total, stock, unsent, (*warnings,))


def _with_floor(following: Scenario, result: Result, served: Floats, stock: int) -> Scenario:
    """The floor is promised once a period. Given afresh at each update, it would use up what is kept for others."""
    instance, settings, last = result.instance, result.scenario.settings, result.scenario.last_round
    is_untouched = last and last.floor_owed is not None and last.floor_owed == settings.floor
    setting = last.floor_setting if last and is_untouched else settings.floor
    part = following.settings.period_left / settings.period_left
    if part >= 1:
        return following.changed(floor=setting)
    demand = instance.groups.members @ (instance.types.demand * instance.has_supply_in_reach)
    short = floor_rate(instance) * demand - served[: len(demand)]
    # The plan itself looks after those who are behind.
    record = audit_of(read(following), following.settings)
    if record and not (is_behind := record.standing.gap[: len(demand)] >= 1).all():
        short[is_behind] = 0
    equal_chance = min(stock / (part * instance.demand_total), 1)
    owed = min(
        float(ratio(np.where(short >= 1, short, 0), part * demand * equal_chance, 0).max().round(4)), instance.floor
    )
    assert following.last_round
    return following.changed(floor=owed, last_round=following.last_round.but(floor_owed=owed, floor_setting=setting))


def _with(scenario: Scenario, **files: Source | None) -> Scenario:
    merged: dict[Any, Source | None] = {**scenario.files, **files}
    return scenario.but(files={role: source for role, source in merged.items() if source})


def _refuse_counting_twice(
    before: Entries, this_round: Entries, running_total: bool, carried: tuple[str, ...], file: str
) -> None:
    remedy = "Give only the people served since, or say that the file is a running total."
    if running_total and this_round.total < 0:
        message = f"As a running total, it has {-this_round.total:,.0f} fewer people than the record already does."
        raise bad_input(
            "running_total_fell",
            message,
            "Use the latest counts, or say that they are for this round alone.",
            file,
            values={"fewer": -this_round.total},
        )
    if not this_round.total > 0:
        message = "It adds nobody to the record, so there is no round to carry over."
        raise bad_input("nobody_added", message, "Fill in the people served, or use the latest counts.", file)
    if not running_total and this_round.checksum in (*carried, before.checksum):
        raise bad_input("counted_already", "These counts are in the record already.", remedy, file)
    if not running_total and (day := before.first_day_shared(this_round)):
        raise bad_input(
            "day_counted_already",
            f"The record already has counts for the same people on {day}.",
            remedy,
            file,
            values={"day": day},
        )


def _stock_left(instance: Instance, served_here: Floats, served: float) -> tuple[Ints, list[str]]:
    """People use their own location's stock first, and the rest come out of all that remains."""
    sites = instance.sites
    stock_here = totals(sites.place, sites.capacity, len(instance.places))
    left = sites.capacity * ratio(np.clip(stock_here - served_here, 0, stock_here), stock_here, 0)[sites.place]
    in_all = instance.supply_total - round(served)
    notes = []
    if in_all < 0:
        notes.append(
            f"The counts have {-in_all:,} more people than there was stock for, so no stock is left. Check that they "
            "aren't a running total."
        )
    elif (elsewhere := round(left.sum()) - in_all) > 0:
        notes.append(
            f"The counts don't say whose stock served {elsewhere:,} of the people, so it was taken from every site in "
            "proportion. For exact figures, give the stock left as a file."
        )
    return apportion(left, max(in_all, 0)), notes


def demand_factor_of(result: Result) -> float:
    """Scarcity ties demand to supply, and the forecast mustn't shrink as the stock does."""
    settings = result.scenario.settings
    if not settings.scarcity:
        return settings.demand_factor
    plain = result.scenario.changed(turnout={}, period_left=1)
    return on_hand(plain, result.dataset)[0].demand_total / float(result.dataset.types.demand.sum())
