"""Ranges: distance x (1 + scale) + offset + tag bias + anchor bias + multipath, and a detour if blocked."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from indoor_loc.estimate import Array, SourceStatus
from indoor_loc.fusion.correction import Fit, Mixture, correct
from indoor_loc.fusion.sensors import paths as P
from indoor_loc.fusion.sensors.mounting import Mounts
from indoor_loc.fusion.sensors.paths import Paths
from indoor_loc.fusion.state import LAST_USED, OUTLIER_SHARE, State
from indoor_loc.measurements import Range
from indoor_loc.robot import Robot
from indoor_loc.site import Site


class RangeBatch:
    def __init__(self, readings: Sequence[Range], site: Site, robot: Robot) -> None:
        anchors = [site.anchors[reading.anchor] for reading in readings]
        self._tags = [reading.tag for reading in readings] if len(robot.tags) > 1 else [None] * len(readings)
        links = [(reading.anchor, tag) for reading, tag in zip(readings, self._tags, strict=True)]
        self._paths = Paths(links, anchors, anchors[0].radio)
        table = np.array([(reading.stamp, reading.distance, reading.sigma or 0.0) for reading in readings])
        self._stamps, self._distances = table[:, 0], table[:, 1] - self._paths.surveyed
        self._reported = np.where(np.abs(table[:, 2]) < 1e3, table[:, 2], 0.0) ** 2
        self._arms = np.array([robot.lever_arm(tag) for tag in self._tags]) if robot.tags else None

    def correct(self, state: State) -> Fit:
        paths, errors = self._paths, self._paths.errors
        offset = state.column(("offset", paths.radio), errors.offset)
        scale = state.column(("scale", paths.radio), errors.scale)
        tags = [state.column(("tag", paths.radio, tag), errors.tag_bias) for tag in self._tags if tag is not None]
        state.traits[LAST_USED, [offset, scale, *tags]] = state.stamp
        bias, multipath = paths.columns(state)
        mounts = Mounts(state, self._stamps, self._arms)
        lengths, directions, unmodelled = paths.geometry(state, mounts.positions)
        jacobian = mounts.jacobian(directions * (1 + state.mean[scale]))
        rows = np.arange(len(lengths))
        jacobian[:, offset] = jacobian[rows, bias] = jacobian[rows, multipath] = 1.0
        jacobian[:, scale] = lengths
        if tags:
            jacobian[rows, tags] = 1.0
        predicted = lengths + jacobian[:, 19:] @ state.mean[19:]
        noise = np.maximum(paths.noise(state, "range"), self._reported) + unmodelled
        mixture = self._mixture(lengths, noise, state.traits[OUTLIER_SHARE, multipath])
        fit = correct(state, self._distances - predicted, jacobian, mixture)
        paths.learn_noise(state, "range", fit)
        paths.learn_paths(state, multipath, fit.good)
        return fit

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        errors = self._paths.errors
        if self._arms is not None:
            blur = np.hypot(blur, np.linalg.norm(self._arms, axis=1))
        lengths = self._paths.lengths(positions)
        unlearnt = errors.noise**2 + errors.offset.sigma**2 + (errors.scale.sigma * self._distances) ** 2
        mixture = self._mixture(lengths, unlearnt + np.zeros_like(lengths))
        return mixture.log_density(self._distances - lengths, blur * blur)

    def landmarks(self) -> tuple[Array, float]:
        return self._paths.ends, abs(float(np.median(self._distances))) + 3 * self._paths.errors.offset.sigma

    def _mixture(self, lengths: Array, noise: Array, recent_share: Array | None = None) -> Mixture:
        shares, detours = self._paths.blockage(lengths, recent_share)
        weights, means, variances = np.zeros((3, *lengths.shape, 5))
        weights[..., 0], weights[..., 1:4], weights[..., 4] = 1 - shares.sum(-1), shares, P.WILD_SHARE
        means[..., 1:4] = detours
        variances[..., 1:4], variances[..., 4] = (P.LADDER_WIDTH * detours) ** 2, P.WILD_SIGMA**2
        variances += noise[..., None]
        return Mixture(weights, means, variances)
