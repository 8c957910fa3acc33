"""Range differences, in which the tag's own delay cancels. Each has the biases of two links."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import TDOA_RADIOS
from indoor_loc.estimators.tracker.sensors import misplacement
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.learning import Noise, count_outliers
from indoor_loc.estimators.tracker.sensors.links import Link, Lookup, geometry, jumps, with_link_biases
from indoor_loc.estimators.tracker.sensors.mounting import Mounts, blurred
from indoor_loc.estimators.tracker.sensors.nlos import two_sided
from indoor_loc.estimators.tracker.sensors.tags import RadioSensor, Rounds
from indoor_loc.estimators.tracker.state import Columns, State
from indoor_loc.estimators.tracker.update import Fit, Mixture, robust_update
from indoor_loc.measurements import RangeDifference
from indoor_loc.robot import Robot
from indoor_loc.site import Site

Pair = tuple[str, str, str]
"""Anchor, reference and tag."""


class TdoaSensor(RadioSensor):
    def __init__(self, site: Site, robot: Robot) -> None:
        super().__init__(site, robot, TDOA_RADIOS)
        self._rounds = Rounds(partial(TdoaRound, self))

    def link(self, reading: RangeDifference) -> Pair:
        return reading.anchor, reading.reference, self.tag(reading)

    def batches(self, readings: Sequence[RangeDifference]) -> list[Batch]:
        return [self._batch(own) for own in self.by_radio(readings)]

    def _batch(self, readings: Sequence[RangeDifference]) -> "TdoaBatch":
        anchors, references, tags = zip(*map(self.link, readings), strict=True)
        ends = list(zip(anchors + references, tags * 2, strict=True))
        heard = self._rounds[tuple(sorted(set(ends)))]
        return TdoaBatch(readings, heard, np.array([heard.places[end] for end in ends]))


class TdoaRound:
    """What follows from which links were heard, however they were paired."""

    def __init__(self, sensor: TdoaSensor, links: Sequence[tuple[str, str]]) -> None:
        self.places = {link: place for place, link in enumerate(links)}
        self.links = sensor.links([Link(*link) for link in links])
        self.arms = sensor.arms([tag for _, tag in links])
        self.priors, self.lookup = sensor.priors[self.links.radio], Lookup(self.links.biases)
        self.spikes, self.noise_key = (
            two_sided(self.links.errors, self.links.errors.spike_share),
            ("TDoA", self.links.radio),
        )


class TdoaBatch:
    def __init__(self, readings: Sequence[RangeDifference], heard: TdoaRound, ends: Columns) -> None:
        """`ends` gives the link to each pair's anchor, and then to each pair's reference."""
        self._round, self._links, self.evidence_time = heard, heard.links, heard.links.errors.evidence_time
        self.range_noise, count = heard.links.errors.min_noise, len(readings)
        self._ends, self._to, self._from = ends, slice(count), slice(count, None)
        self._anchors = heard.links.anchors.take(ends, 0)
        self._arms = None if heard.arms is None else heard.arms.take(ends[:count], 0)
        self._membership = np.equal.outer(np.arange(len(heard.places)), ends).astype(float)
        """A row for each link, and a column for each end of a pair."""
        self.stamps = np.array([reading.stamp for reading in readings], dtype=float)
        surveyed = self._between(heard.links.surveyed.take(ends))
        self._differences = np.array([reading.difference for reading in readings]) - surveyed

    @property
    def constraints(self) -> int:
        return len({link.anchor for link in self._links.names}) - 1

    def update(self, state: State, interval: float) -> Fit:
        heard, links, count = self._round, self._links, len(self.stamps)
        columns = heard.lookup.use(state).reshape(2, -1)
        if heard.priors.is_new(state):
            heard.priors.refit(state)
        innovations, jacobian, unmodelled = self.linearised(state, columns.take(self._ends, 1))
        noise = state.sensors.get(heard.noise_key) or Noise.start(links.errors.min_noise)
        if (distrust := misplacement.distrust(state, links.names)) is not None:
            unmodelled += distrust.take(self._ends)
        variances = noise.variance + unmodelled[self._to] + unmodelled[self._from]
        weights, means, widths = heard.spikes
        fit = robust_update(state, innovations, jacobian, Mixture(weights, means, widths + variances))
        state.keep(heard.noise_key, noise.learnt(fit))

        # A link is as good as the best pair that it is in.
        ends = (self._membership * (np.concatenate((fit.inliers, fit.inliers)) + 1)).argmax(1)
        rows, own = ends % count, columns[0]
        signed = np.where(ends < count, 1.0, -1.0) * fit.innovations[rows]
        by_link = Fit(signed, fit.variances[rows], fit.inliers[rows], fit.log_likelihood)
        count_outliers(state, own, by_link.inliers)
        judged = with_link_biases(state, own, by_link)
        misplacement.learn(state, links.names, own, judged, links.errors, interval * count / len(own))
        # One pair can explain the jump of one link alone.
        jumped = {rows.item(link): own.item(link) for link in jumps(state, own, by_link, links.errors)}
        for row, column in jumped.items():
            state.redraw(column, jacobian[row], fit.innovations.item(row), variances.item(row))
        if jumped or heard.priors.is_due(state, interval * count / len(own)):
            heard.priors.refit(state)
        # A link is not shown to be clear by one good pair among many bad ones.
        return judged._replace(inliers=judged.inliers * (sum(fit.inliers.tolist()) / count))

    def linearised(self, state: State, columns: Columns) -> tuple[Array, Array, Array]:
        """Innovations, their Jacobian, and for each link the variance that linearising leaves out."""
        mounts, rows = Mounts(state, self.stamps, self._arms), np.arange(len(self.stamps))
        lengths, directions, unmodelled = geometry(
            state, np.concatenate((mounts.positions,) * 2) - self._anchors
        )
        jacobian = mounts.jacobian(self._between(directions))
        jacobian[rows, columns[:, self._to]], jacobian[rows, columns[:, self._from]] = 1, -1
        return (
            self._differences - self._between(lengths) - state.through_biases(jacobian),
            jacobian,
            unmodelled,
        )

    def log_likelihood(self, positions: Array, blur: Array) -> Array:
        residuals = self._differences - self._between(self._links.lengths(positions).T[self._ends]).T
        return self._log_density(residuals, blur)

    def most_log_likelihood(self, blur: Array) -> float:
        return float(self._log_density(0 * self._differences, blur))

    def _log_density(self, residuals: Array, blur: Array) -> Array:
        errors = self._links.errors
        unlearnt = 2 * (errors.min_noise**2 + errors.multipath.sigma**2 + errors.anchor_bias.sigma**2)
        mixture = two_sided(errors, errors.nlos_share)
        total = mixture.log_density(residuals, unlearnt + 2 * blurred(blur, self._arms))
        # Many pairs of few anchors repeat each other.
        return total * min(1.0, len(self._links.names) / len(self.stamps))

    def landmarks(self) -> tuple[Array, float]:
        return self._anchors, 0.5 * float(np.ptp(self._links.anchors, axis=0).max())

    def _between(self, values: Array) -> Array:
        return values[self._to] - values[self._from]
