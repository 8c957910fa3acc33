"""One step of the tracker: predict, correct, and keep the right hypotheses alive."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np

from indoor_loc.estimate import Estimate
from indoor_loc.fusion import heading
from indoor_loc.fusion.hypotheses import Hypothesis, pruned, squared_distance
from indoor_loc.fusion.motion.model import MotionModel
from indoor_loc.fusion.motion.signals import Signal
from indoor_loc.fusion.search import Search
from indoor_loc.fusion.sensors.ranges import RangeBatch
from indoor_loc.fusion.sensors.tdoa import TdoaBatch
from indoor_loc.fusion.state import POSITION
from indoor_loc.fusion.summary import summarise
from indoor_loc.measurements import Imu, Measurement, Odometry, Range, RangeDifference
from indoor_loc.robot import ORIGIN, Robot
from indoor_loc.site import Site

MEMORY = 2.5
SUSPECT = 0.3
SEARCH_INTERVAL = 1.0
HANDICAP = 3.0
TEMPER = 4.0
DEBUG = False


@dataclass(slots=True)
class Belief:
    hypotheses: list[Hypothesis] = field(default_factory=list)
    odometry: Signal = Signal()
    imu: Signal = Signal()
    latest: dict[Hashable, Any] = field(default_factory=dict)
    searched: float = -math.inf
    first_heard: float = math.inf


class Filter:
    def __init__(self, site: Site, robot: Robot, rate: float) -> None:
        self._site, self._robot, self._rate = site, robot, rate
        self._motion = MotionModel(robot)
        arms = np.array([*robot.tags.values()] or [ORIGIN])
        self._lever_arm = arms.mean(0)
        self._several = np.ptp(arms[:, :2], axis=0).max() > 0.02

    def _batches(self, readings: Iterable[Any]) -> list[Any]:
        groups = defaultdict(list)
        for r in readings:
            groups[type(r)].append(r)
        return [({Range: RangeBatch, RangeDifference: TdoaBatch}[k](v, self._site, self._robot)) for k, v in groups.items()]

    def advance(self, old: Belief, step: int, readings: Iterable[Measurement]) -> Belief:
        start, end = (step - 1) / self._rate, step / self._rate
        kinds = defaultdict(list)
        for r in sorted(readings, key=attrgetter("stamp")):
            kinds[type(r)].append(r)
        b = Belief([h.copy() for h in old.hypotheses], old.odometry, old.imu, old.latest, old.searched, old.first_heard)
        b.odometry = old.odometry.advanced([(r.stamp, r.vx, r.vy, r.wz) for r in kinds[Odometry]], start, end)
        b.imu = old.imu.advanced([(r.stamp, *r.acceleration, *r.angular_velocity) for r in kinds[Imu]], start, end)
        absolute = kinds[Range] + kinds[RangeDifference]
        if absolute:
            b.latest = {**old.latest, **{(r.anchor, r.tag, getattr(r, "reference", None)): r for r in absolute}}
            b.first_heard = min(b.first_heard, end)
        needs = self._several or self._motion.needs_heading(b.odometry, b.imu)
        hs = []
        for h in b.hypotheses:
            heading.forget_if_vague(h.state, self._lever_arm)
            hs += heading.in_every_direction(h, self._lever_arm) if needs and not h.state.oriented else [h]
        batches = self._batches(absolute)
        for h in hs:
            self._motion.advance(h.state, end, b.odometry, b.imu)
            for batch in batches:
                fit = batch.correct(h.state)
                n = len(fit.good)
                h.log_weight += fit.log_likelihood * min(1, TEMPER / n)
                h.misfit += min(0.1 * n, 0.3) * (1 - fit.good.sum() / n - h.misfit)
        b.hypotheses = pruned(hs, step % 10 == 0) if hs else hs
        if absolute and (not hs or (b.hypotheses[0].misfit > SUSPECT and end - b.searched > SEARCH_INTERVAL)):
            self._search(b, end)
        return b

    def _search(self, b: Belief, now: float) -> None:
        b.latest = {k: r for k, r in b.latest.items() if now - r.stamp < MEMORY}
        rs = list(b.latest.values())
        need = 3 if self._robot.height is not None else 4
        if len({r.anchor for r in rs}) < need - (now - b.first_heard > MEMORY):
            return
        b.searched = now
        search = Search([(x, (now - x._stamps) * self._motion.agility.speed) for x in self._batches(rs)], self._robot.height)
        places = search.places()
        if not b.hypotheses:
            for p in places:
                b.hypotheses.append(Hypothesis(self._motion.start(now, p.position, p.covariance), p.log_likelihood - places[0].log_likelihood))
            return
        leader = b.hypotheses[0]
        here = search.log_likelihood(leader.state.mean[None, POSITION])[0]
        for p in places:
            if p.log_likelihood > here + 1 and all(squared_distance(h.state, p.position, 0.2) > 9 for h in b.hypotheses):
                s = self._motion.start(now, p.position, p.covariance)
                s.inherit(leader.state)
                if DEBUG: print("challenge", now, p.position, leader.state.mean[:3], p.log_likelihood - here)
                b.hypotheses.append(Hypothesis(s, -HANDICAP))

    def estimate(self, b: Belief) -> Estimate:
        return summarise(b.hypotheses, self._lever_arm, self._robot.platform != "wheeled")
