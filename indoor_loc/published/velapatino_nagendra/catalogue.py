"""Velapatino Gamarra and Nagendra's methods, by name."""

from indoor_loc.estimators.method import Method
from indoor_loc.measurements import GnssFix
from indoor_loc.published.velapatino_nagendra.hybrid import Hybrid, KalmanFusion, weighted_mean

_NEEDS = (frozenset({GnssFix}),)
METHODS = (
    Method(
        "aoa-gnss-wls",
        "weighted mean of a Bluetooth fix and a GNSS fix, once a second",
        _NEEDS,
        lambda setup: Hybrid(weighted_mean, setup.site, setup.robot),
    ),
    Method(
        "aoa-gnss-kf",
        "constant-velocity Kalman filter over Bluetooth and GNSS fixes",
        _NEEDS,
        lambda setup: Hybrid(KalmanFusion(), setup.site, setup.robot),
    ),
)
