"""Maps a device's own clock to the host's."""

from collections import deque

WINDOW = 10.0
"""Seconds of history: enough to hold a prompt arrival, too few for a crystal to drift by a millisecond."""
REORDERING = 1.0
"""A larger step backwards is a wrap or a reboot."""
STUCK = 0.5
"""A clock that reads the same for longer than this tells nothing."""


class DeviceClock:
    """Transport only ever adds delay, so the quickest recent arrival shows the offset between the clocks."""

    def __init__(self) -> None:
        self._offsets: deque[tuple[float, float]] = deque(maxlen=4096)  # (arrival, offset), both increasing
        self._previous = self._last_tick = float("-inf")

    def to_host(self, device_time: float, arrival: float) -> float:
        """When, on the host's clock, the device's read `device_time`. Never later than `arrival`."""
        if device_time != self._previous:
            self._last_tick = arrival
        if device_time < self._previous - REORDERING or arrival - self._last_tick > STUCK:
            self._offsets.clear()
        self._previous = device_time
        offset = arrival - device_time
        while self._offsets and self._offsets[-1][1] >= offset:
            self._offsets.pop()
        self._offsets.append((arrival, offset))
        while self._offsets[0][0] < arrival - WINDOW:
            self._offsets.popleft()
        return arrival - (offset - self._offsets[0][1])
