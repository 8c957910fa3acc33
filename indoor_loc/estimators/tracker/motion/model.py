"""Chooses, at each step, the best motion model for the sensors that are speaking."""

import math
import operator

import numpy as np

from indoor_loc.core import rotations
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker import curvature
from indoor_loc.estimators.tracker.motion import constant_velocity, inertial, walking, wheels
from indoor_loc.estimators.tracker.motion.inputs import NO_INPUTS, Inputs
from indoor_loc.estimators.tracker.motion.resampling import Signal
from indoor_loc.estimators.tracker.motion.transition import Transition
from indoor_loc.estimators.tracker.parameters import DYNAMICS, IMU, STEPS, WHEELS
from indoor_loc.estimators.tracker.process_noise import Whiteness
from indoor_loc.estimators.tracker.state import (
    ACCELEROMETER_BIAS,
    AXLE_X,
    AXLE_Y,
    CALIBRATION,
    CORE,
    GYRO_BIAS,
    POSITION,
    ROLL,
    SPEED_SCALE,
    TIME_OFFSET,
    TURN_BIAS,
    TURN_RATE,
    TURN_SCALE,
    VELOCITY,
    VX,
    VY,
    VZ,
    YAW,
    State,
    Trail,
    X,
    Y,
    Z,
)
from indoor_loc.robot import Robot

_RECKONED, _INERTIAL = (X, Y, YAW), (VX, VY, VZ)


class MotionModel:
    def __init__(self, robot: Robot, keeps_trails: bool = False) -> None:
        self._keeps_trails = keeps_trails
        self.dynamics = DYNAMICS[robot.platform]
        self._height, self._imu_arm = robot.height, robot.imu_position if any(robot.imu_position) else None
        self._least_upright = math.cos(self.dynamics.most_tilt)
        self._flies = self.dynamics.slope is None and robot.height is None
        reckoning = STEPS if robot.platform == "pedestrian" else WHEELS
        self._sigmas = sigmas = np.zeros(CORE)
        sigmas[VX : VX + 2 + self._flies] = self.dynamics.speed
        sigmas[TURN_RATE] = self.dynamics.turn_rate
        sigmas[SPEED_SCALE], sigmas[TURN_SCALE] = reckoning.scale, reckoning.turn_scale
        sigmas[TURN_BIAS] = reckoning.turn_bias
        sigmas[[AXLE_X, AXLE_Y]] = reckoning.axle
        sigmas[TIME_OFFSET] = IMU.time_offset
        sigmas[GYRO_BIAS] = IMU.gyro_bias
        sigmas[ACCELEROMETER_BIAS] = IMU.accelerometer_bias

    def start(self, stamp: float, position: Array, covariance: Array) -> State:
        """A state of which only the position is known."""
        mean, whole = np.zeros(CORE), np.diag(self._sigmas**2)
        mean[POSITION], whole[POSITION, POSITION] = position, covariance
        state = State(stamp, mean, whole)
        if self._height is not None:
            state.mean[Z] = self._height
            state.reset(Z, 0.0)
        walking.mark(state)
        return state

    def forget_calibration(self, state: State) -> None:
        """What motion sensors teach while they are wrong is wrong."""
        state.mean[CALIBRATION], state.whiteness = 0.0, Whiteness()
        state.reset(CALIBRATION, self._sigmas[CALIBRATION] ** 2)

    def coasted(self, earlier: State, stamp: float) -> State:
        """A copy that has ignored the motion sensors from then until `stamp`."""
        state = earlier.copy()
        state.ignores_inputs = True
        self.forget_calibration(state)
        state.inflate(slice(VX, VZ + self._flies), (self.dynamics.speed / 2) ** 2)
        self.predict(state, stamp, NO_INPUTS)
        state.trail = None
        return state

    def predict(self, state: State, stamp: float, inputs: Inputs) -> None:
        duration = stamp - state.stamp
        if inputs.imu and self._imu_arm:
            inputs = inputs._replace(imu=inertial.at_origin(inputs.imu, self._imu_arm, duration))
        odometry, imu, gait = inputs
        self._keep_tilt(state, imu)
        before = state.copy() if self._keeps_trails else None
        transition = self.move(state, duration, inputs)
        speed = math.hypot(*state.mean[VELOCITY].tolist())
        travelled = speed * duration
        if self._height is None and self.dynamics.slope:
            transition.noise[Z] = self.dynamics.slope**2 * travelled
        tested = _RECKONED if odometry or gait else _INERTIAL if imu else ()
        if tested and tested == state.tested:
            _adapt_noise(state, transition)
        elif tested and state.tested:
            state.whiteness = Whiteness()
        jacobian = curvature.after_reset(state, transition.jacobian)
        state.predict(stamp, jacobian, transition.noise, travelled)
        state.tested, state.predicted_variances = tested, state.variances(tested)
        if before:
            state.trail = Trail(before, jacobian, state.age_biases(), state.copy())
        if imu and odometry:
            inertial.steady(state, imu, odometry.mean, wheels.is_still(odometry.mean), duration)
        elif imu and self.dynamics.slope:
            inertial.limit_speed(state, self.dynamics, duration)

    def move(self, state: State, duration: float, inputs: Inputs) -> Transition:
        """Moves the mean alone."""
        (odometry, imu, gait), transition = inputs, Transition(duration)
        if imu:
            midway = inertial.turn(state, transition, imu)
        elif odometry:
            wheels.turn(state, transition, odometry)
        elif gait:
            walking.turn(state, transition, gait)
        else:
            constant_velocity.turn(state, transition, self.dynamics)

        if odometry:
            wheels.move(state, transition, odometry)
        elif imu:
            inertial.move(state, transition, imu, 2 + self._flies, midway)
        elif gait:
            walking.move(state, transition, gait)
        else:
            constant_velocity.move(state, transition, self.dynamics, constant_velocity.LEVEL)
        if self._flies and (odometry or not imu):
            constant_velocity.move(state, transition, self.dynamics, constant_velocity.VERTICAL)
        return transition

    def _keep_tilt(self, state: State, imu: Signal | None) -> None:
        if imu and (not state.levelled or state.attitude.item(2, 2) < self._least_upright):
            inertial.level(state, imu)
        elif state.levelled and not imu:
            state.attitude, state.levelled = rotations.about_vertical(state.yaw), False
            state.reset(slice(ROLL, YAW), 0.0)


def _adapt_noise(state: State, transition: Transition) -> None:
    if state.correction.item(X):
        corrections = [*map(state.correction.item, state.tested)]
        reductions = [*map(operator.sub, state.predicted_variances, state.variances(state.tested))]
        state.whiteness = state.whiteness.after(state.stamp, corrections, reductions)
    for place, gain in enumerate(state.whiteness.gains):
        if gain > 1.0:
            transition.noise[state.tested[place]] *= gain
