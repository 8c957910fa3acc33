"""Ranges: distance x (1 + scale) + offset + tag bias + anchor bias + multipath, and a detour if blocked."""

import math
from collections.abc import Hashable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.correction import Fit, correct
from indoor_loc.estimators.tracker.sensors import biases, learning, misplacement
from indoor_loc.estimators.tracker.sensors.detours import WILD_SHARE
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.learning import Columns
from indoor_loc.estimators.tracker.sensors.mounting import Mounts, blurred
from indoor_loc.estimators.tracker.sensors.paths import Path, Terms
from indoor_loc.estimators.tracker.sensors.radios import RADIOS
from indoor_loc.estimators.tracker.sensors.tags import RadioSensor, Rounds
from indoor_loc.estimators.tracker.state import OUTLIER_SHARE, VZ, State, Term
from indoor_loc.measurements import Range
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_SIGMA = 1e3
UNRULED_SCALE = Term(0.01)
"""Without wheels for a ruler, a loose scale soaks up the errors of the IMU."""
_MOTION = slice(VZ + 1)


class RangeSensor(RadioSensor):
    def __init__(self, site: Site, robot: Robot) -> None:
        super().__init__(site, robot, RADIOS)
        self.link = attrgetter("anchor", "tag") if self._several_tags else attrgetter("anchor")
        self._rounds = Rounds(self._new_round)

    def batches(self, readings: Sequence[Range]) -> list[Batch]:
        return [RangeBatch(own, self._rounds[tuple(map(self.link, own))]) for own in self.by_radio(readings)]

    def _new_round(self, links: Sequence[Any]) -> "Round":
        return Round([Path(*link) if self._several_tags else Path(link, "") for link in links], self)


class Round:
    """What follows from which anchors answered, whatever they said."""

    def __init__(self, names: Sequence[Path], sensor: RangeSensor) -> None:
        self.paths = paths = sensor.paths(names)
        self.arms = sensor.arms([path.tag for path in names])
        radio, errors = paths.radio, paths.errors
        scale = errors.scale if sensor.robot.platform == "wheeled" else UNRULED_SCALE
        offsets: list[tuple[Hashable, Term]] = [(("offset", radio), errors.offset)] * len(names)
        tags = [(("tag", radio, path.tag), errors.tag_bias) for path in names if path.tag]
        self._terms = Terms([(("scale", radio), scale), *offsets, *tags, *paths.biases])
        self._additive: tuple[Columns | None, Columns] = None, np.zeros(0, dtype=np.intp)

    def use(self, state: State) -> tuple[int, Columns, Columns]:
        """The columns of scale and multipath, and the flat entries of the Jacobian for errors that add."""
        columns, multipath = self._terms.use(state), self.paths.multipath.columns(state)
        if self._additive[0] is not columns:
            added = np.concatenate((columns[1:], multipath)).reshape(-1, len(multipath))
            self._additive = columns, added + np.arange(len(multipath)) * len(state.mean)
        return columns.item(0), multipath, self._additive[1]


class RangeBatch:
    def __init__(self, readings: Sequence[Range], asked: Round) -> None:
        self._round, self._paths = asked, asked.paths
        self.stamps = np.array([reading.stamp for reading in readings], dtype=float)
        self._distances = np.array([reading.distance for reading in readings]) - asked.paths.surveyed
        sigmas = [reading.sigma or 0.0 for reading in readings]
        self._reported = np.fmin(np.fmax(sigmas, 0.0), MAX_SIGMA) ** 2 if any(sigmas) else None

    @property
    def constraints(self) -> int:
        return len({path.anchor for path in self._paths.names})

    def correct(self, state: State) -> Fit:
        paths, (scale, multipath, additive) = self._paths, self._round.use(state)
        intervals = learning.intervals(state, multipath)

        mounts, stretch = Mounts(state, self.stamps, self._round.arms), 1 + state.mean.item(scale)
        lengths, directions, unmodelled = paths.geometry(state, mounts.positions)
        jacobian = mounts.jacobian(directions * stretch)
        jacobian.put(additive, 1.0)
        jacobian[:, scale] = lengths
        residuals = self._distances - lengths - state.through_terms(jacobian)

        noise, distrust = paths.noise(state, "range"), misplacement.distrust(state, paths.names)
        variances = self._at_least_reported(noise) + unmodelled + distrust
        mixture = paths.mixture(lengths, variances, state.traits[OUTLIER_SHARE][multipath])
        before = state.mean[_MOTION].copy()
        fit = correct(state, residuals, jacobian, mixture, paths.novelty(intervals))
        # With a larger scale, the same readings would have moved the state less. A filter that overlooks
        # this raises the scale without end, since that shrinks the jitter of its track.
        state.tie(scale, (before - state.mean[_MOTION]) / (1 + state.mean.item(scale)))

        learning.learn_noise(state, ("range", paths.radio), noise, paths.errors.min_noise**2, fit)
        learning.learn_outlier_shares(state, multipath, fit.good)
        paths.learn_multipath(state, multipath, intervals)
        biases.learn(state, paths)
        misplacement.learn(state, paths.names, fit.errors, fit.variances - distrust, intervals)
        return fit

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        lengths = self._paths.lengths(positions)
        mixture = self._paths.mixture(lengths, self._unlearnt())
        return mixture.log_density(self._distances - lengths, blurred(blur, self._round.arms))

    def most_log_likelihood(self, blur: Array) -> float:
        variances = self._unlearnt() + blurred(blur, self._round.arms)
        return float(np.log((1 + WILD_SHARE) / np.sqrt(math.tau * variances)).sum())

    def landmarks(self) -> tuple[Array, float]:
        return self._paths.ends, abs(float(np.median(self._distances))) + 3 * self._paths.errors.offset.sigma

    def _unlearnt(self) -> Array | float:
        errors = self._paths.errors
        fixed = errors.min_noise**2 + errors.multipath.sigma**2 + errors.offset.sigma**2
        return self._at_least_reported(fixed + (errors.scale.sigma * self._distances) ** 2)

    def _at_least_reported(self, variance: Array | float) -> Array | float:
        return variance if self._reported is None else np.maximum(variance, self._reported)
