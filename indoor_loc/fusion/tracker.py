"""The default estimator."""

import math

from indoor_loc.estimate import Estimate, Status
from indoor_loc.fusion.filter import Belief, Filter
from indoor_loc.fusion.timeline import Timeline
from indoor_loc.measurements import Imu, Measurement, Odometry, Range, RangeDifference
from indoor_loc.robot import Robot
from indoor_loc.screening import Screen
from indoor_loc.site import Site

MIN_STEP_RATE = 20.0


class Tracker:
    def __init__(self, site: Site, robot: Robot, rate: float = 20.0) -> None:
        self._steps_per_pose = math.ceil(MIN_STEP_RATE / rate)
        self._rate = rate * self._steps_per_pose
        self._screen = Screen(site, robot, (Range, RangeDifference, Odometry, Imu))
        self._filter = Filter(site, robot, self._rate)
        self._timeline = Timeline(self._rate, Belief(), self._filter.advance)

    def add(self, reading: Measurement) -> None:
        if self._screen.admits(reading) and (refusal := self._timeline.add(reading)):
            self._screen.retract(refusal)

    def poses_until(self, stamp: float) -> list[Estimate]:
        timeline, poses = self._timeline, []
        last = timeline.step_of(stamp)
        last -= last / self._rate > stamp
        first = timeline.first_waiting() if timeline.step is None else timeline.step + 1
        for step in range(last + 1 if first is None else first, last + 1):
            belief = timeline.take(step)
            if belief.hypotheses and step % self._steps_per_pose == 0:
                poses.append(self._filter.estimate(belief))
        return poses

    def status(self) -> Status:
        return self._screen.counted(Status("tracking" if self._timeline.belief.hypotheses else "waiting"))
