"""The Kalman filter that KELS and KEWLS run on each anchor's range."""

from typing import Generic, TypeVar

from indoor_loc.estimate import Array
from indoor_loc.estimators.snapshot.priors import START_ACCELERATION, START_SPEED

Distance = TypeVar("Distance", float, Array)


class RangeFilter(Generic[Distance]):
    """Range, rate and acceleration, in scalars: a whole step takes 1 us, and `kalman.update` alone 7 us.

    `density` is that of white jerk if `accelerating`, otherwise of white acceleration, and the third state
    then stays zero. An array of distances runs as many filters, with the same stamps.
    """

    def __init__(
        self, stamp: float, distance: Distance, variance: float, density: float, accelerating: bool
    ) -> None:
        self.stamp = stamp
        self._densities = (0.0, density) if accelerating else (density, 0.0)
        self._mean: tuple[Distance, Distance, Distance] = distance, 0.0 * distance, 0.0 * distance
        # The upper triangle, row by row.
        self._covariance = variance, 0.0, 0.0, START_SPEED**2, 0.0, START_ACCELERATION**2 * accelerating

    def at(self, stamp: float) -> tuple[Distance, float]:
        """The predicted range and its variance. The filter is left as it was."""
        t = stamp - self.stamp
        h = t * t / 2
        (d, v, a), (dd, dv, da, vv, va, aa), (qa, qj) = self._mean, self._covariance, self._densities
        carried = dd + 2 * (t * dv + h * da + t * h * va) + t * t * vv + h * h * aa
        return d + t * v + h * a, carried + t * h * (2 * qa / 3 + qj * h / 5)

    def update(self, stamp: float, distance: Distance, variance: float) -> None:
        t = stamp - self.stamp
        h = t * t / 2
        d, dd = self.at(stamp)
        (_, v, a), (_, dv, da, vv, va, aa), (qa, qj) = self._mean, self._covariance, self._densities
        carried_da = da + t * va + h * aa
        dv, da = dv + t * vv + h * va + t * carried_da + h * (qa + qj * h / 2), carried_da + qj * t * h / 3
        vv, va, aa = vv + t * (2 * va + t * aa + qa + 2 * qj * h / 3), va + t * aa + qj * h, aa + qj * t

        innovation_variance, innovation = dd + variance, distance - d
        kd, kv, ka = dd / innovation_variance, dv / innovation_variance, da / innovation_variance
        self._mean = d + kd * innovation, v + t * a + kv * innovation, a + ka * innovation
        self._covariance = (
            kd * variance,
            kv * variance,
            ka * variance,
            vv - kv * dv,
            va - kv * da,
            aa - ka * da,
        )
        self.stamp = stamp
