"""Maghdid's smart indoors localisation scheme: one fix a round from ranges to peers and access points."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array, Estimate
from indoor_loc.estimators.epochs import EpochEstimator
from indoor_loc.estimators.snapshot.layout import Fix, Layout, Sweep
from indoor_loc.estimators.snapshot.priors import AGILITY, RANGE_ERRORS
from indoor_loc.estimators.snapshot.robust import range_fix
from indoor_loc.measurements import Measurement, PeerRange, Range, Vector
from indoor_loc.published.maghdid.trilateration import hdop, trilaterate
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

FIX_INTERVAL = 0.5
ROUND = 1.5
"""Seconds within which every member of a piconet has been its master."""
SAMPLES = 3
FEWEST, FEWEST_PERMUTED = 3, 5
POOR_HDOP = 1.2


class Sample(NamedTuple):
    stamp: float
    end: Vector
    distance: float
    noise_variance: float
    end_variance: float
    by_peer: bool = False


def peer_sample(reading: PeerRange) -> Sample:
    error = reading.error
    end_variance = error.covariance[:2, :2].trace() / 2 + reading.end_variance
    noise = _noise_variance(reading.sigma, RANGE_ERRORS["uwb"].noise)
    return Sample(
        reading.stamp - reading.age, reading.end, reading.distance, noise, end_variance, reading.by_peer
    )


def _noise_variance(sigma: float | None, usual: float) -> float:
    return (sigma if sigma is not None and usual < sigma < 1e3 else usual) ** 2


def smoothed(samples: Sequence[Sample]) -> Sample:
    """Once the roles have switched, the middle of a line through a link's last samples: their mean."""
    if not any(sample.by_peer for sample in samples):
        return samples[-1]
    rows = [(s.stamp, s.distance, s.noise_variance, s.end_variance, *s.end) for s in samples]
    stamp, distance, noise, end_variance, x, y, z = np.mean(rows, axis=0).tolist()
    return Sample(stamp, (x, y, z), distance, noise / len(samples), end_variance)


def permuted(sweep: Sweep, position: Array) -> Array | None:
    """Leaves each reference out in turn, and blends the three fixes that stray furthest from their mean.

    The furthest is the one without the worst range. That rejects an outlier, but where there is none it
    discards a good range, and is less accurate than least squares on all of them.
    """
    sigmas = np.sqrt(sweep.variances)
    subsets = ~np.eye(len(sigmas), dtype=bool)
    fixes = (trilaterate(sweep.ends[kept], sweep.distances[kept], sigmas[kept], position) for kept in subsets)
    candidates = np.array([fix for fix in fixes if fix is not None])
    if len(candidates) < 3:
        return None
    furthest = np.argsort(-np.abs(candidates - candidates.mean(0)).sum(1))[:3]
    weights = (0.1, 0.1, 0.8) if hdop(sweep.ends, position) >= POOR_HDOP else (0.9, 0.09, 0.01)
    return np.asarray(weights @ candidates[furthest])


class Sils(EpochEstimator):
    """The site's anchors are its access points. They join in when too few peers are left to permute."""

    def __init__(self, site: Site, robot: Robot, permutes: bool) -> None:
        super().__init__(site, robot, (PeerRange, Range))
        self._site, self._robot, self._permutes = site, robot, permutes
        self._links: dict[str, deque[Sample]] = {}
        self._solved = -math.inf

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        for reading in readings:
            if isinstance(reading, PeerRange):
                self._links.setdefault(reading.peer, deque(maxlen=SAMPLES)).append(peer_sample(reading))
            elif isinstance(reading, Range):
                self._links[reading.anchor] = deque([self._anchor_sample(reading)])
        if stamp - self._solved < FIX_INTERVAL:
            return None
        references = self._references(stamp)
        if len(references) < (FEWEST_PERMUTED if self._permutes else FEWEST):
            return None
        self._solved = stamp
        return self._fix(stamp, references)

    def _anchor_sample(self, reading: Range) -> Sample:
        anchor = self._site.anchors[reading.anchor]
        errors, distance = RANGE_ERRORS[anchor.radio], reading.distance - (anchor.range_offset or 0.0)
        noise = _noise_variance(reading.sigma, errors.noise)
        return Sample(reading.stamp, anchor.position, distance, noise, errors.bias**2)

    def _references(self, stamp: float) -> dict[str, Sample]:
        self._links = {name: link for name, link in self._links.items() if stamp - link[-1].stamp <= ROUND}
        heard = {
            name: smoothed([s for s in link if stamp - s.stamp <= ROUND])
            for name, link in self._links.items()
        }
        peers = {name: sample for name, sample in heard.items() if name not in self._site.anchors}
        return peers if len(peers) >= FEWEST_PERMUTED else heard

    def _fix(self, stamp: float, references: dict[str, Sample]) -> Estimate | None:
        site = Site({name: Anchor(sample.end) for name, sample in references.items()})
        layout = Layout(site, replace(self._robot, height=self._robot.height or 0.0))
        samples, staleness = references.values(), AGILITY[self._robot.platform].staleness
        sweep = Sweep(
            np.array([layout.end(name, None) for name in references]),
            np.array([max(s.distance, 0.0) for s in samples]),
            np.array([s.noise_variance + s.end_variance + staleness(stamp - s.stamp) for s in samples]),
            np.array([stamp - s.stamp for s in samples]),
        )
        # The thesis starts from the middle of its map. This finds the right basin on any map.
        start = range_fix(layout, sweep)
        position = trilaterate(sweep.ends, sweep.distances, np.sqrt(sweep.variances), start.position)
        if position is not None and self._permutes:
            position = permuted(sweep, position)
        if position is None:
            return None
        shift = position - start.position
        return layout.estimate(stamp, Fix(position, start.covariance + np.outer(shift, shift)))
