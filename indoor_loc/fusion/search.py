"""Finds every place that explains the latest readings, with no prior pose."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion.sensors.interface import Batch

GRID_POINTS = 1000
STARTS = 5
FINEST_STEP = 0.05
MAX_REFINEMENTS = 25
MIN_SIGMA = 0.5
"""A start this loose lets the filter work out for itself how position and unlearnt biases trade off."""
PLAUSIBLE = 8.0
"""Places whose log-likelihood is further than this below the best are not reported."""

FLAT_TOLERANCE = 0.3
OVERHEAD = 1.5
WRONG_SIDE_PENALTY = 10.0


@dataclass(frozen=True)
class Place:
    position: Array
    covariance: Array
    log_likelihood: float


class Search:
    def __init__(self, batches: Sequence[tuple[Batch, Array]], height: float | None) -> None:
        """Each batch comes with how far the robot may have moved since each of its readings."""
        self._batches, self._height = batches, height
        self._axes = 3 if height is None else 2
        landmarks, reaches = zip(*(batch.landmarks() for batch, _ in batches), strict=True)
        self._landmarks, self._reach = np.concatenate(landmarks), max(min(reaches), 1.0)

    def log_likelihood(self, positions: Array, blur: float = 0.0) -> Array:
        total: Array = sum(b.log_likelihood(positions, np.hypot(moved, blur)) for b, moved in self._batches)
        return total - WRONG_SIDE_PENALTY * self.on_wrong_side(positions[:, 2])

    def on_wrong_side(self, heights: Array) -> Array:
        """Sources in one level plane cannot tell above from below. The robot is under a ceiling, over a floor."""
        low, high = self._landmarks[:, 2].min(), self._landmarks[:, 2].max()
        if self._height is not None or high - low > FLAT_TOLERANCE:
            return np.zeros(len(heights))
        beyond = heights - high if low > OVERHEAD else low - heights
        return np.clip(beyond / FLAT_TOLERANCE, 0.0, 1.0)

    def places(self) -> list[Place]:
        """Best first."""
        grid, spacing = self._grid()
        scores = self.log_likelihood(grid, 0.5 * spacing)
        peaks = self._climb(grid[_distinct(grid, scores, 2.5 * spacing)[:STARTS]], spacing)
        scores = self.log_likelihood(peaks)
        return [
            Place(peaks[index], self._covariance(peaks[index]), scores[index])
            for index in _distinct(peaks, scores, MIN_SIGMA)
            if scores[index] > scores.max() - PLAUSIBLE
        ]

    def _grid(self) -> tuple[Array, float]:
        low, high = self._landmarks.min(0) - self._reach, self._landmarks.max(0) + self._reach
        spacing = float(np.prod((high - low)[: self._axes]) / (GRID_POINTS * (self._axes - 1))) ** (1 / self._axes)
        ticks = [np.arange(start + spacing / 2, end + spacing / 2, spacing) for start, end in zip(low, high, strict=True)]
        if self._height is not None:
            ticks[2] = np.array([self._height])
        return np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 3), spacing

    def _stencil(self) -> Array:
        vertical = (0.0, -1.0, 1.0) if self._height is None else (0.0,)
        return np.array(list(itertools.product((0.0, -1.0, 1.0), (0.0, -1.0, 1.0), vertical)))

    def _climb(self, points: Array, step: float) -> Array:
        stencil, rows = self._stencil(), np.arange(len(points))
        for attempt in range(MAX_REFINEMENTS):
            trials = points[:, None] + step * stencil
            best = self.log_likelihood(trials.reshape(-1, 3), 0.5 * step).reshape(len(points), -1).argmax(1)
            points = trials[rows, best]
            if attempt % 2 or not best.any():
                step *= 0.5
            if step < FINEST_STEP:
                break
        return points

    def _covariance(self, peak: Array) -> Array:
        """From a paraboloid fitted round the peak."""
        offsets = self._stencil()[:, : self._axes] * MIN_SIGMA
        scores = self.log_likelihood(peak + self._stencil() * MIN_SIGMA)
        squares = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
        design = np.column_stack((-0.5 * squares, offsets, np.ones(len(offsets))))
        information = np.linalg.lstsq(design, scores, rcond=None)[0][: self._axes**2].reshape(self._axes, -1)
        values, vectors = np.linalg.eigh(information)
        variances = MIN_SIGMA**2 + 2 / np.maximum(values, 8 / self._reach**2)
        return np.pad((vectors * variances) @ vectors.T, (0, 3 - self._axes))


def _distinct(points: Array, scores: Array, radius: float) -> list[int]:
    """The best few points, each further than `radius` from all better ones."""
    scores, chosen = scores.copy(), []
    while len(chosen) < STARTS and scores.max() > -np.inf:
        chosen.append(int(scores.argmax()))
        scores[np.linalg.norm(points - points[chosen[-1]], axis=1) < radius] = -np.inf
    return chosen
