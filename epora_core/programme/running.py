"""A programme's actions. Each adds one entry to its ledger, or none."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from epora_core import pipeline
from epora_core.caching import Cache
from epora_core.model import apportion, totals
from epora_core.model.folding import fold
from epora_core.phrases import counted, joined, listed, quoted
from epora_core.problems import bad_input
from epora_core.programme.books import NEVER
from epora_core.programme.books import period_left as left_in
from epora_core.programme.documents import COPIES, SCENARIO, WORKBOOK, SiteCopies, documents_of
from epora_core.programme.floor import floor_for_rest, promised
from epora_core.programme.inputs import Inputs, sites_of
from epora_core.programme.ledger import Draft, Entry, Figure, Ledger, LedgerFile, Measure, People, Site, checksum
from epora_core.programme.queries import Preview, preview
from epora_core.programme.reports import EPOCH, ReportChoices, ReportReader
from epora_core.programme.state import State
from epora_core.progress import SILENT, Progress
from epora_core.public import Result
from epora_core.reporting.sheets.words import set_code
from epora_core.scenario import Scenario, Shipping, Source
from epora_core.storage.archive import pack
from epora_core.storage.folders import Files
from epora_core.storage.manifest import from_manifest, to_manifest

Day = date | str
# All of a round's files, none, or those named.
Documents = bool | Sequence[str]
Stock = int | Mapping[str, int]
_inputs: Cache[Inputs] = Cache(4, 2e6, lambda _: 1)


class Programme:
    """A programme's file. It holds nothing in memory, so any number of these may use one file at once."""

    def __init__(self, path: str | Path, author: str = "") -> None:
        self.file, self.author = LedgerFile(Path(path)), author

    @classmethod
    def start(
        cls, path: str | Path, scenario: Scenario, once: bool = False, shelf_life: int | None = None, author: str = ""
    ) -> Self:
        """The scenario's supply and record are the starting balance. Its stock is only the first one to suggest."""
        if shelf_life is not None and shelf_life < 1:
            raise bad_input("bad_shelf_life", f"A shelf life can't be {shelf_life} days.", "Give 1 or more.")
        inputs = Inputs(_with_terms(scenario))
        sites, figures = inputs.instance.sites, []
        for at, site in enumerate(sites_of(inputs.instance)):
            days, sizes = np.array((sites.lots and sites.lots[at]) or [(np.nan, 1)], float).T
            for lot, units in enumerate(apportion(sizes + 1e-12, int(sites.capacity[at]))):
                figures.append(Figure(None, Measure.OPENING, site, None, units, lot))
                if np.isfinite(days[lot]):
                    figures.append(Figure(None, Measure.EXPIRES, site, None, EPOCH.toordinal() + days[lot], lot))
        reserve = scenario.last_round.reserve if scenario.last_round else {}
        draft = _storing("start", inputs.scenario, figures, once=once, shelf_life=shelf_life, reserve=reserve)
        programme = cls(path, author)
        programme.file.create(draft, author)
        return programme

    def state(self, before: Day | None = None, assume_used: bool = False) -> State:
        return self._state(self.file.read(), as_date(before) if before else None, assume_used)

    def state_after(self, round: Day) -> State:
        """As it stood at the end of the round that this day is in, with every correction made since."""
        return self.state(date.fromordinal(min(as_date(round).toordinal() + 1, NEVER)))

    def change(self, scenario: Scenario) -> list[str]:
        """Plan later rounds from other files or settings. Gives warnings of sites that come or go."""
        state = self.state()
        inputs = Inputs(
            scenario.but(shipping=scenario.shipping or state.inputs.terms, title=state.inputs.scenario.title)
        )
        held = zip(state.books.shelves.sites, state.books.on_hand, strict=True)
        used = {site.location for site, units in held if units} | {
            each.location for each in state.served_in(state.rounds)
        }
        if lost := sorted(used - {"", *inputs.dataset.places.keys}):
            message = f"The new files lack {listed(map(state.inputs.name, lost))}, where there is stock or a record."
            raise bad_input("locations_lost", message, "Keep every location, with a demand of 0 if need be.")
        figures = [Figure(None, Measure.OPENING, site, None, 0) for site in sites_of(inputs.instance)]
        self.file.append(lambda _: _storing("change", inputs.scenario, figures), self.author)
        old, new = (
            {
                fold(title): title
                for site in sites_of(own.instance)
                for title in [own.title(site._replace(resource=None))]
            }
            for own in (state.inputs, inputs)
        )
        said = {
            "These sites are new: {}. If one has only been renamed, undo this and use its old name.": [
                new[key] for key in new if key not in old
            ],
            "These sites are no longer listed, and will be sent nothing: {}.": [
                old[key] for key in old if key not in new
            ],
        }
        return [text.format(joined(titles, 8)) for text, titles in said.items() if titles]

    def plan(self, round: Day, stock: Stock, **choices: Any) -> "Proposal":
        """A round's list, not issued yet. The choices are those of `Proposal`."""
        return Proposal(self.state(round, choices.pop("assume_used", False)), stock, **choices)

    def issue(
        self, round: Day, stock: Stock, *, documents: Documents = True, progress: Progress = SILENT, **choices: Any
    ) -> Result:
        """Plan a round from those before it, and freeze its list. Without `documents`, only the list is worked out."""
        proposal = self.plan(round, stock, **choices)
        result = proposal.warned(
            (pipeline.ship if documents is True else pipeline.solve)(proposal.scenario, progress=progress)
        )
        self.freeze(proposal, result, documents, progress)
        return result

    def freeze(
        self, proposal: "Proposal", result: Result, documents: Documents = True, progress: Progress = SILENT
    ) -> None:
        with progress.watching():
            draft = proposal.draft(
                result, documents_of(result, progress, () if documents is True else documents) if documents else {}
            )

        def checked(ledger: Ledger) -> Draft:
            if len(ledger.entries) > len(proposal.state.ledger.entries):
                proposal.check(self._state(ledger, proposal.day))
            return draft

        self.file.append(checked, self.author)

    def preview(self, reports: Iterable[Source | str | Path], round: Day | None = None, **choices: Any) -> Preview:
        """What these reports would change. The choices are those of `ReportChoices`."""
        state = self.state()
        issued = {day: str(entry.detail["set"]) for day, entry in state.ledger.issues.items()}
        chosen = ReportChoices(as_date(round) if round else None, **choices)
        if chosen.by not in (None, "site", "residence"):
            raise bad_input("bad_by", f"Counts can't be by '{chosen.by}'.", "Choose site or residence (--by).")
        sources = [each if isinstance(each, Source) else Source.from_path(each) for each in reports]
        return preview(state, ReportReader(state.inputs, state.books.shelves.sites, issued, chosen).read(sources))

    def accept(self, found: Preview) -> None:
        if found.changes:
            self.file.append(lambda _: found.draft, self.author)

    def record(self, reports: Iterable[Source | str | Path], round: Day | None = None, **choices: Any) -> Preview:
        self.accept(found := self.preview(reports, round, **choices))
        return found

    def undo(self, entry: int | None = None) -> Entry:
        """Set an entry aside, and give it. By default that is the latest action that stands, passing over undos."""
        return self._undo(entry, is_withdrawal=False)

    def _undo(self, entry: int | None, is_withdrawal: bool) -> Entry:
        def drafted(ledger: Ledger) -> Draft:
            standing = ledger.in_force("change", "issue", "report", "overrule", "undo")
            standing = [each for each in standing if each.kind != "undo" or each.detail["is_withdrawal"]]
            number = standing[-1].number if entry is None and standing else entry or 0
            if not 1 < number <= len(ledger.entries) or number in ledger.undone:
                message = "There is nothing to undo." if entry is None else f"Entry {entry} can't be undone."
                raise bad_input("nothing_to_undo", message, "Choose an entry that stands, other than the start.")
            draft = Draft("undo", ledger.entries[number - 1].round, {"entry": number, "is_withdrawal": is_withdrawal})
            if len((after := ledger.plus(draft)).issues) < len(after.in_force("issue")):
                message = f"The round of {draft.round} has been issued again since."
                raise bad_input("issued_already", message, "Withdraw that one first.")
            return draft

        ledger = self.file.append(drafted, self.author)
        return ledger.entries[ledger.entries[-1].detail["entry"] - 1]

    def withdraw(self, round: Day) -> None:
        """Take back a round's list and its stock. Any reports for the round stay."""
        self._undo(_issue(self.file.read(), as_date(round)).number, is_withdrawal=True)

    def overrule(self, demand: float | None, location: str | None = None, group: str | None = None) -> None:
        """Fix the people expected in each round, until this is undone. None goes back to the demand file's figure."""
        state = self.state()
        groups = state.inputs.instance.groups.names
        if demand is not None and not 0 <= demand <= 1e12:
            raise bad_input("bad_demand", f"Demand can't be {demand}.", "Give a number of people, or 0.")
        if group is not None and fold(group) not in map(fold, groups):
            message = f"{quoted(group)} isn't a targeted group."
            raise bad_input("unknown_group", message, f"Use one of {listed(groups, 12)}.")
        key = location and ReportReader(state.inputs, (), {}, ReportChoices()).find_location(location)
        if (location is not None and not key) or not state.chosen(key, group).any():
            remedy = f"Use a location with such demand, such as {listed(state.inputs.dataset.places.names[:3])}."
            message = f"The demand file has nobody like that in {quoted(location or '')}."
            raise bad_input("unknown_location", message, remedy)
        draft = Draft("overrule", detail={"location": key, "group": group, "demand": demand})
        self.file.append(lambda _: draft, self.author)

    def documents(self, round: Day, by_site: bool = False) -> Files:
        """File name -> its contents, as they were when the round was issued. `by_site` adds each site's workbook."""
        issue = _issue(self.file.read(), as_date(round))
        files = {name: partial(self.file.contents, sha256) for name, sha256 in issue.detail["documents"].items()}
        more = {SCENARIO: lambda: pack(self._scenario(issue))}
        if by_site and WORKBOOK in files:
            more[COPIES] = lambda: SiteCopies(files[WORKBOOK]()).zipped(self.state().inputs.title)
        return {**files, **more}

    def _state(self, ledger: Ledger, before: date | None = None, assume_used: bool = False) -> State:
        entry = ledger.in_force("start", "change")[-1]
        inputs = _inputs.get(entry.detail["scenario"], lambda: Inputs(self._scenario(entry)))
        return State(ledger, inputs, before, assume_used)

    def _scenario(self, entry: Entry) -> Scenario:
        manifest = self.file.contents(entry.detail["scenario"])
        return from_manifest(manifest, lambda _, file: self.file.contents(file["sha256"]), self.file.path.name)


class Proposal:
    """A round that is planned and not issued yet.

    `stock` is newly received, and `from_reserve` is sent with it. `expires` is the new stock's last day of use.
    `period_left` below 1 makes it an update within the period of the round before. `terms` are fields of `Shipping`,
    for this round alone.
    """

    def __init__(
        self,
        state: State,
        stock: Stock,
        from_reserve: Stock = 0,
        expires: Day | None = None,
        period_left: float = 1,
        **terms: Any,
    ) -> None:
        assert state.before
        self.day, self.period_left, self.expires = state.before, period_left, as_date(expires) if expires else None
        if not 0 < period_left <= 1:
            raise bad_input("bad_period_left", f"The share left can't be {period_left}.", "Give one above 0, up to 1.")
        usual = state.inputs.terms
        self.stock = _by_resource(stock, list(usual.stock))
        reserve = [name for name, units in state.books.reserve.items() if units]
        taken = _by_resource(from_reserve, reserve or list(self.stock)) if from_reserve else {}
        self.from_reserve = {name: units for name, units in taken.items() if units}
        both = defaultdict[str, int](int)
        spelling = {fold(name): name for name in (*self.stock, *self.from_reserve, *state.books.resources)}
        for name, units in (*self.stock.items(), *self.from_reserve.items()):
            both[spelling[fold(name)]] += units
        both = defaultdict(int, {name: units for name, units in both.items() if units} or both)
        packs = {**usual.pack, **(given if isinstance(given := terms.pop("pack", {}), dict) else {"": given})}
        packs = {name: size for name, size in packs.items() if not name or fold(name) in map(fold, both)}
        self.terms = usual.but(stock=dict(both), pack=packs, **terms)
        self.state = replace(state, first_stock=self.terms.to_send, period_left=period_left)
        # The books don't depend on these.
        vars(self.state)["books"] = state.books
        self.check(state)
        self.scenario = self._within_period(self.state.scenario(self.terms))

    def check(self, state: State) -> None:
        if self.day in state.ledger.issues:
            message = f"The round of {self.day} has been issued already."
            raise bad_input("issued_already", message, "Download it again, or withdraw it and then issue it afresh.")
        reserve = {fold(name): units for name, units in state.books.reserve.items()}
        for name, units in self.from_reserve.items():
            if units > (held := reserve.get(fold(name), 0)):
                message = f"The reserve holds {held:,}{f' of {name}' * bool(name)}, so {units:,} can't be sent from it."
                raise bad_input("reserve_too_small", message, "Send less from it (--from-reserve).")
        if self.expires and self.expires < self.day:
            message = f"Stock whose last day is {self.expires} can't be used on {self.day}."
            raise bad_input("stock_expired", message, "Check the date (--expires).")

    def warned(self, result: Result) -> Result:
        """The result, with what the ledger adds to its warnings."""
        return replace(result, warnings=self.warnings + result.warnings)

    @property
    def warnings(self) -> tuple[str, ...]:
        state, found = self.state, [self.state.forecast_note] * bool(self.state.forecast_note)
        if state.rounds and (is_awaited := state.rounds[-1].is_awaited).any():
            sites = [state.books.shelves.sites[at]._replace(resource=None) for at in np.flatnonzero(is_awaited)]
            names = list(dict.fromkeys(map(state.inputs.title, sites)))
            taken = "to have been handed out" if state.assume_used else "as still there (--assume-used)"
            found.append(
                f"There is no report for {state.rounds[-1].date} from {counted(len(names), 'site')}: {joined(names)}. "
                f"That stock is taken {taken}."
            )
        if expired := state.books.expired_since:
            found.append(
                f"{counted(expired, 'unit')} went out of date before this round. The list doesn't count on them."
            )
        if kept := sum(state.books.reserve.values()) - sum(self.from_reserve.values()):
            found.append(f"The reserve of {kept:,} from earlier rounds stays at the depot (--from-reserve N).")
        if later := [day for day in state.ledger.issues if day > self.day]:
            found.append(f"The list of {later[0]} was issued without this round, and stays as it is.")
        return tuple(found)

    def draft(self, result: Result, documents: Mapping[str, bytes]) -> Draft:
        shipments = result.shipping
        assert shipments
        day, instance, sites, forecast = self.day, result.instance, sites_of(result.instance), self.state.forecast
        receivers = shipments.receivers
        figures = [
            Figure(day, measure, sites[at], None, int(units))
            for measure, sent in (
                (Measure.LISTED, shipments.packs * receivers.pack),
                (Measure.COMMITTED, receivers.committed),
            )
            for at, units in zip(receivers.site.flat, sent.flat, strict=True)
            if units
        ]
        means = shipments.chosen.expected.means
        # Sites with open doors don't ask where people live, so their plan is kept by where people are served.
        at_sites = totals(instance.sites.place, means.by_site, len(instance.places))
        by_site = self.state.shared_by_demand(at_sites, forecast.demand)
        expected = {
            Measure.PLANNED: by_site if self.terms.door == "open" else means.by_type,
            Measure.FORECAST: forecast.demand,
            Measure.LOW: forecast.low,
            Measure.HIGH: forecast.high,
        }
        people = self.state.inputs.people
        for measure, amounts in expected.items():
            figures += [Figure(day, measure, None, *each) for each in zip(people, amounts.tolist(), strict=True)]
        if self.terms.door == "allowance":
            figures += _limits(day, result, sites, people)
        detail = {
            "stock": self.stock,
            "expires": self.expires and self.expires.toordinal(),
            "period_left": self.period_left,
            "set": set_code(result.scenario),
            "floor": dict(zip(instance.groups.names, promised(instance).tolist(), strict=True)),
            "documents": {name: checksum(data) for name, data in documents.items()},
        }
        draft = _storing("issue", result.scenario, figures, **detail)
        return replace(draft, round=day, sources=(), files=(*draft.files, *documents.values()))

    def _within_period(self, scenario: Scenario) -> Scenario:
        """The floor is promised once a period, so an update keeps only what is still owed of it."""
        state = self.state
        if not (state.rounds and state.rounds[-1].issue and self.period_left < left_in(state.rounds[-1])):
            return scenario
        return scenario.changed(floor=floor_for_rest(scenario, state.floor_owed))


def as_date(day: Day) -> date:
    try:
        return date.fromisoformat(day.strip()) if isinstance(day, str) else date(day.year, day.month, day.day)
    except ValueError:
        raise bad_input("bad_date", f"{quoted(str(day))} isn't a date.", "Write it like 2026-03-02.") from None


def _limits(day: date, result: Result, sites: Sequence[Site], people: Sequence[People]) -> list[Figure]:
    # Imported late, since only a round with sheets needs the policy's compiled code.
    from epora_core.policies.allowance import allowance_lines

    lines = allowance_lines(result.plan).to_list()
    # A site with no line for walk-ins serves whoever comes, so no limit holds there.
    limited = {line["sites"][0] for line in lines if not line["is_note"]}
    return [
        Figure(day, Measure.LIMIT, sites[line["sites"][0]], each, line["limit"], number)
        for number, line in enumerate(lines)
        if line["sites"][0] in limited
        for each in dict.fromkeys(people[at] for at in line["types"])
    ]


def _with_terms(scenario: Scenario) -> Scenario:
    return scenario.but(shipping=Inputs(scenario).terms)


def _storing(kind: Any, scenario: Scenario, figures: list[Figure], **detail: Any) -> Draft:
    """An entry that keeps a scenario. Its files are stored once, however many entries use them."""
    manifest, files = json.dumps(to_manifest(scenario)).encode(), scenario.files.values()
    contents = [manifest, *(source.data for source in files)]
    return Draft(kind, None, detail | {"scenario": checksum(manifest)}, figures, [s.name for s in files], contents)


def _by_resource(stock: Stock, names: list[str]) -> dict[str, int]:
    """A bare number is of the only resource that there is."""
    amounts = dict(stock) if isinstance(stock, Mapping) else {"": stock}
    if list(amounts) == [""] and len(names) > 1 and amounts[""] and "" not in names:
        remedy = f"Give each one's units, as in '{names[0]}=100'."
        raise bad_input("which_resource", f"This programme has several resources: {listed(names)}.", remedy)
    return Shipping.checked(
        stock={names[0]: amounts[""]} if list(amounts) == [""] and "" not in names else amounts
    ).stock


def _issue(ledger: Ledger, day: date) -> Entry:
    if day not in ledger.issues:
        dates = joined(map(str, reversed(ledger.issues)))
        remedy = f"The rounds issued are {dates}." if dates else "Issue it first."
        raise bad_input("not_issued", f"No round was issued for {day}.", remedy)
    return ledger.issues[day]
