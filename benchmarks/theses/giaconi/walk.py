"""The IMU readings of Giaconi's walk: 37 steps in three legs, with the phone carried in three ways.

The accelerations are the thesis's sines, without their constant terms, which would speed the walker up
without end. The magnetic field is its first leg's, since those of the others contradict the route.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from indoor_loc.core.vectors import GRAVITY
from indoor_loc.estimate import Array
from indoor_loc.measurements import Imu
from indoor_loc.simulation.onboard import Inertial


class Leg(NamedTuple):
    steps: int
    heading: float
    frequency: float
    """rad/s."""
    surge: float
    bounce: float
    """Amplitudes of the forward and the vertical acceleration."""
    pitch: float
    roll: float
    """Of the phone's axis that points the way."""
    top_edge: float
    """From that axis to the phone's top edge, about the normal of the screen."""


LEGS = (
    Leg(9, math.pi / 2, 2.0, 2.0, 5.0, 0.0, 0.0, 0.0),
    Leg(16, math.pi / 4, 8.8, 1.0, 3.0, -math.pi / 4, 0.0, math.pi / 2),
    Leg(12, -math.pi / 2, 4 * math.pi, 1.0, 3.0, 0.0, math.pi / 2, math.pi / 2),
)
_LEG_OF_STEP = np.repeat(np.arange(len(LEGS)), [leg.steps for leg in LEGS])
_STEPS = Leg(*np.array(LEGS)[_LEG_OF_STEP].T)
HEADINGS = np.asarray(_STEPS.heading)
PERIODS = math.tau / np.asarray(_STEPS.frequency)
STEP_ENDS = PERIODS.cumsum()
START = np.array((1.5, 0.0))
FIELD = np.array((0.0, 23.0, -29.0))
"""Microtesla east, north and up."""
SENSOR = Inertial(rate=50.0)
HEADING_NOISE, LENGTH_NOISE = 0.15, 0.2
"""Of one magnetometer reading and of one step. The thesis adds noise to both, and gives no sizes."""
STANDING = 0.5
"""Seconds after the last step."""


def places(lengths: Array) -> Array:
    """After each step."""
    return np.asarray(
        START + (lengths[:, None] * np.column_stack((np.cos(HEADINGS), np.sin(HEADINGS)))).cumsum(0)
    )


def imu_samples(random: np.random.Generator | None = None, told_the_carry: bool = True) -> list[Imu]:
    """Without noise unless `random` is given. The gyroscope feels no turn, as in the thesis.

    The body's x axis is the phone's axis that points the way if `told_the_carry`, and else its top edge.
    The orientation stands for the thesis's gravity sensor, so it has the tilt and no heading.
    """
    stamps = np.arange(1 / SENSOR.rate, STEP_ENDS[-1] + STANDING, 1 / SENSOR.rate)
    step = np.minimum(np.searchsorted(STEP_ENDS, stamps), len(STEP_ENDS) - 1)
    _, heading, frequency, surge, bounce, pitch, roll, top_edge = np.array(LEGS)[_LEG_OF_STEP[step]].T
    wave = np.sin(frequency * np.minimum(stamps - STEP_ENDS[step], 0.0))
    tilt = Rotation.from_euler("YX", np.column_stack((pitch, roll)))
    if not told_the_carry:
        tilt = tilt * Rotation.from_euler("z", top_edge[:, None])
    force = tilt.apply(np.column_stack((surge * wave, 0 * wave, GRAVITY + bounce * wave)), inverse=True)
    field = (Rotation.from_euler("z", heading[:, None]) * tilt).apply(FIELD, inverse=True)
    turn = np.zeros_like(force)
    if random is not None:
        force = random.normal(force, SENSOR.accelerometer_noise * math.sqrt(SENSOR.rate))
        turn = random.normal(turn, SENSOR.gyro_noise * math.sqrt(SENSOR.rate))
        field = random.normal(field, HEADING_NOISE * FIELD[1])
    vectors = (map(tuple, column.tolist()) for column in (force, turn, tilt.as_quat(), field))
    return list(map(Imu, stamps.tolist(), *vectors))
