"""Gathers the entries of a scan that arrive one by one, with no mark at the end."""

import threading
from collections.abc import Callable
from dataclasses import replace

from indoor_loc.measurements import Rssi

LULL = 0.3
"""Seconds of silence that end a scan."""
MOST_ENTRIES = 2000


class Batcher:
    """Calls `deliver(entries, arrival)` for each scan, with ages counted from that arrival. Thread-safe."""

    def __init__(self, deliver: Callable[[list[Rssi], float], None]) -> None:
        self._deliver = deliver
        self._lock = threading.Lock()
        self._entries: dict[str, Rssi] = {}
        self._last_arrival = 0.0

    def add(self, entry: Rssi, arrival: float) -> None:
        with self._lock:
            full = len(self._entries) >= MOST_ENTRIES
            if full or entry.anchor in self._entries or arrival - self._last_arrival > LULL:
                self._flush()
            self._entries[entry.anchor], self._last_arrival = replace(entry, stamp=arrival), arrival

    def poll(self, now: float) -> None:
        with self._lock:
            if now - self._last_arrival > LULL:
                self._flush()

    def _flush(self) -> None:
        entries, end, self._entries = self._entries.values(), self._last_arrival, {}
        if entries:
            self._deliver([replace(entry, age=entry.age + (end - entry.stamp)) for entry in entries], end)
