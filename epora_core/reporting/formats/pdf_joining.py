"""Typst's PDFs end to end, with their tags and bookmarks, so that a long document can be set a few pages at a time.

The libraries that merge PDFs drop the tags that screen readers need. This relies on how Typst writes a file: a plain
table of objects, and flat trees of pages, bookmarks and tags.
"""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

# The objects that all parts share, by their number in the joined file.
_PAGES, _TAGS, _BOOKMARKS, _CATALOG = range(1, 5)
_SHARED = {b"Pages": _PAGES, b"StructTreeRoot": _TAGS, b"Outlines": _BOOKMARKS, b"Catalog": _CATALOG}
# Brackets and escapes are matched too, so that users' text in a string is left as it is.
_TOKEN = re.compile(rb"\((U\d+x\d+y\d+)\)|\\.|[()]|(\d+) 0 R|/StructParents (\d+)", re.DOTALL)


def joined_pdf(parts: Iterable[bytes]) -> bytes:
    """The title and the other facts about the document are the first part's."""
    first_two = list(islice(parts := iter(parts), 2))
    if len(first_two) == 1:
        return first_two[0]
    joined = _Joined(first_two[0])
    for part in chain(first_two, parts):
        joined.add(part)
    return joined.finished()


class _Joined:
    def __init__(self, first: bytes) -> None:
        self.file, self.offsets, self.highest = io.BytesIO(), dict[int, int](), _CATALOG
        self.file.write(first[: first.index(b"1 0 obj")])
        self.pages: list[bytes] = []
        self.roots, self.parents, self.names = b"", b"", b""
        self.bookmarks: list[tuple[int, bytes]] = []
        self.firsts: dict[int, bytes] = {}
        self.trailer = b""

    def add(self, part: bytes) -> None:
        objects, base, pages = dict(_objects(part)), self.highest, len(self.pages)
        kinds = {at: kind[1] for at, body in objects.items() if (kind := re.match(rb"<</Type/(\w+)", body))}
        number = {at: _SHARED.get(kinds.get(at, b""), base + at) for at in objects}
        self.highest += max(objects)
        self.trailer = self.trailer or _renumbered(
            _between(part[part.rindex(b"trailer") :], rb"/Root", b">>"), number, 0
        )
        for at, body in objects.items():
            head, mark, stream = body.partition(b">>\nstream\n")
            head = _renumbered(head, number, pages)
            if number[at] <= _CATALOG:
                self._gather(number[at], head, pages)
            elif b"/Parent %d 0 R" % _BOOKMARKS in head:
                self.bookmarks.append((number[at], re.sub(rb"/(Prev|Next) \d+ 0 R", b"", head)))
            else:
                self._write(number[at], head + mark + stream)

    def _gather(self, number: int, head: bytes, pages: int) -> None:
        self.firsts.setdefault(number, head)
        if number == _PAGES:
            self.pages += re.findall(rb"\d+ 0 R", _between(head, rb"/Kids\[", b"]"))
        elif number == _TAGS:
            self.roots += _between(head, rb"/K\[", b"]") + b" "
            self.names += _between(head, rb"/Names\[", b"]")
            for page, tags in re.findall(rb"(\d+) (\d+ 0 R)", _between(head, rb"/Nums\[", b"]")):
                self.parents += b"%d %s " % (pages + int(page), tags)

    def finished(self) -> bytes:
        marks = [number for number, _ in self.bookmarks]
        for at, (number, head) in enumerate(self.bookmarks):
            links = [b"/Prev %d 0 R" % each for each in marks[:at][-1:]]
            links += [b"/Next %d 0 R" % each for each in marks[at + 1 : at + 2]]
            self._write(number, b"<<" + b"".join(links) + head[2:])
        self._write(
            _BOOKMARKS, b"<</Type/Outlines/First %d 0 R/Last %d 0 R/Count %d>>" % (marks[0], marks[-1], len(marks))
        )
        self._write(_PAGES, b"<</Type/Pages/Count %d/Kids[%s]>>" % (len(self.pages), b" ".join(self.pages)))
        tags = b"/K[%s]/ParentTree<</Nums[%s]>>/IDTree<</Names[%s]>>" % (self.roots, self.parents, self.names)
        self._write(
            _TAGS, b"%s%s/ParentTreeNextKey %d>>" % (self.firsts[_TAGS].partition(b"/K[")[0], tags, len(self.pages))
        )
        self._write(_CATALOG, self.firsts[_CATALOG])
        start, size = self.file.tell(), self.highest + 1
        self.file.write(b"xref\n0 %d\n" % size)
        for number in range(size):
            at = self.offsets.get(number, 0)
            self.file.write(b"%010d 00000 n\r\n" % at if at else b"0000000000 65535 f\r\n")
        self.file.write(b"trailer\n<</Size %d/Root%s>>\nstartxref\n%d\n%%%%EOF" % (size, self.trailer, start))
        return self.file.getvalue()

    def _write(self, number: int, body: bytes) -> None:
        self.offsets[number] = self.file.tell()
        self.file.write(b"%d 0 obj\n%s\nendobj\n" % (number, body))


def _objects(part: bytes) -> Iterator[tuple[int, bytes]]:
    table = int(part[part.rindex(b"startxref") :].split()[1])
    starts = sorted(int(at) for at in re.findall(rb"(\d{10}) \d{5} n", part[table:]))
    for start, end in pairwise([*starts, table]):
        number, _, body = part[start:end].partition(b" 0 obj\n")
        yield int(number), body[: body.rindex(b"\nendobj")]


def _renumbered(head: bytes, number: dict[int, int], pages: int) -> bytes:
    """`pages` is how many came before this part. It also keeps the names of its table cells apart."""
    depth = 0

    def changed(token: re.Match[bytes]) -> bytes:
        nonlocal depth
        depth += (token[0] == b"(") - (token[0] == b")")
        if depth or not token.lastindex:
            return token[0]
        if token[1]:
            return b"(%06d%s)" % (pages, token[1])
        return b"%d 0 R" % number[int(token[2])] if token[2] else b"/StructParents %d" % (pages + int(token[3]))

    return _TOKEN.sub(changed, head)


def _between(text: bytes, opening: bytes, closing: bytes) -> bytes:
    found = re.search(opening + rb"(.*?)" + closing, text, re.DOTALL)
    return found[1] if found else b""
