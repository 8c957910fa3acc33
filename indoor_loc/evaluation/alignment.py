"""For truth that was measured in a frame of its own."""

from dataclasses import replace

import numpy as np

from indoor_loc.core.interpolation import interpolate
from indoor_loc.evaluation.track import Track
from indoor_loc.recordings.recording import Truth


def aligned(truth: Truth, track: Track, start: float = -np.inf) -> Truth:
    """Truth, turned and shifted to best fit the track from `start` on. Never scaled or mirrored."""
    during = (truth.stamps >= max(start, track.stamps[0])) & (truth.stamps <= track.stamps[-1])
    if not during.any():
        return truth
    true = truth.positions[during]
    estimated = interpolate(truth.stamps[during], track.stamps, track.positions)[:, : true.shape[1]]
    left, _, right = np.linalg.svd((estimated - estimated.mean(axis=0)).T @ (true - true.mean(axis=0)))
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    turn = left @ right
    positions = (truth.positions - true.mean(axis=0)) @ turn.T + estimated.mean(axis=0)
    if truth.yaws is None:
        return replace(truth, positions=positions)
    east, north = turn[:2, :2] @ [np.cos(truth.yaws), np.sin(truth.yaws)]
    return replace(truth, positions=positions, yaws=np.arctan2(north, east))
