"""Keyframes as arrays. The track has a pose at each, and one more just after the last.

Leg k runs from pose k to pose k + 1, and carries the readings of keyframe k.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array
from indoor_loc.estimators.checker.log import BIN, WHEEL_GAP, Keyframe, Wheels
from indoor_loc.estimators.checker.parameters import LIMITS, MOST_PLACES, WELL_DRIVEN
from indoor_loc.robot import Robot
from indoor_loc.site import Site

Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]

MAX_ANCHORS = 32
MAX_INTERPOLATION = 3.0
"""Seconds from the nearest range to an anchor, up to which the table still has an entry."""
WHEELS_BEFORE = 30.0
"""Seconds of odometry before the first keyframe, for a fit that tries a latency."""
LEAST_FIX_SIGMAS = 0.05, 0.05, 0.03


class Window:
    """The ranges are those of the radio that was heard most. Without wheels, they are of one tag."""

    def __init__(
        self, frames: Sequence[Keyframe], wheels: Sequence[Wheels], site: Site, robot: Robot
    ) -> None:
        self.stamps = np.array([*(frame.stamp for frame in frames), frames[-1].stamp + BIN / 2])
        self.durations = np.diff(self.stamps)
        self._wheels, self._known = np.zeros((len(Wheels._fields), 1)), np.zeros(len(frames), dtype=bool)
        if len(wheels) > 1 and robot.platform == "wheeled":
            first = bisect_left(wheels, (frames[0].stamp - WHEELS_BEFORE,))
            self._take_wheels(np.array(wheels[max(first - 2, 0) :]))
        self.has_wheels = bool(self._known.any())
        self._take_ranges(frames, site, robot)
        self._take_fixes(frames)
        self.table = self._table()
        """Poses x anchors: what the first tag would have read at each pose, or NaN."""
        self.places = self._count_places()
        independent = self.places / (1 + self.places / MOST_PLACES)
        self.tempering = min(independent / max(self._rows_per_anchor(), 1.0), 1.0)
        """The power to which the likelihood is raised, since readings at one place repeat its errors."""

    def trusting(self) -> "Window":
        """With each place counting in full. That gives better estimates, but too sure a choice of model."""
        window = copy(self)
        window.tempering = min(self.places / max(self._rows_per_anchor(), 1.0), 1.0)
        return window

    @property
    def is_well_driven(self) -> bool:
        """Whether a verdict on it is more than provisional."""
        return self.places * len(self.durations) >= WELL_DRIVEN

    def driven(self, latency: float) -> tuple[Complex, Array, Array, Mask]:
        """Each leg's travel along the body's axes, its turn, its time in motion, and if these are known."""
        stamps, times = self.stamps - latency, self._wheels[0]
        integrals = np.array([np.interp(stamps, times, own) for own in self._wheels[1:-1]])
        forward, left, turn, moving = integrals[:, 1:] - integrals[:, :-1]
        return forward + 1j * left, turn, moving, self._known

    def _take_wheels(self, samples: Array) -> None:
        times, silent = samples[:, 0], np.diff(np.interp(self.stamps, samples[:, 0], samples[:, -1]))
        spanned = (self.stamps[:-1] >= times[0]) & (self.stamps[1:] <= times[-1] + WHEEL_GAP / 5)
        self._known = spanned & (silent < WHEEL_GAP / 10)
        # If the odometry is late, its last legs are still to come, and go on as they began.
        rates = (samples[-1] - samples[-2]) / (times[-1] - times[-2])
        self._wheels = np.vstack((samples, samples[-1] + MAX_INTERPOLATION * rates)).T.copy()

    def _take_ranges(self, frames: Sequence[Keyframe], site: Site, robot: Robot) -> None:
        anchors = {**site.anchors, **site.unplaced}
        rows = [(k, r) for k, frame in enumerate(frames) for r in frame.ranges if robot.lever_arm(r.tag)]
        radios = Counter(anchors[r.anchor].radio for _, r in rows)
        self.radio = radios.most_common(1)[0][0] if rows else "uwb"
        self.limits = LIMITS[self.radio]
        counts = Counter(r.anchor for _, r in rows if anchors[r.anchor].radio == self.radio)
        most = {name for name, _ in counts.most_common(MAX_ANCHORS)}
        self.names = [name for name in anchors if name in most]
        only = next(iter(robot.tags)) if len(robot.tags) == 1 else None
        tags = Counter(only or r.tag or "" for _, r in rows)
        self.tags = [tag for tag, _ in tags.most_common(None if self.has_wheels and robot.tags else 1)]
        owners, tagged = ({name: i for i, name in enumerate(names)} for names in (self.names, self.tags))
        legs: list[list[tuple[float, ...]]] = [[] for _ in frames]
        for k, r in rows:
            if r.anchor in owners and (tag := only or r.tag or "") in tagged:
                legs[k].append((1.0, owners[r.anchor], tagged[tag], r.distance, r.stamp - frames[k].stamp))
        cells = np.zeros((len(frames), max(1, *map(len, legs)), 5))
        for leg, own in zip(cells, legs, strict=True):
            leg[: len(own)] = own or 0.0
        self.heard: Mask = cells[..., 0] > 0
        """Legs x slots, as are the next five. A leg with fewer ranges than others is padded."""
        self.owners, self.carriers = cells[..., 1].astype(np.intp), cells[..., 2].astype(np.intp)
        self.distances: Array = cells[..., 3]
        self.shares: Array = cells[..., 4] / self.durations[:, None]
        """How far along its leg each range was taken."""
        # From the nearest range on, since all may have an offset of any size.
        nearest = np.percentile(self.distances[self.heard], 2) if rows else 0.0
        self.spreads: Array = np.hypot(1.0, self.heard * (self.distances - nearest) / self.limits.reach)

    def _take_fixes(self, frames: Sequence[Keyframe]) -> None:
        self.fixes, self.fix_sigmas = np.zeros((len(frames), 3)), np.full((len(frames), 3), np.inf)
        self.fix_shares = np.zeros(len(frames))
        for k, (stamp, _, fix) in enumerate(frames):
            if fix:
                self.fixes[k], self.fix_shares[k] = (fix.x, fix.y, fix.yaw or 0.0), fix.stamp - stamp
                variances = fix.var_x, fix.var_y, np.inf if fix.yaw is None else fix.var_yaw or np.inf
                self.fix_sigmas[k] = np.maximum(np.sqrt(np.abs(variances)), LEAST_FIX_SIGMAS)
        self.fix_shares /= self.durations
        self.fixed: Mask = np.isfinite(self.fix_sigmas[:, 0])

    def _table(self) -> Array:
        table = np.full((len(self.stamps), len(self.names)), np.nan)
        times = self.stamps[:-1, None] + self.shares * self.durations[:, None]
        for anchor in range(len(self.names)):
            if (own := self.heard & (self.owners == anchor) & (self.carriers == 0)).any():
                near = np.abs(self.stamps[:, None] - times[own]).min(1) < MAX_INTERPOLATION
                table[near, anchor] = np.interp(self.stamps[near], times[own], self.distances[own])
        return table

    def _count_places(self) -> int:
        """By the ranges alone, so that the count is the same under every explanation."""
        known = np.isfinite(self.table).astype(float)
        close = sum(np.abs(column - column[:, None]) < self.limits.place for column in self.table.T)
        same, seen, count = 2 * close > known @ known.T, np.zeros(len(known), dtype=bool), 0
        for pose, row in enumerate(same):
            if not seen[pose]:
                seen, count = seen | row, count + 1
        return count

    def _rows_per_anchor(self) -> float:
        """Of the anchor that a typical range goes to."""
        counts = np.bincount(self.owners[self.heard], minlength=1)
        return float(counts @ counts / max(counts.sum(), 1))
