from dataclasses import replace

import numpy as np
import pytest
from radio_world import WALKER, fresh_scans, survey

from indoor_loc.commissioning.calibration.calibrate import calibrate
from indoor_loc.estimators.method import Setup
from indoor_loc.estimators.tracker.catalogue import create_tracker
from indoor_loc.measurements import Odometry, OnFloor, Rssi
from indoor_loc.models.fingerprint.radio_map import Accuracy, radio_map_of
from indoor_loc.models.fingerprint.scans import Scan
from indoor_loc.robot import Robot
from indoor_loc.site import Floor, Site

UPSTAIRS, PLACES = fresh_scans(20, floor=1)
VAGUE = Accuracy(10.0, 1.0, 1.0, 64.0, 10.0)


@pytest.fixture(scope="module")
def two_floors():
    return calibrate([survey(floor, 80, floor, Site()) for floor in (0, 1)]).site.radio_map


@pytest.fixture(scope="module")
def ground_floor():
    return calibrate([survey(0, 80)], "knn").site.radio_map


@pytest.mark.parametrize("method", ["bayes", "knn", "network", "blend"])
def test_a_scan_is_likeliest_on_its_own_floor(two_floors, method):
    for scan in UPSTAIRS:
        logs = two_floors.using(method).floor_log_likelihoods(scan)
        assert logs[1] == 0
        assert -10 < logs[0] < -1


def test_no_floor_is_likelier_without_floors_or_known_transmitters(two_floors, ground_floor):
    assert two_floors.floor_log_likelihoods(Scan(0, 0, {"new": -40})) == {}
    assert ground_floor.floor_log_likelihoods(UPSTAIRS[0]) == {}


@pytest.mark.parametrize("method", ["bayes", "knn", "network", "blend"])
def test_a_known_floor_is_kept_and_an_unsurveyed_one_claims_less(two_floors, method):
    site, scan = Site(radio_map=two_floors.using(method)), UPSTAIRS[0]
    fixes = {floor: radio_map_of(site, floor).locate(scan) for floor in (None, 0, 1, 5)}
    assert [fix.floor for fix in fixes.values()] == [1, 0, 1, 5]
    assert fixes[5].covariance.trace() >= 2 * fixes[1].covariance.trace()
    for floor in (0, 1, 5):
        logs = radio_map_of(site, floor).log_likelihood(scan, np.array([fixes[floor].position, (90, 90)]))
        assert logs[0] > -3 > logs[1]


def test_transmitters_that_a_map_does_not_know_count_against_it(two_floors, ground_floor):
    scan = UPSTAIRS[0]
    crowded = replace(scan, levels={**scan.levels, "new": -35.0})
    assert two_floors.unlikeness(scan) < two_floors.unlikeness(crowded) < 1
    assert two_floors.unlikeness(scan) < ground_floor.unlikeness(scan) / 2
    assert two_floors.unlikeness(Scan(0, 0, {"new": -40})) == 1


def test_the_tracker_uses_the_map_of_the_floor_that_it_is_told(ground_floor):
    tracker = create_tracker(Setup(Site(floors={0: Floor(radio_map=ground_floor), 1: Floor()}), WALKER, 10.0))
    (scan,), (place,) = fresh_scans(1)
    for reading in OnFloor(20.0, 1), OnFloor(9.5, 0), OnFloor(0.0, 1):
        tracker.add(reading)
    for second in range(30):
        for name, level in scan.levels.items():
            tracker.add(Rssi(float(second), name, level))
    poses = tracker.poses_until(19.0)
    assert 10 <= poses[0].stamp < 12
    assert np.hypot(*(poses[-1].position[:2] - place)) < 4
    tracker.poses_until(29.0)
    assert tracker.status().phase == "coasting"


@pytest.mark.parametrize("ticks", [1, 8])
def test_many_scans_from_one_spot_do_not_average_the_maps_error_away(ground_floor, ticks):
    ground_floor = replace(ground_floor, models={"knn": replace(ground_floor.models["knn"], accuracy=VAGUE)})
    tracker = create_tracker(Setup(Site(radio_map=ground_floor), Robot("wheeled", 1.2), 2.0))
    (scan,), _ = fresh_scans(1)
    for tick in range(240):
        tracker.add(Odometry(tick / 2, 0.0, 0.0))
        for name, level in scan.levels.items() if tick % ticks == 0 else ():
            tracker.add(Rssi(tick / 2, name, level))
    assert tracker.poses_until(120.0)[-1].covariance[0, 0] > (0.35 * ground_floor.accuracy.mean_error) ** 2
