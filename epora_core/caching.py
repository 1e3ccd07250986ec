"""A bounded cache that threads can share. Keys are digests of content, so users can share it too."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """Drops the least recently used once there are too many entries, or they weigh too much in all."""

    def __init__(self, entries: int, weight: float, weigh: Callable[[Value], float]) -> None:
        self._entries, self._weight, self._weigh = entries, weight, weigh
        self._held: OrderedDict[Hashable, tuple[Value, float]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        with self._lock:
            if key in self._held:
                self._held.move_to_end(key)
                return self._held[key][0]
        # Outside the lock, so that one user's long work never holds up another's.
        value = compute()
        with self._lock:
            self._held[key] = value, self._weigh(value)
            while len(self._held) > 1 and self._is_over():
                self._held.popitem(last=False)
        return value

    def _is_over(self) -> bool:
        return len(self._held) > self._entries or sum(held[1] for held in self._held.values()) > self._weight
