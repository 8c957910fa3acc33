"""Drives an estimator over recorded readings, as the live node would have."""

import math
from collections.abc import Iterable, Iterator

from indoor_loc.estimate import Estimate, Estimator
from indoor_loc.measurements import Measurement

CHUNK = 0.5
"""Seconds of recording between requests for poses. It affects speed only."""


def replay(estimator: Estimator, readings: Iterable[Measurement]) -> Iterator[Estimate]:
    """The poses up to and including the last reading's stamp, for readings in order of their stamps."""
    newest = asked = -math.inf
    for reading in readings:
        if newest < reading.stamp < math.inf:
            # Only a later stamp shows that every reading stamped `newest` has been added.
            if newest - asked >= CHUNK:
                yield from estimator.poses_until(newest)
                asked = newest
            newest = reading.stamp
        estimator.add(reading)
    if newest > asked:
        yield from estimator.poses_until(newest)
