"""One member of a fleet: an estimator that also uses its peers, and says what to tell them."""

import heapq
import itertools
import math
from collections import Counter, deque
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.core.screening import MAX_RANGE, MAX_STAMP, Screen
from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate, Estimator, Status
from indoor_loc.estimators.checker.checked import Checked
from indoor_loc.estimators.fleet.peers import MAX_VIA, SILENT_AFTER, Peers
from indoor_loc.estimators.floors.storeyed import with_floors
from indoor_loc.estimators.method import Setup
from indoor_loc.estimators.tracker.catalogue import create_tracker
from indoor_loc.measurements import Measurement, PeerPose, PoseHint, Range, SharedRange
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

Offer = PeerPose | SharedRange

TRACKER = "tracker"
OFFER_RATE = 5.0
RELAY_GAIN = 2.0
"""The pose that rests on peers is offered too when its sigma is smaller by this factor."""
MAX_NAME_BYTES = 32
MAX_LATENESS = 0.5
MAX_QUEUED = 10_000
SAME_EXCHANGE = 0.1
"""Seconds within which equal ranges from both ends of a link are one measurement."""
_JUST = 1e-5


class Agent:
    """Implements `Estimator`. Beside the chosen method runs a tracker that never hears of peers.

    That tracker's pose is what peers get first, so nothing that they said can come back to them as news.
    """

    def __init__(
        self,
        name: str,
        site: Site,
        robot: Robot,
        method: str,
        aided: Estimator,
        executor: Executor | None = None,
    ) -> None:
        """`aided` is a new estimator of that method, which will get the ranges to peers."""
        _check_name(name, site)
        self._name, self._site = name, site
        self._tag = next(iter(robot.tags), None)
        self._arm = robot.lever_arm(self._tag) or ORIGIN
        self.method, self.aided = method, aided
        self._alone = with_floors(site, robot, lambda flat: Checked(flat, robot, _lone_tracker, executor))
        self._screen = Screen(site, robot, (PeerPose, SharedRange))
        self._peers = Peers(name)
        self._queue: list[tuple[float, bool, int, Offer | Range]] = []
        self._arrivals = itertools.count()
        self._outbox: deque[Offer] = deque(maxlen=MAX_QUEUED)
        self._last_ranges: dict[str, tuple[Range, bool]] = {}
        self._aided_pose: Estimate | None = None
        self._alone_pose: Estimate | None = None
        self._now = self._offered = -math.inf
        self._needs_start = method != TRACKER

    def add(self, reading: Measurement) -> None:
        if isinstance(reading, PeerPose | SharedRange):
            for_others = isinstance(reading, SharedRange) and reading.target != self._name
            if reading.peer != self._name and not for_others and self._screen.admits(reading):
                self._enqueue(reading)
        elif isinstance(reading, Range) and self._may_be_to_peer(reading):
            self._enqueue(reading)
            if reading.tag in (None, self._tag) or self._tag is None:
                shared = SharedRange(
                    reading.stamp, self._name, reading.anchor, reading.distance, reading.sigma
                )
                self._outbox.append(shared)
        else:
            self._needs_start &= not isinstance(reading, PoseHint)
            self.aided.add(reading)
            self._alone.add(reading)

    def poses_until(self, stamp: float) -> list[Estimate]:
        poses = []
        while self._queue and self._queue[0][0] <= stamp:
            reading = heapq.heappop(self._queue)[-1]
            # Which peers are used depends on the pose so far, which must not depend on the caller's pace.
            poses += self._advance((math.ceil(reading.stamp * OFFER_RATE - _JUST) - 1) / OFFER_RATE)
            self._take(reading)
        return poses + self._advance(stamp)

    def offers(self) -> list[Offer]:
        """What to tell all peers, since the last call."""
        offers = list(self._outbox)
        self._outbox.clear()
        tick = (
            math.floor(self._now * OFFER_RATE + _JUST) / OFFER_RATE
            if abs(self._now) < math.inf
            else -math.inf
        )
        if tick > self._offered:
            self._offered = tick
            offers += self._poses_to_offer()
        return offers

    def status(self) -> Status:
        status = self.aided.status()
        dropped = Counter(status.dropped) + Counter(self._screen.counted(status).dropped)
        # A radio often hears a peer before the network does.
        unknown = tuple(
            name for name in status.unknown_ids if name.removeprefix("anchor ") not in self._peers
        )
        return replace(status, dropped=dict(dropped), unknown_ids=unknown)

    def _may_be_to_peer(self, reading: Range) -> bool:
        usable = abs(reading.stamp) <= MAX_STAMP and abs(reading.distance) <= MAX_RANGE
        return usable and reading.anchor not in self._site.anchors

    def _enqueue(self, reading: Offer | Range) -> None:
        heapq.heappush(
            self._queue, (reading.stamp, not isinstance(reading, PeerPose), next(self._arrivals), reading)
        )
        if len(self._queue) > MAX_QUEUED:
            # Those furthest ahead go, so that a peer with a wrong clock cannot crowd out the rest.
            self._queue.sort()
            for _ in range(MAX_QUEUED // 10):
                self._queue.pop()
                self._screen.retract("invalid")

    def _advance(self, stamp: float) -> list[Estimate]:
        if not stamp > self._now:
            return []
        self._now = stamp
        for pose in self._alone.poses_until(stamp):
            self._alone_pose = pose
            if self._needs_start and pose.heading_known:
                # A published method may need a start, which an agent brings along from outdoors.
                x, y, _ = pose.position.tolist()
                self.aided.add(
                    PoseHint(pose.stamp, x, y, pose.yaw, _level_sigma(pose), pose.covariance[5, 5] ** 0.5)
                )
                self._needs_start = False
        poses = self.aided.poses_until(stamp)
        self._aided_pose = poses[-1] if poses else self._aided_pose
        return poses

    def _take(self, reading: Offer | Range) -> None:
        if isinstance(reading, PeerPose):
            if not self._peers.hear(reading):
                self._screen.retract("late")
        elif isinstance(reading, SharedRange):
            self._peers.meet(reading.peer)
            self._range(Range(reading.stamp, reading.peer, reading.distance, reading.sigma, self._tag), True)
        elif reading.anchor in self._peers:
            self._range(reading, False)
        else:
            self.aided.add(reading)

    def _range(self, reading: Range, by_peer: bool) -> None:
        last, last_by_peer = self._last_ranges.get(reading.anchor, (None, False))
        if last and last.distance == reading.distance:
            apart = abs(last.stamp - reading.stamp)
            if apart == 0 or (last_by_peer != by_peer and apart < SAME_EXCHANGE):
                return
        if self._now - reading.stamp > MAX_LATENESS:
            return self._screen.retract("late")
        sigmas = _level_sigma(self._current(self._alone_pose)), _level_sigma(self._current(self._aided_pose))
        # A late range is used now, with its age: the errors of a peer's poses must be taken in order.
        if joined := self._peers.joined(reading, max(reading.stamp, self._now + _JUST), by_peer, *sigmas):
            self._last_ranges[reading.anchor] = reading, by_peer
            self.aided.add(joined)

    def _current(self, pose: Estimate | None) -> Estimate | None:
        return pose if pose and self._now - pose.stamp <= SILENT_AFTER else None

    def _poses_to_offer(self) -> list[PeerPose]:
        alone, aided = self._current(self._alone_pose), self._current(self._aided_pose)
        offers = []
        if alone and (status := self._alone.status()).phase != "lost":
            offers.append(self._offer(alone, status.phase == "coasting", ()))
        via = self._peers.relied_on(self._now)
        worthwhile = not offers or RELAY_GAIN * _level_sigma(aided) < _level_sigma(alone)
        if (
            aided
            and worthwhile
            and 0 < len(via) <= MAX_VIA
            and (phase := self.aided.status().phase) != "lost"
        ):
            offers.append(self._offer(aided, phase == "coasting", via))
        return offers

    def _offer(self, pose: Estimate, coasting: bool, via: tuple[str, ...]) -> PeerPose:
        """The pose of the first tag, since that is what peers range to."""
        covariance = pose.covariance[np.ix_((0, 1, 5), (0, 1, 5))]
        arm = rotations.from_vector(0.0, 0.0, pose.yaw) @ self._arm
        velocity = pose.twist.velocity if pose.twist else np.zeros(3)
        if pose.heading_known:
            swing = np.array((-arm[1], arm[0], 0.0))
            jacobian = np.eye(3) + np.outer(swing, (0.0, 0.0, 1.0))
            covariance = jacobian @ covariance @ jacobian.T
            velocity = velocity + swing * (pose.twist.yaw_rate if pose.twist else 0.0)
        else:
            covariance += np.diag((1.0, 1.0, 0.0)) * (arm[0] ** 2 + arm[1] ** 2) / 2
            arm[:2] = 0.0
        return PeerPose(
            pose.stamp,
            self._name,
            tuple((pose.position + arm).tolist()),
            tuple(velocity.tolist()),
            tuple(covariance[np.triu_indices(3)].tolist()),
            float(pose.covariance[2, 2]),
            pose.yaw if pose.heading_known else None,
            coasting,
            via,
        )


def _lone_tracker(site: Site, robot: Robot) -> Estimator:
    return create_tracker(Setup(site, robot, OFFER_RATE))


def _level_sigma(pose: Estimate | None) -> float:
    return math.sqrt((pose.covariance[0, 0] + pose.covariance[1, 1]) / 2) if pose else math.inf


def _check_name(name: str, site: Site) -> None:
    if not name.isprintable() or "," in name or not 0 < len(name.encode()) <= MAX_NAME_BYTES:
        raise InputError(f"an agent's name takes 1 to {MAX_NAME_BYTES} bytes and no comma, unlike {name!r}")
    if name in site.anchors:
        raise InputError(f"{name!r} names both an agent and an anchor; rename one")
