"""Percentages that are set side by side."""

from epora_core.phrases import percent


def apart(first: float, second: float, digits: int = 1) -> tuple[str, str]:
    """With a digit or two more, if that is what tells them apart."""
    for more in range(3):
        if (pair := (percent(first, digits + more), percent(second, digits + more)))[0] != pair[1]:
            return pair
    return percent(first, digits), percent(second, digits)
