"""Ranges: distance x (1 + scale) + offset + tag bias + anchor bias + link bias + noise."""

import math
from collections.abc import Hashable, Sequence
from operator import attrgetter
from statistics import median
from typing import Any

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import LEARNING, MIXTURE, RADIOS, Bias
from indoor_loc.estimators.tracker.sensors import misplacement
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.learning import Noise, count_outliers, outlier_rate
from indoor_loc.estimators.tracker.sensors.links import Link, Lookup, geometry, jumps, with_link_biases
from indoor_loc.estimators.tracker.sensors.mounting import Mounts, blurred
from indoor_loc.estimators.tracker.sensors.nlos import Spikes, link_prior, with_wild
from indoor_loc.estimators.tracker.sensors.tags import RadioSensor, Rounds
from indoor_loc.estimators.tracker.state import (
    LOG_PRIOR,
    MOTION,
    NLOS_PROBABILITY,
    OUTLIER_RATE,
    POSITION,
    TURN_RATE,
    VX,
    VY,
    VZ,
    WAS_OUTLIER,
    Columns,
    State,
    X,
    Y,
    Z,
)
from indoor_loc.estimators.tracker.update import Fit, robust_update, update_by_one
from indoor_loc.measurements import Range
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_SIGMA = 1e3
_STAMP, _DISTANCE, _SIGMA = map(attrgetter, ("stamp", "distance", "sigma"))


class RangeSensor(RadioSensor):
    def __init__(self, site: Site, robot: Robot) -> None:
        super().__init__(site, robot, RADIOS)
        self.link = attrgetter("anchor", "tag") if self._several_tags else attrgetter("anchor")
        self._rounds = Rounds(self._new_round)

    def batches(self, readings: Sequence[Range]) -> list[Batch]:
        return [self._rounds[tuple(map(self.link, own))].batch(own) for own in self.by_radio(readings)]

    def _new_round(self, links: Sequence[Any]) -> "RangeRound":
        return RangeRound([Link(*link) if self._several_tags else Link(link, "") for link in links], self)


class RangeRound:
    """What follows from which anchors answered, whatever they said."""

    def __init__(self, names: Sequence[Link], sensor: RangeSensor) -> None:
        self.links = links = sensor.links(names)
        self.arms, self.priors = sensor.arms([link.tag for link in names]), sensor.priors[links.radio]
        radio, errors = links.radio, links.errors
        self.spikes, self.noise_key = Spikes(errors), ("range", radio)
        offsets: list[tuple[Hashable, Bias]] = [(("offset", radio), errors.offset)] * len(names)
        tags = [(("tag", radio, link.tag), errors.anchor_bias) for link in names if link.tag]
        self._lookup = Lookup(
            [
                (("scale", radio), errors.scale),
                *links.biases,
                *offsets,
                *tags,
            ]
        )
        self._found: tuple[Columns | None, int, Columns, Columns] | None = None

    def batch(self, readings: Sequence[Range]) -> "RangeBatch":
        is_lone = len(readings) == 1 and self.spikes.components
        return LoneRange(readings, self) if is_lone else RangeBatch(readings, self)

    def use(self, state: State) -> tuple[int, Columns, Columns]:
        """The columns of the scale and the links, and the flat entries of the Jacobian for what adds."""
        columns = self._lookup.use(state)
        if self._found is None or self._found[0] is not columns:
            added = columns[1:].reshape(-1, len(self.links.names))
            self._found = (
                columns,
                columns.item(0),
                added[0],
                added + np.arange(added.shape[1]) * len(state.mean),
            )
        return self._found[1:]


class RangeBatch:
    def __init__(self, readings: Sequence[Range], asked: RangeRound) -> None:
        self._round, self._links, self.evidence_time = asked, asked.links, asked.links.errors.evidence_time
        self.range_noise = asked.links.errors.min_noise
        self.stamps = np.fromiter(map(_STAMP, readings), float, len(readings))
        self._distances = np.fromiter(map(_DISTANCE, readings), float, len(readings)) - asked.links.surveyed
        self._reported = None
        if any(map(_SIGMA, readings)):
            self._reported = np.fmin(np.fmax([r.sigma or 0.0 for r in readings], 0.0), MAX_SIGMA) ** 2

    @property
    def constraints(self) -> int:
        return len({link.anchor for link in self._links.names})

    def update(self, state: State, interval: float) -> Fit:
        asked = self._round
        scale, columns, additive = asked.use(state)
        if asked.priors.is_new(state):
            asked.priors.refit(state)
        noise = state.sensors.get(asked.noise_key) or Noise.start(self.range_noise)
        fit = self._correct(state, scale, columns, additive, noise, interval)
        if asked.priors.is_due(state, interval):
            asked.priors.refit(state)
        return fit

    def _correct(
        self, state: State, scale: int, columns: Columns, additive: Columns, noise: Noise, interval: float
    ) -> Fit:
        innovations, jacobian, unmodelled = self.linearised(state, scale, additive)
        variances = unmodelled + self._at_least_reported(noise.variance)
        if (distrust := misplacement.distrust(state, self._links.names)) is not None:
            variances += distrust
        mixture = self._round.spikes.mixture(variances, jacobian[:, scale])
        fit = robust_update(state, innovations, jacobian, mixture)
        state.keep(self._round.noise_key, noise.learnt(fit))
        return self._judge(state, columns, fit, jacobian, variances, interval)

    def _judge(
        self, state: State, columns: Columns, fit: Fit, jacobian: Array, variances: Array, interval: float
    ) -> Fit:
        """Looks for a cause of the outliers: a misplaced anchor, or a bias that has jumped."""
        links = self._links
        count_outliers(state, columns, fit.inliers)
        judged = with_link_biases(state, columns, fit)
        misplacement.learn(state, links.names, columns, judged, links.errors, interval)
        for row in (jumped := jumps(state, columns, fit, links.errors)):
            state.redraw(columns.item(row), jacobian[row], fit.innovations.item(row), variances.item(row))
        if jumped:
            self._round.priors.refit(state)
        return judged

    def linearised(self, state: State, scale: int, additive: Columns) -> tuple[Array, Array, Array]:
        """Innovations, their Jacobian, and the variance that linearising leaves out."""
        mounts = Mounts(state, self.stamps, self._round.arms)
        lengths, directions, unmodelled = geometry(state, mounts.positions - self._links.anchors)
        jacobian = mounts.jacobian(directions * (1 + state.mean.item(scale)))
        jacobian.put(additive, 1.0)
        jacobian[:, scale] = lengths
        return self._distances - lengths - state.through_biases(jacobian), jacobian, unmodelled

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        lengths, errors = self._links.lengths(positions), self._links.errors
        mixture = with_wild(link_prior(errors, lengths, self._unlearnt(), errors.nlos_share))
        return mixture.log_density(self._distances - lengths, blurred(blur, self._round.arms))

    def most_log_likelihood(self, blur: Array) -> float:
        variances = self._unlearnt() + blurred(blur, self._round.arms)
        return float(np.log((1 + LEARNING.wild_share) / np.sqrt(math.tau * variances)).sum())

    def landmarks(self) -> tuple[Array, float]:
        reach = abs(median(self._distances.tolist())) + 3 * self._links.errors.unlearnt
        return self._links.anchors, reach

    def _unlearnt(self) -> Array | float:
        errors = self._links.errors
        return self._at_least_reported(errors.unlearnt**2 + (errors.ruled_scale * self._distances) ** 2)

    def _at_least_reported(self, variance: Array | float) -> Array | float:
        return variance if self._reported is None else np.maximum(variance, self._reported)


class LoneRange(RangeBatch):
    """The same for one range, in floats, in a third of the time. Many radios poll one anchor at a time."""

    def _correct(
        self, state: State, scale: int, columns: Columns, additive: Columns, noise: Noise, interval: float
    ) -> Fit:
        components = self._round.spikes.components
        if not components or misplacement.any_suspect(state):
            return super()._correct(state, scale, columns, additive, noise, interval)
        innovation, row, variance = self._linearised(state, scale, additive.ravel().tolist())
        variance += noise.variance if self._reported is None else max(noise.variance, self._reported.item())
        _, expected, inlier, log_likelihood = fit = update_by_one(
            state, innovation, row, components, variance
        )
        state.keep(self._round.noise_key, noise.learnt_from_one(innovation, expected, inlier))
        biases, link = state.biases, columns.item()
        blocked = biases.item(NLOS_PROBABILITY, link)
        if inlier * (1 - blocked) <= 0.5:
            return self._judge(state, columns, Fit.of_one(*fit), row[None], np.array((variance,)), interval)
        biases[OUTLIER_RATE, link] = outlier_rate(biases.item(OUTLIER_RATE, link), inlier)
        biases[WAS_OUTLIER, link] = False
        log_likelihood += MIXTURE.bias_evidence * biases.item(LOG_PRIOR, link)
        return Fit.of_one(innovation, expected, inlier * (1 - blocked), log_likelihood)

    def _linearised(self, state: State, scale: int, additive: list[int]) -> tuple[float, Array, float]:
        mean, lead, arms = state.mean.tolist(), self.stamps.item() - state.stamp, self._round.arms
        east, north, up = state.attitude.dot(arms[0]).tolist() if arms is not None else (0.0, 0.0, 0.0)
        swing = lead * mean[TURN_RATE]
        east, north = (east - swing * north, north + swing * east) if state.oriented else (0.0, 0.0)
        anchor = self._links.anchors.item
        x = mean[X] + lead * mean[VX] + east - anchor(X)
        y = mean[Y] + lead * mean[VY] + north - anchor(Y)
        z = mean[Z] + lead * mean[VZ] + up - anchor(Z)
        length = math.hypot(x, y, z, 1e-9)
        unmodelled = 0.0
        if not state.is_sharp:
            (xx, xy, xz), (_, yy, yz), (_, _, zz) = state.covariance[POSITION, POSITION].tolist()
            along = x * (x * xx + 2 * y * xy) + y * (y * yy + 2 * z * yz) + z * (z * zz + 2 * x * xz)
            sideways = abs(xx + yy + zz - along / length**2)
            unmodelled = 0.5 * sideways * sideways / (length**2 + sideways)
        gain = (1 + mean[scale]) / length
        x, y, z = gain * x, gain * y, gain * z
        by_yaw, row = east * y - north * x, np.zeros(len(mean))
        by_rotation = north * z - up * y, up * x - east * z, by_yaw
        row[:MOTION] = x, y, z, lead * x, lead * y, lead * z, *by_rotation, lead * by_yaw
        row[scale], predicted = length, (1 + mean[scale]) * length
        for column in additive:
            row[column] = 1.0
            predicted += mean[column]
        return self._distances.item() - predicted, row, unmodelled
