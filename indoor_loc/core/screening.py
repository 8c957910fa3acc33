"""Keeps unusable readings away from an estimator, and counts them."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from indoor_loc.estimate import DropReason, Status
from indoor_loc.measurements import (
    Bearing,
    GnssFix,
    Imu,
    Light,
    Measurement,
    Odometry,
    OnFloor,
    PeerPose,
    PeerRange,
    PoseFix,
    PoseHint,
    Pressure,
    Range,
    RangeDifference,
    Rssi,
    SharedRange,
    Step,
)
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_LISTED_IDS = 20

# Far beyond any indoor sensor, yet small enough that squares and products stay finite.
MAX_STAMP = 1e11
MAX_LENGTH = 1e7
MAX_RANGE = 1e4
MAX_RSS = 1e15
MIN_DBM, MAX_DBM = -150.0, 30.0
MAX_STEP = 5.0
MAX_SPEED = 50.0
MAX_ACCELERATION = 400.0
MAX_TURN_RATE = 70.0
MIN_PRESSURE, MAX_PRESSURE = 3e4, 2e5

_ANCHORED = Range, RangeDifference, Bearing
_WITH_IDS = frozenset((*_ANCHORED, PeerRange, GnssFix, Light))


def _within(limit: float, values: Iterable[float]) -> bool:
    return all(map(limit.__ge__, map(abs, values)))


def _is_plausible_peer(pose: PeerPose) -> bool:
    xx, xy, _, yy, _, yaw_variance = pose.covariance
    return (
        _within(MAX_LENGTH, (*pose.position, *pose.covariance, pose.var_z, pose.yaw or 0.0))
        and _within(MAX_SPEED, pose.velocity)
        and min(xx, yy, yaw_variance, pose.var_z, xx * yy - xy * xy) >= 0
    )


def _is_plausible(reading: Measurement) -> bool:
    """NaN fails every comparison, so it is refused along with absurd values."""
    if not abs(reading.stamp) <= MAX_STAMP:
        return False
    match reading:
        case Imu():
            force, turn_rate = math.hypot(*reading.acceleration), math.hypot(*reading.angular_velocity)
            return force <= MAX_ACCELERATION and turn_rate <= MAX_TURN_RATE
        case Range() | SharedRange() | PeerRange():
            return abs(reading.distance) <= MAX_RANGE
        case Odometry():
            return math.hypot(reading.vx, reading.vy) <= MAX_SPEED and abs(reading.wz) <= MAX_TURN_RATE
        case RangeDifference():
            return abs(reading.difference) <= MAX_RANGE and reading.anchor != reading.reference
        case Bearing():
            return abs(reading.azimuth) <= MAX_LENGTH and abs(reading.elevation or 0.0) <= math.pi
        case GnssFix():
            return abs(reading.latitude) <= 90 and abs(reading.longitude) <= 180
        case PoseFix():
            covariance = reading.var_x, reading.cov_xy, reading.var_y, reading.var_yaw or 0.0
            return _within(MAX_LENGTH, (reading.x, reading.y, reading.yaw or 0.0, *covariance))
        case Light():
            return abs(reading.rss) <= MAX_RSS
        case Rssi():
            return MIN_DBM <= reading.rssi <= MAX_DBM and abs(reading.age) <= MAX_STAMP
        case Step():
            return 0 <= reading.length <= MAX_STEP and abs(reading.heading) <= MAX_LENGTH
        case Pressure():
            return MIN_PRESSURE <= reading.pressure <= MAX_PRESSURE
        case OnFloor():
            return True
        case PeerPose():
            return _is_plausible_peer(reading)
        case PoseHint():
            sigmas = reading.position_sigma, reading.yaw_sigma
            return _within(MAX_LENGTH, (reading.x, reading.y, reading.yaw, *sigmas))


class Screen:
    """Admits finite readings of the given kinds whose ids the site and robot know."""

    def __init__(self, site: Site, robot: Robot, kinds: Iterable[type]) -> None:
        self._site, self._robot, self._kinds = site, robot, frozenset(kinds)
        tags = [tag for tag in (None, *robot.tags) if robot.lever_arm(tag) is not None]
        self._known_links = {(anchor, tag) for anchor in site.anchors for tag in tags}
        self._accepted = 0
        self._dropped: Counter[DropReason] = Counter()
        self._unknown_ids: dict[str, None] = {}

    def admits(self, reading: Measurement) -> bool:
        if (kind := type(reading)) not in self._kinds:
            self._dropped["unsupported"] += kind is not OnFloor
        elif (
            # A shortcut for what comes thousands of times a second.
            type(reading) is Range
            and abs(reading.distance) <= MAX_RANGE
            and abs(reading.stamp) <= MAX_STAMP
            and (reading.anchor, reading.tag) in self._known_links
        ):
            self._accepted += 1
            return True
        elif not _is_plausible(reading):
            self._dropped["invalid"] += 1
        elif kind in _WITH_IDS and (unknown := self._unknown_id(reading)):
            self._dropped["unknown_id"] += 1
            if len(self._unknown_ids) < MAX_LISTED_IDS:
                self._unknown_ids[unknown] = None
        else:
            # `OnFloor` is none of the user's readings.
            self._accepted += type(reading) is not OnFloor
            return True
        return False

    def retract(self, reason: DropReason) -> None:
        """Count a reading that was admitted as dropped after all."""
        self._accepted -= 1
        self._dropped[reason] += 1

    def counted(self, status: Status) -> Status:
        """`status` with this screen's counts filled in."""
        return replace(
            status,
            accepted=self._accepted,
            dropped=dict(+self._dropped),
            unknown_ids=tuple(self._unknown_ids),
        )

    def _unknown_id(self, reading: Measurement) -> str | None:
        if isinstance(reading, _ANCHORED):
            if reading.anchor not in self._site.anchors:
                return f"anchor {reading.anchor}"
            if isinstance(reading, RangeDifference) and reading.reference not in self._site.anchors:
                return f"anchor {reading.reference}"
            tag = reading.tag
            if (reading.anchor, tag) not in self._known_links and self._robot.lever_arm(tag) is None:
                return f"tag {tag or '(none)'}"
        elif isinstance(reading, PeerRange) and self._robot.lever_arm(reading.tag) is None:
            return f"tag {reading.tag or '(none)'}"
        elif isinstance(reading, GnssFix) and self._site.datum is None:
            return "datum"
        elif isinstance(reading, Light) and reading.luminaire not in self._site.luminaires:
            return f"luminaire {reading.luminaire}"
        return None
