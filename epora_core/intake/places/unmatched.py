"""What happens to rows whose place isn't found."""

from collections.abc import Callable

from epora_core.intake.places.mentions import Located, Mention
from epora_core.phrases import quoted
from epora_core.problems import Question

_KIND = "unmatched places"
_SKIP = "or set such rows aside (--skip-unmatched)."


def report_unmatched(
    located: Located, unmatched: dict[Mention, int], explain: Callable[[Mention], tuple[str, tuple[str, ...]]]
) -> None:
    """`unmatched` gives each mention's first row; `explain` says what is wrong and what may be meant."""
    records = located.records
    rows = located.rows_with(set(unmatched))
    if records.reading.skip_unmatched:
        records.set_aside(rows, "unmatched place")
        return
    blank = "The location is blank." if located.header else "It has no coordinates, and no column gives its location."
    for row in rows:
        if not located.mentions[row].text:
            records.problem(
                row,
                located.header,
                blank,
                f"Fill it in, {_SKIP}",
                "blank locations",
                code="blank_location",
            )
    for mention, row in unmatched.items():
        if not mention.text:
            continue
        message, options = explain(mention) if records.diagnostics.has_room(records.file, _KIND) else ("", ())
        written = f"{mention.label}, {mention.state}" if mention.state else mention.label
        remedy, question = f"Correct it, say what it means (--match-place), {_SKIP}", None
        if located.by_coordinates:
            remedy = f"Give its coordinates, or a column with each site's location, {_SKIP}"
            if located.lon[row] == located.lon[row]:
                remedy = f"Check its coordinates, {_SKIP}"
            else:
                message = f"{quoted(mention.label)} has no coordinates, by which the other sites are placed."
        elif options:
            question = Question(f"Which place is {quoted(written)}?", "place_matches", options, key=written)
            remedy = (
                f"Did you mean {' or '.join(map(quoted, options))}? Correct it, accept the match "
                f"({question.flag()}), {_SKIP}"
            )
        records.problem(row, located.header, message, remedy, _KIND, question, code="unmatched_place")
    records.drop(rows)
