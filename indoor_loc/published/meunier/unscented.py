"""The unscented Kalman filter on ranges, in its batch and sequential forms."""

import math
from collections.abc import Sequence

import numpy as np

from indoor_loc.core import kalman
from indoor_loc.core.constant_velocity import ConstantVelocity
from indoor_loc.estimate import Array, Estimate
from indoor_loc.estimators.epochs import EpochEstimator
from indoor_loc.estimators.snapshot.layout import Fix, Layout, Ranged
from indoor_loc.estimators.snapshot.multilateration import WIDEST_SIGMA, linear_fix, require_spread
from indoor_loc.estimators.snapshot.priors import GATE, MAX_GAP, START_SPEED
from indoor_loc.estimators.snapshot.robust import range_fix
from indoor_loc.estimators.snapshot.sweeps import SweepCollector
from indoor_loc.measurements import Measurement, Range, Vector
from indoor_loc.published.meunier.tuning import TunedLayout, Tuning
from indoor_loc.robot import Robot
from indoor_loc.site import Site

ALPHA, BETA = 1e-3, 2.0
LOST_SHARE = 0.4
"""The filter starts afresh when it has skipped more than this share of its recent readings."""
MEMORY = 20


class UnscentedFilter(ConstantVelocity):
    """Motion is linear, so the ordinary prediction is exactly what sigma points would give."""

    def update_range(self, end: Vector, distance: float | Array, variance: float, limit: float) -> bool:
        """Returns False, and changes nothing, if the squared innovation exceeds GATE^2 (S + `limit`)."""
        axes = self.axes
        scale = ALPHA * (2 * axes) ** 0.5
        # The factor is triangular, so only its first columns move the position and hence the range.
        columns = np.linalg.cholesky(self.covariance)[..., :axes]
        offset, deviations = (
            self.mean[..., :axes, None] - np.array(end[:axes])[:, None],
            scale * columns[..., :axes, :],
        )
        points = np.concatenate([offset, offset + deviations, offset - deviations], axis=-1)
        ranges = np.sqrt((points * points).sum(-2) + (end[2] ** 2 if axes == 2 else 0.0))
        changes = (ranges[..., 1:] - ranges[..., :1]) / scale
        shift = changes.sum(-1) / (2 * scale)
        innovation_variance = (changes * changes).sum(-1) / 2 + (BETA - ALPHA**2) * shift * shift + variance
        innovation = distance - ranges[..., 0] - shift
        if (innovation * innovation > GATE**2 * (innovation_variance + limit)).any():
            return False
        cross = columns @ (changes[..., :axes] - changes[..., axes:])[..., None] / 2
        self.mean, self.covariance = kalman.update_from_moments(
            self.mean, self.covariance, innovation[..., None], cross, innovation_variance[..., None, None]
        )
        return True


class UnscentedEstimator(EpochEstimator):
    """Sequential: each range is applied at its own stamp. Otherwise a sweep is applied at its last stamp."""

    def __init__(self, site: Site, robot: Robot, sequential: bool, tuning: Tuning | None = None) -> None:
        super().__init__(site, robot, [Range])
        self._layout = TunedLayout(site, robot, tuning) if tuning else Layout(site, robot)
        self._sequential, self._tuned = sequential, tuning is not None
        require_spread(self._layout)
        self._sweeps = SweepCollector[Ranged](self._layout.enough, site.anchors)
        self._filter: UnscentedFilter | None = None
        self._skipped_share = self._bias_variance = 0.0
        self._identity = np.eye(self._layout.axes)

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        ranges = [self._layout.ranged(r) for r in readings if isinstance(r, Range)]
        if self._filter and (stamp - self._filter.stamp > MAX_GAP or self._skipped_share > LOST_SHARE):
            self._filter = None
        if self._filter is None or not self._sequential:
            ranges = self._sweeps.add(stamp, {r.anchor: r for r in ranges}) or []
        if not ranges:
            return None
        if self._filter is None:
            self._filter = self._started(stamp, ranges)
        elif not self._advanced(self._filter, stamp, ranges):
            self._filter = None
            return None
        # Bias does not average out, and the filter does not model it.
        covariance = self._filter.position_covariance + self._bias_variance * self._identity
        return self._layout.estimate(stamp, Fix(self._filter.position, covariance))

    def _started(self, stamp: float, ranges: Sequence[Ranged]) -> UnscentedFilter:
        layout, self._skipped_share = self._layout, 0.0
        self._bias_variance = sum(r.bias_variance for r in ranges) / len(ranges)
        sweep = layout.unaligned(ranges, stamp)
        if self._tuned and (linear := linear_fix(layout, sweep)):
            fix = Fix(linear.position, self._identity)
        else:
            fix = range_fix(layout, sweep)
        return UnscentedFilter(stamp, *fix, START_SPEED, layout.agility.acceleration_density)

    def _advanced(self, state: UnscentedFilter, stamp: float, ranges: Sequence[Ranged]) -> bool:
        """False if the filter no longer knows where it is."""
        state.predict(stamp)
        for r in ranges:
            variance = r.noise_variance + self._layout.agility.staleness(stamp - r.stamp)
            limit = math.inf if self._tuned else r.bias_variance
            try:
                used = state.update_range(r.end, r.distance, variance, limit)
            except np.linalg.LinAlgError:
                return False
            self._bias_variance += used * (r.bias_variance - self._bias_variance) / MEMORY
            self._skipped_share += ((not used) - self._skipped_share) / MEMORY
        return bool(state.covariance[0, 0] + state.covariance[1, 1] < WIDEST_SIGMA**2)
