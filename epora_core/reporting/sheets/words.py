"""The sheets in plain words. The PDF, the workbook, the table and the page all say these."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from epora_core.advice.verdict import Verdict
from epora_core.model.membership import UNKNOWN_GROUP
from epora_core.phrases import counted, percent
from epora_core.policies import policy_label
from epora_core.policies.allowance import Allowance
from epora_core.policies.allowance.kinds import Kind
from epora_core.reporting.findings.lawfulness import LAWFULNESS, personal_attributes
from epora_core.reporting.sheets.content import NOWHERE, People, Sheet, SheetLine, sheets_of
from epora_core.reporting.sheets.describing import by_number, either, in_words, labelled
from epora_core.result import Result
from epora_core.scenario import Scenario
from epora_core.scenario.differences import what_if_changes

_DATE = "%Y-%m-%d"
_ANYONE_ELSE = "Anyone not named on this sheet: send to the site that your agency lists for where they live."
EVERYONE = "Everyone on this line"
# More marks than this don't fit in a box.
_MOST_MARKS = 150


@dataclass(frozen=True)
class WordedLine:
    number: int
    serves: list[str]
    limit: str
    onward: list[str]
    tallies: list[str]


@dataclass(frozen=True)
class WordedSheet:
    number: int
    title: str
    stock: str
    steps: list[str]
    lines: list[WordedLine]
    notes: list[str]
    # What has a count of its own when the stock left is reported.
    resources: list[str]


class Wording:
    def __init__(self, result: Result) -> None:
        self.result, self.content = result, sheets_of(result.plan)
        names, personal = result.instance.places.names, personal_attributes(result.instance)
        # What staff must note of each person, since where they live doesn't settle it.
        self.personal = [name for name in self.content.counted if name in personal]
        # Within one state, its name would only lengthen every line.
        endings = {name.rpartition(", ")[2] if ", " in name else "" for name in names}
        shared = f", {endings.pop()}" if len(endings) == 1 else ""
        self._places = [name.removesuffix(shared) for name in names]
        self._titles = [sheet.title.removesuffix(shared) for sheet in self.content.sheets]

    @property
    def code(self) -> str:
        return set_code(self.result.scenario)

    @property
    def period(self) -> str:
        """Empty if the scenario doesn't say, for the agency to write in."""
        traffic, left = self.result.dataset.traffic, self.result.scenario.settings.period_left
        parts = [f"the last {percent(left, 0)} of the forecast"] if left < 1 else []
        if traffic and traffic.kind == "dates":
            first, last = (datetime.fromtimestamp(at, UTC) for at in (traffic.times[0], traffic.times[-1] - 1))
            parts.insert(0, f"{first:{_DATE}} to {last:{_DATE}}")
        return ", ".join(parts)

    @property
    def cautions(self) -> list[str]:
        found = [LAWFULNESS] if self.content.asked else []
        if what_if_changes(self.result.scenario):
            found.append("These numbers come from a what-if, not from the data as given.")
        if "supply" in self.result.dataset.estimates:
            found.append("The stock is an estimate: check it against what the site holds.")
        return found

    @property
    def summary(self) -> str:
        counts = sorted(len(sheet.lines) for sheet in self.content.sheets if sheet.lines)
        if not counts:
            return "No site has stock that anyone can reach, so the sheets serve nobody."
        return (
            "Each site serves people in order of arrival, up to the limit on each line of its sheet. A typical sheet "
            f"has {counted(counts[len(counts) // 2], 'line')}, and none has more than {counts[-1]}."
        )

    def standing(self, verdict: Verdict) -> str:
        if verdict.recommended == Allowance.name:
            return "These sheets are what Epora recommends."
        if verdict.recommended == verdict.baseline:
            return "Epora doesn't recommend a change here, so you may not need these sheets."
        return f"Epora recommends another policy here: {policy_label(verdict.recommended)}."

    def sheet(self, index: int) -> WordedSheet:
        sheet = self.content.sheets[index]
        lines = [self._line(number, line) for number, line in enumerate(sheet.lines, 1)]
        sites = self.result.instance.sites
        resources = [sites.resources[at] for at in sheet.sites if sites.capacity[at]]
        stock, steps, notes = self._stock(sheet), self._steps(sheet), self._notes(sheet)
        return WordedSheet(index + 1, sheet.title, stock, steps, lines, notes, resources)

    def all(self) -> list[WordedSheet]:
        return [self.sheet(index) for index in range(len(self.content.sheets))]

    def first_sites(self) -> list[tuple[str, str]]:
        titles = [*self._titles, "No site has a place for them"]
        return [(self._who(people), titles[people.sheet]) for people in self.content.first]

    def _stock(self, sheet: Sheet) -> str:
        sites = self.result.instance.sites
        total = int(sites.capacity[sheet.sites].sum())
        parts = [f"{sites.resources[at]} ({sites.capacity[at]:,})" for at in sheet.sites if sites.capacity[at]]
        enough = f"Enough for {total:,} {'person' if total == 1 else 'people'}" if total else "None"
        if len(parts) > 1:
            return f"{enough}. Use up {', then '.join(parts)}."
        return f"{enough}: {parts[0]}." if parts and sites.resources[sheet.sites[0]] else f"{enough}."

    def _steps(self, sheet: Sheet) -> list[str]:
        if not sheet.lines:
            return ["Serve nobody here in this period."]
        return [
            "Take people in order of arrival. Find the line that fits the person.",
            "If the line is below its limit and you have stock, serve them and make one mark in their box."
            + " Where marks won't fit, keep a running count." * any(line.limit > _MOST_MARKS for line in sheet.lines),
            "If the line has reached its limit, or your stock has run out, do what its last column says. Don't move "
            "them to another line.",
        ]

    def _line(self, number: int, line: SheetLine) -> WordedLine:
        serves: dict[tuple[str, str], list[int]] = defaultdict(list)
        for people in line.serves:
            serves[in_words(people.who, self.content.attributes), self._sender(people)] += people.places
        whom = [f"{self._from(who, places)}{sender}" for (who, sender), places in serves.items()]
        if len({people.sheet for people in line.onward}) == 1:
            onward = [_sentence(self._action(line.onward[0].sheet, line.most_sent))]
        else:
            onward = [self._direction(people, line.most_sent) for people in line.onward if people.sheet != NOWHERE]
            onward += ["Anyone else: turn away."] * (line.onward[0].sheet == NOWHERE)
        several = len({kind.place for kind in line.tallies}) > 1
        return WordedLine(number, whom, f"{line.limit:,}", onward, [self._tally(k, several) for k in line.tallies])

    def _sender(self, people: People) -> str:
        if people.sheet == NOWHERE:
            return ""
        sender = self._titles[people.sheet]
        is_own = [self._places[place] for place in people.places] == [sender]
        return ", if sent on by the site there" if is_own else f", if sent on by {sender}"

    def _where(self, places: Sequence[int]) -> str:
        return either(sorted((self._places[place] for place in places), key=by_number))

    def _from(self, who: str, places: Sequence[int]) -> str:
        where = self._where(places)
        return _sentence(f"{who}, from {where}") if who else f"Anyone from {where}"

    def _action(self, sheet: int, most_sent: Mapping[int, int] = {}) -> str:
        if most := most_sent.get(sheet):
            return f"send the first {f'{most:,}' if most > 1 else 'one'} to {self._titles[sheet]}. Turn the rest away."
        return "turn away." if sheet == NOWHERE else f"send to {self._titles[sheet]}."

    def _who(self, people: People) -> str:
        return self._from(in_words(people.who, self.content.attributes), people.places)

    def _direction(self, people: People, most_sent: Mapping[int, int] = {}) -> str:
        return f"{self._who(people)}: {self._action(people.sheet, most_sent)}"

    def _tally(self, kind: Kind, with_place: bool) -> str:
        own = zip(self.content.counted, kind.labels, strict=True)
        labels = [labelled(name, label) for name, label in own if name in self.personal]
        return _sentence(", ".join([*labels, *[self._places[kind.place]] * with_place]) or EVERYONE)

    def _notes(self, sheet: Sheet) -> list[str]:
        notes = [self._direction(people) for people in sheet.elsewhere]
        if not sheet.lines:
            return [*notes, _ANYONE_ELSE]
        notes += self._withholding(sheet)
        if any(people.sheet != NOWHERE for line in sheet.lines for people in line.onward):
            notes.append("Give anyone you send on a note with this site's name. It doesn't promise them a place.")
        if any(people.sheet != NOWHERE for line in sheet.lines for people in line.serves):
            notes.append("Where a line says “if sent on”, ask for that site's note. With no note, they go there first.")
        if sheet.siblings:
            notes.append(
                f"You share these people with {counted(sheet.siblings, 'other site')} in {self._places[sheet.place]}. "
                "If your agency lets people try those sites in any order, they need no note from them, and you "
                "send people to any of them that still has room."
            )
        notes.append(_ANYONE_ELSE)
        stock = self.result.instance.sites.capacity[sheet.sites].sum()
        if sum(line.limit for line in sheet.lines) > stock:
            notes.append("The limits add up to more than your stock on purpose, since not every line will fill.")
        return [*notes, "At the end, report each box's count and the stock left."]

    def _withholding(self, sheet: Sheet) -> list[str]:
        if not self.content.asked:
            return []
        used = {number: line.withheld for number, line in enumerate(sheet.lines, 1) if line.withheld}
        rules = [f"use line {number} if from {self._where(places)}" for number, places in used.items()]
        if sheet.elsewhere and not any(sheet.place in places for places in used.values()):
            rules.append(f"{self._action(sheet.withheld_start)[:-1]} if from {self._places[sheet.place]}")
        told = f" For someone who doesn't, or whose answer isn't on this sheet, {'; '.join(rules)}." * bool(rules)
        marked = f" Mark what they don't say as {UNKNOWN_GROUP}." * bool(used)
        return [f"Nobody has to give their {either(self.content.asked)}.{told}{marked}"]


def set_code(scenario: Scenario) -> str:
    """The same for sheets that belong together, and different once the files or settings change."""
    return scenario.fingerprint("reading", "settings")[:8].upper()


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
