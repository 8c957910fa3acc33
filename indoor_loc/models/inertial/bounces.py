"""Finds the bounce of each footfall in the size of the specific force, whichever way the IMU is carried."""

import math
from collections import deque
from dataclasses import dataclass

from indoor_loc.core.vectors import GRAVITY

CUTOFF = 3.0
RIPPLE_CUTOFF = 2.0
"""Peaks are sought after a second filter, as a pocket rings at two or three times the cadence."""
GRAVITY_TIME = 1.0
MIN_SWING = 0.6
"""m/s^2 from valley to peak."""
MIN_RETREAT = 0.4
"""The amount by which the twice-filtered signal must turn back from a peak or a valley."""
MIN_SHARE = 0.2
"""The least swing, as a share of the recent ones. Less is a ripple on a step, as a pocket adds."""
SWING_MEMORY = 1.5
MIN_INTERVAL = 0.28
MAX_DURATION = 1.0


class LowPass:
    """A second-order Butterworth filter in state-variable form, which stays stable at uneven intervals."""

    def __init__(self, cutoff: float) -> None:
        self._cutoff = cutoff
        self._band = self._low = 0.0

    def update(self, value: float, interval: float) -> float:
        gain = math.tan(min(math.pi * self._cutoff * interval, 1.2))
        band = (self._band + gain * (value - self._low)) / (1 + gain * (gain + math.sqrt(2)))
        low = self._low + gain * band
        self._band, self._low = 2 * band - self._band, 2 * low - self._low
        return low


@dataclass(frozen=True, slots=True)
class Bounce:
    """One cycle of the smoothed acceleration, with gravity removed. It may or may not be a step."""

    stamp: float
    """The time of the peak."""
    peak: float
    valley: float
    mean_size: float

    @property
    def swing(self) -> float:
        return self.peak - self.valley


class BounceDetector:
    """Reports a peak once the signal has fallen far enough from it."""

    def __init__(self) -> None:
        self.signal = 0.0
        self._filter, self._ripple_filter = LowPass(CUTOFF), LowPass(RIPPLE_CUTOFF)
        self._gravity = GRAVITY
        self._cycle: deque[tuple[float, float]] = deque()
        self._rising = False
        self._extreme = self._extreme_stamp = 0.0
        self._last_peak = -math.inf
        self._usual_swing = 0.0

    def update(self, stamp: float, force: float, interval: float) -> Bounce | None:
        self._gravity += (force - self._gravity) * interval / (interval + GRAVITY_TIME)
        self._usual_swing *= SWING_MEMORY / (interval + SWING_MEMORY)
        self.signal = self._filter.update(force - self._gravity, interval)
        self._cycle.append((stamp, self.signal))
        value = self._ripple_filter.update(self.signal, interval)
        while self._cycle[0][0] < stamp - MAX_DURATION:
            self._cycle.popleft()
        retreat = self._extreme - value if self._rising else value - self._extreme
        if retreat < 0:
            self._extreme, self._extreme_stamp = value, stamp
        elif retreat > max(MIN_RETREAT, MIN_SHARE * self._usual_swing):
            bounce = self._bounce() if self._rising else None
            self._rising, self._extreme, self._extreme_stamp = not self._rising, value, stamp
            return bounce
        return None

    def _bounce(self) -> Bounce | None:
        if self._extreme < 0 or self._extreme_stamp - self._last_peak < MIN_INTERVAL:
            return None
        values = [value for _, value in self._cycle]
        bounce = Bounce(self._extreme_stamp, max(values), min(values), sum(map(abs, values)) / len(values))
        if bounce.swing < MIN_SWING:
            return None
        self._cycle.clear()
        self._last_peak = bounce.stamp
        self._usual_swing = max(self._usual_swing, bounce.swing)
        return bounce
