"""Range differences, in which the tag's own delay cancels.

A blocked path lengthens every difference to its anchor and shortens every one from it. So each path's detour
is an unknown of the step, and a further row of the correction says that it is zero or else positive.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.correction import Fit, Mixture, correct, ones
from indoor_loc.estimators.tracker.sensors import learning, misplacement
from indoor_loc.estimators.tracker.sensors.detours import LADDER, WILD_SHARE, WILD_SIGMA
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.mounting import Mounts, blurred
from indoor_loc.estimators.tracker.sensors.paths import Path, Terms
from indoor_loc.estimators.tracker.sensors.radios import TDOA_RADIOS
from indoor_loc.estimators.tracker.sensors.tags import RadioSensor, Rounds
from indoor_loc.estimators.tracker.state import OUTLIER_SHARE, State, Term
from indoor_loc.measurements import RangeDifference
from indoor_loc.robot import Robot
from indoor_loc.site import Site

DETOUR = Term(4.0, time=1e-4)
CLEAR_PATH_SIGMA = 0.02
SPOILT_SHARE = 0.015
"""Of differences that are wrong in themselves, or whose path flickers within the step."""
SEARCH_SPOILT_SHARE = 0.25

Link = tuple[str, str, str]
"""Anchor, reference and tag."""


class TdoaSensor(RadioSensor):
    def __init__(self, site: Site, robot: Robot) -> None:
        super().__init__(site, robot, TDOA_RADIOS)
        self._rounds = Rounds(partial(Round, self))

    def link(self, reading: RangeDifference) -> Link:
        return reading.anchor, reading.reference, self.tag(reading)

    def batches(self, readings: Sequence[RangeDifference]) -> list[Batch]:
        return [TdoaBatch(own, self._rounds[tuple(map(self.link, own))]) for own in self.by_radio(readings)]


class Round:
    """What follows from which pairs were heard. Its paths lead to the anchors, then to the references."""

    def __init__(self, sensor: TdoaSensor, links: Sequence[Link]) -> None:
        names = [Path(anchor, tag) for anchor, _, tag in links]
        names += [Path(reference, tag) for _, reference, tag in links]
        self.paths, self.arms = sensor.paths(names), sensor.arms([tag for _, _, tag in links])
        places = {path: index for index, path in enumerate(names)}
        self.distinct_names, self.distinct = list(places), np.array(list(places.values()))
        self.terms = Terms([*((("detour", path), DETOUR) for path in names), *self.paths.biases])


class TdoaBatch:
    def __init__(self, readings: Sequence[RangeDifference], heard: Round) -> None:
        self._round, self._paths, self._arms, self._distinct = heard, heard.paths, heard.arms, heard.distinct
        self._to, self._from = slice(len(readings)), slice(len(readings), None)
        self.stamps, differences = np.array([(r.stamp, r.difference) for r in readings]).T
        self._differences = differences - self._between(self._paths.surveyed)

    @property
    def constraints(self) -> int:
        return len({path.anchor for path in self._paths.names}) - 1

    def correct(self, state: State) -> Fit:
        paths, distinct, count = self._paths, self._distinct, len(self.stamps)
        detours, bias = self._round.terms.use(state).reshape(2, -1)
        multipath = paths.multipath.columns(state)
        intervals = (learning.intervals(state, multipath) * np.bincount(multipath)[multipath])[distinct]

        mounts = Mounts(state, self.stamps, self._arms)
        lengths, directions, unmodelled = paths.geometry(state, np.concatenate((mounts.positions,) * 2))
        jacobian, rows = np.zeros((count + len(distinct), len(state.mean))), np.arange(count + len(distinct))
        jacobian[:count] = mounts.jacobian(self._between(directions))
        columns = np.array((bias, multipath, detours))
        jacobian[rows[:count], columns[:, self._to]], jacobian[rows[:count], columns[:, self._from]] = 1, -1
        jacobian[rows[count:], detours[distinct]] = -1.0
        residuals = -state.through_terms(jacobian)
        residuals[:count] += self._differences - self._between(lengths)

        noise, links = paths.noise(state, "TDoA"), multipath[distinct]
        pairs = self._mixture(noise + unmodelled[self._to] + unmodelled[self._from], SPOILT_SHARE)
        distrust = misplacement.distrust(state, self._round.distinct_names)
        clear = CLEAR_PATH_SIGMA**2 + distrust
        blockage = paths.mixture(lengths[distinct], clear, state.traits[OUTLIER_SHARE, links])
        novelty = np.concatenate((np.ones(count), paths.novelty(intervals)))
        fit = correct(state, residuals, jacobian, pairs.beside(blockage), novelty)

        learning.learn_noise(
            state, ("TDoA", paths.radio), noise, paths.errors.min_noise**2, fit.part(self._to)
        )
        learning.learn_outlier_shares(state, links, fit.good[count:])
        paths.learn_multipath(state, links, intervals)
        sound = sum(fit.good[:count].tolist()) / count
        fit, names = fit.part(self._from), self._round.distinct_names
        misplacement.learn(state, names, fit.errors, fit.variances - distrust, intervals)
        # A path is not shown to be clear by differences that were themselves thrown out.
        return fit._replace(good=fit.good * sound)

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
        variances = np.add.outer(sigmas * sigmas, noise)
        return Mixture(np.outer(weights, ones(len(noise))), np.zeros(variances.shape), variances)
