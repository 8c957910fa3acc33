"""Lets an estimator that takes steps work from a pedestrian's IMU."""

import heapq
import math
from collections.abc import Sequence
from typing import Protocol

from indoor_loc.core.screening import MAX_STAMP
from indoor_loc.estimate import Estimator
from indoor_loc.estimators.front_end import FrontEnd
from indoor_loc.measurements import Imu, Measurement, Step
from indoor_loc.models.inertial.pedometer import Pedometer
from indoor_loc.robot import Robot

STEPS_ABSENT_AFTER = 10.0


class StepDetector(Protocol):
    def update(self, imu: Imu) -> Sequence[Step]:
        """The steps that this sample completes."""


class Stepping(FrontEnd):
    """Implements `Estimator` around another, which gets a pedestrian's steps in place of IMU samples.

    While steps arrive from elsewhere, as from pdr_node, its own are withheld so that none counts twice.
    """

    def __init__(self, estimator: Estimator, robot: Robot, pedometer: StepDetector | None = None) -> None:
        super().__init__(estimator, robot, (Imu,) if robot.platform == "pedestrian" else ())
        self._pedometer = pedometer or Pedometer(robot)
        self._given_steps: list[float] = []
        self._last_sample = self._last_given_step = -math.inf

    def add(self, reading: Measurement) -> None:
        if isinstance(reading, Step) and abs(reading.stamp) <= MAX_STAMP:
            heapq.heappush(self._given_steps, reading.stamp)
        super().add(reading)

    def _convert(self, due: list[Imu], until: float) -> list[Measurement]:
        steps: list[Measurement] = []
        for imu in due:
            if imu.stamp <= self._last_sample:
                self._screen.retract("duplicate" if imu.stamp == self._last_sample else "late")
                continue
            self._last_sample = imu.stamp
            self._note_given_steps(imu.stamp)
            own = self._pedometer.update(imu)
            steps += [step for step in own if step.stamp - self._last_given_step > STEPS_ABSENT_AFTER]
        self._note_given_steps(until)
        return steps

    def _note_given_steps(self, until: float) -> None:
        while self._given_steps and self._given_steps[0] <= until:
            self._last_given_step = max(self._last_given_step, heapq.heappop(self._given_steps))
