"""Tables that name each place once and leave it blank in the rows below, as pivot tables do."""

from itertools import accumulate

from epora_core.intake.records.columns.layout import Layout


def fill_outline(layout: Layout) -> None:
    """Fill the place down, but only if each blank row is then a different group or resource of its place."""
    table = layout.table
    named = [layout.columns[field] for field in ("location", "name", "state") if field in layout.columns]
    parts = [*layout.attributes, *filter(None, [layout.columns.get("resource")])]
    if not parts or "location" not in layout.columns or "lat" in layout.columns:
        return
    cells = table.columns[named[0]]
    if not cells[0] or "" not in cells:
        return
    places = list(zip(*(table.columns[header] for header in named), strict=True))
    own = [at for at, place in enumerate(places) if any(place[: 1 + ("name" in layout.columns)])]
    starts = set(own)
    origin = list(accumulate((at if at in starts else 0 for at in range(len(cells))), max))
    labels = list(zip(*(table.columns[header] for header in parts), strict=True))
    # One place and then blanks could as well be rows whose place isn't known.
    is_outline = len({origin[at] for at in range(len(cells)) if at not in starts}) >= max(2, len(own) / 3)
    is_distinct = len(set(zip(origin, labels, strict=True))) == len(cells)
    if is_outline and is_distinct and len({places[at] for at in own}) == len(own):
        for header in named:
            column = table.columns[header]
            table.columns[header] = [cell or column[at] for cell, at in zip(column, origin, strict=True)]
        layout.diagnostics.warn(f"{table.file}: each blank in '{named[0]}' was read as the place named above it.")
