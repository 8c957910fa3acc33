"""Chooses, at each step, the best motion model for the sensors that are speaking."""

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker import strain
from indoor_loc.estimators.tracker.motion import coasting, inertial, walking, wheels
from indoor_loc.estimators.tracker.motion.drive import Drive
from indoor_loc.estimators.tracker.motion.platforms import AGILITY
from indoor_loc.estimators.tracker.motion.resampling import Signal
from indoor_loc.estimators.tracker.motion.transition import Transition
from indoor_loc.estimators.tracker.state import (
    ACCELEROMETER_BIAS,
    AXLE_X,
    AXLE_Y,
    CALIBRATION,
    CORE,
    GYRO_BIAS,
    MOTION,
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
    Trail,
    Z,
)
from indoor_loc.robot import Robot

LEAD_SIGMA = 0.05


class MotionModel:
    def __init__(self, robot: Robot, keeps_trails: bool) -> None:
        self._keeps_trails = keeps_trails
        self.agility = AGILITY[robot.platform]
        self._height = robot.height
        self._flies = self.agility.height_drift is None and robot.height is None
        self._sigmas = sigmas = np.zeros(CORE)
        sigmas[VX : VX + 2 + self._flies] = self.agility.speed
        sigmas[TURN_RATE] = self.agility.turn_rate
        sigmas[SPEED_SCALE] = walking.SCALE_SIGMA if robot.platform == "pedestrian" else wheels.SCALE_SIGMA
        sigmas[TURN_SCALE] = wheels.TURN_SCALE_SIGMA
        sigmas[TURN_BIAS] = wheels.TURN_BIAS_SIGMA
        sigmas[[AXLE_X, AXLE_Y]] = wheels.AXLE_SIGMA
        sigmas[MOTION_LEAD] = LEAD_SIGMA
        sigmas[GYRO_BIAS] = inertial.GYRO_BIAS_SIGMA
        sigmas[ACCELEROMETER_BIAS] = inertial.ACCELEROMETER_BIAS_SIGMA

    def start(self, stamp: float, position: Array, covariance: Array) -> State:
        """A state of which only the position is known."""
        state = State(stamp, np.zeros(CORE), np.diag(self._sigmas**2))
        state.mean[POSITION], state.covariance[POSITION, POSITION] = position, covariance
        if self._height is not None:
            state.mean[Z] = self._height
            state.reset(Z, 0.0)
        walking.mark(state)
        return state

    def forget_calibration(self, state: State) -> None:
        """What motion sensors teach while they are wrong is wrong."""
        state.mean[CALIBRATION], state.strain = 0.0, strain.Strain.none(MOTION)
        state.reset(CALIBRATION, self._sigmas[CALIBRATION] ** 2)

    def advance(self, state: State, stamp: float, drive: Drive) -> None:
        odometry, imu, gait = drive
        self._keep_tilt(state, imu)
        before = state.copy() if self._keeps_trails else None
        transition, attitude = Transition(stamp - state.stamp), state.attitude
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
            inertial.move(state, transition, imu, 2 + self._flies, attitude)
        elif gait:
            walking.move(state, transition, gait)
        else:
            coasting.move(state, transition, self.agility, coasting.LEVEL)
        if self._flies and (odometry or not imu):
            coasting.move(state, transition, self.agility, coasting.VERTICAL)
        if self._height is None and self.agility.height_drift:
            transition.noise[Z] = self.agility.height_drift**2 * transition.duration
        growth = strain.GROWTH if any(drive) else strain.COASTING_GROWTH
        kept = state.advance(stamp, transition.jacobian, transition.noise, growth)
        if before:
            state.trail = Trail(before, transition.jacobian, kept, state.copy())

        if imu and odometry:
            inertial.steady(state, imu, odometry.mean, wheels.is_still(odometry.mean), transition.duration)

    @staticmethod
    def _keep_tilt(state: State, imu: Signal | None) -> None:
        if imu and not state.levelled:
            inertial.level(state, imu)
        elif state.levelled and not imu:
            state.attitude, state.levelled = rotations.about_vertical(state.yaw), False
            state.reset(slice(ROLL, YAW), 0.0)
