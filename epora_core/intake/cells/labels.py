"""What the labels in cells mean: totals, usual groups and near matches."""

import re
from collections import Counter
from collections.abc import Iterable

from epora_core.geography.spelling import place_words
from epora_core.geography.states import find_state
from epora_core.intake.cells.headers import AMOUNT_WORDS, vocabulary, words
from epora_core.model.folding import DASHES, fold

TOTAL, UNKNOWN, OUT_OF_STATE, FEDERAL = "total", "unknown place", "out of state", "federal programme"

_WHOLE = vocabulary(
    "all grand sub overall state statewide national us usa united states counties county parishes "
    "locations sites regions areas races race ethnicities ethnicity ages age groups group sexes genders "
    "both combined for of the and years categories sum"
)
_TOTAL_WORDS = {"total", "totals", "subtotal", "subtotals", "all", "overall", "statewide", "sum"}
_DIVISIONS = vocabulary("region regional district county parish area zone metro state city")
_SUBTOTAL = re.compile(r"(?i)(.+?)[\s,:-]+\(?(?:sub-?)?totals?\)?\W*|(?:sub-?)?totals?(?: for |: | - |, )(.+)")

_RACES = {
    "white": "white|caucasian",
    "black": "black|african american|afam",
    "hispanic": "hispanic|latino|latina|latinx|latine|hisp",
    "asian": "asian|api|aapi|filipino",
    "native": "american indian|alaskan? native|native american|aian|ai an|indigenous",
    "pacific": "pacific islanders?|native hawaiian|nhpi|nhopi|api|aapi",
    "middle eastern": "middle eastern|north african|mena",
    "multiple": "multiracial|multi racial|multiple|two or more|twomore|multi",
    "other": "other|otherrace",
}
_RACE_PATTERNS = {race: re.compile(rf"\b({pattern})\b") for race, pattern in _RACES.items()}
_ANY_RACE = re.compile(
    rf"\b({'|'.join(_RACES.values())}|or|and|some|races?|alone|only|any|nh|american|african|latin|[aeox])\b"
)
_NOT_HISPANIC = re.compile(r"\b(non|not) ?(hispanic|latin[oaxe])( (or )?(non )?latin[oaxe]?( [oaxe]\b)*)?\b")
_AGE = re.compile(
    r"[a-z]+_\d\d?plus|"
    r"'?(aged?s? ?)?((under|over|<|>=?|≥) ?\d{1,3}"
    r"|\d{1,3} ?((-|to|_) ?\d{1,3}|\+|plus|(years ?)?(and|or) ?(over|older|up)))( ?(years|yrs))?"
)
_COUNT_WORDS = vocabulary("population pop count people persons number of e est estimate demand total arrivals")
_NEGATIONS = {"non", "not", "no", "without", "un", "under", "below"}


def spellings(labels: Iterable[str]) -> dict[str, str]:
    """Folded label -> its commonest spelling, whatever the order of the rows."""
    ranked = sorted(Counter(labels).items(), key=lambda item: (item[1], item[0].istitle(), item[0]))
    return {fold(label): " ".join(label.split()) for label, _ in ranked}


def is_total(label: str) -> bool:
    parts = place_words(label.rstrip("¹²³⁴⁵⁶⁷⁸⁹"))
    if _TOTAL_WORDS.isdisjoint(parts):
        return parts in (["both", "sexes"], ["state", "wide"], ["everyone"], ["united", "states"])
    rest = [word for word in parts if word not in _TOTAL_WORDS | _WHOLE and word not in AMOUNT_WORDS]
    if not rest or (not rest[0].isdigit() and find_state(" ".join(rest))):
        return True
    part = totalled(label)
    return bool(part and (_DIVISIONS.intersection(place_words(part)) or usual_attribute(part)))


def totalled(label: str) -> str | None:
    """What a label such as "North Total" would be the total of. It may also be a name, like "Salud Total"."""
    match = _SUBTOTAL.fullmatch(label[:200]) if "total" in label.lower() else None
    return (match[1] or match[2]) if match else None


def without_count_words(header: str) -> str:
    """The group that a column counts: "Black" for "Black population"."""
    parts = re.split(r"[\s_,:()]+", header)
    return " ".join(part for part in parts if part and part.casefold() not in _COUNT_WORDS)


def usual_attribute(label: str) -> str | None:
    """Which of "race", "age", "sex" and "area" has a group that is usually called this."""
    text = " ".join(words(label))
    if races(label) and not _ANY_RACE.sub("", _NOT_HISPANIC.sub("", text)).strip():
        return "race"
    if _AGE.fullmatch(label.translate(DASHES).casefold()):
        return "age"
    if re.fullmatch(r"(fe)?males?|(wo)?m[ae]n|transgender|non ?binary", text):
        return "sex"
    return "area" if text in ("rural", "urban", "suburban") else None


def age_band(label: str) -> tuple[float, float] | None:
    """The youngest and oldest ages in a label such as "18-64", "65+" or "Under 5"."""
    text = label.translate(DASHES).casefold()
    if not _AGE.fullmatch(text):
        return None
    first, *last = map(float, re.findall(r"\d+", text))
    return (0, first - 1) if "under" in text or "<" in text else (first, last[0] if last else float("inf"))


def overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Bands that share only an end, such as 18-65 and 65+, are a usual loose way to write neighbours."""
    return first == second or max(first[0], second[0]) < min(first[1], second[1])


def races(label: str) -> set[str]:
    text = _NOT_HISPANIC.sub("", " ".join(words(label))).replace("other pacific", "pacific")
    return {race for race, pattern in _RACE_PATTERNS.items() if pattern.search(text)}


def is_not_hispanic(label: str) -> bool:
    """Whether a label says only that, and names no race."""
    return _NOT_HISPANIC.fullmatch(" ".join(words(label))) is not None


def closeness(target: str, label: str) -> float:
    """From 0 to 100: how likely two labels are to name one group. 0 unless it is worth asking."""
    from rapidfuzz import fuzz

    if re.findall(r"\d+", target) != re.findall(r"\d+", label):
        return 0
    # "Non-Hispanic White" is White, but "Not Hispanic" is not Hispanic.
    first, second = (
        _NOT_HISPANIC.sub("", " ".join(words(text))).split() if races(text) else list(words(text))
        for text in (target, label)
    )
    if _is_negated(target, first) != _is_negated(label, second):
        return 0
    score = fuzz.ratio("".join(first), "".join(second))
    if (own := races(target)) and (others := races(label)):
        return max(score, 80) if own & others else 0
    short, long = sorted(("".join(first), "".join(second)), key=len)
    if long.removesuffix(short) in ("fe", "wo", "non", "un", "in", "sub", "dis", "not", "peri", "semi"):
        return 0
    if first and second and (set(first) <= set(second) or set(second) <= set(first)):
        return max(score, 75)
    # "Group A" and "Group B" differ by one letter, and so on purpose.
    differing = set(first) ^ set(second)
    return score if score >= 80 and (short == long or max(map(len, differing)) > 3) else 0


def _is_negated(label: str, parts: list[str]) -> bool:
    return "<" in label or not _NEGATIONS.isdisjoint(parts)
