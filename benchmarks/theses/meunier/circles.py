"""Meunier's simulation: four anchors ranged in turn, and a target that circles between them at 1 m/s."""

from collections.abc import Callable

import numpy as np

from indoor_loc.estimate import Array, Estimator
from indoor_loc.measurements import Range
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

CORNERS = (0.0, 0.0, 0.0), (10.0, 0.0, 0.0), (0.0, 10.0, 0.0), (10.0, 10.0, 0.0)
SITE = Site({str(index): Anchor(corner) for index, corner in enumerate(CORNERS)})
ROBOT = Robot("wheeled", 0.0)
RADII = 5.0, 1.0
SWEEPS = 7854

Case = tuple[int, float]
"""Interval in ms, noise in m."""


def on_circles(stamps: Array) -> Array:
    """The true position (..., circle, xy)."""
    angles = stamps[..., None] / RADII
    return np.asarray(5 + np.array(RADII)[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1))


def simulate(
    interval: float, noise: float, runs: int, seed: int, sweeps: int = SWEEPS
) -> tuple[Array, Array, Array]:
    """Stamps (sweep, anchor), ranges (sweep, anchor, circle, run), and truth (sweep, circle, 1, xy)."""
    stamps = interval * np.arange(4 * sweeps, dtype=float).reshape(sweeps, 4)
    track = on_circles(stamps)
    distances = np.linalg.norm(track - np.array(CORNERS)[:, None, :2], axis=-1)[..., None]
    ranges = distances + np.random.default_rng(seed).normal(0, noise, (sweeps, 4, len(RADII), runs))
    return stamps, ranges, track[:, -1, :, None]


def readings_of(stamps: Array, ranges: Array) -> list[Range]:
    """Of one run, from stamps and ranges (sweep, anchor)."""
    pairs = zip(stamps.ravel().tolist(), ranges.ravel().tolist(), strict=True)
    return [Range(stamp, str(index % 4), distance) for index, (stamp, distance) in enumerate(pairs)]


def replayed(create: Callable[[], Estimator], stamps: Array, ranges: Array) -> Array:
    """Each run's position at the end of each sweep (sweep, circle, run, xy), or NaN if there is none."""
    positions = np.empty((len(stamps), *ranges.shape[2:], 2))
    for circle, run in np.ndindex(*ranges.shape[2:]):
        poses = replay(create(), readings_of(stamps, ranges[..., circle, run]))
        by_stamp = {pose.stamp: pose.position[:2] for pose in poses}
        positions[:, circle, run] = [by_stamp.get(end, (np.nan, np.nan)) for end in stamps[:, -1].tolist()]
    return positions
