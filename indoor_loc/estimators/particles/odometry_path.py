"""The path that steps or odometry describe, in a frame of its own. Level vectors are complex numbers."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from indoor_loc.measurements import Odometry, Step

Source = Literal["steps", "wheels"]

SILENT_AFTER = {"steps": 8.0, "wheels": 3.0}
"""A pedometer holds steps back for some seconds, until it is sure of a walk."""
OVERDUE_AFTER, BURST_INTERVAL = 1.0, 0.2
MIN_STEP_TIME, MAX_STEP_TIME = 0.4, 0.8
COURSE_LENGTH = 2.5
TRAIL_TIME, TRAIL_INTERVAL = 12.0, 0.2


@dataclass(frozen=True)
class OdometryPath:
    source: Source | None = None
    stamp: float = -math.inf
    place: complex = 0j
    heading: float = 0.0
    from_east: bool = False
    velocity: complex = 0j
    course: complex = 0j
    """Mean direction of the last few steps: shorter than 1 if they disagree."""
    turn_rate: float | None = None
    turned: float = 0.0
    """Radians that the wheels have turned the body through, in either direction."""
    interval: float = 0.0
    """Seconds until the next reading is expected."""
    last_burst: float = -math.inf
    """When steps that had been held back last came."""
    trail: tuple[tuple[float, complex], ...] = ()

    def following(self, steps: Sequence[Step], odometry: Sequence[Odometry], now: float) -> "OdometryPath":
        """The source that speaks first is followed until it falls silent."""
        path = self
        if path.source and now - path.stamp > SILENT_AFTER[path.source]:
            path = replace(path, source=None, velocity=0j, turn_rate=None, trail=())
        for sample in odometry if path.source != "steps" else ():
            path = path._rolled(sample)
        for step in steps if path.source != "wheels" else ():
            path = path._stepped(step)
        return path

    def at(self, stamp: float) -> complex:
        """The latest velocity is held until the next reading is due."""
        if stamp >= self.stamp or not self.trail:
            return self.place + self.velocity * min(max(stamp - self.stamp, 0.0), self.interval)
        stamps, places = zip(*self.trail, (self.stamp, self.place), strict=True)
        return complex(np.interp(stamp, stamps, places))

    def overdue(self, now: float) -> float:
        """Seconds for which the body may have moved unreported."""
        return max(now - self.stamp - OVERDUE_AFTER, 0.0) if self.source else 0.0

    def _stepped(self, step: Step) -> "OdometryPath":
        interval = min(max(step.stamp - self.stamp, MIN_STEP_TIME), MAX_STEP_TIME)
        stride = cmath.rect(step.length, step.heading)
        return replace(
            self._moved("steps", step.stamp, stride),
            heading=step.heading,
            from_east=step.from_east,
            last_burst=step.stamp if step.stamp - self.stamp < BURST_INTERVAL else self.last_burst,
            course=self.course
            + min(step.length / COURSE_LENGTH, 1.0) * (cmath.rect(1.0, step.heading) - self.course),
            velocity=stride / interval,
            interval=interval,
        )

    def _rolled(self, sample: Odometry) -> "OdometryPath":
        interval = sample.stamp - self.stamp if self.source else 0.0
        turn = sample.wz * interval
        velocity = complex(sample.vx, sample.vy) * cmath.rect(1.0, self.heading + turn / 2)
        return replace(
            self._moved("wheels", sample.stamp, velocity * interval),
            heading=self.heading + turn,
            from_east=False,
            velocity=velocity,
            turn_rate=sample.wz,
            turned=self.turned + abs(turn),
            interval=interval,
        )

    def _moved(self, source: Source, stamp: float, move: complex) -> "OdometryPath":
        trail = self.trail
        if self.source and (not trail or self.stamp - trail[-1][0] >= TRAIL_INTERVAL):
            trail = (*(point for point in trail if stamp - point[0] < TRAIL_TIME), (self.stamp, self.place))
        return replace(self, source=source, stamp=stamp, place=self.place + move, trail=trail)
