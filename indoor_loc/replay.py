"""Drives an estimator over recorded readings, as the live node would have."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from indoor_loc.estimate import Estimate, Estimator
from indoor_loc.estimators.corrections import correcting
from indoor_loc.estimators.floors.finder import Storey
from indoor_loc.estimators.floors.storeyed import Storeyed, with_floors
from indoor_loc.estimators.method import DEFAULT_RATE
from indoor_loc.estimators.tracker.catalogue import with_front_ends
from indoor_loc.estimators.tracker.smoothing import Smoother
from indoor_loc.measurements import Measurement
from indoor_loc.robot import Robot
from indoor_loc.site import Site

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


def smoothed(
    site: Site, robot: Robot, readings: Iterable[Measurement], rate: float = DEFAULT_RATE
) -> list[Estimate]:
    """The tracker's poses in hindsight, for readings in order of their stamps."""
    smoothers = []

    def create(site: Site) -> Estimator:
        smoothers.append(smoother := Smoother(site, robot, rate))
        return correcting(with_front_ends(smoother, site, robot), robot.corrections)

    estimator, storeys = with_floors(site, robot, create), dict[float, Storey]()
    if isinstance(estimator, Storeyed):
        estimator.trail = storeys
    floors = {pose.stamp: pose.floor for pose in replay(estimator, readings)}
    smoothers[0].flush(keep=0)
    poses = [pose for pose in smoothers[0].poses if pose.stamp in floors]
    if isinstance(estimator, Storeyed):
        return [estimator.placed(pose, storeys[pose.stamp]) for pose in poses]
    return [replace(pose, floor=floors[pose.stamp]) for pose in poses]
