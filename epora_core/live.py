"""One arrival at a time under any policy, for a central booking system."""

import json
import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from epora_core.lottery import random_words
from epora_core.model import Floats
from epora_core.model.folding import fold
from epora_core.model.membership import UNKNOWN_GROUP, is_unknown
from epora_core.model.traffic import LAST
from epora_core.phrases import joined
from epora_core.pipeline import solve
from epora_core.policies import POLICIES, policy_names
from epora_core.policies.allowance.kinds import Kind, kinds_of
from epora_core.policies.base import TURNED_AWAY, ArrivalBlock, Decide, NotApplicable, not_applicable
from epora_core.policies.paced import Paced
from epora_core.problems import InputError, bad_input
from epora_core.scenario import Scenario

_UNKNOWN = fold(UNKNOWN_GROUP)
_START_AGAIN = "Restore the log from a copy, or start the next round from the counts, with a new log."


@dataclass(frozen=True)
class Decision:
    """Where the person is served. All three are empty for someone turned away."""

    served: bool
    location: str = ""
    site: str = ""
    resource: str = ""


class Live:
    """Decides arrivals in turn. Each is on disk before it is returned, and opening the same log carries on from it."""

    # Set from the log, by `_resume`.
    _decide: Decide
    _count: int
    _clock: float
    _given: dict[str, int]
    _size: int
    _is_ahead: bool

    def __init__(self, scenario: Scenario, policy: str, log: str | Path) -> None:
        (name,), result = policy_names([policy]), solve(scenario)
        try:
            self._policy = POLICIES[name](result.plan)
        except NotApplicable as reason:
            raise InputError(not_applicable(name, reason)) from None
        self._instance, self._traffic, self._seed = result.instance, result.dataset.traffic, scenario.simulation.seed
        self._kinds, places = kinds_of(result.instance), result.instance.places
        self._type = {Kind(k.place, tuple(map(_folded, k.labels))): at for k, at in self._kinds.type.items()}
        # Nobody need be asked what has no target, or what their place settles.
        self._asked = {
            name
            for at, name in enumerate(self._kinds.attributes)
            if name in result.instance.groups.attributes
            and any(kind.labels[at] != self._kinds.stand_in[kind.place].labels[at] for kind in self._kinds.type)
        }
        self._places: dict[str, set[int]] = {}
        for at in self._kinds.stand_in:
            self._places.setdefault(fold(places.names[at]), set()).add(at)
        self._places |= {fold(places.keys[at]): {at} for at in self._kinds.stand_in}
        self._heading = {"scenario": scenario.fingerprint("reading", "settings"), "policy": name, "seed": self._seed}
        self._path, self._lock = Path(log), threading.Lock()
        self._resume()

    def decide(
        self,
        location: str,
        attributes: Mapping[str, str | None] = {},
        *,
        at: datetime | time | float | None = None,
        reference: str | None = None,
    ) -> Decision:
        """`at` is written as the traffic's times are, or with no traffic is the share of the period gone by.

        A `reference` seen before gets the same decision again and uses no stock, so a request can be retried.
        """
        kind, clock = self._type_of(location, attributes), self._clock_at(at)
        with self._lock:
            # After a failed write, the policy is a person ahead of the log.
            if self._is_ahead or self._path.stat().st_size != self._size:
                self._resume()
            if reference is not None and reference in self._given:
                return self._decision(self._given[reference])
            self._is_ahead, clock = True, max(clock, self._clock)
            (site,) = self._next([kind], [clock])
            person = {"location": str(location), "attributes": dict(attributes), "reference": reference}
            self._append(person | {"type": kind, "clock": clock, "site": site})
            self._is_ahead = False
            if reference is not None:
                self._given[reference] = site
            return self._decision(site)

    def _type_of(self, location: str, attributes: Mapping[str, str | None]) -> int:
        found = self._places.get(fold(str(location)), set())
        if len(found) != 1:
            message = f"{'Several locations are' if found else 'No location with demand is'} called '{location}'."
            raise bad_input(
                "unknown_location", message, "Give it as the `location` column of the locations table has it."
            )
        known = self._instance.types.attributes
        if strange := [name for name in attributes if fold(name) not in map(fold, known)]:
            raise bad_input("unknown_attribute", f"There is no attribute '{strange[0]}'.", f"Use {joined(known, 12)}.")
        (place,), given = found, {fold(name): _folded(str(label)) for name, label in attributes.items() if label}
        stand_in = self._kinds.stand_in[place]
        labels = [
            given.get(fold(name), _UNKNOWN if name in self._asked else _folded(usual))
            for name, usual in zip(self._kinds.attributes, stand_in.labels, strict=True)
        ]
        return self._type.get(Kind(place, tuple(labels)), self._kinds.type[stand_in])

    def _clock_at(self, at: datetime | time | float | None) -> float:
        if at is None and not isinstance(self._policy, Paced):
            return 0.0
        kind = self._traffic.kind if self._traffic else None
        seconds = np.nan
        if kind == "dates" and isinstance(at, datetime):
            seconds = (at if at.tzinfo else at.replace(tzinfo=UTC)).timestamp()
        elif kind == "times of day" and isinstance(at, datetime | time):
            seconds = at.hour * 3600 + at.minute * 60 + at.second
        elif isinstance(at, int | float) and (kind == "numbers" or (kind is None and 0 <= at <= 1)):
            seconds = at
        if not np.isfinite(seconds):
            wanted = {"dates": "a datetime", "times of day": "a time", "numbers": "a number, as in the traffic file"}
            remedy = wanted[kind] if kind else "the share of the period gone by, from 0 to 1, or add a traffic file"
            raise bad_input("bad_arrival_time", f"The time of arrival can't be {at!r}.", f"Give `at` as {remedy}.")
        return float(self._traffic.clock(np.array([seconds]))[0] if self._traffic else min(seconds, LAST))

    def _next(self, kinds: list[int], clocks: list[float]) -> list[int]:
        people = range(self._count, self._count + len(kinds))
        draws = lottery_numbers(self._seed, people)
        self._count, self._clock = people.stop, clocks[-1]
        sites: list[int] = self._decide(ArrivalBlock(np.array(kinds, np.int32), np.array(clocks), draws)).tolist()
        return sites

    def _decision(self, site: int) -> Decision:
        if site == TURNED_AWAY:
            return Decision(False)
        sites = self._instance.sites
        return Decision(True, self._instance.places.keys[sites.place[site]], sites.names[site], sites.resources[site])

    def _resume(self) -> None:
        self._is_ahead = True
        self._decide, self._count, self._clock = self._policy.start((self._seed, 0, 1)), 0, 0.0
        text = self._path.read_bytes() if self._path.exists() else b""
        *whole, torn = text.split(b"\n")
        heading = json.dumps(self._heading).encode()
        if not (whole[0].strip() == heading if whole else heading.startswith(torn)):
            remedy = "Open it with the scenario, policy and seed that began it, or give a new log."
            raise bad_input("other_log", "It isn't the log of this scenario and policy.", remedy, str(self._path))
        entries = [self._entry(line, row) for row, line in enumerate(whole[1:], 2)]
        sites = self._next([e["type"] for e in entries], [e["clock"] for e in entries]) if entries else []
        for row, (entry, site) in enumerate(zip(entries, sites, strict=True), 2):
            if entry["site"] != site:
                message = "The policy doesn't make this decision again, so the log or Epora's version has changed."
                raise bad_input("changed_log", message, _START_AGAIN, str(self._path), row)
        self._given = {entry["reference"]: entry["site"] for entry in entries if entry["reference"] is not None}
        self._size = len(text) - len(torn)
        # A line with no end was never returned to anyone.
        if torn:
            os.truncate(self._path, self._size)
        if not whole:
            self._append(self._heading)
        self._is_ahead = False

    def _entry(self, line: bytes, row: int) -> dict[str, Any]:
        try:
            entry: dict[str, Any] = json.loads(line)
            if entry["type"] in range(len(self._instance.types)) and 0 <= entry["clock"] < 1:
                return {key: entry[key] for key in ("type", "clock", "site", "reference")}
        except (ValueError, KeyError, TypeError):
            pass
        raise bad_input("damaged_log", "This line of the log is damaged.", _START_AGAIN, str(self._path), row)

    def _append(self, entry: Mapping[str, Any]) -> None:
        line = json.dumps(entry).encode() + b"\n"
        with self._path.open("ab") as file:
            file.write(line)
            file.flush()
            os.fsync(file.fileno())
        self._size += len(line)


def lottery_numbers(seed: int, people: range) -> Floats:
    """Each person's depends only on their place in the queue, so a restart draws them again."""
    return np.array([random_words((seed, 0, 2, person), 1)[0] >> 11 for person in people]) * 2.0**-53


def _folded(label: str) -> str:
    return _UNKNOWN if is_unknown(label) else fold(label)
