"""Chooses, at each step, the best motion model for the sensors that are speaking."""

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion.motion import coasting, inertial, wheels
from indoor_loc.fusion.motion.platforms import AGILITY
from indoor_loc.fusion.motion.signals import Signal
from indoor_loc.fusion.motion.step import Step
from indoor_loc.fusion.state import (
    ACCELEROMETER_BIAS,
    CORE,
    GYRO_BIAS,
    POSITION,
    TURN_BIAS,
    TURN_RATE,
    TURN_SCALE,
    VX,
    WHEEL_SCALE,
    State,
    Z,
)
from indoor_loc.robot import Robot


class MotionModel:
    def __init__(self, robot: Robot) -> None:
        self.agility = AGILITY[robot.platform]
        self._height = robot.height
        flies = self.agility.height_drift is None and robot.height is None
        self._axes = range(3 if flies else 2)

    def start(self, stamp: float, position: Array, covariance: Array) -> State:
        """A state of which only the position is known."""
        sigmas = np.zeros(CORE)
        sigmas[VX : VX + len(self._axes)] = self.agility.speed
        sigmas[TURN_RATE] = self.agility.turn_rate_change
        sigmas[WHEEL_SCALE] = wheels.SCALE_SIGMA
        sigmas[TURN_SCALE] = wheels.TURN_SCALE_SIGMA
        sigmas[TURN_BIAS] = wheels.TURN_BIAS_SIGMA
        sigmas[GYRO_BIAS] = inertial.GYRO_BIAS_SIGMA
        sigmas[ACCELEROMETER_BIAS] = inertial.ACCELEROMETER_BIAS_SIGMA
        state = State(stamp, np.zeros(CORE), np.diag(sigmas**2))
        state.mean[POSITION], state.covariance[POSITION, POSITION] = position, covariance
        if self._height is not None:
            state.mean[Z] = self._height
            state.reset(Z, 0.0)
        return state

    @staticmethod
    def needs_heading(odometry: Signal, imu: Signal) -> bool:
        if odometry.mean is not None:
            return bool(abs(odometry.mean[0]) + abs(odometry.mean[1]) > 1e-3)
        return imu.mean is not None

    def advance(self, state: State, stamp: float, odometry: Signal, imu: Signal) -> None:
        step, before = Step(stamp - state.stamp), state.attitude
        if imu.mean is not None and imu.roughness is not None:
            if not state.levelled:
                inertial.level(state, imu.mean)
                before = state.attitude
            inertial.turn(state, step, imu.mean, imu.roughness, 1.0)
        else:
            state.levelled = False
            if odometry.mean is not None:
                wheels.turn(state, step, odometry.mean, 1.0)
            else:
                coasting.turn(state, step, self.agility)

        if odometry.mean is not None:
            wheels.move(state, step, odometry.mean, 1.0)
            coasting.move(state, step, self.agility, self._axes[2:], 1.0)
        elif imu.mean is not None and imu.roughness is not None:
            inertial.move(state, step, imu.mean, imu.roughness, self._axes, 1.0, before)
        else:
            coasting.move(state, step, self.agility, self._axes, 1.0)
        if self._height is None and self.agility.height_drift:
            step.noise[Z] = self.agility.height_drift**2 * step.duration
        state.advance(stamp, step.jacobian, step.noise)

        if imu.mean is not None and odometry.mean is not None:
            inertial.steady(state, imu.mean, odometry.mean, wheels.is_still(odometry.mean), step.duration)
