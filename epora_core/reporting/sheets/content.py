"""What each site's sheet holds, taken from the very lines that the simulator runs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from epora_core.model import Instance, Labels
from epora_core.model.markers import UNKNOWN_GROUP
from epora_core.planning.plan import Plan
from epora_core.policies.allowance import allowance_lines
from epora_core.policies.allowance.desks import desks_of
from epora_core.policies.allowance.kinds import Kind, kinds_of
from epora_core.policies.allowance.lines import Lines
from epora_core.policies.homes import areas_of_sites
from epora_core.progress import checkpoint
from epora_core.reporting.sheets.describing import Who, asked_of, by_description, by_number

# A site with stock, where the forecast has nobody walking in, still has room for this share of it.
_UNEXPECTED = 0.1
# Each description, with the places whose people it is for.
People = dict[Who, list[int]]


@dataclass(frozen=True)
class Line:
    """For walk-ins who fit `people`, or for the holders of other sheets' notes. With neither, for anyone local."""

    limit: int
    # In the order that their stock is used.
    sites: list[int]
    people: People = field(default_factory=dict)
    # What is counted apart: a place, and labels of the targeted and the required attributes.
    tallies: list[Kind] = field(default_factory=list)
    # By the index of a sheet, its notes for this line.
    senders: dict[int, int] = field(default_factory=dict)
    # The later lines and the notes of this sheet that some of its people can use, by position.
    other_lines: list[int] = field(default_factory=list)
    notes: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Notes:
    limit: int
    people: People
    # The index of the sheet that they are for, and the sites there.
    sheet: int
    sites: list[int]


@dataclass(frozen=True)
class Sheet:
    title: str
    # The location that the site stands in.
    area: int
    sites: list[int]
    lines: list[Line] = field(default_factory=list)
    notes: list[Notes] = field(default_factory=list)
    # The boxes for people turned away.
    tallies: list[Kind] = field(default_factory=list)
    # Those of the site's own area who don't start here, by the sheets at which they do.
    elsewhere: dict[tuple[int, ...], People] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Sheets:
    sheets: list[Sheet]
    # Everyone, by the sheets at which they start, with the likeliest first.
    first: dict[tuple[int, ...], People]
    # The attributes that some line depends on.
    asked: Labels


class Counting:
    """How people are told apart and counted. It needs no lines."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.kinds = instance, kinds_of(instance)
        wanted = *instance.groups.attributes, *self.kinds.required
        self.counted = tuple(name for name in self.kinds.attributes if name in wanted)
        self.desk_of_site, self._area = desks_of(instance), areas_of_sites(instance)

    def blank_sheets(self) -> dict[int, Sheet]:
        """By desk, in order of title. Each has boxes for the people of its own area."""
        sites, names = self.instance.sites, self.instance.places.names
        own: dict[int, list[int]] = defaultdict(list)
        for site in sorted(range(len(sites)), key=lambda at: (self.desk_of_site[at], sites.resources[at])):
            own[int(self.desk_of_site[site])].append(site)
        sheets, seen = {}, Counter[str]()
        for desk, (site, *others) in own.items():
            name, place, area = sites.names[site], names[sites.place[site]], int(self._area[site])
            seen[title := f"{name}, {place}" if name and name != place else place] += 1
            title += f" ({seen[title]})" * (seen[title] > 1)
            sheets[desk] = Sheet(title, area, [site, *others], tallies=self.tallies(self.everyone([area])))
        return dict(sorted(sheets.items(), key=lambda each: by_number(each[1].title)))

    @cached_property
    def all_tallies(self) -> list[Kind]:
        return self.tallies(self.kinds.types)

    def everyone(self, places: Iterable[int]) -> list[Kind]:
        return [kind for place in dict.fromkeys(places) for kind in self.kinds.at_place.get(place, ())]

    def tallies(self, kinds: Iterable[Kind]) -> list[Kind]:
        """A box for each kind, and one for those who withhold their group, where it stands in for them."""
        uncounted, found = len(self.kinds.attributes) - len(self.counted), {}
        for kind in kinds:
            found[Kind(kind.place, kind.labels[uncounted:])] = False
            if kind == self.kinds.stand_in(kind):
                found.setdefault(Kind(kind.place, self._withheld(kind)[uncounted:]), True)
        return sorted(found, key=lambda kind: (self.instance.places.names[kind.place], found[kind], kind.labels))

    def _withheld(self, kind: Kind) -> Labels:
        """What their place settles, such as its band, is still known, and so is what they must say."""
        others = self.kinds.at_place[kind.place]
        return tuple(
            label if name in self.kinds.required or all(each.labels[at] == label for each in others) else UNKNOWN_GROUP
            for at, (name, label) in enumerate(zip(self.kinds.attributes, kind.labels, strict=True))
        )


_known: WeakKeyDictionary[Plan, Sheets] = WeakKeyDictionary()


def sheets_of(plan: Plan) -> Sheets:
    if plan not in _known:
        _known[plan] = _Reader(allowance_lines(plan)).sheets()
    return _known[plan]


class _Reader(Counting):
    def __init__(self, lines: Lines) -> None:
        super().__init__(lines.layout.instance)
        self.lines, self.layout = lines, (layout := lines.layout)
        self.blank = self.blank_sheets()
        self.index = {desk: at for at, desk in enumerate(self.blank)}
        of_cell: dict[int, list[Kind]] = defaultdict(list)
        for kind in sorted(self.kinds.types, key=lambda kind: (self.instance.places.names[kind.place], kind.labels)):
            of_cell[int(layout.cell_of_type[self.kinds.types[kind][0]])].append(kind)
        # By kind, the sheets at which it starts. By desk, the kinds that do.
        self.starts: dict[Kind, list[int]] = {kind: [] for kinds in of_cell.values() for kind in kinds}
        self.walk_ins: dict[int, list[Kind]] = defaultdict(list)
        cells, desks = layout.queue_cell.tolist(), layout.queue_desk.tolist()
        for queue in np.argsort(-layout.queue_rate, kind="stable").tolist():
            for kind in of_cell[cells[queue]]:
                self.starts[kind].append(self.index[desks[queue]])
                self.walk_ins[desks[queue]].append(kind)
        queues = lines.queues.indices.tolist()
        self.on_line = [
            {kind for queue in queues[start:end] for kind in of_cell[cells[queue]]}
            for start, end in pairwise(lines.queues.indptr.tolist())
        ]
        # By desk, the lines that it keeps. By shelf, the notes for it.
        self.kept: dict[int, list[int]] = defaultdict(list)
        self.arriving: dict[int, list[int]] = defaultdict(list)
        for line, (desk, shelf) in enumerate(zip(lines.desk.tolist(), lines.shelf.tolist(), strict=True)):
            self.kept[desk].append(line)
            if lines.is_note[line]:
                self.arriving[shelf].append(line)

    def sheets(self) -> Sheets:
        sheets = [self._sheet(desk, blank) for desk, blank in self.blank.items()]
        used = {who for sheet in sheets for rows in (sheet.lines, sheet.notes) for row in rows for who in row.people}
        asked = {name for who in used for name in asked_of(who, self.kinds.attributes)}
        return Sheets(sheets, self._by_start(self.starts), tuple(sorted(asked)))

    def _sheet(self, desk: int, blank: Sheet) -> Sheet:
        checkpoint()
        layout, limit, shelf = self.layout, self.lines.limit, self.lines.shelf
        own, notes = ([at for at in self.kept[desk] if self.lines.is_note[at] == is_note] for is_note in (False, True))

        def sharing(line: int, among: list[int]) -> list[int]:
            return [at for at, other in enumerate(among) if other > line and self.on_line[line] & self.on_line[other]]

        lines = [
            Line(
                int(limit[at]),
                layout.sites_of(int(shelf[at])).tolist(),
                self._described(self.on_line[at]),
                self.tallies(self.on_line[at]),
                other_lines=sharing(at, own),
                notes=sharing(at, notes),
            )
            for at in own
        ]
        for each in range(*np.searchsorted(layout.desk, [desk, desk + 1])):
            lines += self._for_others(each, blank, is_unexpected=not self.walk_ins[desk])
        sent = [
            Notes(
                int(limit[at]),
                self._described(self.on_line[at]),
                self.index[int(layout.desk[shelf[at]])],
                layout.sites_of(int(shelf[at])).tolist(),
            )
            for at in notes
        ]
        here = set(self.walk_ins[desk])
        others = [kind for kind in self.everyone([blank.area]) if kind not in here and (here or not lines)]
        return Sheet(blank.title, blank.area, blank.sites, lines, sent, self.tallies(here), self._by_start(others))

    def _for_others(self, shelf: int, blank: Sheet, is_unexpected: bool) -> list[Line]:
        """A shelf's lines for people whom the forecast doesn't bring here, and for those with a note."""
        stock, sites = int(self.layout.stock[shelf]), self.layout.sites_of(shelf).tolist()
        arriving, senders = self.arriving[shelf], Counter[int]()
        for line in arriving:
            senders[self.index[int(self.lines.desk[line])]] += int(self.lines.limit[line])
        found = []
        if is_unexpected and stock:
            limit = max(stock - senders.total(), math.ceil(_UNEXPECTED * stock))
            found.append(Line(limit, sites, tallies=blank.tallies))
        if arriving:
            tallies = self.tallies(kind for line in arriving for kind in self.on_line[line])
            found.append(Line(min(senders.total(), stock), sites, {}, tallies, dict(sorted(senders.items()))))
        return found

    def _described(self, kinds: Iterable[Kind]) -> People:
        kinds = sorted(kinds, key=lambda kind: (self.instance.places.names[kind.place], kind.labels))
        return dict(by_description(kinds, self.everyone(kind.place for kind in kinds)))

    def _by_start(self, kinds: Iterable[Kind]) -> dict[tuple[int, ...], People]:
        found = defaultdict(list)
        for kind in kinds:
            found[tuple(self.starts[kind])].append(kind)
        return {sheets: self._described(own) for sheets, own in found.items()}
