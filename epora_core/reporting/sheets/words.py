"""The sheets in plain words. The PDF, the workbook, the tables and the page all say these."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from string import ascii_uppercase

import numpy as np

from epora_core.advice.verdict import Verdict
from epora_core.geography.distance import distance_km
from epora_core.geography.reach import has_own_position
from epora_core.model import Bools
from epora_core.model.markers import UNKNOWN_GROUP
from epora_core.phrases import counted, joined, percent, persons
from epora_core.policies import policy_label
from epora_core.policies.allowance import Allowance, allowance_lines
from epora_core.policies.allowance.kinds import Kind
from epora_core.reporting.findings.lawfulness import LAWFULNESS, personal_attributes
from epora_core.reporting.sheets.content import Counting, Line, Notes, People, Sheet, Sheets, sheets_of
from epora_core.reporting.sheets.describing import by_number, either, in_words, labelled
from epora_core.result import Result
from epora_core.scenario import Scenario
from epora_core.scenario.differences import what_if_changes

_DATE = "%Y-%m-%d"
EVERYONE = "Everyone"
# More marks than this don't fit in a box, and more sites than this aren't named as the place to start.
_MOST_MARKS, _MOST_SITES = 150, 3


@dataclass(frozen=True)
class WordedLine:
    number: int
    serves: list[str]
    limit: str
    when_full: str
    tallies: list[str]


@dataclass(frozen=True)
class WordedNotes:
    letter: str
    serves: list[str]
    limit: str
    send_to: str


@dataclass(frozen=True)
class WordedSheet:
    number: int
    title: str
    stock: str
    steps: list[str]
    lines: list[WordedLine]
    notes: list[WordedNotes]
    turned_away: list[str]
    remarks: list[str]
    # What has a count of its own when the stock is reported.
    resources: list[str]


class Wording:
    def __init__(self, result: Result) -> None:
        self.result, self.counting = result, Counting(result.instance)
        names, self._personal = result.instance.places.names, personal_attributes(result.instance)
        # What staff must note of each person, since where they live doesn't settle it.
        self.personal = [name for name in self.counting.counted if name in self._personal]
        # Within one state, its name would only lengthen every line.
        endings = {name.rpartition(", ")[2] if ", " in name else "" for name in names}
        self._shared = f", {endings.pop()}" if len(endings) == 1 else ""
        self._places = [name.removesuffix(self._shared) for name in names]

    @cached_property
    def content(self) -> Sheets:
        return sheets_of(self.result.plan)

    @property
    def code(self) -> str:
        return set_code(self.result.scenario)

    @property
    def period(self) -> str:
        """Empty if the scenario doesn't say, for the agency to write in."""
        scenario, traffic = self.result.scenario, self.result.dataset.traffic
        left = scenario.settings.period_left
        parts = [f"the last {percent(left, 0)} of the forecast"] if left < 1 else []
        if scenario.balance:
            parts.insert(0, f"the round of {scenario.balance.round}")
        elif traffic and traffic.kind == "dates":
            first, last = (datetime.fromtimestamp(at, UTC) for at in (traffic.times[0], traffic.times[-1] - 1))
            parts.insert(0, f"{first:{_DATE}} to {last:{_DATE}}")
        return ", ".join(parts)

    @property
    def optional(self) -> list[str]:
        """What the lines ask that isn't a condition of using a resource."""
        return [name for name in self.content.asked if name not in self.counting.kinds.required]

    @property
    def cautions(self) -> list[str]:
        found = [LAWFULNESS] if self.optional else []
        if what_if_changes(self.result.scenario):
            found.append("These numbers come from a what-if, not from the data as given.")
        if "supply" in self.result.dataset.estimates:
            found.append("The stock is an estimate: check it against what the site holds.")
        return found

    @property
    def watched(self) -> list[tuple[str, str]]:
        """An attribute and a group for each box that counts those served once more."""
        groups = self.result.instance.watched
        pairs = list(zip(groups.attributes, groups.names, strict=True)) if groups else []
        return list(dict.fromkeys(sorted(pairs + [(name, UNKNOWN_GROUP) for name, _ in pairs], key=lambda p: p[0])))

    @property
    def summary(self) -> str:
        lines = allowance_lines(self.result.plan)
        if not len(lines):
            return "No site has stock that anyone can reach, so the sheets serve nobody."
        counts = sorted(len(sheet.lines) for sheet in self.content.sheets if sheet.lines)
        notes = int(lines.limit[lines.is_note].sum())
        return (
            "Each site serves people in order of arrival, up to the limit on each line of its sheet. A typical sheet "
            f"has {counted(counts[len(counts) // 2], 'line')}, and none has more than {counts[-1]}. "
            + (f"At most {persons(notes)} can be" if notes else "Nobody is")
            + f" sent on to another site{', and nobody twice' * (notes > 1)}."
        )

    def standing(self, verdict: Verdict) -> str:
        if (terms := self.result.scenario.shipping) and terms.door == "open":
            return (
                "Your shipping list is for sites that serve whoever comes, so it needs no sheets. These would add a "
                "rule at the door."
            )
        if verdict.recommended == Allowance.name:
            return "These sheets are what Epora recommends."
        if verdict.recommended == verdict.baseline:
            return "Epora doesn't recommend a change here, so you may not need these sheets."
        return f"Epora recommends another policy here: {policy_label(verdict.recommended)}."

    def sheet(self, index: int) -> WordedSheet:
        sheet, sites = self.content.sheets[index], self.result.instance.sites
        return WordedSheet(
            index + 1,
            sheet.title,
            " ".join(filter(None, (self._stock(sheet), self.booked(sheet)))),
            self._steps(sheet),
            [self._line(number, line, sheet) for number, line in enumerate(sheet.lines, 1)],
            [self._notes(at, notes, sheet) for at, notes in enumerate(sheet.notes)],
            (self._boxes(sheet.tallies) or [EVERYONE]) if sheet.lines or sheet.notes else [],
            self._remarks(sheet),
            [sites.resources[at] for at in sheet.sites if sites.capacity[at]],
        )

    def all(self) -> list[WordedSheet]:
        return [self.sheet(index) for index in range(len(self.content.sheets))]

    def line_rows(self, sheet: Sheet) -> list[tuple[int, str, int, str]]:
        """For a table, where a row can't point to the notes below it."""
        rows = []
        for number, line in enumerate(sheet.lines, 1):
            worded, sites = self._line(number, line, sheet), (sheet.notes[at].sheet for at in line.notes)
            to = f" The notes are for {either(list(map(self._title, dict.fromkeys(sites))))}." if line.notes else ""
            rows.append((number, "; or ".join(worded.serves), line.limit, worded.when_full + to))
        return rows

    def note_rows(self, sheet: Sheet) -> list[tuple[str, str, int, str]]:
        worded = ((self._notes(at, notes, sheet), notes.limit) for at, notes in enumerate(sheet.notes))
        return [(each.letter, "; or ".join(each.serves), limit, each.send_to) for each, limit in worded]

    def first_sites(self) -> list[tuple[str, str]]:
        return [
            (who, self._title(sheet) if sheet >= 0 else "No site is in their reach")
            for sheets, people in self.content.first.items()
            for who in self._who(people)
            for sheet in sheets or [-1]
        ]

    def booked(self, sheet: Sheet) -> str:
        """What to do with a list's committed units, which are outside the lines and the counts."""
        units = sum(self._committed.get(site, 0) for site in sheet.sites)
        return (
            f"You were also sent enough for {persons(units)} already booked. Serve them whatever this sheet says, and "
            "leave them and their units out of your counts."
        ) * bool(units)

    @cached_property
    def _committed(self) -> dict[int, float]:
        if not (shipping := self.result.shipping):
            return {}
        sites, units = shipping.receivers.site.ravel().tolist(), shipping.receivers.committed.ravel().tolist()
        return dict(zip(sites, units, strict=True))

    def _distance(self, start: int, end: int) -> str:
        """Only between sites whose own positions are known."""
        sites = self.result.instance.sites
        if not self._is_placed[[start, end]].all():
            return ""
        km = float(distance_km(sites.lon[start], sites.lat[start], sites.lon[end], sites.lat[end]))
        return f" ({km:.1f} km)" if self.result.scenario.settings.reach.endswith("km") else f" ({km / 1.609344:.1f} mi)"

    @cached_property
    def _is_placed(self) -> Bools:
        places, sites = self.result.instance.places, self.result.instance.sites
        return np.isfinite(sites.lon) if places.kind == "points" else has_own_position(places, sites)

    def _title(self, sheet: int) -> str:
        return self.content.sheets[sheet].title.removesuffix(self._shared)

    def _stocked(self, sites: Iterable[int]) -> list[int]:
        return [at for at in sites if self.result.instance.sites.capacity[at]]

    def _is_all_stock(self, sites: list[int], sheet: Sheet) -> bool:
        return len(self._stocked(sites)) == len(self._stocked(sheet.sites))

    def _resources(self, sites: list[int]) -> str:
        names = self.result.instance.sites.resources
        return ", then ".join(names[at] or "the stock with no name" for at in self._stocked(sites))

    def _stock(self, sheet: Sheet) -> str:
        sites = self.result.instance.sites
        in_turn = next((line.sites for line in sheet.lines if self._is_all_stock(line.sites, sheet)), None)
        stocked = self._stocked(in_turn or sheet.sites)
        if not stocked:
            return "None for walk-ins." if self.booked(sheet) else "None."
        enough = f"Enough for {persons(int(sites.capacity[stocked].sum()))}"
        parts = [f"{sites.resources[at] or 'stock with no name'} ({sites.capacity[at]:,})" for at in stocked]
        if len(parts) > 1 and in_turn:
            return f"{enough}. Use up {', then '.join(parts)}."
        return f"{enough}: {joined(parts, len(parts))}." if sites.resources[stocked[-1]] else f"{enough}."

    def _steps(self, sheet: Sheet) -> list[str]:
        if not sheet.lines and not sheet.notes:
            return [f"Serve nobody {'else ' * bool(self.booked(sheet))}here in this period."]
        steps = ["You have no stock for walk-ins in this period. Take people in order of arrival."]
        if sheet.lines:
            steps = [
                "Take people in order of arrival. Find the first line that fits the person and is below its limit.",
                "If there is one and you have stock for it, serve them and make one mark in their box."
                + " Where marks won't fit, keep a running count."
                * any(each.limit > _MOST_MARKS for each in sheet.lines),
            ]
        if sheet.notes:
            facts = joined(["this site's name", "where they live", *(f"their {name}" for name in self.personal)], 12)
            steps.append(
                f"{'Otherwise find' if sheet.lines else 'Find'} the first row of notes that fits them, has notes left "
                f"and names a site that they will go to. Give them a note, which is a slip of paper with {facts}, and "
                "mark the row. A note doesn't promise a place."
            )
        return [*steps, "Otherwise turn them away, and mark that."]

    def _line(self, number: int, line: Line, sheet: Sheet) -> WordedLine:
        only = "" if self._is_all_stock(line.sites, sheet) else self._resources(line.sites)
        if line.senders:
            senders = [f"{self._title(at)} ({notes:,})" for at, notes in line.senders.items()]
            serves = [f"Anyone with a note{f' for {only}' * bool(only)} from {either(senders)}"]
            return WordedLine(number, serves, f"{line.limit:,}", "Turn away.", ["Keep the notes, and count them"])
        serves = self._who(line.people) or [self._unexpected(line, sheet)]
        serves = [f"{who}. Use {only}" if only else who for who in serves]
        tries = [f"line {either([str(at + 1) for at in line.other_lines])}"] if line.other_lines else []
        tries += [f"a note from row {either([letter(at) for at in line.notes])}"] if line.notes else []
        when_full = f"Try {', then '.join(tries)}." if tries else "Turn away."
        return WordedLine(number, serves, f"{line.limit:,}", when_full, self._boxes(line.tallies) or [EVERYONE])

    def _unexpected(self, line: Line, sheet: Sheet) -> str:
        who = f"Anyone from {self._places[sheet.area]}" if line.tallies else "Anyone who lives near this site"
        return f"{who} who may use this stock" if self.result.instance.eligible else who

    def _notes(self, at: int, notes: Notes, sheet: Sheet) -> WordedNotes:
        send_to = self._title(notes.sheet) + self._distance(sheet.sites[0], notes.sites[0])
        if not self._is_all_stock(notes.sites, self.content.sheets[notes.sheet]):
            send_to += f". Write on the note: for {self._resources(notes.sites)}"
        return WordedNotes(letter(at), self._who(notes.people), f"{notes.limit:,}", send_to)

    def _where(self, places: Iterable[int]) -> str:
        return either(sorted((self._places[place] for place in places), key=by_number))

    def _who(self, people: People) -> list[str]:
        found = ((in_words(who, self.counting.kinds.attributes), self._where(places)) for who, places in people.items())
        return [sentence(f"{who}, from {where}") if who else f"Anyone from {where}" for who, where in found]

    def _boxes(self, tallies: Sequence[Kind]) -> list[str]:
        several, boxes = len({kind.place for kind in tallies}) > 1, []
        for kind in tallies:
            own = zip(self.counting.counted, kind.labels, strict=True)
            labels = [labelled(name, label) for name, label in own if name in self.personal]
            boxes.append(sentence(", ".join([*labels, *[self._places[kind.place]] * several]) or EVERYONE))
        return boxes

    def _remarks(self, sheet: Sheet) -> list[str]:
        remarks = []
        for sheets, people in sheet.elsewhere.items():
            where = either([self._title(at) for at in sheets[:_MOST_SITES]])
            told = f" should start at {where}" if sheets else ": no site in their reach can serve them"
            remarks += [f"{who}{told}." for who in self._who(people)]
        if not sheet.lines and not sheet.notes:
            return remarks
        if required := [name for name in self.counting.kinds.required if name in self.content.asked]:
            remarks.append(f"Check each person's {joined(required, 12)}, which settles what they may be given.")
        remarks += self._withholding(sheet)
        if any(line.senders for line in sheet.lines):
            remarks.append("Someone with a note goes straight to the line for notes. Never send them on again.")
        remarks.append(
            "If someone with no note lives in a place not named here, tell them to start at a site where they live, "
            "or the nearest. Don't mark them."
        )
        stock = self.result.instance.sites.capacity[sheet.sites].sum()
        if sum(line.limit for line in sheet.lines) > stock:
            remarks.append(
                "The limits add up to more than your stock on purpose, so that none is left if a line doesn't fill."
            )
        if len(sheet.lines) > 1 and any(line.limit >= stock for line in sheet.lines):
            remarks.append("A line whose limit is your whole stock may use all of it: none is kept back from it.")
        return remarks

    def _withholding(self, sheet: Sheet) -> list[str]:
        kinds, optional = self.counting.kinds, self.optional
        if not optional:
            return []
        # The stand-in's optional and required labels -> its places.
        rules: dict[tuple[str, str], list[int]] = defaultdict(list)
        places = list(dict.fromkeys(kind.place for kind in sheet.tallies))
        for kind in (kind for kind in self.counting.everyone(places) if kind == kinds.stand_in(kind)):
            labels = dict(zip(kinds.attributes, kind.labels, strict=True))
            said, given = (
                " and ".join(labelled(name, labels[name]) for name in names) for names in (optional, kinds.required)
            )
            rules[said, given].append(kind.place)
        if len({said for said, _ in rules}) == 1:
            rules = {(said, ""): places}
        cases = [
            said + f" (if {given})" * bool(given) + f" if from {self._where(own)}" * (own != places)
            for (said, given), own in rules.items()
        ]
        told = (
            f" Treat someone who doesn't, or whose answer isn't on this sheet, as {'; as '.join(cases)}. Mark what "
            f"they don't say as {UNKNOWN_GROUP}."
        )
        return [f"Nobody has to give their {either(optional)}.{told * bool(cases)}"]


def set_code(scenario: Scenario) -> str:
    """The same for sheets that belong together, and different once the files or settings change."""
    return scenario.fingerprint("reading", "settings")[:8].upper()


def letter(at: int) -> str:
    """A to Z, and then AA."""
    return (letter(at // 26 - 1) if at >= 26 else "") + ascii_uppercase[at % 26]


def sentence(text: str) -> str:
    return text[0].upper() + text[1:]
