"""One arrival at a time under any policy, for a central booking system."""

import json
import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self
from weakref import WeakValueDictionary

import numpy as np
from filelock import FileLock, Timeout

from epora_core.lottery import random_words
from epora_core.model import Floats, History, apportion
from epora_core.model.folding import fold
from epora_core.model.markers import UNKNOWN_GROUP, is_unknown
from epora_core.model.traffic import LAST
from epora_core.phrases import joined
from epora_core.pipeline import solve
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.policies import POLICIES, not_applicable, policy_names
from epora_core.policies.allowance.kinds import Kind, kinds_of
from epora_core.policies.base import TURNED_AWAY, ArrivalBlock, Decide, NotApplicable, Policy
from epora_core.policies.paced import Paced
from epora_core.problems import InputError, bad_input
from epora_core.scenario import Scenario

_UNKNOWN = fold(UNKNOWN_GROUP)
_START_AGAIN = "Restore the log from a copy, or start the next round from the counts, with a new log."
# In a log that an earlier release began: the decisions above this line stand, and the rest is planned from them.
_REPLANNED = {"replanned": True}
# The least of the period that such a plan expects to be still to come.
_LEAST_LEFT = 0.05
# Seconds to wait for another process, which may only be opening the log.
_PATIENCE = 1.0


@dataclass(frozen=True)
class Decision:
    """Where the person is served. All three are empty for someone turned away."""

    served: bool
    location: str = ""
    site: str = ""
    resource: str = ""


class _Entry(NamedTuple):
    location: str
    attributes: dict[str, str | None]
    reference: object
    type: int
    clock: float
    site: int


class _Claim:
    """One process's hold on a log. It ends when no `Live` has it, or when the process does, however that happens."""

    _held: ClassVar[WeakValueDictionary[tuple[int, Path], "_Claim"]] = WeakValueDictionary()
    _taking = threading.Lock()

    def __init__(self, log: Path) -> None:
        self.process, self.turn = os.getpid(), threading.Lock()
        self._file = FileLock(f"{log}.lock", thread_local=False)
        try:
            self._file.acquire(_PATIENCE)
        except Timeout:
            remedy = "Send every booking through one process, or stop that one first."
            raise bad_input("log_in_use", "Another process is writing to this log.", remedy, str(log)) from None

    @classmethod
    def on(cls, log: Path) -> "_Claim":
        with cls._taking:
            claim = cls._held[os.getpid(), log] = cls._held.get((os.getpid(), log)) or cls(log)
            return claim


class Live:
    """Decides arrivals in turn. Each is on disk before it is returned, and opening the same log carries on from it.

    From its first decision until it is closed, no other process can use the log.
    """

    # Set from the log, by `_resume`.
    _decide: Decide
    _count: int
    _clock: float
    # The clock at which the policy's own period began.
    _began: float
    _given: dict[str, _Entry]
    _size: int
    _is_ahead: bool
    _claim: _Claim | None

    def __init__(self, scenario: Scenario, policy: str, log: str | Path) -> None:
        (self._name,), result = policy_names([policy]), solve(scenario)
        self._policy = self._policy_for(result.plan)
        self._instance, self._traffic, self._seed = result.instance, result.dataset.traffic, scenario.simulation.seed
        self._kinds = kinds = kinds_of(result.instance)
        self._known = {Kind(kind.place, tuple(map(_folded, kind.labels))): kind for kind in kinds.types}
        # Nobody need be asked what has no target, or what their place settles.
        self._asked = {
            name
            for at, name in enumerate(kinds.attributes)
            if name in result.instance.groups.attributes
            and any(kind.labels[at] != kinds.at_place[kind.place][0].labels[at] for kind in kinds.types)
        }
        self._places: dict[str, set[int]] = {}
        for at in kinds.at_place:
            self._places.setdefault(fold(result.instance.places.names[at]), set()).add(at)
        self._places |= {fold(result.instance.places.keys[at]): {at} for at in kinds.at_place}
        released = {"scenario": scenario.released_fingerprint(), "policy": self._name, "seed": self._seed}
        self._heading = released | {"scenario": scenario.fingerprint("reading", "settings"), "format": 2}
        self._released_heading = None if result.instance.eligible else json.dumps(released).encode()
        self._path, self._claim = Path(log).resolve(), None
        claim = _Claim.on(self._path)
        with claim.turn:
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

        A `reference` seen before gets the same decision again and uses no stock, so a request can be retried. It is
        refused for someone from another location or group. An empty one counts as none.
        """
        person, clock = self._person(location, attributes), self._clock_at(at)
        types, reference = self._types_of(*person), _reference(reference)
        if not (claim := self._claim) or claim.process != os.getpid():
            claim = self._claim = _Claim.on(self._path)
        with claim.turn:
            # After a failed write, the policy is a person ahead of the log.
            if self._is_ahead or self._path.stat().st_size != self._size:
                self._resume()
            if reference and (earlier := self._given.get(reference)):
                if self._person(earlier.location, earlier.attributes) != person:
                    message = f"The reference '{reference}' was given before, for someone of another location or group."
                    remedy = "Give each person a reference of their own, and repeat it only to retry their request."
                    raise bad_input("reference_reused", message, remedy, values={"reference": reference})
                return self._decision(earlier.site)
            # Where in their location someone lives isn't known, so it is drawn by lot.
            kind = types[int(random_words((self._seed, 0, 3, self._count), 1)[0]) % len(types)]
            self._is_ahead, clock = True, max(clock, self._clock)
            (site,) = self._next([kind], [clock])
            entry = _Entry(str(location), dict(attributes), reference, kind, clock, site)
            self._append(entry._asdict())
            self._is_ahead = False
            if reference:
                self._given[reference] = entry
            return self._decision(site)

    def close(self) -> None:
        """Let another process use the log."""
        self._claim = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _policy_for(self, plan: Plan) -> Policy:
        try:
            return POLICIES[self._name](plan)
        except NotApplicable as reason:
            raise InputError(not_applicable(self._name, reason)) from None

    def _person(self, location: str, attributes: Mapping[str, str | None]) -> tuple[int, dict[str, str]]:
        """Their place, and what they have said."""
        found = self._places.get(fold(str(location)), set())
        if len(found) != 1:
            message = f"{'Several locations are' if found else 'No location with demand is'} called '{location}'."
            remedy = "Give it as the `location` column of the locations table has it."
            raise bad_input("unknown_location", message, remedy)
        known = self._instance.types.attributes
        if strange := [name for name in attributes if fold(name) not in map(fold, known)]:
            raise bad_input("unknown_attribute", f"There is no attribute '{strange[0]}'.", f"Use {joined(known, 12)}.")
        return min(found), {fold(name): _folded(str(label)) for name, label in attributes.items() if label}

    def _types_of(self, place: int, given: dict[str, str]) -> list[int]:
        kinds = self._kinds
        fitting = kinds.at_place[place]
        for name in kinds.required:
            at = kinds.attributes.index(name)
            labels = sorted({kind.labels[at] for kind in fitting})
            if not (fitting := [kind for kind in fitting if _folded(kind.labels[at]) == given.get(fold(name))]):
                message = f"'{name}' settles what a person may be given, so it can't be left out or unexpected."
                raise bad_input("eligibility_unknown", message, f"At this location it is one of {joined(labels, 12)}.")
        labels = [
            given.get(fold(name), _UNKNOWN if name in self._asked else _folded(usual))
            for name, usual in zip(kinds.attributes, fitting[0].labels, strict=True)
        ]
        return kinds.types[self._known.get(Kind(place, tuple(labels)), fitting[0])]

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
        if not kinds:
            return []
        people = range(self._count, self._count + len(kinds))
        draws, times = lottery_numbers(self._seed, people), (np.array(clocks) - self._began) / (1 - self._began)
        self._count, self._clock = people.stop, clocks[-1]
        sites: list[int] = self._decide(ArrivalBlock(np.array(kinds, np.int32), times.clip(0, LAST), draws)).tolist()
        return sites

    def _decision(self, site: int) -> Decision:
        if site == TURNED_AWAY:
            return Decision(False)
        sites = self._instance.sites
        return Decision(True, self._instance.places.keys[sites.place[site]], sites.names[site], sites.resources[site])

    def _resume(self) -> None:
        self._is_ahead = True
        text = self._path.read_bytes() if self._path.exists() else b""
        *whole, torn = text.split(b"\n")
        lines, heading = [line.strip() for line in whole], json.dumps(self._heading).encode()
        is_released = lines[:1] == [self._released_heading]
        if not (is_released or (lines[0] == heading if lines else heading.startswith(torn))):
            remedy = "Open it with the scenario, policy and seed that began it, or give a new log."
            raise bad_input("other_log", "It isn't the log of this scenario and policy.", remedy, str(self._path))
        mark = json.dumps(_REPLANNED).encode()
        split = lines.index(mark) if is_released and mark in lines else 0
        standing = [self._entry(lines[at], at + 1) for at in range(1, split)]
        entries = [self._entry(lines[at], at + 1) for at in range(split + 1, len(lines))]
        self._start_after(standing)
        made = self._next([entry.type for entry in entries], [entry.clock for entry in entries])
        differing = [at for at, entry in enumerate(entries) if entry.site != made[at]]
        must_replan = bool(differing) and is_released and not split
        if must_replan:
            self._start_after(entries)
        elif differing:
            message = "The policy doesn't make this decision again, so the log or Epora's version has changed."
            raise bad_input("changed_log", message, _START_AGAIN, str(self._path), split + differing[0] + 2)
        self._given = {known: entry for entry in standing + entries if (known := _reference(entry.reference))}
        self._size = len(text) - len(torn)
        # A line with no end was never returned to anyone.
        if torn:
            os.truncate(self._path, self._size)
        if must_replan or not lines:
            self._append(_REPLANNED if lines else self._heading)
        self._is_ahead = False

    def _start_after(self, standing: list[_Entry]) -> None:
        self._count, self._clock = len(standing), standing[-1].clock if standing else 0.0
        policy, self._began = self._policy_for(self._plan_after(standing)) if standing else self._policy, self._clock
        self._decide = policy.start((self._seed, 0, 1))

    def _plan_after(self, standing: list[_Entry]) -> Plan:
        """For the stock and the people that are left, counting those who have been served."""
        instance, served = self._instance, [entry for entry in standing if entry.site != TURNED_AWAY]
        kinds = [self._types_of(*self._person(entry.location, entry.attributes))[0] for entry in served]
        by_type = np.bincount(np.array(kinds, int), minlength=len(instance.types)).astype(float)
        used = np.bincount(np.array([entry.site for entry in served], int), minlength=len(instance.sites))
        left = np.maximum(instance.sites.capacity - used, 0)
        # A list that has changed since may give a site less than it has used. The others then have that much less.
        left = apportion(1.0 * left, max(instance.supply_total - len(served), 0))
        history = History(
            instance.total_before + len(served),
            instance.group_before + instance.groups.members @ by_type,
            instance.watched_before,
            instance.by_place(by_type) + (instance.history.by_place if instance.history else 0),
        )
        to_come = max(1 - (standing[-1].clock or len(standing) / instance.demand_total), _LEAST_LEFT)
        rest = replace(instance, sites=replace(instance.sites, capacity=left), history=history)
        return balanced_plan(rest.with_demand(instance.types.demand * to_come))

    def _entry(self, line: bytes, row: int) -> _Entry:
        try:
            entry = _Entry(**json.loads(line))
            is_known = entry.type in range(len(self._instance.types)) and isinstance(entry.attributes, dict)
            if is_known and 0 <= entry.clock < 1 and entry.site in range(TURNED_AWAY, len(self._instance.sites)):
                return entry
        except (ValueError, TypeError):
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


def _reference(given: object) -> str | None:
    """A blank is no reference, and nor is the NaN that a table has for one."""
    return None if given is None or given != given else str(given).strip() or None
