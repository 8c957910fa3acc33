"""Sensors that feel the robot's own motion."""

import math
from dataclasses import dataclass

import numpy as np

from indoor_loc.measurements import Imu, Odometry, Vector
from indoor_loc.simulation.world import Stream, World

STILL = 1e-5


@dataclass(frozen=True)
class Wheels:
    """vx = scale * speed + noise, and wz = turn rate + bias + noise."""

    rate: float = 20.0
    scale: float = 1.0
    turn_rate_bias: float = 0.0
    speed_sigma: float = 0.02
    """Of one reading. Encoders at rest read exactly zero."""
    turn_rate_sigma: float = 0.01

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        stamps = world.ticks(self.rate)
        edges = np.concatenate([[0.0], stamps])
        speed = np.diff(world.motion.travel(edges)) * self.rate
        turn_rate = np.diff(world.motion.yaw(edges)) * self.rate
        rolling = (np.abs(speed) > STILL) | (np.abs(turn_rate) > STILL)
        vx = np.where(rolling, rng.normal(self.scale * speed, self.speed_sigma), 0.0)
        wz = rng.normal(turn_rate + self.turn_rate_bias, self.turn_rate_sigma)
        return Stream(Odometry, (stamps, vx, wz))


@dataclass(frozen=True)
class Inertial:
    """An IMU at the body origin. Noise is a density, so that its effect does not depend on the rate."""

    rate: float = 100.0
    accelerometer_bias: Vector = (0.0, 0.0, 0.0)
    gyro_bias: Vector = (0.0, 0.0, 0.0)
    accelerometer_noise: float = 0.004
    """m/s^2 per root hertz."""
    gyro_noise: float = 0.0003
    """rad/s per root hertz."""

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        stamps, root_rate = world.ticks(self.rate), math.sqrt(self.rate)
        force = world.motion.specific_force(stamps) + self.accelerometer_bias
        turn = world.motion.angular_velocity(stamps) + self.gyro_bias
        force = rng.normal(force, self.accelerometer_noise * root_rate)
        return Stream(Imu, (stamps, force, rng.normal(turn, self.gyro_noise * root_rate)))
