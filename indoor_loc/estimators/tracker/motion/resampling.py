"""Turns odometry and IMU samples, at any rate, into what they say about each step of the tracker."""

import math
from collections.abc import Sequence
from operator import mul, sub
from typing import NamedTuple

MIN_HOLD, MAX_HOLD = 0.3, 2.5
"""A sensor is silent after missing two samples, within these limits in seconds."""
ROUGHNESS_MEMORY = 0.5


class Signal(NamedTuple):
    """Each sample covers the interval that ends at its stamp.

    The last sample is held until the next comes, and the step that receives that one makes up the difference.
    """

    stamp: float
    latest: Sequence[float]
    mean: Sequence[float]
    """Over the step."""
    change: Sequence[float]
    """Of `latest`, over the step."""
    roughness: Sequence[float]
    """Spectral density of the sample-to-sample scatter, such as vibration."""
    interval: float


def followed(
    old: Signal | None, samples: Sequence[Sequence[float]], start: float, end: float
) -> Signal | None:
    """The signal after a step, or None while the sensor is silent. A sample is a stamp and the values."""
    if not samples:
        if old is None or end - old.stamp > min(max(2.5 * old.interval, MIN_HOLD), MAX_HOLD):
            return None
        return Signal(old.stamp, old.latest, old.latest, [0.0] * len(old.latest), old.roughness, old.interval)
    stamps, *series = zip(*samples, strict=True)
    stamp, latest, count = stamps[-1], samples[-1][1:], len(samples)
    if old is None:
        zeros = [0.0] * len(latest)
        return Signal(stamp, latest, [sum(values) / count for values in series], zeros, zeros, MAX_HOLD)
    spans, covered = list(map(sub, stamps, (old.stamp, *stamps))), stamp - old.stamp
    renewal, density = min(covered / ROUGHNESS_MEMORY, 1.0), 0.5 * covered / count**2
    mean, roughness = [], []
    for values, held, rough in zip(series, old.latest, old.roughness, strict=True):
        area = sum(map(mul, spans, values)) + (end - stamp) * values[-1] - (start - old.stamp) * held
        mean.append(area / (end - start))
        roughness.append(rough + renewal * (math.dist(values, (held, *values[:-1])) ** 2 * density - rough))
    return Signal(stamp, latest, mean, list(map(sub, latest, old.latest)), roughness, covered / count)
