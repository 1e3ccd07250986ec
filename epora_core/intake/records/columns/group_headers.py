"""Which group a column counts, from its header."""

import re
from collections import defaultdict

from epora_core.intake.cells import expressions, headers
from epora_core.intake.cells.age_codes import band_from_code, band_from_date, covering_bands
from epora_core.intake.cells.expressions import Terms
from epora_core.intake.cells.labels import age_band, is_total, races, usual_attribute
from epora_core.intake.records.hints import Hints
from epora_core.model.folding import fold

_WORD = re.compile(r"[^\s_,:;!()]+")
_LONGEST = 14
# The Census's county estimates split people once by these codes, and again by race whatever their origin.
_CENSUS_CODES = {
    "nhwa": "White",
    "nhba": "Black",
    "nhia": "American Indian",
    "nhaa": "Asian",
    "nhna": "Pacific Islander",
    "nhtom": "Two or more races",
    "h": "Hispanic",
}
_OTHER_CENSUS_CODE = re.compile(r"nh|h?(wa|ba|ia|aa|na|tom)c?|nh(wa|ba|ia|aa|na)c")
_SEXES = {"male": "female", "males": "females", "men": "women"}


def is_remainder(label: str) -> bool:
    return re.fullmatch(r"(race )?(other|unknown|missing|not reported)( race)?", label.casefold()) is not None


class GroupHeaders:
    """Reads a table's columns of numbers as measures of groups. In a pattern, * stands for the group."""

    def __init__(self, numeric: list[str], hints: Hints) -> None:
        self.numeric, self.hints = numeric, hints
        is_census = any("nhwa" in headers.words(header) for header in numeric)
        self._codes = _CENSUS_CODES if is_census and not any(map(_OTHER_CENSUS_CODE.fullmatch, hints.labels)) else {}

    def group(self, text: str) -> str | None:
        """The label of the group that some words name, if they name one."""
        label = text.replace("_", " ")
        if (band := band_from_code(label)) and fold(band) == fold(label):
            return band
        if own := next((each for each in (text, label) if fold(each) in self.hints.labels), None):
            return own
        if decoded := self._codes.get(label.casefold()) or band_from_code(label):
            return decoded
        if (band := band_from_date(label)) and self.hints.names(band):
            return band
        is_whole = not re.search(r"(?i)^(and |or |[-–—/&|a-z] )|( and| or| [-–—/&|])$", label)
        return label if is_whole and (usual_attribute(label) or is_remainder(label)) else None

    def kind(self, label: str) -> str | None:
        return usual_attribute(self._codes.get(label.casefold()) or band_from_code(label) or label)

    def measures(self) -> list[str]:
        """The patterns that count several groups, likeliest first. If any counts a targeted group, only those."""
        found: dict[str, list[str]] = defaultdict(list)
        spelling: dict[str, str] = {}
        for header in self.numeric:
            if span := self._span(header):
                pattern = f"{header[: span.start]}*{header[span.stop :]}"
                found[spelling.setdefault(fold(pattern), pattern)].append(self.group(header[span]) or "")
        targeted = {
            pattern: sum(self.hints.names(label) or self.hints.wants(self.kind(label) or "") for label in labels)
            for pattern, labels in found.items()
            # Prefixes such as M_ and EP_ mark margins and percentages without saying so.
            if _are_several(labels)
            and not headers.is_rate(pattern)
            and not re.fullmatch(r"(?!TOT)[A-Z]{1,3}_\*", pattern)
        }
        likely = [pattern for pattern, count in targeted.items() if count] or list(targeted)
        if self._codes:
            # NHWAC_* would split one race by sex, and lose everyone else.
            likely = [p for p in likely if not any(map(self._is_census_code, headers.words(p)))] or likely
        by_race = {pattern for pattern in likely if "race" in map(self.kind, found[pattern])}
        likely.sort(
            key=lambda pattern: (
                -targeted[pattern],
                pattern not in by_race,
                {"tot", "total", "overall"}.isdisjoint(headers.words(pattern)),
            )
        )
        return _with_sexes_added(likely)

    def matching(self, pattern: str) -> dict[Terms, str]:
        """The columns of each label that a pattern fits. Patterns may be added and subtracted, as columns may."""
        parts = expressions.parse(pattern, lambda part: part if self._fitting(part) else None)
        if not parts:
            return {}
        fits = [(sign, self._fitting(part)) for sign, part in parts]
        return {
            tuple((sign, own[key][0]) for sign, own in fits): label
            for key, (_, label) in fits[0][1].items()
            if all(key in own for _, own in fits)
        }

    def hierarchy(self) -> dict[str, str]:
        """Header -> label for one level of a Census table such as "Total:!!Not Hispanic or Latino:!!White alone".

        Each column counts the people of those below it, so a branch is taken whole or split, never both.
        """
        paths = {
            tuple(part.strip(" :") for part in header.split("!!") if part.strip() not in ("", "Estimate")): header
            for header in self.numeric
            if "!!" in header and not headers.is_rate(header.partition("!!")[0])
        }
        root = min(paths, key=len, default=())
        below = {path: [other for other in paths if other[:-1] == path and other] for path in paths}
        is_tree = len(root) == 1 and all(path == root or path[:-1] in paths for path in paths)
        if not is_tree or not any(below[path] for path in paths if path != root):
            return {}

        def label(path: tuple[str, ...]) -> str:
            return path[-1] if self.hints.names(path[-1]) else path[-1].removesuffix(" alone")

        def level(path: tuple[str, ...]) -> dict[str, str]:
            parts = {header: name for child in below[path] for header, name in level(child).items()}
            name = label(path)
            is_whole = self.hints.names(name) or (
                usual_attribute(name)
                and (races(name) == {"hispanic"} or not any(map(self.hints.names, parts.values())))
            )
            return parts if parts and (path == root or not is_whole) else {paths[path]: name}

        return level(root)

    def _is_census_code(self, word: str) -> bool:
        return word in self._codes or _OTHER_CENSUS_CODE.fullmatch(word) is not None

    def _fitting(self, pattern: str) -> dict[str, tuple[str, str]]:
        """Folded label -> header and label, for a pattern with one star."""
        if pattern.count("*") != 1:
            return {}
        before, after = (r"\s*".join(map(re.escape, side.replace(" ", ""))) for side in pattern.split("*"))
        form, found = re.compile(rf"{before}\s*(.+?)\s*{after}", re.IGNORECASE), {}
        for header in self.numeric:
            if (match := form.fullmatch(header)) and not headers.is_rate(header):
                label = self.group(match[1]) or match[1].replace("_", " ").strip()
                if label and not is_total(label) and not headers.is_cumulative(label):
                    # Two columns for one label are kept apart, so that the clash is seen.
                    found[fold(label) if fold(label) not in found else header] = (header, label)
        # In a Census profile, "Asian!!Other Asian" is a part of "Asian".
        wholes = tuple(f"{header}!!" for header, _ in found.values())
        return {key: own for key, own in found.items() if not own[0].startswith(wholes)}

    def _span(self, header: str) -> slice | None:
        """The longest run of a header's words that names a group; of equals, a targeted one."""
        if fold(header) in self.hints.labels:
            return slice(0, len(header))
        words = list(_WORD.finditer(header))[:_LONGEST]
        for size in range(len(words), 0, -1):
            spans = (slice(first.start(), last.end()) for first, last in zip(words, words[size - 1 :], strict=False))
            if named := [(span, label) for span in spans if (label := self.group(header[span]))]:
                return max(named, key=lambda each: self.hints.names(each[1]))[0]
        return None


def _are_several(labels: list[str]) -> bool:
    """Ages 12+, 18+ and 65+ are only one group, since each holds the next."""
    bands = {label: band for label in labels if (band := age_band(label))}
    return len(covering_bands(bands)) + sum(label not in bands for label in labels) > 1


def _with_sexes_added(patterns: list[str]) -> list[str]:
    """A measure of men alone would lose every woman: offer their sum, or the total that the table has."""
    by_words = {headers.words(pattern.replace("*", " star ")): pattern for pattern in patterns}
    replaced: dict[str, str | None] = {}
    for words, pattern in by_words.items():
        twin = by_words.get(tuple(_SEXES.get(word, word) for word in words))
        if twin and twin != pattern:
            replaced |= {pattern: f"{pattern} + {twin}", twin: None}
    return [kept for pattern in patterns if (kept := replaced.get(pattern, pattern))]
