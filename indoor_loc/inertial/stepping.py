"""Lets an estimator that takes steps work from a pedestrian's IMU."""

import heapq
import itertools
import math
from collections import Counter
from dataclasses import replace

from indoor_loc.estimate import Estimate, Estimator, Status
from indoor_loc.inertial.pedometer import Pedometer
from indoor_loc.measurements import Imu, Measurement, Step
from indoor_loc.robot import Robot
from indoor_loc.screening import MAX_STAMP, Screen
from indoor_loc.site import Site

STEPS_ABSENT_AFTER = 10.0


class Stepping:
    """Implements `Estimator` around another, which gets a pedestrian's steps in place of IMU samples.

    While steps arrive from elsewhere, as from pdr_node, its own are withheld so that none counts twice.
    """

    def __init__(self, estimator: Estimator, robot: Robot) -> None:
        self._estimator, self._walks = estimator, robot.platform == "pedestrian"
        self._pedometer = Pedometer(robot)
        self._screen = Screen(Site(), robot, (Imu,))
        self._queue: list[tuple[float, int, Imu]] = []
        self._arrivals = itertools.count()
        self._given_steps: list[float] = []
        self._last_sample = self._last_given_step = -math.inf
        self._own_steps = 0

    def add(self, reading: Measurement) -> None:
        if self._walks and isinstance(reading, Imu):
            if self._screen.admits(reading):
                heapq.heappush(self._queue, (reading.stamp, next(self._arrivals), reading))
            return
        if isinstance(reading, Step) and abs(reading.stamp) <= MAX_STAMP:
            heapq.heappush(self._given_steps, reading.stamp)
        self._estimator.add(reading)

    def poses_until(self, stamp: float) -> list[Estimate]:
        while self._queue and self._queue[0][0] <= stamp:
            self._take(heapq.heappop(self._queue)[2])
        self._note_given_steps(stamp)
        return self._estimator.poses_until(stamp)

    def status(self) -> Status:
        status = self._estimator.status()
        samples = self._screen.counted(status)
        return replace(
            status,
            accepted=max(status.accepted - self._own_steps, 0) + samples.accepted,
            dropped=dict(Counter(status.dropped) + Counter(samples.dropped)),
        )

    def _take(self, imu: Imu) -> None:
        if imu.stamp <= self._last_sample:
            self._screen.retract("duplicate" if imu.stamp == self._last_sample else "late")
            return
        self._last_sample = imu.stamp
        self._note_given_steps(imu.stamp)
        for step in self._pedometer.update(imu):
            if step.stamp - self._last_given_step > STEPS_ABSENT_AFTER:
                self._own_steps += 1
                self._estimator.add(step)

    def _note_given_steps(self, until: float) -> None:
        while self._given_steps and self._given_steps[0] <= until:
            self._last_given_step = max(self._last_given_step, heapq.heappop(self._given_steps))
