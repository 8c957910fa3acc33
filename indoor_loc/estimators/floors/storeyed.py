"""An estimator for a building of several floors, around one that knows of a single floor."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from indoor_loc.core.screening import Screen
from indoor_loc.estimate import Array, Estimate, Estimator, Status
from indoor_loc.estimators.floors.finder import GATED, SURE, FloorFinder, Storey, has_floors
from indoor_loc.estimators.floors.flying import Flying
from indoor_loc.estimators.floors.levels import Levels
from indoor_loc.estimators.particles.estimator import HasParticles
from indoor_loc.measurements import Measurement, OnFloor, Pressure
from indoor_loc.robot import Robot
from indoor_loc.site import Site, raised

TICK = 0.25
REMINDER = 2.0
"""Seconds after which the floor is told again, for an estimator that has been started afresh."""
LONGEST_EXTRAPOLATION = 1.0
DOUBT_AFTER = 15.0


class Storeyed:
    """Implements `Estimator`. The one behind it hears only the present floor, with heights from that floor.

    So it keeps its track, its heading and all that it has learnt when the floor changes.
    """

    def __init__(self, site: Site, robot: Robot, create: Callable[[Site], Estimator]) -> None:
        self.site, self._finder = site, FloorFinder(site, robot)
        self.behind = create(self._finder.flat)
        anchors = {**site.anchors, **site.unplaced}
        self._screen = Screen(replace(site, anchors=anchors), robot, self._finder.kinds)
        self._queue: list[tuple[float, int, Measurement]] = []
        self._arrivals = itertools.count()
        self._due: list[Measurement] = []
        self._asked = self._told = self._last_sure = -math.inf
        self._tick = math.inf
        self._kept = 0
        """Readings that served to find the floor, and went no further."""
        self.trail: dict[float, Storey] | None = None
        """Set it to an empty one, and it keeps the storey of each pose by stamp."""

    def add(self, reading: Measurement) -> None:
        if type(reading) in self._finder.kinds and self._screen.admits(reading):
            heapq.heappush(self._queue, (reading.stamp, next(self._arrivals), reading))
            if isinstance(reading, (*GATED, Pressure)):
                return
        # What is refused here is refused, and counted, behind too.
        self.behind.add(reading)

    def poses_until(self, stamp: float) -> list[Estimate]:
        poses = []
        while (tick := self._next_tick()) <= stamp and tick < math.inf:
            self._release(tick)
            before = self._finder.storey
            self._step(tick)
            after = self._finder.storey
            behind = self.behind.poses_until(tick)
            poses += [self.placed(pose, after if pose.stamp >= tick else before) for pose in behind]
        self._release(stamp)
        self._asked = max(self._asked, stamp)
        return poses + [self.placed(pose, self._finder.storey) for pose in self.behind.poses_until(stamp)]

    def status(self) -> Status:
        status, storey, site = self.behind.status(), self._finder.storey, self.site
        places = {}
        for name, place in status.places.items():
            anchor = self._finder.flat.anchors.get(name) or site.unplaced[name]
            places[name] = raised(place, site.floor(anchor.floor).elevation or 0.0)
        notices = status.notices
        if storey.stamp - self._last_sure > DOUBT_AFTER:
            notices += ("The floor is in doubt: no anchor, lamp or scan tells it from the others",)
        elif site.floors and storey.floor not in self._finder.floors and storey.settled:
            notices += (f"This is floor {storey.floor} by its height, but the site does not list it",)
        return replace(
            status,
            accepted=status.accepted + self._kept,
            learnt={**status.learnt, "floor": storey.floor},
            places=places,
            notices=notices,
        )

    def particles(self) -> Array:
        return self.behind.particles() if isinstance(self.behind, HasParticles) else np.zeros((0, 2))

    def _next_tick(self) -> float:
        """The first that has readings to take, and that no pose has passed."""
        if not self._due and self._queue:
            first = math.ceil(self._queue[0][0] / TICK)
            return TICK * max(first, math.floor(max(self._asked, -1e18) / TICK) + 1)
        return self._tick if self._due else math.inf

    def _release(self, until: float) -> None:
        self._tick = self._next_tick()
        while self._queue and self._queue[0][0] <= until:
            self._due.append(reading := heapq.heappop(self._queue)[2])
            if isinstance(reading, GATED) and (admitted := self._finder.admitted(reading)):
                self.behind.add(admitted)
            elif isinstance(reading, (*GATED, Pressure)):
                self._kept += 1

    def _step(self, tick: float) -> None:
        floor = self._finder.storey.floor
        self._finder.step(tick, self._due)
        self._due, self._asked, storey = [], tick, self._finder.storey
        if storey.probability >= SURE or not storey.settled or self._last_sure == -math.inf:
            self._last_sure = tick
        if storey.floor != floor or tick - self._told >= REMINDER:
            self._told = tick
            self.behind.add(OnFloor(tick, storey.floor))

    def placed(self, pose: Estimate, storey: Storey) -> Estimate:
        """A pose of the estimator behind, in the building."""
        if pose.floor is not None:  # A snapshot from one scan names its own.
            height = self._finder.levels.height(pose.floor)
            storey = storey._replace(floor=pose.floor, height=height, speed=0.0, variance=0.0)
        if self.trail is not None:
            self.trail[pose.stamp] = storey
        if not self._finder.levels.listed:
            return replace(pose, floor=storey.floor)
        position, covariance = pose.position.copy(), pose.covariance.copy()
        position[2] += storey.height + storey.speed * min(pose.stamp - storey.stamp, LONGEST_EXTRAPOLATION)
        covariance[2, 2] += storey.variance
        twist = pose.twist and replace(pose.twist, velocity=np.add(pose.twist.velocity, (0, 0, storey.speed)))
        return Estimate(pose.stamp, position, pose.orientation, covariance, twist, storey.floor)


def with_floors(site: Site, robot: Robot, create: Callable[[Site], Estimator]) -> Estimator:
    """What `create` gives, made to tell the floor if the site has floors."""
    if not has_floors(site):
        return create(site)
    if robot.platform == "free" and (levels := Levels(site)).listed:
        return Flying(create(site), levels)
    return Storeyed(site, robot, create)
