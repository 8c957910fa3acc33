"""The default estimator: readings in, in any order; poses out, on a fixed grid of stamps."""

import math
from collections.abc import Callable, Iterable

from indoor_loc.core.screening import Screen
from indoor_loc.core.source_activity import heard_in
from indoor_loc.core.timeline import StepClock, Timeline
from indoor_loc.estimate import Estimate, Phase, Status
from indoor_loc.estimators.method import DEFAULT_RATE
from indoor_loc.estimators.tracker.belief import Belief
from indoor_loc.estimators.tracker.filter import Filter
from indoor_loc.estimators.tracker.hypotheses import Hypothesis
from indoor_loc.estimators.tracker.memory import to_memory
from indoor_loc.estimators.tracker.motion.inputs import NO_INPUTS
from indoor_loc.estimators.tracker.parameters import OUTPUT
from indoor_loc.estimators.tracker.room import Room
from indoor_loc.estimators.tracker.sensors.suite import Suite
from indoor_loc.estimators.tracker.state import GYRO_BIAS, SPEED_SCALE, TIME_OFFSET, TURN_BIAS
from indoor_loc.estimators.tracker.summary import extrapolated, summarise
from indoor_loc.measurements import Imu, Measurement, Odometry, PoseHint, Step
from indoor_loc.robot import Robot
from indoor_loc.site import Site

COASTING_AFTER = 3.0

Advance = Callable[[Belief, int, Iterable[Measurement]], Belief]


class Tracker:
    """Implements `Estimator`. Poses are stamped with the multiples of 1 / `rate`."""

    keeps_trails = False
    also_takes: tuple[type, ...] = ()

    def __init__(self, site: Site, robot: Robot, rate: float = DEFAULT_RATE) -> None:
        self._tilts = robot.platform != "wheeled"
        self._suite = Suite(site, robot)
        # A walker's IMU is for counting steps: integrating it twice gives nothing.
        motion = (Step,) if robot.platform == "pedestrian" else (Odometry, Imu)
        self._screen = Screen(site, robot, (*self._suite.sensors, PoseHint, *motion, *self.also_takes))
        grid = StepClock(rate)
        advance = Filter(site, robot, self._suite, grid.step_rate, self.keeps_trails).advance
        self._timeline = self.new_timeline(grid, advance)
        self._summary: tuple[Belief, Estimate] | None = None

    def new_timeline(self, grid: StepClock, advance: Advance) -> Timeline[Belief]:
        return Timeline(grid, Belief(), advance)

    def add(self, reading: Measurement) -> None:
        if self._screen.admits(reading) and (refusal := self._timeline.add(reading)):
            self._screen.retract(refusal)

    def poses_until(self, stamp: float) -> list[Estimate]:
        poses = []
        for belief, pose_due in self._timeline.until(stamp):
            if belief.hypotheses:
                self.observe(belief)
                if pose_due:
                    poses.append(self._pose_of(belief))
        return poses

    def _pose_of(self, belief: Belief) -> Estimate:
        if self._summary is None or self._summary[0] is not belief:
            self._summary = belief, self.summarise(self.shown(belief), belief.room)
        pose = self._summary[1]
        return pose if belief.step == self._timeline.step else extrapolated(pose, self._timeline.now)

    def shown(self, belief: Belief) -> list[Hypothesis]:
        """The hypotheses that make the pose."""
        return belief.hypotheses

    def observe(self, belief: Belief) -> None:
        """Called after each step that has a fix."""

    def summarise(self, hypotheses: list[Hypothesis], room: Room) -> Estimate:
        return summarise(hypotheses, room, self._suite.lever_arm, self._tilts)

    def status(self) -> Status:
        belief = self._timeline.belief
        # The readings that give a fix go to the search alone, so the state does not know their sources.
        heard = heard_in(r for link, r in belief.latest.items() if link not in belief.stuck.stuck)
        if not belief.hypotheses:
            return self._screen.counted(Status("waiting", sources=heard))
        best = belief.hypotheses[0]
        lost = best.outlier_rate > OUTPUT.lost_outlier_rate or best.state.stamp < best.confirmed_at
        phase: Phase = "lost" if lost else "tracking"
        if best.state.stamp - belief.last_heard > COASTING_AFTER:
            phase = "coasting"
        sources, learnt = self._suite.describe(best.state)
        learnt |= _about_motion(belief)
        memory, notices = to_memory(best.state), belief.stuck.notices()
        if faults := belief.numerical_faults:
            notices += (f"Rounding broke the filter's covariance, which was repaired. Times: {faults}",)
        return self._screen.counted(
            Status(phase, sources=heard | sources, learnt=learnt, memory=memory, notices=notices)
        )


def _about_motion(belief: Belief) -> dict[str, float]:
    if belief.inputs is NO_INPUTS:
        return {}
    state, (odometry, imu, gait) = belief.hypotheses[0].state, belief.inputs
    trust = sum(math.exp(h.log_weight) for h in belief.hypotheses if not h.state.ignores_inputs)
    learnt = {"trust in motion sensors": trust / sum(math.exp(h.log_weight) for h in belief.hypotheses)}
    if state.ignores_inputs:
        return learnt
    by_gyro = imu and not (odometry and state.ignores_imu)
    learnt["turn-rate bias (rad/s)"] = float(state.mean[GYRO_BIAS][2] if by_gyro else state.mean[TURN_BIAS])
    if odometry or gait:
        learnt["wheel scale" if odometry else "stride scale"] = 1 / (1 + float(state.mean[SPEED_SCALE]))
    if odometry or imu:
        learnt["time offset of odometry and IMU (s)"] = float(state.mean[TIME_OFFSET])
    return learnt
