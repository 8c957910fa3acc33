"""Peers that stand still, and exact ranges to them."""

import math

import numpy as np

from indoor_loc.measurements import PeerPose, Range

RING = {f"p{n}": (10 * math.cos(n * 1.2), 10 * math.sin(n * 1.2), 0.0) for n in range(5)}


def parked(stamp, name, position, sigma=0.05, via=()):
    return PeerPose(stamp, name, position, (0.0, 0.0, 0.0), (sigma**2, 0, 0, sigma**2, 0, 3.3), via=via)


def among(peers, place, seconds, **pose):
    """Exact ranges from `place(t)`, five times a second."""
    for stamp in (np.arange(1, 5 * seconds + 1) / 5).tolist():
        for name, position in peers.items():
            yield parked(stamp, name, position, **pose)
            yield Range(stamp, name, math.dist(place(stamp), position))
