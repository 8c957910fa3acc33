"""One step of the tracker: predict, correct, and keep the right hypotheses alive."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from indoor_loc.estimators.tracker import freezing, heading
from indoor_loc.estimators.tracker.belief import Belief
from indoor_loc.estimators.tracker.hypotheses import Hypothesis, pruned
from indoor_loc.estimators.tracker.motion.drive import SILENT, Drive
from indoor_loc.estimators.tracker.motion.model import MotionModel
from indoor_loc.estimators.tracker.motion.walking import COMPASS_SIGMA
from indoor_loc.estimators.tracker.recovery import Recovery
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.suite import Suite
from indoor_loc.estimators.tracker.state import VELOCITY
from indoor_loc.measurements import Measurement, PoseHint
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_SILENCE = 300.0
"""After this many seconds with no reading of any kind, the tracker stops guessing and waits."""
SHORTEST_STEP = 1e-3
TIDY_EVERY = 10
"""Steps."""
COASTING_COST, DISTRUST_COST = 2.0, 0.3
"""Log-weight per second, so that the motion sensors are believed while the readings have no opinion.

It is less once they have been caught out.
"""
STRAIN_COST, WORKING_GAIN = 3.0, 15.0
"""Likewise, for each e-fold of noise that an IMU needs beyond that of a working one."""
PULL_COST, BEARABLE = 1.0, 6.0
"""Likewise, for each unit of strain beyond this, while the readings pull against wheels or steps."""
MISFIT_RATE, MAX_MISFIT_STEP = 0.1, 0.3
ALARM_RATE = 0.25


class Filter:
    def __init__(self, site: Site, robot: Robot, suite: Suite, rate: float, keeps_trails: bool) -> None:
        self._suite, self._rate = suite, rate
        self._motion = MotionModel(robot, keeps_trails)
        self._recovery = Recovery(site, robot, suite, self._motion)
        self._map_yaw = site.yaw

    def advance(self, before: Belief, step: int, readings: Iterable[Measurement]) -> Belief:
        start, now = (step - 1) / self._rate, step / self._rate
        kinds = self._suite.sort(readings)
        if not kinds and now - before.last_input > MAX_SILENCE:
            return Belief()
        belief = before.copy()
        self._take_in(belief, kinds, start, now)
        for hint in kinds.get(PoseHint, ())[-1:]:
            self._recovery.follow_hint(belief, hint, min(hint.stamp, now - SHORTEST_STEP))
        if step % freezing.LOOK_EVERY == 0:
            belief.freezing = belief.freezing.after(belief.latest)
        batches = self._suite.batches(belief.freezing.fresh(kinds, self._suite)) if belief.hypotheses else []
        belief.hypotheses = [rival for h in belief.hypotheses for rival in self._oriented(h, belief.drive)]
        for hypothesis in belief.hypotheses:
            self._predict(hypothesis, belief, now)
        if batches:
            self._recovery.resume(belief, now - before.last_heard, now)
        for hypothesis in belief.hypotheses:
            self._correct(hypothesis, batches)
        if belief.last_heard == now:
            self._recovery.look_around(belief, now)
        if belief.hypotheses:
            self._tidy(belief, now, thoroughly=step % TIDY_EVERY == 0)
        return belief

    def _take_in(self, belief: Belief, kinds: Mapping[type, Sequence[Any]], start: float, now: float) -> None:
        belief.drive = belief.drive.after(kinds, start, now)
        if kinds:
            belief.last_input = now
        if heard := self._suite.by_link(kinds):
            belief.latest = {**belief.latest, **heard}
            belief.first_heard, belief.last_heard = min(belief.first_heard, now), now

    def _oriented(self, hypothesis: Hypothesis, drive: Drive) -> list[Hypothesis]:
        state = hypothesis.state
        heading.forget_if_vague(state, self._suite.lever_arm)
        if state.oriented or not (self._suite.needs_heading or (drive.needs_heading and not state.coasts)):
            return [hypothesis]
        if drive.gait and drive.gait.last.from_east and self._map_yaw is not None:
            # The turn of this step is still to be applied.
            heading.orient(state, drive.gait.last.heading - drive.gait.turn - self._map_yaw, COMPASS_SIGMA)
            return [hypothesis]
        return heading.in_every_direction(hypothesis, self._suite.lever_arm)

    def _predict(self, hypothesis: Hypothesis, belief: Belief, now: float) -> None:
        state, drive = hypothesis.state, belief.drive
        if state.coasts:
            distrusted = belief.hypotheses[0].state.coasts
            hypothesis.log_weight -= (DISTRUST_COST if distrusted else COASTING_COST) / self._rate
            drive = SILENT
        elif drive.is_inertial:
            excess = max(max(state.strain.gains[VELOCITY].tolist()) / WORKING_GAIN, 1.0)
            hypothesis.log_weight -= STRAIN_COST * math.log(excess) / self._rate
        elif drive is not SILENT:
            hypothesis.log_weight -= PULL_COST * max(state.strain.level - BEARABLE, 0.0) / self._rate
        self._motion.advance(state, now, drive)

    @staticmethod
    def _correct(hypothesis: Hypothesis, batches: Sequence[Batch]) -> None:
        for batch in batches:
            fit = batch.correct(hypothesis.state)
            count = len(fit.good)
            hypothesis.log_weight += fit.log_likelihood
            misfit = 1 - sum(fit.good.tolist()) / count
            hypothesis.alarm += min(ALARM_RATE * count, 1.0) * (misfit - hypothesis.alarm)
            hypothesis.misfit += min(MISFIT_RATE * count, MAX_MISFIT_STEP) * (misfit - hypothesis.misfit)

    def _tidy(self, belief: Belief, now: float, thoroughly: bool) -> None:
        self._recovery.keep_indoors(belief)
        belief.hypotheses = pruned(belief.hypotheses, merge=thoroughly)
        if thoroughly:
            for hypothesis in belief.hypotheses:
                hypothesis.state.tidy()
            self._recovery.doubt_motion_sensors(belief, now)
        self._recovery.suspect_slip(belief, now)
