"""Chooses, at each step, the best motion model for the sensors that are speaking."""

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion import rotations
from indoor_loc.fusion.motion import coasting, inertial, walking, wheels
from indoor_loc.fusion.motion.drive import Drive
from indoor_loc.fusion.motion.platforms import AGILITY
from indoor_loc.fusion.motion.signals import Signal
from indoor_loc.fusion.motion.transition import Transition
from indoor_loc.fusion.state import (
    ACCELEROMETER_BIAS,
    AXLE_X,
    AXLE_Y,
    CORE,
    GYRO_BIAS,
    MOTION_LEAD,
    POSITION,
    ROLL,
    SPEED_SCALE,
    TURN_BIAS,
    TURN_RATE,
    TURN_SCALE,
    VX,
    YAW,
    State,
    Z,
)
from indoor_loc.robot import Robot

LEAD_SIGMA = 0.05


class MotionModel:
    def __init__(self, robot: Robot) -> None:
        self.agility = AGILITY[robot.platform]
        self._height, self._walks = robot.height, robot.platform == "pedestrian"
        self._flies = self.agility.height_drift is None and robot.height is None

    def start(self, stamp: float, position: Array, covariance: Array) -> State:
        """A state of which only the position is known."""
        sigmas = np.zeros(CORE)
        sigmas[VX : VX + 2 + self._flies] = self.agility.speed
        sigmas[TURN_RATE] = self.agility.turn_rate
        sigmas[SPEED_SCALE] = walking.SCALE_SIGMA if self._walks else wheels.SCALE_SIGMA
        sigmas[TURN_SCALE] = wheels.TURN_SCALE_SIGMA
        sigmas[TURN_BIAS] = wheels.TURN_BIAS_SIGMA
        sigmas[[AXLE_X, AXLE_Y]] = wheels.AXLE_SIGMA
        sigmas[MOTION_LEAD] = LEAD_SIGMA
        sigmas[GYRO_BIAS] = inertial.GYRO_BIAS_SIGMA
        sigmas[ACCELEROMETER_BIAS] = inertial.ACCELEROMETER_BIAS_SIGMA
        state = State(stamp, np.zeros(CORE), np.diag(sigmas**2))
        state.mean[POSITION], state.covariance[POSITION, POSITION] = position, covariance
        if self._height is not None:
            state.mean[Z] = self._height
            state.reset(Z, 0.0)
        return state

    def restart_imu(self, state: State) -> None:
        """Forget what an IMU that went wrong has taught."""
        state.mean[GYRO_BIAS] = state.mean[ACCELEROMETER_BIAS] = 0.0
        state.reset(GYRO_BIAS, inertial.GYRO_BIAS_SIGMA**2)
        state.reset(ACCELEROMETER_BIAS, inertial.ACCELEROMETER_BIAS_SIGMA**2)

    def advance(self, state: State, stamp: float, drive: Drive) -> None:
        odometry, imu, gait = drive
        self._keep_tilt(state, imu)
        transition, before = Transition(stamp - state.stamp), state.attitude
        if imu:
            inertial.turn(state, transition, imu)
        elif odometry:
            wheels.turn(state, transition, odometry)
        elif gait:
            walking.turn(state, transition, gait)
        else:
            coasting.turn(state, transition, self.agility)

        if odometry:
            wheels.move(state, transition, odometry)
        elif imu:
            inertial.move(state, transition, imu, 2 + self._flies, before)
        elif gait:
            walking.move(state, transition, gait)
        else:
            coasting.move(state, transition, self.agility, coasting.LEVEL)
        if self._flies and (odometry or not imu):
            coasting.move(state, transition, self.agility, coasting.VERTICAL)
        if self._height is None and self.agility.height_drift:
            transition.noise[Z] = self.agility.height_drift**2 * transition.duration
        state.advance(stamp, transition.jacobian, transition.noise)

        if imu and odometry:
            inertial.steady(state, imu, odometry.mean, wheels.is_still(odometry.mean), transition.duration)

    @staticmethod
    def _keep_tilt(state: State, imu: Signal | None) -> None:
        if imu and not state.levelled:
            inertial.level(state, imu)
        elif state.levelled and not imu:
            state.attitude, state.levelled = rotations.from_vector(0.0, 0.0, state.yaw), False
            state.reset(slice(ROLL, YAW), 0.0)
