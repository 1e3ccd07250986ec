"""What each site's sheet holds, taken from the very lines that the simulator runs."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakKeyDictionary

from epora_core.model import Labels
from epora_core.model.membership import UNKNOWN_GROUP
from epora_core.planning.plan import Plan
from epora_core.policies.allowance import allowance_lines
from epora_core.policies.allowance.kinds import Kind, kinds_of
from epora_core.policies.allowance.lines import Lines
from epora_core.progress import checkpoint
from epora_core.reporting.sheets.describing import Who, asked_of, by_description, by_number

NOWHERE = -1


@dataclass(frozen=True)
class People:
    """Those of `places` who fit `who`. `sheet` is where they come from or go to, by its index, or NOWHERE."""

    who: Who
    places: tuple[int, ...]
    sheet: int


@dataclass(frozen=True)
class SheetLine:
    # Its index in the policy's lines.
    line: int
    limit: int
    serves: list[People]
    onward: list[People]
    # By sheet: how many people can be sent there before every line ahead of them is surely full, if more may come.
    most_sent: dict[int, int]
    # What is counted apart: a place, and labels of the targeted attributes.
    tallies: list[Kind]
    # The places whose people use this line if they withhold their group.
    withheld: list[int]


@dataclass(frozen=True)
class Sheet:
    title: str
    place: int
    # In the order that their stock is used.
    sites: list[int]
    lines: list[SheetLine]
    # Those of the site's own place who are on none of its lines, and where they start.
    elsewhere: list[People]
    # Where someone of the site's own place starts if they withhold their group.
    withheld_start: int
    # How many other sites with stock serve the same people from the same spot.
    siblings: int


@dataclass(frozen=True, eq=False)
class Sheets:
    sheets: list[Sheet]
    # Where everyone starts.
    first: list[People]
    attributes: Labels
    # The attributes that counts are kept by, and those that some line depends on.
    counted: Labels
    asked: Labels


_known: WeakKeyDictionary[Plan, Sheets] = WeakKeyDictionary()


def sheets_of(plan: Plan) -> Sheets:
    if plan not in _known:
        _known[plan] = _Reader(allowance_lines(plan)).sheets()
    return _known[plan]


class _Reader:
    def __init__(self, lines: Lines) -> None:
        self.lines, self.layout, self.instance = lines, lines.layout, lines.layout.instance
        self.kinds = kinds_of(self.instance)
        self.counted = tuple(name for name in self.kinds.attributes if name in self.instance.groups.attributes)
        self.titles = self._titles()
        self.desks = sorted(range(len(self.titles)), key=lambda desk: by_number(self.titles[desk]))
        sheet_of_desk = {desk: at for at, desk in enumerate(self.desks)}
        self.sheet_of_line = [sheet_of_desk[desk] for desk in lines.desk.tolist()]
        self.stocked = Counter(self.layout.pool[self.layout.stock > 0].tolist())

        steps = lines.routes.line.tolist()
        routes = [steps[start:end] for start, end in pairwise(lines.routes.start.tolist())]
        # Line -> each of its kinds, with the sheet before and the sheet after.
        self.on_line: dict[int, dict[Kind, tuple[int, int]]] = defaultdict(dict)
        self.route: dict[Kind, list[int]] = {}
        self.first: dict[Kind, int] = {}
        self.at_place: dict[int, list[Kind]] = defaultdict(list)
        for kind in sorted(self.kinds.type, key=lambda kind: (self.instance.places.names[kind.place], kind.labels)):
            route = self.route[kind] = routes[self.layout.cell_of_type[self.kinds.type[kind]]]
            sheets = [NOWHERE, *(self.sheet_of_line[line] for line in route), NOWHERE]
            for at, line in enumerate(route):
                self.on_line[line][kind] = sheets[at], sheets[at + 2]
            self.first[kind] = sheets[1]
            self.at_place[kind.place].append(kind)

    def sheets(self) -> Sheets:
        own: dict[int, list[int]] = defaultdict(list)
        for line, sheet in enumerate(self.sheet_of_line):
            own[sheet].append(line)
        sheets = [self._sheet(desk, own[at]) for at, desk in enumerate(self.desks)]
        used = {people.who for sheet in sheets for line in sheet.lines for people in line.serves}
        asked = {name for who in used for name in asked_of(who, self.kinds.attributes)}
        first = [p for kinds in self.at_place.values() for p in _by_sheet({k: self.first[k] for k in kinds}, kinds)]
        return Sheets(sheets, first, self.kinds.attributes, self.counted, tuple(sorted(asked)))

    def _titles(self) -> list[str]:
        sites, titles, seen = self.instance.sites, [], Counter[str]()
        for site in self.layout.sites[self.layout.site_start[:-1]]:
            name, place = sites.names[site], self.instance.places.names[sites.place[site]]
            title = f"{name}, {place}" if name and name != place else place
            seen[title] += 1
            titles.append(title if seen[title] == 1 else f"{title} ({seen[title]})")
        return titles

    def _sheet(self, desk: int, lines: list[int]) -> Sheet:
        checkpoint()
        sites = self.layout.sites_of(desk).tolist()
        home = int(self.instance.sites.place[sites[0]])
        listed = dict.fromkeys(kind for line in lines for kind in self.on_line[line])
        everyone = [kind for place in {kind.place for kind in listed} for kind in self.at_place[place]]
        local = self.at_place.get(home, [])
        return Sheet(
            self.titles[desk],
            home,
            sites,
            [self._line(line, everyone) for line in lines],
            _by_sheet({kind: self.first[kind] for kind in local if kind not in listed}, local),
            self.first[self.kinds.stand_in[home]] if local else NOWHERE,
            self.stocked[int(self.layout.pool[desk])] - 1 if lines else 0,
        )

    def _line(self, line: int, everyone: list[Kind]) -> SheetLine:
        kinds, uncounted = self.on_line[line], len(self.kinds.attributes) - len(self.counted)
        tallies = [Kind(kind.place, kind.labels[uncounted:]) for kind in kinds]
        stand_ins = [kind for kind in kinds if kind == self.kinds.stand_in[kind.place]]
        tallies += [Kind(kind.place, self._withheld(kind, uncounted)) for kind in stand_ins]
        return SheetLine(
            line,
            int(self.lines.limit[line]),
            _by_sheet({kind: before for kind, (before, _) in kinds.items()}, everyone),
            _by_sheet({kind: after for kind, (_, after) in kinds.items()}, kinds),
            self._most_sent(line),
            sorted(dict.fromkeys(tallies), key=lambda kind: self.instance.places.names[kind.place]),
            [kind.place for kind in stand_ins],
        )

    def _most_sent(self, line: int) -> dict[int, int]:
        """A line never reopens, so turning the rest away on the spot changes no decision, and spares them the trip."""
        ahead, cells, limit = defaultdict(set), defaultdict(set), self.lines.limit
        for kind, (_, after) in self.on_line[line].items():
            ahead[after].add(tuple(self.route[kind][self.route[kind].index(line) + 1 :]))
            cells[after].add(self.layout.cell_of_type[self.kinds.type[kind]])
        room = {sheet: int(limit[list(own.pop())].sum()) for sheet, own in ahead.items() if len(own) == 1}
        return {sheet: most for sheet, most in room.items() if 0 < most < self.layout.demand[list(cells[sheet])].sum()}

    def _withheld(self, kind: Kind, uncounted: int) -> Labels:
        """The labels of someone who says nothing. What their place settles, such as its band, is still known."""
        columns = list(zip(*(other.labels for other in self.at_place[kind.place]), strict=True))[uncounted:]
        return tuple(column[0] if len(set(column)) == 1 else UNKNOWN_GROUP for column in columns)


def _by_sheet(sheet_of: dict[Kind, int], among: Iterable[Kind]) -> list[People]:
    return [
        People(who, tuple(places), sheet)
        for sheet in sorted(set(sheet_of.values()))
        for who, places in by_description([kind for kind, own in sheet_of.items() if own == sheet], among).items()
    ]
