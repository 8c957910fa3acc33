"""Velapatino Gamarra and Nagendra's fusions of finished Bluetooth and GNSS fixes, one pose a second."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from indoor_loc.core.constant_velocity import ConstantVelocity
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array, Estimate
from indoor_loc.estimators.epochs import EpochEstimator
from indoor_loc.estimators.snapshot.bearings import HEIGHT_SIGMA, BearingSolver
from indoor_loc.estimators.snapshot.layout import KNOWN_HEIGHT_VARIANCE, Fix
from indoor_loc.estimators.snapshot.priors import MAX_GAP
from indoor_loc.measurements import Bearing, GnssFix, Measurement
from indoor_loc.models.gnss.accuracy import hdop_of
from indoor_loc.models.gnss.frame import MapFrame
from indoor_loc.robot import Robot
from indoor_loc.site import Site

RANGE_ERROR = 7.1
"""Metres: the thesis's budget for the GPS standard service. A fix's sigma is this times its HDOP."""
BLUETOOTH_SIGMA = 3.3
"""Metres along each axis. The thesis takes the spread of its Bluetooth errors over all tests, but gives only
their means: 2.53, 4.75 and 4.72 m. This is the root mean square of the Rayleigh scales that those imply."""
# The thesis gives neither.
ACCELERATION_SIGMA, START_SPEED = 0.5, 1.5
EPOCH = 1.0
GRACE = 0.2
"""Seconds for which an epoch waits for a GNSS fix that is due."""

Fusion = Callable[[float, Sequence[Fix]], Fix]


def isotropic(position: Array, sigma: float) -> Fix:
    return Fix(position, sigma**2 * np.eye(2))


def weighted_mean(_stamp: float, fixes: Sequence[Fix]) -> Fix:
    weights = np.linalg.inv([fix.covariance for fix in fixes])
    covariance = np.linalg.inv(weights.sum(0))
    return Fix(covariance @ sum(w @ fix.position for w, fix in zip(weights, fixes, strict=True)), covariance)


class KalmanFusion:
    """One update with the weighted mean equals the thesis's stacked update."""

    def __init__(self) -> None:
        self._filter: ConstantVelocity | None = None

    def __call__(self, stamp: float, fixes: Sequence[Fix]) -> Fix:
        fix = weighted_mean(stamp, fixes)
        if self._filter is None or stamp - self._filter.stamp > MAX_GAP:
            self._filter = ConstantVelocity(stamp, *fix, START_SPEED, ACCELERATION_SIGMA**2 * EPOCH)
        else:
            self._filter.predict(stamp)
            self._filter.update(*fix)
        return Fix(self._filter.position, self._filter.position_covariance)


class Hybrid(EpochEstimator):
    """An epoch ends at a GNSS fix, or on time without one. Its Bluetooth fixes are averaged."""

    def __init__(
        self, fuse: Fusion, site: Site, robot: Robot, bluetooth_sigma: float = BLUETOOTH_SIGMA
    ) -> None:
        super().__init__(site, robot, (Bearing, GnssFix))
        self._frame, self._fuse, self._height = MapFrame(site), fuse, robot.height
        self._bluetooth_sigma = bluetooth_sigma
        self._bluetooth: BearingSolver | None = None
        with suppress(InputError):  # Outdoors there need be no anchors.
            self._bluetooth = BearingSolver(site, robot)
        self._window: list[Estimate] = []
        self._ended, self._patience = -math.inf, EPOCH

    def locate(self, stamp: float, readings: Sequence[Measurement]) -> Estimate | None:
        bearings = [reading for reading in readings if isinstance(reading, Bearing)]
        if bearings and self._bluetooth and (crossing := self._bluetooth(stamp, bearings)):
            self._window.append(crossing)
        self._window = [crossing for crossing in self._window if stamp - crossing.stamp < EPOCH]
        gnss = next((reading for reading in readings if isinstance(reading, GnssFix)), None)
        if stamp - self._ended < (EPOCH - GRACE / 4 if gnss else self._patience) and not self._resumes(gnss):
            return None
        fixes = []
        if gnss:
            place = self._frame.to_map(gnss.latitude, gnss.longitude)
            fixes.append(isotropic(place, RANGE_ERROR * hdop_of(gnss)))
        if self._window:
            # Multipath lasts longer than an epoch, so the mean is no better than one fix.
            place = np.mean([crossing.position[:2] for crossing in self._window], axis=0)
            fixes.append(isotropic(place, self._bluetooth_sigma))
        if not fixes:
            return None
        self._window, self._ended, self._patience = [], stamp, EPOCH + GRACE * bool(gnss)
        fix = self._fuse(stamp, fixes)
        covariance = np.eye(3) * (HEIGHT_SIGMA**2 if self._height is None else KNOWN_HEIGHT_VARIANCE)
        covariance[:2, :2] = fix.covariance
        return Estimate.of_position(stamp, np.append(fix.position, self._height or 0.0), covariance)

    def _resumes(self, gnss: GnssFix | None) -> bool:
        """The first fix after an epoch without one brings the epochs back into step with the receiver."""
        return gnss is not None and self._patience == EPOCH
