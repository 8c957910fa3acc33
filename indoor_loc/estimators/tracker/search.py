"""Finds every place that explains the latest readings, with no prior pose."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import MIXTURE
from indoor_loc.estimators.tracker.room import Room
from indoor_loc.estimators.tracker.sensors.interface import Batch, Bounded

GRID_POINTS = 1000
STARTS = 5
FINEST_STEP = 0.05
MAX_REFINEMENTS = 25
PLAUSIBLE = 8.0
"""Places whose log-likelihood is further than this below the best are not reported."""


@dataclass(frozen=True)
class Place:
    position: Array
    covariance: Array
    log_likelihood: float = 0.0


@lru_cache(64)
def _room(landmarks: tuple[tuple[float, ...], ...], height: float | None, range_noise: float) -> Room:
    return Room.around(np.array(landmarks), height, range_noise)


class Search:
    def __init__(self, batches: Sequence[tuple[Batch, Array]], height: float | None) -> None:
        """Each batch comes with how far the robot may have moved since each of its readings."""
        self.batches, self._height = batches, height
        self._axes = 3 if height is None else 2
        self.constraints = sum(batch.constraints for batch, _ in batches)
        marks, reaches = zip(*(batch.landmarks() for batch, _ in batches), strict=True)
        landmarks, self._reach = np.concatenate(marks), max(min(reaches), 1.0)
        self._low, self._high = landmarks.min(0) - self._reach, landmarks.max(0) + self._reach
        range_noise = min(batch.range_noise for batch, _ in batches)
        self.room = _room(tuple(sorted(map(tuple, landmarks.tolist()))), height, range_noise)
        if height is None:
            self._low[2], self._high[2] = (
                max(self._low[2], self.room.floor),
                min(self._high[2], self.room.ceiling),
            )
        else:
            self._low[2] = self._high[2] = height

    def log_likelihood(self, positions: Array, blur: float = 0.0) -> Array:
        scores = [batch.log_likelihood(positions, np.hypot(moved, blur)) for batch, moved in self.batches]
        total: Array = np.sum(scores, axis=0)
        return total

    def most_log_likelihood(self) -> float:
        """No position has more."""
        return sum(b.most_log_likelihood(m) if isinstance(b, Bounded) else math.inf for b, m in self.batches)

    def places(self, or_best: bool) -> list[Place]:
        """Best first. There may be none between floor and ceiling, unless `or_best` asks for the nearest."""
        grid, spacing = self._grid()
        peaks = self._climb(
            grid[_distinct(grid, self.log_likelihood(grid, 0.5 * spacing), 2.5 * spacing)], spacing
        )
        if self._height is None and not self.room.roofed:
            inside = (peaks[:, 2] > self._low[2]) & (peaks[:, 2] < self._high[2])
            peaks = peaks[inside] if inside.any() or not or_best else peaks
        if not len(peaks):
            return []
        scores = self.log_likelihood(peaks)
        return [
            Place(peaks[index], self._covariance(peaks[index]), scores[index])
            for index in _distinct(peaks, scores, MIXTURE.start_sigma)
            if scores[index] > scores.max() - PLAUSIBLE
        ]

    def _grid(self) -> tuple[Array, float]:
        sizes = self._high - self._low
        spacing = float(np.prod(sizes[: self._axes]) / GRID_POINTS) ** (1 / self._axes)
        counts = np.clip(np.round(sizes / spacing), 1, GRID_POINTS**0.5 * 4).astype(int)
        ticks = [(np.arange(count) + 0.5) / count for count in counts]
        cells = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 3)
        return self._low + cells * sizes, float((sizes / counts).max())

    def _stencil(self) -> Array:
        vertical = (0.0, -1.0, 1.0) if self._height is None else (0.0,)
        return np.array(list(itertools.product((0.0, -1.0, 1.0), (0.0, -1.0, 1.0), vertical)))

    def _climb(self, points: Array, step: float) -> Array:
        stencil, rows = self._stencil(), np.arange(len(points))
        for attempt in range(MAX_REFINEMENTS):
            trials = np.clip(points[:, None] + step * stencil, self._low, self._high)
            best = self.log_likelihood(trials.reshape(-1, 3), 0.5 * step).reshape(len(points), -1).argmax(1)
            points = trials[rows, best]
            if attempt % 2 or not best.any():
                step *= 0.5
            if step < FINEST_STEP:
                break
        return points

    def _covariance(self, peak: Array) -> Array:
        """From a paraboloid fitted round the peak."""
        offsets = self._stencil()[:, : self._axes] * MIXTURE.start_sigma
        scores = self.log_likelihood(peak + self._stencil() * MIXTURE.start_sigma)
        squares = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
        design = np.column_stack((-0.5 * squares, offsets, np.ones(len(offsets))))
        information = np.linalg.lstsq(design, scores, rcond=None)[0][: self._axes**2].reshape(self._axes, -1)
        values, vectors = np.linalg.eigh(information)
        variances = MIXTURE.start_sigma**2 + 2 / np.maximum(values, 8 / self._reach**2)
        return np.pad((vectors * variances) @ vectors.T, (0, 3 - self._axes))


def _distinct(points: Array, scores: Array, radius: float) -> list[int]:
    """The best few points, each further than `radius` from all better ones."""
    scores = scores.copy()
    chosen: list[int] = []
    while len(chosen) < STARTS and scores.max() > -np.inf:
        chosen.append(int(scores.argmax()))
        scores[np.linalg.norm(points - points[chosen[-1]], axis=1) < radius] = -np.inf
    return chosen
