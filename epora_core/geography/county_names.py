"""Finding the counties that a code or a name could mean."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cache, lru_cache

from epora_core.geography.counties import NEW_YORK_CITY, counties
from epora_core.geography.spelling import REMEMBERED, place_key, place_words, without_marks
from epora_core.geography.states import FIPS_OF_STATE, STATE_OF_FIPS, find_state

# Counties that were renamed, or merged whole into another: old code, old name, present code.
_FORMER = (
    ("02201", "Prince of Wales-Outer Ketchikan Census Area", "02198"),
    ("02270", "Wade Hampton Census Area", "02158"),
    ("12025", "Dade County", "12086"),
    ("46113", "Shannon County", "46102"),
    ("51515", "Bedford city", "51019"),
    ("51560", "Clifton Forge city", "51005"),
    ("51780", "South Boston city", "51083"),
)
FORMER_CODES = {old: new for old, _, new in _FORMER}
_ALSO_CALLED = {
    "02195": ("Petersburg Census Area",),
    "11001": ("Washington", "DC", "Washington DC"),
    "36005": ("The Bronx",),
    "36047": ("Brooklyn",),
    "36061": ("Manhattan",),
    "36085": ("Staten Island",),
    NEW_YORK_CITY: ("NYC", "City of New York"),
}
_CODE = re.compile(r"(?:050?0{2,4}US)?(\d{1,5})(?:[.,]0+)?|(\d\d?)[-,. ](\d{3})", re.ASCII | re.IGNORECASE)
# Only with all of its digits: 2.71E+04 has lost its county.
_SCIENTIFIC = re.compile(r"[1-9]\.(\d{4}0*[eE]\+?0?4|\d{3}0*[eE]\+?0?3)", re.ASCII)
_FOOTNOTE_MARK = re.compile(r"[¹²³⁴-⁹]+$|[(\[]\w[)\]]$| \d/$")
_GENERIC = ("county", "co", "cnty", "cty")


def county_code(text: str, state: str | None = None) -> str | None:
    """The five digits that `text` spells, whether or not a county has them."""
    if len(text) == 5 and text.isascii() and text.isdigit():
        return text
    if _SCIENTIFIC.fullmatch(text):
        return f"{float(text):05.0f}"
    if not (match := _CODE.fullmatch(text)):
        return None
    digits = match[1] or match[2] + match[3]
    if len(digits) > 3:
        return digits.zfill(5)
    return FIPS_OF_STATE[state] + digits.zfill(3) if state else None


def _as_published(name: str) -> tuple[str, ...]:
    """The name, and what a wrong encoding makes of its accents: "Do?a Ana" and "DoÃ±a Ana"."""
    if name.isascii():
        return (name,)
    return name, name.encode("ascii", "replace").decode(), name.encode().decode("cp1252", "replace")


@cache
def _by_name() -> dict[str, tuple[str, ...]]:
    index = defaultdict(set)
    for county in counties().values():
        kind = county.kind.lower().replace(" ", "")
        endings = ["", kind, *(_GENERIC if kind != "city" else ())]
        if kind in ("cityandborough", "municipality"):
            endings.append("borough")
        for name in map(place_key, _as_published(county.name)):
            for form in (f"{kind}of{name}", *(name + ending for ending in endings)):
                index[form].add(county.fips)
    for _, name, fips in _FORMER:
        for form in (name, re.sub(" (County|Census Area|city)$", "", name)):
            index[place_key(form)].add(fips)
    for fips, names in _ALSO_CALLED.items():
        for name in names:
            index[place_key(name)].add(fips)
    return {form: tuple(sorted(codes)) for form, codes in index.items()}


@lru_cache(maxsize=REMEMBERED)
def split_state(text: str) -> tuple[str, str | None]:
    """Take the state off "Cook County, IL", "Cook (Illinois)", "Cook IL" or "IL - Cook"."""
    if not text.isdigit() and place_key(text) not in _by_name():
        words = [word for word in place_words(text) if word not in ("us", "usa")]
        for size in range(min(3, len(words) - 1), 0, -1):
            for name, rest in ((words[:-size], words[-size:]), (words[size:], words[:size])):
                tail = "".join(rest)
                if tail.isdigit() or not (state := find_state(tail)):
                    continue
                # Without a comma, "La Prte" would be a place called Prte in Louisiana.
                is_set_off = re.search(rf"[,(]\s*{re.escape(' '.join(rest))}\W*$", text, re.IGNORECASE)
                if is_set_off or _named("".join(name), state):
                    return " ".join(name), state
    return text, None


def _named(key: str, state: str | None) -> tuple[str, ...]:
    found = _by_name().get(key, ())
    return tuple(fips for fips in found if STATE_OF_FIPS[fips[:2]] == state) if state else found


@lru_cache(maxsize=REMEMBERED)
def find_counties(text: str, state: str | None = None) -> tuple[str, ...]:
    """Every county that `text` could mean. A state within the text overrides `state`."""
    if code := text if text == NEW_YORK_CITY else county_code(without_marks(text), state):
        code = FORMER_CODES.get(code, code)
        return (code,) if code in counties() else ()
    if text.isdigit():
        return ()
    name, own_state = split_state(_FOOTNOTE_MARK.sub("", text))
    return _named(place_key(name), own_state or state)


def similar_counties(text: str, state: str | None = None, among: Collection[str] | None = None) -> tuple[str, ...]:
    """Up to three counties that a misspelt name may have meant, likeliest first. `among` holds states' FIPS codes."""
    from rapidfuzz import fuzz, process

    name, own_state = split_state(text)
    found: dict[str, None] = {}
    key = re.sub("(county|parish)$", "", place_key(name))
    # Among three thousand names, something is always fairly like any word.
    least = 80 if own_state or state or among else 88
    for form, _, _ in process.extract(key, list(_by_name()), scorer=fuzz.ratio, score_cutoff=least, limit=200):
        found.update(dict.fromkeys(_named(form, own_state or state)))
    return tuple(code for code in found if own_state or state or not among or code[:2] in among)[:3]
