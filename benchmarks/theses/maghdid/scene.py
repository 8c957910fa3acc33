"""The building, the receivers outside it and the measure of error that Maghdid's experiments share."""

import math

import numpy as np
from scipy.signal import lfilter

from benchmarks.tables import Check
from indoor_loc.estimate import Array
from indoor_loc.measurements import Range
from indoor_loc.methods import create_estimator
from indoor_loc.models.radio.oscillator import GNSS_TIME_ERROR, SPEED_OF_LIGHT
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

WALKER = Robot("pedestrian", height=0.0)
ROUTE = (-10.0, -6.0), (10.0, -6.0), (10.0, 6.0), (-10.0, 6.0)
ACCESS_POINTS = np.array([(-15.0, -10.0, 0.0), (15.0, -10.0, 0.0), (15.0, 10.0, 0.0), (-15.0, 10.0, 0.0)])
GNSS_SIGMA, GNSS_CORRELATION_TIME = 0.7, 60.0
"""Along each axis, which makes the thesis's 1 m."""
BEACON_TIMES = np.arange(10) / 10
"""A one-way range is the mean over ten beacons."""
PER_AXIS = 1 / math.sqrt(2)
"""The thesis scores sqrt((ex^2 + ey^2) / 2), which is this much of the distance."""


def site_of(places: Array) -> Site:
    return Site({f"ap{index}": Anchor(tuple(place), "wifi") for index, place in enumerate(places.tolist())})


def gnss_errors(count: int, period: float, rng: np.random.Generator) -> Array:
    """A first-order Gauss-Markov process: count x 2."""
    kept, draws = math.exp(-period / GNSS_CORRELATION_TIME), rng.normal(0.0, GNSS_SIGMA, (count, 2))
    draws[1:] *= math.sqrt(1 - kept**2)
    return np.asarray(lfilter([1.0], [1.0, -kept], draws, axis=0))


def one_way_ranges(distances: Array, clock_errors: Array, rng: np.random.Generator) -> Array:
    """`clock_errors` is how far ahead the sender is, in seconds: ranges x beacons."""
    late = rng.uniform(-GNSS_TIME_ERROR, GNSS_TIME_ERROR, clock_errors.shape) - clock_errors
    return np.asarray(distances + SPEED_OF_LIGHT * late.mean(1))


def sils_fix(places: Array, distances: Array) -> Array | None:
    """What `sils-basic` makes of one range from each place."""
    site = site_of(places)
    readings = [Range(0.0, name, d) for name, d in zip(site.anchors, distances.tolist(), strict=True)]
    poses = list(replay(create_estimator(site, WALKER, "sils-basic"), readings))
    return poses[-1].position[:2] if poses else None


def within_twofold(measured: float, published: float, digits: int = 1) -> Check:
    return Check(f"{measured:.{digits}f} / {published:g}", published / 2 <= measured <= 2 * published)
