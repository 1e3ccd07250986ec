"""What limits equity, and what would help, in words."""

from epora_core.advice.remedies import Remedy
from epora_core.result import Result

_TITLES = {"arrivals": "Too few arrivals", "supply": "Too little supply", "reach": "Supply out of reach"}


def limit_title(result: Result) -> str:
    return _TITLES[result.bottleneck.limit]


def limit_sentences(result: Result) -> list[str]:
    return list(result.bottleneck.sentences)


def remedy_sentence(result: Result, remedy: Remedy) -> str:
    return remedy.sentence


def why_no_remedy(result: Result) -> list[str]:
    return []


def travel_sentences(result: Result) -> list[str]:
    return []
