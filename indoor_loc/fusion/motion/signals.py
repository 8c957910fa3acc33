"""Turns odometry and IMU samples, at any rate, into what they say about each step of the tracker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array

MIN_HOLD, MAX_HOLD = 0.3, 2.5
"""A sensor is silent after missing two samples, within these limits in seconds."""
ROUGHNESS_MEMORY = 0.5


class Signal(NamedTuple):
    """Each sample covers the interval that ends at its stamp.

    The last sample is held until the next comes, and the step that receives that one makes up the difference.
    """

    stamp: float
    latest: Array
    mean: Array
    """Over the step."""
    change: Array
    """Of `latest`, over the step."""
    roughness: Array
    """Spectral density of the sample-to-sample scatter, such as vibration."""
    interval: float


def followed(
    old: Signal | None, samples: Sequence[Sequence[float]], start: float, end: float
) -> Signal | None:
    """The signal after a step, or None while the sensor is silent. A sample is a stamp and the values."""
    if not samples:
        if old is None or end - old.stamp > min(max(2.5 * old.interval, MIN_HOLD), MAX_HOLD):
            return None
        return Signal(old.stamp, old.latest, old.latest, 0.0 * old.change, old.roughness, old.interval)
    table = np.array(samples)
    stamp, latest = samples[-1][0], table[-1, 1:]
    if old is None:
        return Signal(stamp, latest, table[:, 1:].mean(0), 0.0 * latest, 0.0 * latest, MAX_HOLD)
    changes = table - np.concatenate(([(old.stamp, *old.latest)], table[:-1]))
    area = changes[:, 0] @ table[:, 1:] + (end - stamp) * latest - (start - old.stamp) * old.latest
    covered = stamp - old.stamp
    interval = covered / len(samples)
    scatter = (changes * changes).sum(0)[1:] * (0.5 * interval / len(samples))
    roughness = old.roughness + min(covered / ROUGHNESS_MEMORY, 1.0) * (scatter - old.roughness)
    return Signal(stamp, latest, area / (end - start), latest - old.latest, roughness, interval)
