"""Ranges: distance x (1 + scale) + offset + tag bias + anchor bias + multipath, and a detour if blocked."""

from collections.abc import Hashable, Sequence

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion.correction import Fit, correct
from indoor_loc.fusion.sensors import learning, misplacement
from indoor_loc.fusion.sensors.interface import Batch
from indoor_loc.fusion.sensors.mounting import Mounts, blurred
from indoor_loc.fusion.sensors.paths import Path, Paths
from indoor_loc.fusion.sensors.radios import RADIOS
from indoor_loc.fusion.sensors.tags import RadioSensor
from indoor_loc.fusion.state import CORE, OUTLIER_SHARE, VZ, State, Term
from indoor_loc.measurements import Range

MAX_SIGMA = 1e3
UNRULED_SCALE = Term(0.01)
"""Without wheels for a ruler, a loose scale soaks up the errors of the IMU."""
_MOTION = slice(VZ + 1)


class RangeSensor(RadioSensor):
    def link(self, reading: Range) -> Hashable:
        return reading.anchor, self.tag(reading)

    def batches(self, readings: Sequence[Range]) -> list[Batch]:
        return [RangeBatch(group, self) for group in self.by_radio(readings)]


class RangeBatch:
    def __init__(self, readings: Sequence[Range], sensor: RangeSensor) -> None:
        self._paths = Paths([Path(r.anchor, sensor.tag(r)) for r in readings], sensor.site, RADIOS)
        self._arms = sensor.arms(readings)
        self._scale = self._paths.errors.scale if sensor.robot.platform == "wheeled" else UNRULED_SCALE
        self.stamps, distances, sigmas = np.array([(r.stamp, r.distance, r.sigma or 0.0) for r in readings]).T
        self._distances = distances - self._paths.surveyed
        self._reported = np.fmin(np.fmax(sigmas, 0.0), MAX_SIGMA) ** 2

    @property
    def constraints(self) -> int:
        return len({path.anchor for path in self._paths.names})

    def correct(self, state: State) -> Fit:
        paths, errors = self._paths, self._paths.errors
        offset = state.use(("offset", paths.radio), errors.offset)
        scale = state.use(("scale", paths.radio), self._scale)
        tags = [
            state.use(("tag", paths.radio, path.tag), errors.tag_bias) for path in paths.names if path.tag
        ]
        bias, multipath, intervals = paths.terms(state)

        mounts = Mounts(state, self.stamps, self._arms)
        lengths, directions, unmodelled = paths.geometry(state, mounts.positions)
        jacobian, rows = mounts.jacobian(directions * (1 + state.mean[scale])), np.arange(len(lengths))
        jacobian[:, offset] = jacobian[rows, bias] = jacobian[rows, multipath] = 1.0
        jacobian[:, scale] = lengths
        if tags:
            jacobian[rows, tags] = 1.0
        residuals = self._distances - lengths - jacobian[:, CORE:] @ state.mean[CORE:]

        noise = paths.noise(state, "range")
        variances = np.maximum(noise, self._reported) + unmodelled
        distrust = misplacement.distrust(state, paths.names)
        mixture = paths.mixture(lengths, variances + distrust, state.traits[OUTLIER_SHARE, multipath])
        before = state.mean[_MOTION].copy()
        fit = correct(state, residuals, jacobian, mixture, paths.novelty(intervals))
        _tie_to_scale(state, scale, state.mean[_MOTION] - before)

        learning.learn_noise(state, ("range", paths.radio), noise, errors.min_noise**2, fit)
        learning.learn_outlier_shares(state, multipath, fit.good)
        paths.learn_multipath(state, multipath, intervals)
        misplacement.learn(state, paths.names, fit.errors, fit.variances - distrust, intervals)
        return fit

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        errors, lengths = self._paths.errors, self._paths.lengths(positions)
        unlearnt = (
            errors.min_noise**2
            + errors.multipath.sigma**2
            + errors.offset.sigma**2
            + (errors.scale.sigma * self._distances) ** 2
        )
        mixture = self._paths.mixture(lengths, np.maximum(unlearnt, self._reported))
        return mixture.log_density(self._distances - lengths, blurred(blur, self._arms))

    def landmarks(self) -> tuple[Array, float]:
        return self._paths.ends, abs(float(np.median(self._distances))) + 3 * self._paths.errors.offset.sigma


def _tie_to_scale(state: State, scale: int, moved: Array) -> None:
    """With a larger scale, the same readings would have moved the state less.

    A filter that overlooks this raises the scale without end, since that shrinks the jitter of its track.
    """
    sensitivity = moved / -(1 + state.mean[scale])
    state.covariance[_MOTION] += sensitivity[:, None] * state.covariance[scale]
    state.covariance[:, _MOTION] += state.covariance[:, scale, None] * sensitivity
