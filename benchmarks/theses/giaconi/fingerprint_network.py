"""Giaconi (2013), scenario 1: the network alone, in a 4 m x 4 m room with three access points.

The thesis gives its layout only in figures, so the one here is ours. Levels follow its path-loss model.
"""

from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from benchmarks.tables import Check, Table
from indoor_loc.estimate import Array
from indoor_loc.models.fingerprint.fingerprints import Fingerprints, Levels
from indoor_loc.models.fingerprint.network import Network

TITLE = "Giaconi (2013): the fingerprint network alone"

RUNS = 500
SIDE, RECEIVER_HEIGHT = 4.0, 1.0
ACCESS_POINTS = np.array([[0.3, 0.3, 2.8], [3.7, 0.5, 2.8], [1.6, 3.7, 2.8]])
TEST_POINTS = np.array([[0.8, 1.2], [3.1, 0.9], [1.1, 3.0], [2.9, 2.7]])
PARTITION_LOSS = 3.0
"""dB. Two partitions cut the room into quarters."""
PUBLISHED = {21: (1.039, 0.691), 34: (0.888, 0.568)}


def levels(places: Array) -> Levels:
    """In whole dBm, as a survey tool gives them."""
    rays = np.column_stack([places, np.full(len(places), RECEIVER_HEIGHT)])[:, None] - ACCESS_POINTS
    partitions = np.sum((places[:, None] < SIDE / 2) != (ACCESS_POINTS[:, :2] < SIDE / 2), axis=2)
    loss = 40.1 + 20 * np.log10(np.linalg.norm(rays, axis=2)) + PARTITION_LOSS * partitions
    return np.asarray(np.rint(10 - loss), np.float32)


def errors(count: int, seed: int) -> Array:
    """Each run spreads its reference points afresh, so that no one layout decides the result."""
    places, zeros = SIDE * qmc.Halton(2, seed=seed).random(count), np.zeros(count, np.int64)
    survey = Fingerprints(("a", "b", "c"), levels(places), places, zeros, zeros, np.zeros(count))
    found = Network.fit(survey, seed, hardened=False).match(levels(TEST_POINTS))
    return np.asarray(found.positions - TEST_POINTS)


def rmse(count: int) -> Array:
    return np.asarray(np.sqrt(np.mean([errors(count, seed) ** 2 for seed in range(RUNS)], axis=(0, 1))))


def run() -> Iterator[Table]:
    few, many = (rmse(count) for count in PUBLISHED)
    yield Table(
        f"RMSE in metres as x / y, over {RUNS} trainings. Check: 34 reference points beat 21 on both axes.",
        ["Reference points", "Published", "Simulated"],
        [
            ["21", _pair(np.array(PUBLISHED[21])), _pair(few)],
            ["34", _pair(np.array(PUBLISHED[34])), Check(_pair(many), bool(np.all(many < few)))],
        ],
    )


def _pair(values: Array) -> str:
    return f"{values[0]:.3f} / {values[1]:.3f}"
