"""Reads sites' reports into figures: each row's round, site and people, matched to those that the programme knows."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

from rapidfuzz import fuzz, process

from epora_core.diagnostics import Diagnostics
from epora_core.geography.county_names import find_counties
from epora_core.geography.spelling import place_key
from epora_core.intake.cells import numbers
from epora_core.intake.cells.dates import read_dates
from epora_core.intake.cells.labels import closeness, is_total
from epora_core.model.folding import fold
from epora_core.model.markers import is_unknown
from epora_core.phrases import counted, listed, quoted
from epora_core.problems import Problem, Question
from epora_core.programme.books import USUAL_DAYS
from epora_core.programme.inputs import Inputs
from epora_core.programme.ledger import Figure, Measure, People, Site, Spot
from epora_core.programme.report_tables import FIGURES, tables_in, unpacked
from epora_core.progress import checkpoint
from epora_core.scenario import Source

EPOCH = date(1970, 1, 1)
_OF_PEOPLE = Measure.SERVED, Measure.TURNED_AWAY, Measure.WATCHED
# A name of this many letters that begins only one location's name was cut off by a narrow column.
_CUT_OFF = 10


@dataclass(frozen=True)
class ReportChoices:
    # The round of rows with no date, and the first round of a file that numbers its rounds.
    round: date | None = None
    # The days between rounds, for a file that numbers them or whose dates are to be gathered into rounds.
    every: int | None = None
    # Whether a row's location is where its people were served, or where they live.
    by: Literal["site", "residence"] | None = None
    # A location, site or group as the files spell it -> the one that is meant.
    matches: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Reports:
    files: list[Source]
    figures: list[Figure]
    spots: dict[Site, Spot]
    notes: tuple[str, ...]
    # What the workbooks say of the sheets that they came with: each set's round, and each site's stock at the start.
    sets: dict[str, date | None]
    starts: dict[Site, float]
    # Whether a file gave people by location without saying what the location is of.
    lacks_homes: bool


class ReportReader:
    """`sites` are those known so far, and `issued` gives the set of each round's sheets."""

    def __init__(
        self, inputs: Inputs, sites: Iterable[Site], issued: Mapping[date, str], choices: ReportChoices
    ) -> None:
        self.inputs, self.issued, self.choices = inputs, issued, choices
        self.dataset, self.diagnostics = inputs.dataset, Diagnostics()
        reading = inputs.scenario.reading
        matches = {**reading.place_matches, **reading.group_matches, **choices.matches}
        self.matches = {fold(typed): meant for typed, meant in matches.items()}
        # Location -> folded name -> name, and the same for each site's resources.
        self.sites: dict[str, dict[str, str]] = defaultdict(dict)
        self.resources: dict[str, str] = {fold(name): name for name in inputs.terms.stock}
        for site in sites:
            self._know(site)
        self.amounts: dict[tuple[int, date, Measure, Site, People | None], float] = defaultdict(float)
        self.spots: dict[Site, Spot] = {}
        self.sets: dict[str, date | None] = {}
        self.starts: dict[Site, float] = {}
        self.new_sites: list[str] = []
        self.lacks_homes = False
        self._locations: dict[str, str | None] = {}
        self._labels: dict[tuple[str, str], str] = {}

    def read(self, sources: Sequence[Source]) -> Reports:
        files = list(unpacked(sources))
        for self.part, source in enumerate(files):
            checkpoint()
            with self.diagnostics.collecting():
                self._read_file(source)
        self.diagnostics.stop_on_problems()
        if self.new_sites:
            sites = counted(len(self.new_sites), "new site")
            self.diagnostics.warn(f"The shipments add {sites} to the programme: {listed(self.new_sites, 3)}.")
        figures = [Figure(*key[1:], amount, key[0]) for key, amount in self.amounts.items()]
        return Reports(files, figures, self.spots, self.diagnostics.warnings, self.sets, self.starts, self.lacks_homes)

    def _read_file(self, source: Source) -> None:
        tables, given, size = tables_in(source, self.dataset), dict[object, str | None](), len(self.amounts)
        for header in (header for name, header in source.columns.items() if header and name != "rounds"):
            if not any(fold(header) in map(fold, table.headers) for table in tables):
                problem = f"It has no column {quoted(header)}.", f"Choose from {listed(tables[0].headers, 12)}."
                self.diagnostics.problem(Problem(*problem, source.name, code="no_report_column"))
        for self.table in tables:
            if self.table.old_set:
                self.sets[self.table.old_set] = None
            for note in self.table.notes:
                self.diagnostics.warn(note)
            for key in self._read_table():
                if (other := given.setdefault(key, self.table.sheet)) != self.table.sheet and not self.table.is_form:
                    names = str(other), str(self.table.sheet)
                    question = Question("Which worksheet is the report?", "sheet", names, "report")
                    message = f"The worksheets {listed(names)} give the same figures for the same round and site."
                    remedy = "Give each row its date, or choose one worksheet (--sheet NAME)."
                    self.diagnostics.problem(
                        Problem(message, remedy, source.name, None, None, question, code="which_sheet")
                    )
                    break
        if len(self.amounts) == size:
            self.diagnostics.warn(f"{source.name} has no figures filled in.")

    def _read_table(self) -> set[tuple[date, Measure, Site]]:
        table, given = self.table, set()
        cells = (row[each.column] for _, row in table.rows for each in table.amounts)
        decimal = table.source.decimal or numbers.decimal_evidence(cells)[0] or "point"
        dates = self._dates("date", table.cells("date"))
        rounds = self._dates("", [each.when for each in table.amounts])
        expiry = read_dates(table.cells("expires")).days
        known: dict[tuple[str, ...], tuple[Site, str] | None] = {}
        is_shipment = any(each.measure == Measure.SHIPPED for each in table.amounts)
        for self.row, row in table.rows:
            cell = {name: row[column] for name, column in table.fields.items()}
            if any(row[len(table.headers) :]):
                remedy = 'Put quotation marks round a value with a comma, such as "1,200".'
                self._refuse("This row has more cells than the header.", remedy, "", "too_many_cells")
                continue
            amounts = [
                (each, amount) for each in table.amounts if (amount := self._amount(row, each.column, decimal)) >= 0
            ]
            if not (amounts or cell.get("start")):
                continue
            names = tuple(cell.get(name, "") for name in ("location", "site", "resource", "home", "title"))
            if names not in known:
                known[names] = self._site(cell, is_shipment)
            if not (found := known[names]):
                continue
            site, home = found
            if (start := numbers.signed_number(cell.get("start", ""), decimal)) is not None:
                self.starts[site] = start
            if (labels := self._labels_of(row, cell)) is None:
                continue
            for each, amount in amounts:
                if not (day := rounds.get(each.when) if each.when else self._round(cell, dates)):
                    continue
                people = People(home, tuple(sorted((*labels, *each.labels)))) if each.measure in _OF_PEOPLE else None
                self.amounts[self.part, day, each.measure, site, people] += amount
                given.add((day, each.measure, site))
                if each.measure == Measure.SHIPPED and not numbers.is_placeholder(text := cell.get("expires", "")):
                    self._expires(text, expiry.get(text), day, site)
        return given

    def _amount(self, row: list[str], column: int, decimal: numbers.Decimal) -> float:
        """-1 for a cell with no figure."""
        if not (cell := row[column]):
            return -1
        amount, header = numbers.amount(cell, decimal), self.table.headers[column]
        if amount is numbers.Fault.SUPPRESSED:
            self.diagnostics.warn(f"{self.table.source.name}: cells such as {quoted(cell)} count as not reported.")
        elif isinstance(amount, float) and abs(amount - round(amount)) < 1e-9:
            return round(amount)
        elif amount is not numbers.Fault.BLANK:
            fault = amount.value if isinstance(amount, numbers.Fault) else "isn't a whole number"
            remedy = "Give a whole number of people or units, or leave it blank if it wasn't reported."
            self._refuse(f"{quoted(cell)} {fault}.", remedy, header, "bad_figure")
        return -1

    def _expires(self, text: str, days: float | None, day: date, site: Site) -> None:
        if days is None:
            self._refuse(f"{quoted(text)} isn't a date.", "Write it like 2026-03-02.", "expires", "bad_date")
        else:
            key, last = (self.part, day, Measure.EXPIRES, site, None), EPOCH.toordinal() + days
            self.amounts[key] = min(self.amounts.get(key, last), last)

    def _dates(self, column: str, cells: list[str]) -> dict[str, date]:
        """The round of each cell. Rounds that are only numbered are counted from the one that the user gave."""
        table, first, every = self.table, self.choices.round, self.choices.every
        dates = read_dates(cells, table.headers[table.fields[column]] if column in table.fields else "")
        if dates.on_calendar:
            days = {cell: EPOCH + timedelta(day) for cell, day in dates.days.items()}
            if dates.in_doubt:
                days = self._either_way(days, cells)
            rounds = {cell: self._within(day) for cell, day in days.items()}
            if first and not every and rounds and first not in rounds.values():
                self.diagnostics.warn(f"{table.source.name} has dates of its own, which were used in place of {first}.")
            return rounds
        numbered = {cell: int(match[1]) for cell in set(cells) if (match := re.fullmatch(r"\D*(\d{1,3})(\.0)?", cell))}
        if numbered and not first:
            message = f"Its rounds are numbered, as in {quoted(min(numbered))}, and have no dates."
            remedy = "Give the date of the first of them (--round DATE)."
            self.diagnostics.problem(Problem(message, remedy, table.source.name, code="rounds_not_dated"))
        if not (numbered and first):
            return dict.fromkeys(numbered, EPOCH)
        least, step = min(numbered.values()), every or USUAL_DAYS
        if len(set(numbered.values())) > 1:
            note = f"{table.source.name}: its rounds were taken to be {step} days apart, from {first} (--every DAYS)."
            self.diagnostics.warn(note)
        return {cell: first + timedelta(step * (number - least)) for cell, number in numbered.items()}

    def _either_way(self, days: dict[str, date], cells: list[str]) -> dict[str, date]:
        """03/04/2026 is read with the day first if only that way gives the programme's rounds."""
        other = {cell: EPOCH + timedelta(day) for cell, day in read_dates(cells, day_first=True).days.items()}
        rounds = {*self.issued, self.choices.round}
        if rounds.issuperset(other.values()) and not rounds.issuperset(days.values()):
            return other
        cell = min(days)
        self.diagnostics.warn(f"{self.table.source.name}: {quoted(cell)} was read month first, as {days[cell]}.")
        return days

    def _within(self, day: date) -> date:
        """The round that a day belongs to: one that was issued less than a round before it, or else its own."""
        first, every = self.choices.round, self.choices.every
        if first and every:
            return day - timedelta((day - first).days % every)
        earlier = [each for each in self.issued if each <= day]
        days = max(USUAL_DAYS, (earlier[-1] - earlier[-2]).days) if len(earlier) > 1 else USUAL_DAYS
        if not earlier or not 0 < (day - earlier[-1]).days < (every or days):
            return day
        self.diagnostics.warn(
            f"Figures dated within the round of {earlier[-1]} were added up as that round's. They replace what the "
            "same sites reported for it before."
        )
        return earlier[-1]

    def _round(self, cell: dict[str, str], dates: dict[str, date]) -> date | None:
        code, text = cell.get("set", ""), cell.get("date", "")
        if text and text not in dates:
            self._refuse(f"{quoted(text)} isn't a date.", "Write it like 2026-03-02.", "date", "bad_date")
            return None
        day = dates.get(text) or next((day for day, own in self.issued.items() if code and own == code), None)
        if not day and self.choices.round:
            day = self._within(self.choices.round)
        elif not day and dates:
            remedy = "Fill it in, or give the round of rows with no date (--round DATE)."
            self._refuse("This row has no date.", remedy, "date", "no_date")
        elif not day and self.issued:
            day = max(self.issued)
            note = f"Figures with no date were taken to be for the latest round issued, {day} (--round DATE)."
            self.diagnostics.warn(note)
        elif not day:
            problem = "Its figures have no date, and no round has been issued.", "Give their round (--round DATE)."
            self.diagnostics.problem(Problem(*problem, self.table.source.name, code="no_round"))
        if day and code:
            self.sets[code] = day
        return day

    def _site(self, cell: dict[str, str], is_shipment: bool) -> tuple[Site, str] | None:
        """A row's site, and where its people live. None if the row is set aside or has a problem."""
        text, name, home_text = cell.get("location", ""), cell.get("site"), cell.get("home", "")
        name = name and self.matches.get(fold(name), name)
        if "title" in cell:
            text, name = self._titled.get(fold(re.sub(r" \(\d+\)$", "", cell["title"])), (cell["title"], None))
        elif "home" not in cell and not self.table.is_form:
            self.lacks_homes |= not (name and self.choices.by != "residence") and any(
                each.measure == Measure.SERVED for each in self.table.amounts
            )
            if self.choices.by == "residence":
                text, home_text = "", text
        if any(self._is_total(each) for each in (text, name or "", home_text, cell.get("date", ""))):
            return None
        home = self._location(home_text, "home") if not is_unknown(home_text) or self.find_location(home_text) else ""
        if name and not text:
            location = self._location_of(name)
        elif text or not home:
            location = self._location(text, "location")
        else:
            location = home
        if location is None or home is None:
            return None
        own = self.sites[location]
        if name and fold(name) not in own and not is_shipment:
            if list(own) != [""] or fold(name) != fold(self.inputs.name(location)):
                if (code := cell.get("set")) and self.issued and code not in self.issued.values():
                    message = f"This workbook is of set {code}, which this programme didn't issue."
                    self._refuse(message, "Check that it is the right workbook.", "set", "other_set")
                self._no_such_site(name, location)
                return None
            name = ""
        resource = cell.get("resource")
        if resource and fold(resource) not in self.resources and not is_shipment:
            known = listed(filter(None, self.resources.values()))
            remedy = f"Use one of {known}." if known else "Leave its column out (--column resource=)."
            self._refuse(f"The programme has no resource {quoted(resource)}.", remedy, "resource", "unknown_resource")
            return None
        # A blank stands for all, unless there is a site or a resource with no name.
        name = None if name is None else own.get(fold(name), name or None)
        site = Site(location, name, None if resource is None else self.resources.get(fold(resource), resource or None))
        if name and fold(name) not in own:
            self.new_sites.append(self.inputs.title(site._replace(resource=None)))
        lon, lat = (numbers.signed_number(cell.get(axis, ""), "point") for axis in ("lon", "lat"))
        if lon is not None and lat is not None and abs(lon) <= 180 and abs(lat) <= 90:
            self.spots.setdefault(site, (lon, lat))
        self._know(site)
        return site, home

    def _know(self, site: Site) -> None:
        if site.site is not None:
            self.sites[site.location].setdefault(fold(site.site), site.site)
        if site.resource is not None:
            self.resources.setdefault(fold(site.resource), site.resource)

    def _is_total(self, text: str) -> bool:
        if (
            not (text and is_total(text))
            or self.find_location(text)
            or any(fold(text) in own for own in self.sites.values())
        ):
            return False
        self.diagnostics.warn(f"{self.table.source.name}: rows for {quoted(text)} are totals, and were left out.")
        return True

    @cached_property
    def _titled(self) -> dict[str, tuple[str, str]]:
        """The sites by the titles of their sheets."""
        sites = [Site(location, name, None) for location, own in self.sites.items() for name in own.values()]
        return {fold(self.inputs.title(site)): (site.location, site.site or "") for site in sites}

    @cached_property
    def _spellings(self) -> dict[str, str]:
        places = self.dataset.places
        pairs = [*zip(places.names, places.keys, strict=True), *zip(places.keys, places.keys, strict=True)]
        return {fold(text): key for text, key in pairs}

    def find_location(self, text: str) -> str | None:
        text, places = self.matches.get(fold(text), numbers.unwrapped(text)), self.dataset.places
        if found := self._spellings.get(fold(text)):
            return found
        codes = places.index if places.kind == "counties" else {code: at for at, code in enumerate(places.codes)}
        counties = [code for code in find_counties(text, self.inputs.scenario.reading.state) if code in codes]
        return places.keys[codes[counties[0]]] if len(counties) == 1 else None

    def _location(self, text: str, column: str) -> str | None:
        places = self.dataset.places
        if text not in self._locations:
            found = self.find_location(text) if text or len(places) > 1 else places.keys[0]
            if not found and len(text) >= _CUT_OFF:
                start = place_key(text)
                begun = [
                    key
                    for key, name in zip(places.keys, places.names, strict=True)
                    if place_key(name).startswith(start)
                ]
                if len(begun) == 1:
                    found = begun[0]
                    self.diagnostics.warn(f"{quoted(text)} was read as {quoted(self.inputs.name(found))}, cut short.")
            self._locations[text] = found
        if self._locations[text] is None:
            message = f"The programme has no location {quoted(text)}." if text else "This row has no location."
            self._ask(message, text, places.names, column, "unknown_location")
        return self._locations[text]

    def _location_of(self, name: str) -> str | None:
        found = [location for location, own in self.sites.items() if fold(name) in own]
        if len(found) > 1:
            message = f"There is a site {quoted(name)} in each of {listed(map(self.inputs.name, found))}."
            self._refuse(message, "Add a column 'location' for the site's own location.", "site", "ambiguous_site")
            return None
        if not (found := found or list(filter(None, [self.find_location(name)]))):
            self._no_such_site(name, None)
        return found[0] if found else None

    def _no_such_site(self, name: str, location: str | None) -> None:
        among = [self.sites[location]] if location else self.sites.values()
        names = [each for own in among for each in own.values() if each]
        message = f"{self.inputs.name(location) if location else 'The programme'} has no site {quoted(name)}."
        if names:
            self._ask(message, name, names, "site", "unknown_site")
        else:
            remedy = "Its stock is kept by location, so leave the column out to add its sites up (--column site=)."
            question = Question("Should the sites of each location be added up?", "columns", ("",), "report", "site")
            self._refuse(message, remedy, "site", "unknown_site", question)

    def _labels_of(self, row: list[str], cell: dict[str, str]) -> tuple[tuple[str, str], ...] | None:
        """None for a row that adds up others."""
        given = {name: row[column] for name, column in self.table.attributes.items()}
        if "attribute" in cell:
            given = {name: cell["group"] for name in self.dataset.labels if fold(name) == fold(cell["attribute"])}
        for key in given.items():
            if key not in self._labels:
                self._labels[key] = self._label(*key)
        labels = tuple((name, self._labels[name, text]) for name, text in given.items())
        return None if any(label == "*" for _, label in labels) else tuple(pair for pair in labels if pair[1])

    def _label(self, attribute: str, text: str) -> str:
        """As the demand file spells it. It is '' if the group isn't known, and '*' for a total."""
        labels = {fold(label): label for label in self.dataset.labels[attribute]}
        for groups in filter(None, (self.dataset.groups, self.dataset.watched)):
            for name, own, values in zip(groups.names, groups.attributes, groups.labels, strict=True):
                if own == attribute and len(meant := values & labels.keys()) == 1:
                    labels.setdefault(fold(name), labels[min(meant)])
        if found := labels.get(fold(text)) or labels.get(fold(self.matches.get(fold(text), text))):
            return found
        if is_unknown(text):
            return ""
        if self._is_total(text):
            return "*"
        alike = [label for label in self.dataset.labels[attribute][:500] if closeness(text, label)]
        if alike and fold(text) not in self.matches:
            self._ask(f"The programme has no group {quoted(text)}.", text, [*alike, text], attribute, "unknown_group")
        self.diagnostics.warn(f"{quoted(text)} isn't a group of the demand file. Its people count in the total only.")
        return text

    def _ask(self, message: str, text: str, names: Sequence[str], column: str, code: str) -> None:
        remedy, question = "Correct it in the file.", None
        if text and self.diagnostics.has_room(self.table.source.name, "faults"):
            if code != "unknown_group":
                names = [
                    name for name, *_ in process.extract(text, names, scorer=fuzz.token_set_ratio, processor=str.lower)
                ]
            question = Question(f"Which is meant by {quoted(text)}?", "matches", tuple(names), key=text)
            remedy = f"Correct it, or say which is meant, such as {quoted(names[0])} (--match '{text}={names[0]}')."
        self._refuse(message, remedy, column, code, question)

    def _refuse(self, message: str, remedy: str, column: str, code: str, question: Question | None = None) -> None:
        table = self.table
        at = (table.fields | table.attributes).get(column) if column not in FIGURES else None
        file = table.source.name
        header = column if at is None else table.headers[at]
        self.diagnostics.problem(
            Problem(message, remedy, file, self.row, header or None, question, code=code), "faults"
        )
