"""Range differences. The tag's own delay cancels, and a blocked path can push either way."""

from collections.abc import Sequence

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion.correction import Fit, Mixture, correct
from indoor_loc.fusion.sensors import paths as P
from indoor_loc.fusion.sensors.mounting import Mounts
from indoor_loc.fusion.sensors.paths import Paths
from indoor_loc.fusion.state import OUTLIER_SHARE, State
from indoor_loc.measurements import RangeDifference
from indoor_loc.robot import Robot
from indoor_loc.site import Site


class TdoaBatch:
    def __init__(self, readings: Sequence[RangeDifference], site: Site, robot: Robot) -> None:
        tags = [reading.tag for reading in readings] if len(robot.tags) > 1 else [None] * len(readings)
        names = [reading.anchor for reading in readings] + [reading.reference for reading in readings]
        anchors = [site.anchors[name] for name in names]
        self._paths = Paths(list(zip(names, tags * 2, strict=True)), anchors, anchors[0].radio)
        self._stamps, self._differences = np.array([(r.stamp, r.difference) for r in readings]).T
        self._arms = np.array([robot.lever_arm(tag) for tag in tags]) if robot.tags else None
        self._to, self._from = slice(len(readings)), slice(len(readings), None)

    def correct(self, state: State) -> Fit:
        paths, to, back = self._paths, self._to, self._from
        bias, multipath = paths.columns(state)
        mounts = Mounts(state, self._stamps, self._arms)
        lengths, directions, unmodelled = paths.geometry(state, np.concatenate((mounts.positions,) * 2))
        jacobian = mounts.jacobian(directions[to] - directions[back])
        rows = np.arange(len(self._stamps))
        jacobian[rows, bias[to]] = jacobian[rows, multipath[to]] = 1.0
        jacobian[rows, bias[back]] = jacobian[rows, multipath[back]] = -1.0
        predicted = lengths[to] - lengths[back] + jacobian[:, 19:] @ state.mean[19:]
        noise = paths.noise(state, "tdoa") + unmodelled[to] + unmodelled[back]
        mixture = self._mixture(lengths, noise, state.traits[OUTLIER_SHARE, multipath])
        fit = correct(state, self._differences - predicted, jacobian, mixture)
        paths.learn_noise(state, "tdoa", fit)
        too_long = fit.errors > 0
        good = np.concatenate((np.where(too_long, fit.good, 1.0), np.where(too_long, 1.0, fit.good)))
        paths.learn_paths(state, multipath, good)
        return fit

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        errors = self._paths.errors
        if self._arms is not None:
            blur = np.hypot(blur, np.linalg.norm(self._arms, axis=1))
        lengths = self._paths.lengths(positions)
        unlearnt = np.full(len(self._stamps), 2 * (errors.noise**2 + errors.anchor_bias.sigma**2))
        mixture = self._mixture(lengths.mean(0), unlearnt)
        return mixture.log_density(self._differences - lengths[:, self._to] + lengths[:, self._from], 2 * blur**2)

    def landmarks(self) -> tuple[Array, float]:
        return self._paths.ends, 0.5 * float(np.ptp(self._paths.ends, axis=0).max())

    def _mixture(self, lengths: Array, noise: Array, recent_share: Array | None = None) -> Mixture:
        shares, detours = self._paths.blockage(lengths, recent_share)
        weights, means, variances = np.zeros((3, len(noise), 8))
        weights[:, 1:4], weights[:, 4:7], weights[:, 7] = shares[self._to], shares[self._from], P.WILD_SHARE
        weights[:, 0] = (1 - weights[:, 1:4].sum(1)) * (1 - weights[:, 4:7].sum(1))
        means[:, 1:4], means[:, 4:7] = detours[self._to], -detours[self._from]
        variances[:] = (P.LADDER_WIDTH * means) ** 2 + noise[:, None]
        variances[:, 7] = P.WILD_SIGMA**2
        return Mixture(weights, means, variances)
