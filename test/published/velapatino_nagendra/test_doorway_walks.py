"""The walks reach the named methods as bearings and fixes, and the checks miss when a method is crippled."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.theses.velapatino_nagendra import aoa_gnss
from benchmarks.theses.velapatino_nagendra.aoa_gnss import (
    BLUETOOTH,
    GNSS,
    KALMAN,
    PUBLISHED,
    RAYLEIGH_MEAN,
    WLS,
)
from benchmarks.theses.velapatino_nagendra.walks import ROUTES, SITE, WALKER, walk
from indoor_loc.measurements import Bearing, GnssFix
from indoor_loc.methods import create_estimator
from indoor_loc.models.gnss.frame import MapFrame
from indoor_loc.published.velapatino_nagendra import catalogue, hybrid
from indoor_loc.replay import replay

WHITE, MULTIPATH = aoa_gnss.GNSS_TIMES["white"], math.radians(12)


def test_the_bluetooth_sigma_follows_from_the_published_means():
    sigmas = [means[BLUETOOTH] / RAYLEIGH_MEAN for means in PUBLISHED.values() if BLUETOOTH in means]
    assert math.sqrt(np.mean(np.square(sigmas))) == pytest.approx(hybrid.BLUETOOTH_SIGMA, abs=0.05)


def test_wls_passes_a_lone_receiver_through_with_its_true_sigma():
    fixes, frame = walk(ROUTES["Outdoor"], MULTIPATH, 4.7, WHITE, seed=0), MapFrame(SITE)
    poses = list(replay(create_estimator(SITE, WALKER, WLS), fixes))
    places = [frame.to_map(fix.latitude, fix.longitude) for fix in fixes]
    np.testing.assert_allclose([pose.position[:2] for pose in poses], places)
    assert [pose.covariance[0, 0] for pose in poses] == pytest.approx([4.7**2] * len(fixes))


def test_the_bluetooth_fix_comes_from_the_bearings():
    readings = walk(ROUTES["Indoor"], MULTIPATH, 8.8, WHITE, seed=0)
    assert {type(reading) for reading in readings} == {Bearing, GnssFix}
    mirrored = [replace(r, azimuth=-r.azimuth) for r in readings if isinstance(r, Bearing)]
    right, wrong = (np.mean(aoa_gnss.alone(Bearing, each, ROUTES["Indoor"])) for each in (readings, mirrored))
    assert right < 4 < wrong


def test_the_indoor_check_misses_when_the_receiver_is_overrated(monkeypatch):
    def met():
        return aoa_gnss.close_to_bluetooth(aoa_gnss.route_errors("Indoor", MULTIPATH, WHITE, walks=3)).met

    assert met()
    monkeypatch.setattr(hybrid, "RANGE_ERROR", 1.0)
    assert not met()


def test_the_rankings_miss_when_the_fusions_are_crippled(monkeypatch):
    def met():
        errors = aoa_gnss.route_errors("Transition 1", MULTIPATH, WHITE, walks=2)
        return aoa_gnss.ranked(errors, KALMAN, WLS).met, aoa_gnss.ranked(errors, WLS, GNSS).met

    def receiver_only(stamp, fixes):
        return fixes[0]

    assert met() == (True, True)
    monkeypatch.setattr(catalogue, "KalmanFusion", lambda: receiver_only)
    assert met() == (False, True)
    solver = hybrid.BearingSolver
    misplaced = replace(SITE, anchors={n: replace(a, yaw=a.yaw + 1.5) for n, a in SITE.anchors.items()})
    monkeypatch.setattr(hybrid, "BearingSolver", lambda site, robot: solver(misplaced, robot))
    assert not met()[1]
