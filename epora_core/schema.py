"""Every input table, declared once.

The declarations drive the recognition of headers, the command line's flags, the upload cards, the templates and
docs/tables.md. To add a table, declare it here and list its reader in `intake/tables/__init__.py`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

# A table's name, which is also its flag and its key in `Scenario.files`.
Role = str


@dataclass(frozen=True)
class Field:
    name: str
    type: Literal["place", "text", "count", "number", "share", "degrees", "time"]
    description: str
    required: bool = False
    synonyms: tuple[str, ...] = ()
    general: bool = False
    words: str = ""

    def also_headed(self, *patterns: str) -> "Field":
        """Other headers that mean this field: patterns over a header's words run together, the likeliest first."""
        return replace(self, synonyms=patterns)

    def always_headed(self, *patterns: str) -> "Field":
        """The same, for headers that mean this in any table, and so are never taken for something else."""
        return replace(self, synonyms=patterns, general=True)

    def as_amount(self, words: str) -> "Field":
        """Any of these words, separated by spaces, names the amount outright in a longer header."""
        return replace(self, words=words)


@dataclass(frozen=True)
class TableSchema:
    role: Role
    title: str
    description: str
    fields: tuple[Field, ...]
    # Whether a plan needs it, and what can stand in for the file.
    needed: bool = False
    instead: str = ""
    # Whether any other column may describe people, as race or age does.
    by_group: bool = False
    # What the headers name when the amounts are laid out in several columns.
    across: Literal["", "group", "resource"] = ""
    # Whether its locations are the ones that a plan is made for. Other tables only refer to them.
    defines_places: bool = False
    # Whether it is a file of shapes, and not of rows.
    is_map: bool = False
    # A small CSV to start from. The templates work together as they are.
    template: str = ""

    @cached_property
    def field_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields)

    @cached_property
    def amount(self) -> str:
        """The name of the field that holds each row's amount, if one does."""
        return next((field.name for field in self.fields if field.words), "")

    def field(self, name: str) -> Field:
        return self.fields[self.field_names.index(name)]

    def requires(self, name: str) -> bool:
        return name in self.field_names and self.field(name).required

    @property
    def is_counted(self) -> bool:
        """Whether its amounts are counts, and not shares or weights."""
        return bool(self.amount) and self.field(self.amount).type == "count"

    @property
    def counts_people(self) -> bool:
        return self.by_group and self.is_counted

    @property
    def lists_sites(self) -> bool:
        return self.defines_places and "site" in self.field_names

    @property
    def is_pairs(self) -> bool:
        """Whether each row joins two locations."""
        return sum(field.type == "place" for field in self.fields) == 2


LOCATION = Field("location", "place", "A county, state, ZIP code or any other area, by name or by code.", True)
NAME = Field("name", "text", "The location's name, used where its code is blank or unknown.")
STATE = Field("state", "text", "The row's state, for county names that several states share.").always_headed(
    r"(recip|res|provider)?(state|st)(name|abbr|abbrev|abbreviation|code|postal|fips|fp\d*)?|stusps|usps"
)
LAT = Field("lat", "degrees", "Latitude. With `lon`, it can stand in for the location.").always_headed(
    r"(site|intpt|centroid)?(lat|latitude)(dd|deg|\d\d)?"
)
LON = Field("lon", "degrees", "Longitude.").always_headed(
    r"(site|intpt|centroid)?(lon|long|lng|longitude)(dd|deg|\d\d)?"
)
POSITION = (NAME, STATE, LAT, LON)
SITE = Field("site", "text", "The site's name, where a location has several.").always_headed(
    r"(vaccination|vaccine|distribution)?"
    r"(site|provider|facility|clinic|pharmacy|hospital|pantry|store|center|centre|depot|shelter)(name)?"
    r"|(partner)?(agency|organi[sz]ation|foodbank|foodpantry)(name)?",
    r"(site|provider|facility|clinic)(id|code|number)",
)
RESOURCE = Field("resource", "text", "What is given out, where there are several kinds.").always_headed(
    r"(resource|product|vaccine|vax|item|commodity)(name|type|product|brand|manufacturer)?|manufacturer|brand"
)
ATTRIBUTE = Field(
    "attribute",
    "text",
    "What the group is a group of, such as race or age. It is needed only where two attributes share a label.",
).always_headed(r"attribute|dimension|characteristic|variable|grouptype")
GROUP = Field("group", "text", "The group, as the demand table spells it.", True)

# A scenario's files are opened, stored and listed in this order.
TABLES: dict[Role, TableSchema] = {}


def declare(role: Role, title: str, description: str, *fields: Field, **traits: Any) -> None:
    TABLES[role] = TableSchema(role, title, description, fields, **traits)


declare(
    "supply",
    "Supply",
    "How many people each location can serve.",
    LOCATION,
    Field(
        "capacity",
        "count",
        "The units that the site has. For `epora ship` it is the stock on hand, and may be left out.",
        True,
    ).as_amount("capacity supply allocated allocation stock inventory available"),
    RESOURCE,
    SITE,
    Field(
        "units_per_person",
        "number",
        "The units that one person takes, such as 2 for a two-dose vaccine. It is 1 if left out.",
    ).always_headed(r"(units|doses|items|meals|kits|pounds|lbs)per(person|capita|patient|client|course|recipient)"),
    Field("storage", "count", "The most that the site can hold. A blank means no limit.").also_headed(
        r"(max|maximum|cold|freezer|fridge)?storage(capacity|limit|space|units|doses)?|max(imum)?stock"
    ),
    Field(
        "order", "count", "For `epora ship`: the most that the site asks for this round. A blank means no limit."
    ).also_headed(r"(site|provider|weekly|max|maximum)?(orders?|ordered|request|requested)(size|limit)?"),
    Field(
        "minimum",
        "count",
        "For `epora ship`: the site's smallest worthwhile shipment. It gets this much or more, or nothing.",
    ).also_headed(r"minimum|(min|minimum|smallest)(order|shipment|delivery)(size)?"),
    Field(
        "committed",
        "count",
        "For `epora ship`: units owed to people already booked, such as second doses. They are sent first.",
    ).also_headed(r"(already)?committed|commitments?"),
    Field("expires", "time", "For a programme: the date on which the stock on hand expires.").also_headed(
        r"(expires?|expiry|expiration|useby|bestbefore)(date|on)?"
    ),
    *POSITION,
    needed=True,
    instead="give a total to share out (--supply-total)",
    across="resource",
    defines_places=True,
    template="""location,site,resource,capacity,units_per_person
"Hennepin County, MN",Downtown clinic,Two-dose vaccine,600,2
"Hennepin County, MN",Downtown clinic,One-dose vaccine,100,1
"Ramsey County, MN",Fairgrounds,Two-dose vaccine,400,2
""",
)
declare(
    "demand",
    "Demand",
    "Who is expected, by location and group.",
    LOCATION,
    Field("demand", "count", "The people expected in the period.", True).as_amount("demand arrivals requests"),
    *POSITION,
    needed=True,
    by_group=True,
    across="group",
    defines_places=True,
    template="""location,group,demand
"Hennepin County, MN",Under 65,500
"Hennepin County, MN",65 and over,110
"Ramsey County, MN",Under 65,260
"Ramsey County, MN",65 and over,70
"Anoka County, MN",Under 65,200
"Anoka County, MN",65 and over,60
""",
)
declare(
    "targets",
    "Targets",
    "The share that each group should get.",
    GROUP,
    Field(
        "target", "share", "The group's share of everyone served: a share, a percentage or a head count.", True
    ).as_amount("target targets goal share proportion fraction"),
    ATTRIBUTE,
    STATE,
    needed=True,
    instead="take them from the Census, from demand or as equal (--targets-from)",
    template="""group,target
Under 65,0.7
65 and over,0.3
""",
)
declare(
    "edges",
    "Edges",
    "Which locations can use which supply, or the minutes between them.",
    Field("supply_location", "place", "Where the supply is.", True).always_headed(
        r"(supply|site|source|from|county)(location)?(fips|geoid|id|code)|fipscounty",
        r"(supply|site|source|from)(location|county|name)?|county(name)?",
    ),
    Field("demand_location", "place", "Where the people who may use it live.", True).always_headed(
        r"(demand|home|target|to|neighbou?r(ing)?|adjacent)(location|county)?(fips|geoid|id|code)"
        r"|fipsneighbou?r",
        r"(demand|home|target|to|neighbou?r(ing)?|adjacent)(location|county)?(name)?",
    ),
    Field("minutes", "number", "The travel time, for a reach such as `30min`.").also_headed(
        r"(travel|drive|driving|transit|walk|walking)?(time|duration)?(in)?(minutes|mins?)",
        r"(travel|drive|driving)time|duration",
    ),
    template="""supply_location,demand_location
"Hennepin County, MN","Hennepin County, MN"
"Hennepin County, MN","Anoka County, MN"
"Ramsey County, MN","Ramsey County, MN"
"Ramsey County, MN","Anoka County, MN"
""",
)
declare(
    "boundaries",
    "Boundaries",
    "Your own areas: GeoJSON, GeoPackage or a zipped shapefile.",
    replace(LOCATION, description="The property by which the other tables name each shape."),
    replace(NAME, description="The property to show as each shape's name."),
    is_map=True,
)
declare(
    "arrivals",
    "Arrival log",
    "Real arrivals to replay, one row a person.",
    Field("time", "time", "When the person came: a date and time, a time of day or a number.", True).always_headed(
        r"(arrival|arrived|visit|checkin|appointment)?(time|timestamp|datetime|at)|t",
        r"(arrival|visit)?date|arrival|when",
    ),
    LOCATION,
    *POSITION,
    by_group=True,
    template="""time,location,group
2021-05-07 09:00,"Hennepin County, MN",Under 65
2021-05-07 09:05,"Anoka County, MN",65 and over
2021-05-07 09:20,"Ramsey County, MN",Under 65
2021-05-07 10:45,"Hennepin County, MN",65 and over
""",
)
declare(
    "traffic",
    "Traffic",
    "When people are expected, if not evenly round the clock.",
    Field("start", "time", "When a stretch of time begins.", True).also_headed(
        r"(period|slot|window)?(start|starts|begin|begins|from|opens?|opening)(time|date|at)?",
        r"time|timestamp|datetime|date|hour|day|week|when",
    ),
    Field("end", "time", "When it ends. If left out, it runs to the next start.").also_headed(
        r"(period|slot|window)?(end|ends|finish|stop|to|until|closes?|closing)(time|date|at)?"
    ),
    Field("weight", "number", "How many come in it, relative to the other stretches.").as_amount(
        "weight traffic arrivals visits expected share people volume percent"
    ),
    template="""start,end,weight
2021-05-07 09:00,2021-05-07 12:00,2
2021-05-07 13:00,2021-05-07 17:00,1
""",
)
declare(
    "served",
    "Already served",
    "Who has been served so far. With targets alone, it shows who is behind.",
    replace(LOCATION, required=False, description="Where the people live."),
    Field("served", "count", "The people served.", True).as_amount(
        "served vaccinated enrolled administered recipients helped"
    ),
    Field("date", "time", "When they were served, to show a trend."),
    *POSITION,
    by_group=True,
    across="group",
    template="""location,group,served
"Hennepin County, MN",Under 65,300
"Hennepin County, MN",65 and over,40
"Ramsey County, MN",Under 65,150
"Ramsey County, MN",65 and over,30
""",
)
declare(
    "places",
    "About the places",
    "A vulnerability index, a rural code or a region, to steer by place.",
    LOCATION,
    Field(
        "population", "count", "The people who live there, for comparing a shipping list with pro rata by population."
    ).also_headed(r"(total|resident)?(population|pop)(estimate|total)?|e?totpop|residents"),
    NAME,
    STATE,
    template="""location,region,vulnerability
"Hennepin County, MN",West,0.45
"Ramsey County, MN",East,0.7
"Anoka County, MN",West,0.2
""",
)
declare(
    "eligibility",
    "Eligibility",
    "Who may use each resource, such as a vaccine's ages. A resource with no row is for anyone.",
    replace(RESOURCE, required=True, description="The resource, as the supply or the stock names it."),
    ATTRIBUTE,
    replace(GROUP, description="A group that may use it, or a range of ages such as `18+`."),
    template="""resource,attribute,group
Two-dose vaccine,group,Under 65
Two-dose vaccine,group,65 and over
One-dose vaccine,group,Under 65
""",
)
declare(
    "own_list",
    "Your own list",
    "Your own draft of the shipments, to compare with Epora's.",
    replace(LOCATION, required=False, description="Where the units go. It may be left out if sites are named."),
    Field("units", "count", "How many go there, counted as the stock is.", True).as_amount("units shipment shipped"),
    replace(SITE, description="The site, as the supply table names it."),
    replace(RESOURCE, description="The resource, if the stock has several."),
    NAME,
    STATE,
    across="resource",
    template="""location,units
"Hennepin County, MN",300
"Ramsey County, MN",200
""",
)
