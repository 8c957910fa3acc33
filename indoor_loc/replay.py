"""Drives an estimator over recorded readings, as the live node would have."""

import math
from collections.abc import Iterable, Iterator

from indoor_loc.estimate import Estimate, Estimator
from indoor_loc.measurements import Measurement

CHUNK = 0.5
"""Seconds of recording between requests for poses. It affects speed only."""
MAX_PAUSE = 10.0
"""A longer gap between readings is an outage, and says nothing about when the next reading is due."""


def replay(estimator: Estimator, readings: Iterable[Measurement]) -> Iterator[Estimate]:
    """The poses for readings in order of their stamps.

    They run on past the last reading until the next would have been overdue. So a recording that is cut
    short between two readings still gives every pose before the cut.
    """
    newest = asked = -math.inf
    longest_pause = 0.0
    for reading in readings:
        if newest < reading.stamp < math.inf:
            # Only a later stamp shows that every reading stamped `newest` has been added.
            if newest - asked >= CHUNK:
                yield from estimator.poses_until(newest)
                asked = newest
            if reading.stamp - newest <= MAX_PAUSE:
                longest_pause = max(longest_pause, reading.stamp - newest)
            newest = reading.stamp
        estimator.add(reading)
    if newest > asked:
        yield from estimator.poses_until(newest + 0.999 * longest_pause)
