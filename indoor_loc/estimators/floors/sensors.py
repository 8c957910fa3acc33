"""What a barometer and an accelerometer say of the height, over one step."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from indoor_loc.core.vectors import GRAVITY
from indoor_loc.estimators.floors.vertical import Sample
from indoor_loc.measurements import Imu, Pressure

SCALE_HEIGHT = 8580.0
"""Metres over which the pressure of air at 20 degrees Celsius falls by a factor of e."""
SEA_LEVEL = 101_325.0
NOISE_DENSITY, LEAST_NOISE = 0.22, 0.3
"""Metres times root seconds, and metres. A phone filters its barometer, so fast readings share errors."""
MOST_ACCELERATION = 3.0
"""More is no lift, but a blow or a wrong unit."""
ACCELEROMETER_NOISE = 0.01


def altitude(readings: Sequence[Pressure], seconds: float) -> Sample | None:
    """Up to an offset. `seconds` have passed since the last readings."""
    if not readings:
        return None
    height = -SCALE_HEIGHT * math.log(median(reading.pressure for reading in readings) / SEA_LEVEL)
    return Sample(height, max(LEAST_NOISE**2, NOISE_DENSITY**2 / seconds))


def upward_acceleration(readings: Sequence[Imu], scale: float) -> Sample | None:
    """The size of the mean specific force, less gravity. That holds however the IMU is mounted or tilted."""
    if len(readings) < 2:
        return None
    forces = scale * np.array([reading.acceleration for reading in readings])
    mean = forces.mean(axis=0)
    size = math.hypot(*mean.tolist())
    if abs(size - GRAVITY) > MOST_ACCELERATION:
        return None
    shaking = float(np.var(forces @ mean / size)) / len(forces)
    # Level acceleration adds to the size too, and cannot be told from a tilt.
    sideways = size - float(np.abs(mean).max())
    return Sample(size - GRAVITY, ACCELEROMETER_NOISE**2 + shaking + sideways**2)
