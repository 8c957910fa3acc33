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
    (stamp, *latest), count = samples[-1], len(samples)
    if old is None:
        _, *mean = (sum(values) / count for values in zip(*samples, strict=True))
        zeros = [0.0] * len(latest)
        return Signal(stamp, latest, mean, zeros, zeros, MAX_HOLD)
    covered, change = stamp - old.stamp, list(map(sub, latest, old.latest))
    if count == 1:
        owed = (start - old.stamp) / (end - start)
        mean = [value + owed * change[axis] for axis, value in enumerate(latest)]
        squares = list(map(mul, change, change))
    else:
        mean, squares = _means_and_scatter(old, samples, start, end)
    renewal, density = min(covered / ROUGHNESS_MEMORY, 1.0), 0.5 * covered / count**2
    roughness = [r + renewal * (squares[axis] * density - r) for axis, r in enumerate(old.roughness)]
    return Signal(stamp, latest, mean, change, roughness, covered / count)


def _means_and_scatter(
    old: Signal, samples: Sequence[Sequence[float]], start: float, end: float
) -> tuple[list[float], list[float]]:
    """Of each value: its mean over the step, and the summed squares of its changes from sample to sample."""
    stamps, *series = zip(*samples, strict=True)
    spans, means, squares = list(map(sub, stamps, (old.stamp, *stamps))), [], []
    for values, held in zip(series, old.latest, strict=True):
        area = sum(map(mul, spans, values)) + (end - stamps[-1]) * values[-1] - (start - old.stamp) * held
        means.append(area / (end - start))
        squares.append(math.dist(values, (held, *values[:-1])) ** 2)
    return means, squares
