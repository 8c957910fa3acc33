"""How well one round of ranges, or of their differences, fits each height. A slab delays a signal."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.checker.parameters import LIMITS
from indoor_loc.estimators.floors.levels import Levels
from indoor_loc.estimators.floors.vertical import Integers
from indoor_loc.measurements import Range, RangeDifference
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Anchor, Site

CLEAR_SHARE, CLEAR_SHARE_THROUGH_SLAB = 0.8, 0.1
STRAY_DENSITY = 0.002
LEAST_DENSITY = 0.1
"""Of a typical reading, at the best height. With less the site is wrong, which is for the checker to say."""
MOST_DELAY = 1.0
"""Metres that a slab usually adds at most, on top of what a blocked path does."""
SPEED = 1.0
"""Metres a second by which an older range is taken to be out."""
USUAL_HEIGHT, UNKNOWN_HEIGHT = 1.0, 0.4
ON_THE_FLOOR = 0.5
"""Metres from a floor's surface within which the robot counts as on it."""
LEAST_NATS, MOST_NATS = 1.5, 5.0
"""What one round can say against a height. The next round shares its errors, so small ones would add up."""
FINE_RADIOS = "uwb", "mmwave"
"""The errors of the others, by anchor and by place, are larger than a slab's delay."""
_LIMITS = LIMITS["uwb"]
_WIDENINGS = (8.0, 4.0, 2.0, 1.5, 1.0, 1.0, 1.0)


class RangeEvidence:
    """Implements `Evidence`. For each height, x, y and a common offset are fitted by reweighting."""

    def __init__(
        self,
        readings: Sequence[Range | RangeDifference],
        now: float,
        flat: Site,
        robot: Robot,
        levels: Levels,
    ) -> None:
        """Every anchor has a floor, and a height above it."""
        self._levels = levels
        self._is_difference = np.array([isinstance(reading, RangeDifference) for reading in readings])
        ends = [
            [flat.anchors[reading.anchor] for reading in readings],
            [flat.anchors[getattr(reading, "reference", reading.anchor)] for reading in readings],
        ]
        self._floors = np.array([[anchor.floor for anchor in row] for row in ends], int)
        self.floors: list[int] = np.unique(self._floors).tolist()
        self._places = np.array([[anchor.position for anchor in row] for row in ends])
        self._places[..., 2] += [[levels.height(floor) for floor in row] for row in self._floors.tolist()]
        self._places[..., 2] -= [_tag_height(robot, reading.tag) for reading in readings]
        self._values = np.array([_value(*pair, robot) for pair in zip(readings, ends[0], strict=True)])
        arms = np.array([robot.lever_arm(reading.tag) or ORIGIN for reading in readings])
        self._variances = (1 + self._is_difference) * (
            (2 * _LIMITS.noise) ** 2
            + _LIMITS.anchor_bias**2
            + UNKNOWN_HEIGHT**2 * (robot.height is None)
            + np.var(arms[:, :2], axis=0).sum()
            + np.array([(anchor.sigma or 0.0) ** 2 for anchor in ends[0]])
            + (_LIMITS.scale * self._values) ** 2
            + (SPEED * (now - np.array([reading.stamp for reading in readings]))) ** 2 / 2
        )

    def log_likelihoods(self, heights: Array, sides: Integers) -> Array:
        surfaces = np.array([self._levels.height(floor) for floor in sides[:, 0].tolist()])
        coarse = surfaces + np.trunc((heights - surfaces) / ON_THE_FLOOR) * ON_THE_FLOOR
        cases = np.column_stack((coarse.repeat(2), sides.ravel()))
        distinct, rows = np.unique(cases, axis=0, return_inverse=True)
        scores = self._fit(distinct[:, 0], distinct[:, 1])[rows].reshape(-1, 2).max(axis=1)
        if scores.max() < len(self._values) * math.log(LEAST_DENSITY):
            return np.zeros(len(heights))
        return np.asarray(np.clip(scores - scores.max() + LEAST_NATS, -MOST_NATS, 0.0))

    def _fit(self, heights: Array, sides: Array) -> Array:
        """The log-likelihood at the best place for each height, with the anchors of one floor in view."""
        hidden, either = self._floors != sides[:, None, None], self._is_difference
        clear_shares = np.where(hidden.any(axis=1), CLEAR_SHARE_THROUGH_SLAB, CLEAR_SHARE)
        most, drops = MOST_DELAY + _LIMITS.blocked, heights[:, None, None] - self._places[..., 2]
        nearness = np.where(hidden[:, 0], 0.1, 1.0) / (1 + self._values**2 * ~either)
        unknowns = np.zeros((len(heights), 3))
        # Off the anchors' centre, which is on their line if they have one.
        unknowns[:, :2] = nearness @ self._places[0, :, :2] / nearness.sum(axis=1, keepdims=True) + (0.3, 0.4)
        prior = np.diag((0.0, 0.0, _LIMITS.offset**-2))
        for widening in _WIDENINGS:
            across = unknowns[:, None, None, :2] - self._places[..., :2]
            distances = np.sqrt(np.sum(across**2, axis=3) + drops**2 + 1e-6)
            directions, offsets = across / distances[..., None], unknowns[:, 2:].copy()
            residuals = self._values - distances[:, 0] + np.where(either, distances[:, 1], -offsets)
            variances = self._variances * widening**2
            clear = clear_shares * np.exp(-0.5 * residuals**2 / variances) / np.sqrt(math.tau * variances)
            # Any delay up to `most` is as likely as any other, so that it says nothing of the height.
            beyond = residuals - np.clip(residuals, -most * either, most)
            tail = np.where(
                either | (beyond > 0), np.exp(-np.abs(beyond)), np.exp(-0.5 * beyond**2 / variances)
            )
            delayed = (1 - clear_shares) * tail / ((most + 1) * (1 + either))
            densities = clear + delayed + STRAY_DENSITY
            # At first even the strays pull, since the start may be far off.
            pulls = (clear + STRAY_DENSITY * (widening > 1)) / variances
            bounds = delayed * (beyond != 0) / np.maximum(beyond, variances)
            weights, targets = (pulls + bounds) / densities, (pulls * residuals + bounds * beyond) / densities
            jacobians = np.zeros((*residuals.shape, 3))
            jacobians[..., :2] = directions[:, 0] - either[:, None] * directions[:, 1]
            jacobians[..., 2] = ~either
            weighted = (jacobians * weights[..., None]).transpose(0, 2, 1)
            slopes = jacobians.transpose(0, 2, 1) @ targets[..., None] - (unknowns @ prior)[..., None]
            unknowns += np.linalg.solve(weighted @ jacobians + prior + 0.02 * np.eye(3), slopes)[..., 0]
        return np.asarray(np.log(densities).sum(axis=1) - 0.5 * (offsets[:, 0] / _LIMITS.offset) ** 2)


def levelled(reading: Range, anchor: Anchor, robot: Robot, rise: float, variance: float) -> Range:
    """As it would read from the anchor's floor, for a robot that is `rise` above that, give or take."""
    scale, drop = robot.corrections.ranges.scale, anchor.position[2] - _tag_height(robot, reading.tag)
    distance = math.sqrt(max((scale * reading.distance) ** 2 - (drop - rise) ** 2, 0.0) + drop**2)
    doubt = math.sqrt(variance * ((drop - rise) ** 2 + variance / 2)) / max(distance, 1.0)
    sigma = math.hypot(scale * (reading.sigma or 0.0) or LIMITS[anchor.radio].noise, doubt)
    return replace(reading, distance=distance / scale, sigma=sigma / scale)


def _tag_height(robot: Robot, tag: str | None) -> float:
    return (USUAL_HEIGHT if robot.height is None else robot.height) + (robot.lever_arm(tag) or ORIGIN)[2]


def _value(reading: Range | RangeDifference, anchor: Anchor, robot: Robot) -> float:
    if isinstance(reading, RangeDifference):
        return reading.difference
    return robot.corrections.ranges.scale * reading.distance - (anchor.range_offset or 0.0)
