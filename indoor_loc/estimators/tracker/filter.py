"""One step of the tracker: predict, update, and keep the right hypotheses alive."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from indoor_loc.estimators.tracker import heading, stuck
from indoor_loc.estimators.tracker.belief import Belief
from indoor_loc.estimators.tracker.hints import Hints
from indoor_loc.estimators.tracker.hypotheses import Hypothesis, reduced
from indoor_loc.estimators.tracker.motion.inputs import NO_INPUTS
from indoor_loc.estimators.tracker.motion.model import MotionModel
from indoor_loc.estimators.tracker.parameters import IMU, LEARNING, MIXTURE
from indoor_loc.estimators.tracker.proposals import Proposals
from indoor_loc.estimators.tracker.sensors.interface import Batch
from indoor_loc.estimators.tracker.sensors.suite import Suite
from indoor_loc.measurements import Measurement, PoseHint
from indoor_loc.robot import Robot
from indoor_loc.site import Site

MAX_SILENCE = 300.0
"""After this many seconds with no reading of any kind, the tracker stops guessing and waits."""
SHORTEST_STEP, LONGEST_STEP = 1e-3, 0.2
TIDY_EVERY, MEND_EVERY = 10, 40
"""Steps."""


class Filter:
    def __init__(self, site: Site, robot: Robot, suite: Suite, rate: float, keeps_trails: bool) -> None:
        self._suite, self._rate = suite, rate
        self._motion = MotionModel(robot, keeps_trails)
        self._longest_wait = 0 if keeps_trails else round(LONGEST_STEP * rate)
        self._proposals = Proposals(site, robot, suite, self._motion)
        self._hints = Hints(suite, self._proposals)
        self._map_yaw, self._upright = site.yaw, robot.platform == "wheeled"

    def advance(self, before: Belief, step: int, readings: Iterable[Measurement]) -> Belief:
        """Gives `before` itself if the step is left for the next to take."""
        # Between two samples of the odometry there is nothing to predict by: the next covers the gap.
        if (
            not readings
            and before.hypotheses
            and before.inputs.odometry
            and step - before.step < self._longest_wait
        ):
            return before
        last = before.step if before.hypotheses else step - 1
        start, now = last / self._rate, step / self._rate
        kinds = self._suite.sort(readings)
        if not kinds and now - before.last_input > MAX_SILENCE:
            return Belief()
        belief = before.copy()
        belief.step = step
        heard = self._take_in(belief, kinds, start, now)
        for hint in kinds.get(PoseHint, ())[-1:]:
            self._hints.follow(belief, hint, min(hint.stamp, now - SHORTEST_STEP))
        if _is_due(stuck.LOOK_EVERY, last, step):
            belief.stuck = belief.stuck.after(belief.latest, belief.inputs.moving)
        belief.hypotheses = [branch for h in belief.hypotheses for branch in self._oriented(h, belief, now)]
        if belief.hypotheses and belief.inputs.imu:
            self._proposals.switch_gyro(belief)
            self._proposals.doubt_imu(belief)
        for hypothesis in belief.hypotheses:
            self._predict(hypothesis, belief, start, now)
        withheld = self._hints.withholds_readings(belief, now)
        if heard and not withheld:
            if belief.hypotheses and not self._proposals.resume(belief, now - before.last_heard, now):
                for hypothesis in belief.hypotheses:
                    hypothesis.state.age_biases()
                fresh = belief.stuck.without(kinds, self._suite)
                for batch, interval in self._suite.timed_batches(fresh, heard, before.latest):
                    belief.evidence_time = batch.evidence_time
                    for hypothesis in belief.hypotheses:
                        self._update(hypothesis, batch, interval)
            self._proposals.search(belief, now)
        if belief.hypotheses:
            self._tidy(belief, last, step)
        return belief

    def _take_in(
        self, belief: Belief, kinds: Mapping[type, Sequence[Any]], start: float, now: float
    ) -> Mapping[Hashable, Measurement]:
        """Gives the last reading of each link that was heard."""
        belief.inputs = belief.inputs.after(kinds, start, now, self._upright)
        if kinds:
            belief.last_input = now
        if heard := self._suite.by_link(kinds):
            belief.latest = {**belief.latest, **heard}
            belief.first_heard, belief.last_heard = min(belief.first_heard, now), now
        return heard

    def _oriented(self, hypothesis: Hypothesis, belief: Belief, now: float) -> list[Hypothesis]:
        state, inputs, gait = hypothesis.state, belief.inputs, belief.inputs.gait
        heading.forget_if_vague(state, self._suite.lever_arm)
        if state.oriented and not hypothesis.hinted:
            return [hypothesis]
        if not (self._suite.needs_heading or (inputs.needs_heading and not state.ignores_inputs)):
            return [hypothesis]
        if state.oriented:
            return self._hints.with_other_headings(hypothesis, now - belief.last_heard)
        hypothesis.hinted = False
        if gait and gait.last.from_east and self._map_yaw is not None:
            # The turn of this step is still to be applied.
            heading.orient(state, gait.last.heading - gait.turn - self._map_yaw, IMU.compass)
            return [hypothesis]
        return heading.in_every_direction(hypothesis, self._suite.lever_arm)

    def _predict(self, hypothesis: Hypothesis, belief: Belief, start: float, now: float) -> None:
        state, inputs = hypothesis.state, belief.inputs
        if state.ignores_inputs:
            # A faulty sensor is expected to recover, so the readings must keep speaking against it.
            hypothesis.log_weight -= (now - start) / belief.evidence_time
            inputs = NO_INPUTS
        elif state.ignores_imu and inputs.odometry:
            inputs = inputs._replace(imu=None)
        elif belief.hypotheses[0].state.ignores_inputs and inputs.is_inertial and state.drifts:
            # This one has not recovered.
            hypothesis.log_weight -= 2 * (now - start) / belief.evidence_time
        self._motion.predict(state, now, inputs)

    @staticmethod
    def _update(hypothesis: Hypothesis, batch: Batch, interval: float) -> None:
        fit = batch.update(hypothesis.state, interval)
        # Readings of one link close in time share errors that no model holds, so they count for less.
        hypothesis.log_weight += min(interval / batch.evidence_time, 1.0) * fit.log_likelihood
        count = len(inliers := fit.inliers.tolist())
        outliers = 1 - sum(inliers) / count
        hypothesis.outlier_rate += min(count / LEARNING.recent_readings, 0.6) * (
            outliers - hypothesis.outlier_rate
        )
        # Time alone confirms no place: most readings must have fitted it meanwhile.
        if (now := hypothesis.state.stamp) < hypothesis.confirmed_at and hypothesis.outlier_rate > 0.5:
            hypothesis.confirmed_at = now + MIXTURE.search_window

    def _tidy(self, belief: Belief, last: int, step: int) -> None:
        thoroughly = _is_due(TIDY_EVERY, last, step)
        for hypothesis in belief.hypotheses:
            state = hypothesis.state
            if _is_due(MEND_EVERY, last, step):
                state.tidy()
            hypothesis.log_weight += belief.room.confine(state)
            belief.numerical_faults += state.numerical_faults
            state.numerical_faults = 0
        belief.hypotheses = reduced(belief.hypotheses, merge=thoroughly)
        if thoroughly:
            belief.earlier = (*belief.earlier[-1:], belief.hypotheses[0]) * belief.inputs.is_inertial
        self._proposals.switch_inputs(
            belief, _is_due(round(MIXTURE.search_interval * self._rate), last, step)
        )
        if thoroughly and step / self._rate - belief.last_heard < MIXTURE.search_window:
            self._proposals.split(belief)


def _is_due(period: int, last: int, step: int) -> bool:
    return step // period != last // period
