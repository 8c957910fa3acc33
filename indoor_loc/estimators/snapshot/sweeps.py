"""Finds the end of each round of a device that ranges its anchors in turn."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Generic, TypeVar

MAX_AGE = 3.0
"""Seconds for which a reading may wait for the rest of its sweep."""
MAX_SOURCES = 256

Item = TypeVar("Item")


class SweepCollector(Generic[Item]):
    """Gathers the newest item of each source. No item is in two sweeps.

    A sweep ends when it holds `enough` sources and either every source of the last sweep has been heard
    or one has been heard twice. A stamp that has enough by itself is a sweep.
    """

    def __init__(self, enough: int, expected: Iterable[Hashable]) -> None:
        self._enough, self._expected = enough, set(expected)
        self._pending: dict[Hashable, tuple[float, Item]] = {}

    def add(self, stamp: float, items: Mapping[Hashable, Item]) -> list[Item] | None:
        """The sweep that ends with these items, if they end one."""
        whole = len(items) >= self._enough
        pending = {} if whole else {k: v for k, v in self._pending.items() if stamp - v[0] <= MAX_AGE}
        repeated = not pending.keys().isdisjoint(items)
        for source, item in items.items():
            pending[source] = stamp, item
        self._pending = pending
        complete = bool(self._expected) and self._expected <= pending.keys()
        if len(pending) < self._enough or not (whole or repeated or complete or len(pending) >= MAX_SOURCES):
            return None
        self._expected, self._pending = set(pending), {}
        return [item for _, item in pending.values()]
