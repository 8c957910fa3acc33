"""Notices when the IMU is at rest, and learns the gyroscope's bias there."""

import math

import numpy as np

from indoor_loc.core import kalman
from indoor_loc.core.vectors import ZERO, blend
from indoor_loc.measurements import Imu, Vector

WINDOW = 0.5
SMOOTHING = 0.05
"""Seconds. It removes white noise, whose size depends on the sample rate."""
MAX_TURN_RATE_SIGMA = 0.015
MAX_FORCE_SIGMA = 0.12
BIAS_SIGMA = 0.015
"""The bias of a consumer gyroscope at power-on, rad/s."""
BIAS_WALK = 5e-5
"""rad/s per root second."""
WINDOW_SIGMA = 0.002
"""The error of a window's mean turn rate at rest, in a hand that is not quite still."""
GATE = 4.0
RELEARN_AFTER = 20
"""Windows at rest in a row that contradict the bias."""


class Standstill:
    """The angular-rate-energy detector, with the energy taken about the mean so that bias does not count."""

    def __init__(self) -> None:
        self.bias: Vector = ZERO
        self.bias_variance = BIAS_SIGMA**2
        self.at_rest = False
        self._rate = self._force = ZERO
        self._window: list[tuple[Vector, Vector]] = []
        self._elapsed = 0.0
        self._contradictions = 0

    def update(self, imu: Imu, interval: float) -> None:
        share = interval / (interval + SMOOTHING)
        self._rate = blend(self._rate, imu.angular_velocity, share)
        self._force = blend(self._force, imu.acceleration, share)
        self._window.append((self._rate, self._force))
        self._elapsed += interval
        if self._elapsed >= WINDOW:
            self._judge_window()
            self._window, self._elapsed = [], 0.0

    def _judge_window(self) -> None:
        rate, rate_sigma = _mean_and_sigma([rate for rate, _ in self._window])
        _, force_sigma = _mean_and_sigma([force for _, force in self._window])
        self.bias_variance += BIAS_WALK**2 * self._elapsed
        steady = rate_sigma < MAX_TURN_RATE_SIGMA and force_sigma < MAX_FORCE_SIGMA
        variance = self.bias_variance + WINDOW_SIGMA**2
        # A slow and even turn is steady too, but far from the bias.
        self.at_rest = steady and math.dist(rate, self.bias) < GATE * math.sqrt(variance)
        self._contradictions = self._contradictions + 1 if steady and not self.at_rest else 0
        if self.at_rest:
            self._correct_bias(rate)
        elif self._contradictions >= RELEARN_AFTER:
            self.bias, self.bias_variance = rate, WINDOW_SIGMA**2

    def _correct_bias(self, rate: Vector) -> None:
        """Each axis is a filter of one state, and all three have the same variance."""
        bias, one = np.array(self.bias)[:, None], np.eye(1)
        bias, variance = kalman.update(
            bias, self.bias_variance * one, np.array(rate)[:, None] - bias, one, WINDOW_SIGMA**2 * one
        )
        x, y, z = bias.ravel().tolist()
        self.bias, self.bias_variance = (x, y, z), variance.item()


def _mean_and_sigma(vectors: list[Vector]) -> tuple[Vector, float]:
    x, y, z = (sum(axis) / len(vectors) for axis in zip(*vectors, strict=True))
    return (x, y, z), math.sqrt(sum(math.dist(v, (x, y, z)) ** 2 for v in vectors) / len(vectors))
