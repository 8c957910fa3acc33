"""The two fixes of Meunier's hybrid: linear least squares on ranges from light, and one Taylor step on TDoA.

The single step is the thesis's algorithm, so it is not iterated.
"""

import math
from collections.abc import Sequence

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire, require_calibrated
from indoor_loc.measurements import Light, RangeDifference
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.robot import Photodiode, Robot
from indoor_loc.site import Site

_ANGLES = np.radians(np.linspace(0.0, 70.0, 281))
_DIMMEST = 1e-300


class _RangeCurve:
    """A lamp's beam read backwards, from RSS to slant range, for a level photodiode `drop` metres below."""

    def __init__(self, lamp: Luminaire, photodiode: Photodiode, drop: float) -> None:
        places = np.add(lamp.position, drop * np.array([(math.tan(a), 0.0, -1.0) for a in _ANGLES]))
        levels = np.maximum(predicted_rss(lamp, photodiode, places, (0.0, 0.0, 1.0)), _DIMMEST)
        self._losses = np.maximum.accumulate(-np.log(levels))
        self._log_ranges = np.log(drop / np.cos(_ANGLES))
        self._exponent = (lamp.order or 0.0) + (2 if photodiode.aimed else 3)

    def __call__(self, rss: float) -> float:
        loss = -math.log(rss)
        # Noise can exceed the level on the axis. Clipping it would bias the fix, so the power law runs on.
        excess = max(self._losses[0] - loss, 0.0)
        return math.exp(np.interp(loss, self._losses, self._log_ranges) - excess / self._exponent)


class LinearFixes:
    """Positions in x and y, for a robot of known height whose photodiode and tag are at its origin."""

    def __init__(self, site: Site, robot: Robot) -> None:
        require_calibrated(site.luminaires)
        if robot.height is None or any(lamp.position[2] <= robot.height for lamp in site.luminaires.values()):
            raise InputError("needs the robot's height, and every luminaire above it")
        self._site, self.height = site, robot.height
        self._curves = {
            name: _RangeCurve(lamp, robot.photodiode, lamp.position[2] - robot.height)
            for name, lamp in site.luminaires.items()
        }

    def from_light(self, readings: Sequence[Light]) -> Array | None:
        """None without three lit lamps that are not on one line."""
        rows, targets = [], []
        for reading in readings:
            if reading.rss > 0 and not (reading.weak or reading.saturated):
                x, y, z = self._site.luminaires[reading.luminaire].position
                slant = self._curves[reading.luminaire](reading.rss)
                rows.append((-2 * x, -2 * y, 1.0))
                targets.append(slant**2 - (z - self.height) ** 2 - x * x - y * y)
        return _level_part(rows, targets)

    def from_tdoa(self, start: Array, readings: Sequence[RangeDifference]) -> Array | None:
        """One Gauss-Newton step from `start`. As in the thesis, it solves for z too and then drops it."""
        place, rows, targets = (*start.tolist(), self.height), [], []
        for reading in readings:
            ends = (self._site.anchors[name].position for name in (reading.anchor, reading.reference))
            (anchor, span), (reference, reference_span) = ((end, math.dist(place, end)) for end in ends)
            axes = zip(place, anchor, reference, strict=True)
            rows.append(tuple((p - a) / span - (p - r) / reference_span for p, a, r in axes))
            targets.append(reading.difference - (span - reference_span))
        step = _level_part(rows, targets)
        return None if step is None else start + step


def _level_part(rows: Sequence[tuple[float, ...]], targets: Sequence[float]) -> Array | None:
    """The first two of three unknowns by least squares, or None if the rows do not fix all three."""
    if len(rows) < 3:
        return None
    solution, _, rank, _ = np.linalg.lstsq(np.array(rows), np.array(targets), rcond=None)
    return np.asarray(solution[:2], np.float64) if rank == 3 else None
