"""Carries a wheeled robot's heading across a restart, if the readings confirm where it should be."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from indoor_loc.core.rigid import Rigid
from indoor_loc.core.rotations import heading_of, yaw_quaternion
from indoor_loc.estimate import Estimate
from indoor_loc.measurements import PoseHint
from indoor_loc.robot import Robot
from indoor_loc.ros.correction import separation
from indoor_loc.ros.messages import pose_of

POSITION_SIGMA = 1.0
"""Wide, since the readings know the position better than the odometry that has carried it."""
YAW_SIGMA = 0.1
"""For a robot that has stood still."""
DRIFT_PER_METRE = 0.02, 0.01
TOLERANCE = 0.3
"""Metres by which a fix may miss. A first fix's covariance is too cautious to tell that a robot was moved."""
PATIENCE = 3.0
"""Seconds for TF to connect, and for the fix to settle."""
STILL = 0.1, 0.03
"""Metres and radians within which two poses are the same."""
LOOK_PERIOD = 0.5
RECENT = 120.0
"""Seconds for which the odometry is trusted to have run on."""


@dataclass(frozen=True)
class Place:
    stamp: float
    pose: Rigid
    odometry: Rigid | None
    """The pose in odom at that time, by TF."""
    parked: bool
    floor: int | None = None

    def to_json(self) -> dict[str, object]:
        odometry = self.odometry and _to_level(self.odometry)
        stored = {"stamp": self.stamp, "map": _to_level(self.pose), "odom": odometry, "parked": self.parked}
        return stored if self.floor is None else stored | {"floor": self.floor}

    @classmethod
    def from_json(cls, stored: dict[str, object]) -> "Place":
        """Raises ValueError, TypeError or KeyError."""
        odometry = None if stored["odom"] is None else _from_level(stored["odom"])
        floor = int(str(stored["floor"])) if "floor" in stored else None
        stamp, pose = float(str(stored["stamp"])), _from_level(stored["map"])
        return cls(stamp, pose, odometry, stored["parked"] is True, floor)

    def is_near(self, pose: Rigid) -> bool:
        return _are_same(self.pose, pose)


class LastPose:
    def __init__(self, place: Place | None, log: Callable[[str], object]) -> None:
        self.place, self._log = place, log
        self._is_pending, self._reach = False, TOLERANCE

    def recall(self, robot: Robot) -> None:
        """Offer the place to an estimator that starts afresh."""
        self._is_pending, self._first_fix = self.place is not None, math.inf
        # Until it has a heading, an estimator knows only where the sensor is.
        arms = *robot.tags.values(), robot.photodiode.position, robot.gnss_antenna
        self._reach = TOLERANCE + max(math.hypot(x, y) for x, y, _ in arms)

    def forget(self) -> None:
        self.place, self._is_pending = None, False

    def hint(self, estimate: Estimate, odometry: Rigid | None) -> PoseHint | None:
        """Call with each pose that the readings support. It gives at most one hint for each recall."""
        if not self._is_pending or self.place is None:
            return None
        self._first_fix = min(self._first_fix, estimate.stamp)
        is_overdue = estimate.stamp - self._first_fix > PATIENCE
        if estimate.heading_known:
            self._is_pending = False
            return None
        if self.place.odometry and not odometry and not is_overdue:
            return None
        if pose := _expected(self.place, odometry, estimate):
            drift, yaw_drift = (rate * separation(self.place.pose, pose)[0] for rate in DRIFT_PER_METRE)
            if separation(pose, pose_of(estimate))[0] < self._reach + drift:
                self._is_pending = False
                self._log("The robot is where it should be, so it keeps its last heading")
                return PoseHint(estimate.stamp, *_to_level(pose), POSITION_SIGMA, YAW_SIGMA + yaw_drift)
        if is_overdue:
            self.forget()
            self._log("The robot may have moved, so its last heading is not used")
        return None

    def note(self, estimate: Estimate, odometry: Rigid | None, is_trusted: bool) -> None:
        place, pose = self.place, pose_of(estimate)
        if self._is_pending or (place and 0 <= estimate.stamp - place.stamp < LOOK_PERIOD):
            return
        if is_trusted:
            self.place = Place(
                estimate.stamp, pose, odometry, bool(place and place.is_near(pose)), estimate.floor
            )
        elif place and separation(place.pose, pose)[0] > self._reach:
            self.place = None
        elif place and odometry and place.odometry and not _are_same(odometry, place.odometry):
            self.place = replace(place, parked=False)


def _expected(place: Place, odometry: Rigid | None, estimate: Estimate) -> Rigid | None:
    """Where the robot should be. Odometry at its origin has been started afresh, and tells nothing."""
    left = place.pose if place.parked and place.floor == estimate.floor else None
    if odometry is None or place.odometry is None or _are_same(odometry, Rigid()):
        return left
    carried = place.pose @ place.odometry.inverse() @ odometry
    if 0 <= estimate.stamp - place.stamp < RECENT:
        return carried
    # It may have turned on the spot, which no position would show.
    distance, turn = separation(carried, place.pose)
    return None if distance < 1.0 and turn > YAW_SIGMA else left


def _are_same(one: Rigid, other: Rigid) -> bool:
    return all(gap < limit for gap, limit in zip(separation(one, other), STILL, strict=True))


def _to_level(pose: Rigid) -> tuple[float, float, float]:
    return pose.translation[0], pose.translation[1], heading_of(pose.rotation)


def _from_level(stored: object) -> Rigid:
    x, y, yaw = values = np.array(stored, dtype=float).reshape(3).tolist()
    if not all(abs(value) < 1e9 for value in values):
        raise ValueError
    return Rigid((x, y, 0.0), yaw_quaternion(yaw))
