"""What column headers usually mean."""

import re
from functools import lru_cache

from epora_core.geography.spelling import without_remark
from epora_core.schema import TABLES


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_COUNTY = r"(county|cnty|parish|borough|municipio)"
_ATTRIBUTE = (
    r"(race|racial|ethnicity|ethnic|eth|age|agegrp|sex|gender|group|subgroup|rural|urban|rurality|urbanicity"
    r"|income|language|disability|veteran|insurance|occupation|priority|cohort|segment|tribe)"
)
_ATTRIBUTE_FILLER = (
    r"(and|or|of|by|category|cat|band|range|bracket|status|name|label|level|class|type|origin|hispanic|target"
    r"|population|demographic|patient|recipient|client|years|primary|preferred|household|groups|tier)"
)
# Patterns over a header's words run together; within a kind, the earlier the likelier.
_KINDS = {
    "code": (
        rf"(state|st)?(and)?({_COUNTY}|co)?(fips|geoid)(code|id|txt|\d\d?)?|fips{_COUNTY}(code)?|stcnty|stcofips",
        rf"{_COUNTY}(fp\d*|code|id)",
    ),
    "place": (
        rf"(recip|recipient|res|residence|lga|council|electorate|resident|provider|site|home|patient|client)?{_COUNTY}"
        r"(name|nm|ofresidence|orparish|parish|city|orcity|state)?|counties|ctyname|cityor?county|citycounty",
        r"location(name|id|code)?|loc|place(name)?|geography|geographicarea(name)?|areaname|jurisdiction|locality",
    ),
    "area": (
        r"(census)?tract|zip(code)?|zcta\d*|postal ?code|postcode|neighbou?rhood|ward|community(area)?",
        r"(city|town|municipality|village|district|zone|area|region|province|country)(name|id|code)?",
        r"name|namelsad|id",
    ),
}
_FIELDS = {field.name: field for table in TABLES.values() for field in table.fields}
_COMPILED = {
    kind: [re.compile(pattern) for pattern in patterns]
    for kind, patterns in ({name: field.synonyms for name, field in _FIELDS.items()} | _KINDS).items()
}
# The kinds that mean the same in any table.
_GENERAL = [*_KINDS, *(name for name, field in _FIELDS.items() if field.general)]
_PLACE_WORD = re.compile(
    rf"{_COUNTY}(name)?|counties|\w*zcta\d*|zip(code)?|postcode|tract|district|region|city|town(ship)?|municipality|ward"
    r"|neighbou?rhood|community|jurisdiction|geography|geo|area|location|locality|province|authority|coc|msa|lea"
    r"|school|site|facility|provider|agency|pantry|shelter|clinic|hospital|residence|lga|council|electorate|country|territory|canton|prefecture"
    r"|(bundes)?land|(land)?kreis|regione|provincia|comun[ae]|commune|d[eé]partement|estado|gemeente|kommune"
)
_ATTRIBUTE_HEADER = re.compile(rf"{_ATTRIBUTE_FILLER}*{_ATTRIBUTE}({_ATTRIBUTE}|{_ATTRIBUTE_FILLER})*")

# Words that any amount might have.
AMOUNT_WORDS = vocabulary(
    "doses dose people persons population pop count counts total number amount quantity qty units value n "
    "vaccinated vaccinations administered shipped delivered distributed clients patients visits cases "
    "beds slots kits meals estimate residents adults households percent percentage pct weight deaths "
    "tests rate"
).union(*(_FIELDS[name].words.split() for name in ("capacity", "demand", "target")), ["served"])
_PERCENT_WORDS = vocabulary("percent percentage pct perc")
_RATE_WORDS = _PERCENT_WORDS | vocabulary("rate ratio share coverage moe margin stdev sd se rank index")
_PEOPLE_WORDS = vocabulary(
    "individuals participants students pupils enrollment enrolment children homeless applicants members women "
    "births admissions cnt freq frequency num tot"
)
_DENOMINATOR = re.compile(r"(tot(al)?)?pop(ulation|est\w*|\d+)?|denom(inator)?|universe|eligible|census\d*")
_MEASUREMENT_WORDS = vocabulary(
    "age income median mean score area sqmi acres density distance miles latitude longitude cost price dollars "
    "rent salary size length duration hours quartile quintile decile percentile tier level"
)
_KEY_WORDS = vocabulary("id uid uuid guid code fips geoid objectid key pin ssn mrn npi ein")
_ID_WORDS = _KEY_WORDS | vocabulary("zip zipcode zcta phone row unnamed region district districts precinct tract")
_BY = vocabulary("by per in")
_PERSON = r"(unique|hmis)?(client|patient|person(al)?|student|member|participant|applicant|recipient|household|family)"
_NUMBERED = re.compile(
    rf"({_PERSON}|application|case|record|reference|ref|serial|ticket|order|invoice|account|licen[cs]e|permit|lot"
    r"|provider|site|school|agency|facility|store|report|visit|line)(number|num|nbr|no)"
)
_DATE_WORDS = vocabulary("date week month year day period quarter time timestamp asof updated yr wk season")
_MEASURE_WORDS = vocabulary("measure metric indicator variable statistic series outcome scenario dose")
_NOTE_WORDS = vocabulary(
    "note notes comment comments remark remarks footnote source address url flag description redacted annotation"
)


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    """Lower-case words, splitting reportedDate too."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header[:200]).replace("%", " percent ")
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def compact(header: str) -> str:
    return "".join(words(header))


@lru_cache(maxsize=4096)
def rank(header: str, kind: str) -> int | None:
    """How well a header fits a kind of column, 0 being best; None if it doesn't."""
    text = compact(without_remark(header))
    return next((at for at, pattern in enumerate(_COMPILED[kind]) if pattern.fullmatch(text)), None)


def is_attribute(header: str) -> bool:
    return _ATTRIBUTE_HEADER.fullmatch(compact(without_remark(header))[:60]) is not None


def has_attribute_word(header: str) -> bool:
    return not {"race", "ethnicity", "sex", "gender", "age"}.isdisjoint(words(header))


def has_place_word(header: str) -> bool:
    return any(map(_PLACE_WORD.fullmatch, words(header)))


def is_known(header: str) -> bool:
    return is_attribute(header) or any(rank(header, kind) is not None for kind in _GENERAL)


def is_postal(header: str) -> bool:
    """Many ZIP codes are also some county's FIPS code."""
    return re.match("zip|zcta|post(al)?code", compact(header)) is not None


def own_words(role: str) -> frozenset[str]:
    """The words that name a table's amount outright."""
    table = TABLES[role]
    return vocabulary(table.field(table.amount).words if table.amount else "")


def is_amount(header: str) -> bool:
    return not AMOUNT_WORDS.isdisjoint(words(header))


def counts_something(header: str) -> bool:
    """A little wider than `is_amount`, but "Number" alone may as well be a serial number."""
    own = set(words(header)) - {"number"}
    return not (own.isdisjoint(AMOUNT_WORDS) and own.isdisjoint(_PEOPLE_WORDS)) or words(header)[:1] == ("number",)


def is_denominator(header: str) -> bool:
    """Everyone who might be served. "Population served" isn't."""
    own = words(header)
    return any(map(_DENOMINATOR.fullmatch, own)) and own_words("served").isdisjoint(own)


def is_measurement(header: str) -> bool:
    """A number that describes a person or a place, and doesn't add up. "Age 65+" counts people."""
    is_band = "age" in words(header) and re.search(r"\d", header) is not None
    return not (_MEASUREMENT_WORDS.isdisjoint(words(header)) or is_band or counts_something(header))


def is_personal(header: str) -> bool:
    pattern = rf".*(birth(date|day|year)|(date|year)ofbirth).*|dob|ssn|surname|(first|last|full|{_PERSON})name"
    return re.fullmatch(pattern, compact(header)) is not None


def is_person_id(header: str) -> bool:
    return re.fullmatch(rf"{_PERSON}(u?id|identifier|key|number|num|no)|mrn|ssn", compact(header)) is not None


def is_private(header: str) -> bool:
    return is_personal(header) or is_person_id(header) or compact(header) in ("name", "id")


def is_household_size(header: str) -> bool:
    pattern = r"(household|family|hh|party)(size|members)|.*(in|of)(the|your)?(household|family)|people[io]napplication"
    return re.fullmatch(pattern, compact(header)) is not None and "numberof" + words(header)[-1] != compact(header)


def is_rate(header: str) -> bool:
    is_run_together = re.fullmatch(r"pct.+|.+pct", compact(header)) is not None
    return not _RATE_WORDS.isdisjoint(words(header)) or is_per_head(header) or is_run_together


def is_per_head(header: str) -> bool:
    return "rate" in words(header) or re.search(r"per(\d|capita)", compact(header)) is not None


def is_percent(header: str) -> bool:
    """ "Below 150% of poverty" counts people."""
    return not _PERCENT_WORDS.isdisjoint(words(re.sub(r"\d ?(%|percent\b)", "", header)))


def is_cumulative(header: str) -> bool:
    text = " ".join(words(header))
    return re.search(r"(?<!non )\b(cum|cuml|cumul\w*|ytd|to date|so far|running total)\b", text) is not None


def is_scaled(header: str) -> bool:
    return not {"thousands", "millions", "000s", "1000s"}.isdisjoint(words(header))


def is_identifier(header: str) -> bool:
    own = words(header)
    if not (_KEY_WORDS | {"no"}).isdisjoint(own[-1:]) and _BY.isdisjoint(own):
        return True
    return _NUMBERED.fullmatch(compact(header)) is not None or not (
        _ID_WORDS.isdisjoint(own) or counts_something(header)
    )


def holds_date(header: str) -> bool:
    """Whether the header names the date of its column's figures."""
    return re.search(r"(?i)\d/\d|(19|20)\d\d|(week|wk) ?\d", header) is not None


def is_date(header: str) -> bool:
    own = words(re.sub(r"(?i)\bto[- _]date", "", header))
    return not _DATE_WORDS.isdisjoint(own) or "asof" in compact(header)


def is_measure(header: str) -> bool:
    return not _MEASURE_WORDS.isdisjoint(words(header)) or compact(header) in ("unit", "unitofmeasure")


def is_note(header: str) -> bool:
    return not _NOTE_WORDS.isdisjoint(words(header))
