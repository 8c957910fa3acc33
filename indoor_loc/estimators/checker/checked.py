"""An estimator that is checked as it runs, and started afresh with whatever the checker mends."""

import math
from collections import Counter
from collections.abc import Callable, Container
from concurrent.futures import Executor, Future
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from indoor_loc.estimate import UNKNOWN_ANGLE_VARIANCE, Array, DropReason, Estimate, Estimator, Status
from indoor_loc.estimators.checker.checker import Checker
from indoor_loc.estimators.checker.diagnosis import Diagnosis
from indoor_loc.estimators.checker.log import MAX_KEYFRAMES, Excerpt, Log
from indoor_loc.estimators.corrections import Corrector, correcting
from indoor_loc.estimators.particles.estimator import HasParticles
from indoor_loc.measurements import Measurement, Range
from indoor_loc.robot import MAX_LATENCY, Robot
from indoor_loc.site import Site

TICK = 2.0
"""A check starts on a multiple of this, and takes effect on the next. So node and replay agree."""
LAG = 1.0
"""Seconds for which late readings are waited for."""
FIRST_CHECK, LONGEST_WAIT = 8.0, 240.0
LOOK_EVERY = 2 * TICK
"""At how the estimator fares, while nothing has been amiss."""
LEAST_NEWS, YOUNG = 8, 60
"""A check is due after this many new keyframes; and past `YOUNG`, after as many as all before."""
BLOCKED = 0.8
WORTH_A_RESTART = 0.04


_Outcome = tuple[Diagnosis | None, Estimator | None]


class Checked:
    """Implements `Estimator`. With an `executor`, checks run there and hold up no pose."""

    def __init__(
        self,
        site: Site,
        robot: Robot,
        create: Callable[[Site, Robot], Estimator],
        executor: Executor | None = None,
    ) -> None:
        self._listed, self._create, self._executor = site.anchors, create, executor
        self._log, self._checker = Log(site), Checker(site, robot)
        self.diagnosis = self._checker.diagnosis
        self._use(self.diagnosis, create(self.diagnosis.site, robot))
        self._pending: Future[_Outcome] | None = None
        self._tick = self._checked_at = -math.inf
        self._checked_count, self._patience, self._failures = 0, FIRST_CHECK, 0
        self._accepted, self._dropped = 0, Counter[DropReason]()
        self._widen()

    def add(self, reading: Measurement) -> None:
        self._log.add(reading)
        if not (unplaced := self._in_use.site.unplaced) or _is_placed(reading, unplaced):
            self._estimator.add(reading)

    def poses_until(self, stamp: float) -> list[Estimate]:
        poses = []
        while (tick := self._next_tick()) <= stamp and tick < math.inf:
            poses += self._poses_until(tick)
            self._tick = tick
            self._step()
        return poses + self._poses_until(stamp)

    def status(self) -> Status:
        status, diagnosis = self._estimator.status(), self.diagnosis
        dropped = Counter(status.dropped)
        dropped.update(self._dropped)
        notices = status.notices
        if looked_for := [name for name in self._in_use.site.unplaced if name in self._log.heard]:
            notices += (f"Not placed yet: {', '.join(looked_for)}. Drive a loop within their reach",)
        if self._failures:
            notices += (
                f"The installation could not be checked, for absurd readings. Times: {self._failures}",
            )
        return replace(
            status,
            phase="lost"
            if diagnosis.doubt > diagnosis.tolerance and status.phase != "waiting"
            else status.phase,
            accepted=status.accepted + self._accepted,
            dropped=dict(+dropped),
            memory={**status.memory, **diagnosis.memory},
            notices=notices,
            findings=diagnosis.findings,
            places={
                name: anchor.position
                for name, anchor in self._in_use.site.anchors.items()
                if name not in self._listed or anchor.position != self._listed[name].position
            },
        )

    def particles(self) -> Array:
        return self._bare.particles() if isinstance(self._bare, HasParticles) else np.zeros((0, 2))

    def _use(self, diagnosis: Diagnosis, estimator: Estimator) -> None:
        self._in_use, self._bare = diagnosis, estimator
        self._estimator = correcting(self._bare, self._in_use.robot.corrections)

    def _next_tick(self) -> float:
        """Ticks with nothing to do are left out."""
        first = -math.inf if self._pending else self._log.next_stamp() + LAG
        return (
            math.ceil(first / TICK) * TICK
            if self._tick + TICK < first < math.inf
            else max(self._tick + TICK, first)
        )

    def _poses_until(self, stamp: float) -> list[Estimate]:
        poses = self._estimator.poses_until(stamp)
        if self._widening is None:
            return poses
        widened = [pose.covariance + self._widening for pose in poses]
        for covariance in widened:
            covariance[5, 5] = min(
                covariance[5, 5], max(UNKNOWN_ANGLE_VARIANCE, covariance[5, 5] - self._widening[5, 5])
            )
        return [replace(pose, covariance=covariance) for pose, covariance in zip(poses, widened, strict=True)]

    def _step(self) -> None:
        if self._pending:
            if not self._pending.done():
                return
            self._adopt(*self._pending.result())
            self._pending = None
        self._log.condense(self._tick - LAG)
        if self._is_due():
            self._checked_at, self._checked_count = self._tick, self._log.count
            arguments = self._log.excerpt(), self._log.history(), self._tick
            if self._executor:
                self._pending = self._executor.submit(self._examine, *arguments)
            else:
                self._pending = Future()
                self._pending.set_result(self._examine(*arguments))

    def _is_due(self) -> bool:
        log, waited = self._log, self._tick - self._checked_at
        if self._tick - log.first < FIRST_CHECK:
            return False
        checked, news = self._checked_count, log.count - self._checked_count
        if news >= min(LEAST_NEWS if checked < YOUNG else checked, max(log.size, MAX_KEYFRAMES)):
            return True
        if waited < self._patience or (self._patience == FIRST_CHECK and waited % LOOK_EVERY > 0):
            return False
        status = self._estimator.status()
        sources = status.sources.values()
        if (
            status.phase == "lost"
            or status.notices
            or any(s.misplaced for s in sources)
            or (self.diagnosis.is_provisional and news >= LEAST_NEWS)
        ):
            self._patience = min(1.5 * self._patience, LONGEST_WAIT)
            return True
        if news >= MAX_KEYFRAMES / 2 and any(source.outlier_share > BLOCKED for source in sources):
            return True
        self._patience = FIRST_CHECK
        return waited >= LONGEST_WAIT * max(log.size / MAX_KEYFRAMES, 1.0)

    def _examine(self, log: Excerpt, history: list[Measurement], tick: float) -> _Outcome:
        """If much is mended, also gives an estimator that has warmed up on the readings so far."""
        diagnosis = self._checker.examine(log, tick + TICK)
        if diagnosis is None or not _differ(diagnosis, self._in_use):
            return diagnosis, None
        site, correct = diagnosis.site, Corrector(diagnosis.robot.corrections)
        successor = self._create(replace(site, remembered=diagnosis.biases), diagnosis.robot)
        for reading in history:
            is_usable = reading.stamp > diagnosis.holds_from and _is_placed(reading, site.unplaced)
            if is_usable and (corrected := correct(reading)):
                successor.add(corrected)
        poses = successor.poses_until(tick - LAG - MAX_LATENCY)
        if diagnosis.hint and not (poses and poses[-1].covariance[5, 5] < diagnosis.hint.yaw_sigma**2):
            successor.add(diagnosis.hint)
        return diagnosis, successor

    def _adopt(self, diagnosis: Diagnosis | None, successor: Estimator | None) -> None:
        self._failures += diagnosis is None
        self.diagnosis = diagnosis or self.diagnosis
        if successor:
            self._hand_over(successor)
        self._widen()

    def _hand_over(self, successor: Estimator) -> None:
        before = self._estimator.status()
        self._use(self.diagnosis, successor)
        for reading in self._log.waiting():
            if _is_placed(reading, self._in_use.site.unplaced):
                self._estimator.add(reading)
        self._estimator.poses_until(self._tick)
        again = self._estimator.status()
        self._accepted += before.accepted - again.accepted
        self._dropped.update(before.dropped)
        self._dropped.subtract(again.dropped)

    def _widen(self) -> None:
        """The anchors' errors are the same for every reading, so they are added to the pose's."""
        anchors = self._in_use.site.anchors
        heard = [anchors[name] for name in self._log.heard if name in anchors] or list(anchors.values())
        variance = (
            self.diagnosis.doubt**2
            + self.diagnosis.spread**2
            + sum((anchor.sigma or 0.0) ** 2 for anchor in heard) / max(len(heard), 1)
        )
        self._widening: Array | None = None
        if variance:
            extent = float(np.var([anchor.position[:2] for anchor in heard], axis=0).sum()) if heard else 0.0
            self._widening = np.diag((variance, variance, 0.0, 0.0, 0.0, variance / max(extent, 1.0)))


def _is_placed(reading: Measurement, unplaced: Container[str]) -> bool:
    return type(reading) is not Range or reading.anchor not in unplaced


def _differ(one: Diagnosis, other: Diagnosis) -> bool:
    def close(a: Any, b: Any, by: float) -> bool:
        if isinstance(a, dict) and isinstance(b, dict):
            return a.keys() == b.keys() and all(close(a[key], b[key], by) for key in a)
        if isinstance(a, tuple) and isinstance(b, tuple):
            return all(close(*pair, by) for pair in zip(a, b, strict=True))
        return bool(a == b or (isinstance(a, float) and isinstance(b, float) and abs(a - b) < by))

    places = [{n: (a.position, a.range_offset) for n, a in own.site.anchors.items()} for own in (one, other)]
    same_site = close(places[0], places[1], max(WORTH_A_RESTART, one.tolerance / 8))
    return not (same_site and close(astuple(one.robot), astuple(other.robot), WORTH_A_RESTART / 2))
