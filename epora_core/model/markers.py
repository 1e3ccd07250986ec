"""The one list of what files write in place of a value that is missing, unknown or withheld."""

import re

UNKNOWN_GROUP = "Unknown"
# The one group, where no attribute tells people apart.
EVERYONE = "Everyone"

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "n.a", "nan", "<na>", "null", "missing", "not available", "nr", "?"}
# These stand for no number. As labels they are answers: sex X, or insurance None.
_NO_NUMBER = {"x", "none"}
_CODE = re.compile(r"-9{2,}([.,]0+)?|-999(,999)+|-(?P<digit>[2-8])(?P=digit){8}")
_UNKNOWN = re.compile(
    r"|n ?a|unk|none given|blank|not applicable|unsure|not sure|dk|no (data|value|answer|response|information)"
    r"|(.* )?(unknown|missing|withheld|decline[ds]?|refus(e[ds]?|al)"
    r"|un(specified|reported|disclosed|recorded|determined|answered|available)"
    r"|not (known|reported|specified|stated|recorded|given|available|collected|disclosed|provided|asked|answered)"
    r"|(do|does|did) ?(not|n ?t) (know|say|answer|respond|specify|disclose|(wish|want) to \w+)"
    r"|(prefers?|preferred|chose|chooses?|rather) not( to)? \w+)( .*)?"
)


def is_missing(cell: str) -> bool:
    """Whether a cell that should hold a number or a date is blank, or says in words that it has none."""
    return cell.casefold() in _MISSING or cell.casefold() in _NO_NUMBER


def is_missing_code(cell: str) -> bool:
    """Whether it is a number that stands for no value, such as -99. The caller knows if it could be a real one."""
    return _CODE.fullmatch(cell) is not None


def is_unknown(label: str) -> bool:
    """Whether a label says that the group isn't known or was withheld. "Other" alone is a known group."""
    text = label[:100].casefold()
    if text in _MISSING or is_missing_code(text):
        return True
    # A sign such as + is a label, but dashes and dots only fill a cell.
    words = " ".join(re.findall(r"[^\W_]+|\+", text))
    return _UNKNOWN.fullmatch(words) is not None
