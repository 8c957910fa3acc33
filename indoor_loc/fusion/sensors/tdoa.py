"""Range differences, in which the tag's own delay cancels.

A blocked path lengthens every difference to its anchor and shortens every one from it. So each path's detour
is an unknown of the step, and a further row of the correction says that it is zero or else positive.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion.correction import Fit, Mixture, correct
from indoor_loc.fusion.sensors import learning, misplacement
from indoor_loc.fusion.sensors.interface import Batch
from indoor_loc.fusion.sensors.mounting import Mounts, blurred
from indoor_loc.fusion.sensors.paths import LADDER, WILD_SHARE, WILD_SIGMA, Path, Paths
from indoor_loc.fusion.sensors.radios import TDOA_RADIOS
from indoor_loc.fusion.sensors.tags import RadioSensor
from indoor_loc.fusion.state import CORE, OUTLIER_SHARE, State, Term
from indoor_loc.measurements import RangeDifference

DETOUR = Term(4.0, time=1e-4)
CLEAR_PATH_SIGMA = 0.02
SPOILT_SHARE = 0.015
"""Of differences that are wrong in themselves, or whose path flickers within the step."""
SEARCH_SPOILT_SHARE = 0.25


class TdoaSensor(RadioSensor):
    def link(self, reading: RangeDifference) -> Hashable:
        return reading.anchor, reading.reference, self.tag(reading)

    def batches(self, readings: Sequence[RangeDifference]) -> list[Batch]:
        return [TdoaBatch(group, self) for group in self.by_radio(readings)]


class TdoaBatch:
    def __init__(self, readings: Sequence[RangeDifference], sensor: TdoaSensor) -> None:
        paths = [Path(r.anchor, sensor.tag(r)) for r in readings]
        paths += [Path(r.reference, sensor.tag(r)) for r in readings]
        self._paths, self._arms = Paths(paths, sensor.site, TDOA_RADIOS), sensor.arms(readings)
        self._to, self._from = slice(len(readings)), slice(len(readings), None)
        self._distinct = list({path: index for index, path in enumerate(paths)}.values())
        self.stamps, differences = np.array([(r.stamp, r.difference) for r in readings]).T
        self._differences = differences - self._between(self._paths.surveyed)

    @property
    def constraints(self) -> int:
        return len({path.anchor for path in self._paths.names}) - 1

    def correct(self, state: State) -> Fit:
        paths, distinct, count = self._paths, self._distinct, len(self.stamps)
        detours = np.array([state.use(("detour", path), DETOUR) for path in paths.names])
        bias, multipath, intervals = paths.terms(state)
        intervals = (intervals * np.bincount(multipath)[multipath])[distinct]

        mounts = Mounts(state, self.stamps, self._arms)
        lengths, directions, unmodelled = paths.geometry(state, np.concatenate((mounts.positions,) * 2))
        jacobian = np.zeros((count + len(distinct), len(state.mean)))
        jacobian[:count] = mounts.jacobian(self._between(directions))
        for columns in bias, multipath, detours:
            jacobian[range(count), columns[self._to]], jacobian[range(count), columns[self._from]] = 1.0, -1.0
        jacobian[range(count, len(jacobian)), detours[distinct]] = -1.0
        residuals = -jacobian[:, CORE:] @ state.mean[CORE:]
        residuals[:count] += self._differences - self._between(lengths)

        noise, links = paths.noise(state, "TDoA"), multipath[distinct]
        pairs = self._mixture(noise + unmodelled[self._to] + unmodelled[self._from], SPOILT_SHARE)
        distrust = misplacement.distrust(state, paths.names)[distinct]
        clear = CLEAR_PATH_SIGMA**2 + distrust
        blockage = paths.mixture(lengths[distinct], clear, state.traits[OUTLIER_SHARE, links])
        novelty = np.concatenate((np.ones(count), paths.novelty(intervals)))
        fit = correct(state, residuals, jacobian, pairs.beside(blockage), novelty)

        learning.learn_noise(
            state, ("TDoA", paths.radio), noise, paths.errors.min_noise**2, fit.part(self._to)
        )
        learning.learn_outlier_shares(state, links, fit.good[count:])
        paths.learn_multipath(state, links, intervals)
        fit, names = fit.part(self._from), [paths.names[index] for index in distinct]
        misplacement.learn(state, names, fit.errors, fit.variances - distrust, intervals)
        return fit

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        errors, count = self._paths.errors, len(self.stamps)
        unlearnt = np.full(
            count, 2 * (errors.min_noise**2 + errors.multipath.sigma**2 + errors.anchor_bias.sigma**2)
        )
        residuals = self._differences - self._between(self._paths.lengths(positions).T).T
        total = self._mixture(unlearnt, SEARCH_SPOILT_SHARE).log_density(
            residuals, 2 * blurred(blur, self._arms)
        )
        # Many pairs of few anchors repeat each other.
        return total * min(1.0, len(self._distinct) / count)

    def landmarks(self) -> tuple[Array, float]:
        return self._paths.ends, 0.5 * float(np.ptp(self._paths.ends, axis=0).max())

    def _between(self, values: Array) -> Array:
        return values[self._to] - values[self._from]

    def _mixture(self, noise: Array, spoilt: float) -> Mixture:
        """The ladder of detours, to either side."""
        weights = np.array((1 - spoilt, *[spoilt / len(LADDER)] * len(LADDER), WILD_SHARE))
        sigmas = np.array((0.0, *LADDER * self._paths.errors.detour, WILD_SIGMA))
        variances = noise[:, None] + sigmas * sigmas
        return Mixture(np.broadcast_to(weights, variances.shape), np.zeros_like(variances), variances)
