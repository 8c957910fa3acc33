"""A wheeled vehicle that laps a list of waypoints and never slips sideways."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from indoor_loc.errors import InputError
from indoor_loc.simulation.motion import Motion, ease, knots

RAMP_TIME = 2.0
"""To reach cruising speed, or to stop."""
MEAN_TURN_RATE = 0.5


class Manoeuvre(NamedTuple):
    duration: float
    speed_before: float
    speed_after: float
    turn: float = 0.0


@dataclass(frozen=True)
class Drive:
    """Starts at rest on the first waypoint, and returns to it after the last."""

    waypoints: tuple[tuple[float, float], ...]
    speed: float = 1.0
    stops: tuple[int, ...] = ()
    """Waypoints where it halts and turns on the spot, as it does at the first. It rounds the others."""
    pause: float = 3.0
    """Seconds at each halt."""
    heading: float | None = None
    """At the start; towards the second waypoint when None."""
    head_start: float = 0.0
    """Seconds driven before the recording begins, to start it on the move."""

    def motion(self, duration: float, height: float, rng: np.random.Generator) -> Motion:
        stamps = knots(duration + self.head_start)
        heading = self._leg(0)[1] if self.heading is None else self.heading
        speed, yaw = np.zeros_like(stamps), np.full_like(stamps, heading)
        begin = 0.0
        for move in self._manoeuvres(heading):
            during = slice(*np.searchsorted(stamps, [begin, begin + move.duration]))
            progress = ease((stamps[during] - begin) / move.duration)
            speed[during] = move.speed_before + (move.speed_after - move.speed_before) * progress
            yaw[during] = heading + move.turn * progress
            begin, heading = begin + move.duration, heading + move.turn
            if begin > stamps[-1]:
                break
        velocity = speed[:, None] * np.column_stack([np.cos(yaw), np.sin(yaw), np.zeros_like(yaw)])
        positions = CubicSpline(stamps, velocity).antiderivative()(stamps) + np.array(
            [*self.waypoints[0], height]
        )
        return Motion(stamps - self.head_start, positions, np.outer(yaw, [1.0, 0.0, 0.0]))

    def _manoeuvres(self, heading: float) -> Iterator[Manoeuvre]:
        for index in itertools.cycle(range(len(self.waypoints))):
            length, bearing = self._leg(index)
            turn = math.remainder(bearing - heading, math.tau)
            heading = bearing
            if self._halts(index):
                yield Manoeuvre(max(self.pause, 0.1), 0.0, 0.0)
                yield Manoeuvre(_turn_time(turn), 0.0, 0.0, turn)
                yield Manoeuvre(RAMP_TIME, 0.0, self.speed)
            else:
                yield Manoeuvre(_turn_time(turn), self.speed, self.speed, turn)
            cruise = length - self._room(index) - self._room(index + 1)
            if cruise <= 0:
                raise InputError(
                    f"the leg after waypoint {index} is too short: lower the speed, or add stops at its ends"
                )
            yield Manoeuvre(cruise / self.speed, self.speed, self.speed)
            if self._halts(index + 1):
                yield Manoeuvre(RAMP_TIME, self.speed, 0.0)

    def _halts(self, index: int) -> bool:
        return index % len(self.waypoints) in (0, *self.stops)

    def _leg(self, index: int) -> tuple[float, float]:
        """Length and bearing from a waypoint to the next."""
        (x0, y0), (x1, y1) = (self.waypoints[i % len(self.waypoints)] for i in (index, index + 1))
        return math.hypot(x1 - x0, y1 - y0), math.atan2(y1 - y0, x1 - x0)

    def _room(self, index: int) -> float:
        """How much of each leg beside a waypoint is taken up by braking or cornering."""
        if self._halts(index):
            return self.speed * RAMP_TIME / 2
        turn = math.remainder(self._leg(index)[1] - self._leg(index - 1)[1], math.tau)
        off_chord = turn * (ease((np.arange(200) + 0.5) / 200) - 0.5)
        chord = self.speed * _turn_time(turn) * float(np.mean(np.cos(off_chord)))
        return chord / (2 * math.cos(turn / 2))


def _turn_time(turn: float) -> float:
    return max(abs(turn) / MEAN_TURN_RATE, 1.0)
