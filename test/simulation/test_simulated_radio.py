from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.measurements import Odometry, Range
from indoor_loc.simulation.presets import FORKLIFT, PRESETS, TDOA, WAREHOUSE, WIFI
from indoor_loc.simulation.radio import Blockage, Ranging, Tdoa
from indoor_loc.simulation.simulate import simulate, true_world


def readings_of(scenario, kind=object):
    return [reading for reading in simulate(scenario).readings() if isinstance(reading, kind)]


def true_distances(scenario, readings, end="anchor"):
    stamps = np.array([reading.stamp for reading in readings])
    arms = np.array([scenario.robot.lever_arm(reading.tag) for reading in readings])
    anchors = [scenario.site.anchors[getattr(reading, end)].position for reading in readings]
    return np.linalg.norm(true_world(scenario).motion.position(stamps, arms) - anchors, axis=1)


@pytest.mark.parametrize("name", PRESETS)
def test_presets_are_ordered_and_seeded(name):
    scenario = replace(PRESETS[name], duration=5)
    recording = simulate(scenario)
    readings = list(recording.readings())
    stamps = [reading.stamp for reading in readings]
    assert stamps == sorted(stamps)
    assert recording.span == (stamps[0], stamps[-1])
    assert recording.kinds == {type(reading) for reading in readings}
    assert readings == list(recording.readings()) == readings_of(scenario)
    assert readings != readings_of(replace(scenario, seed=1))


def test_removing_a_sensor_leaves_the_others_as_they_were():
    assert readings_of(WAREHOUSE, Odometry) == readings_of(replace(WAREHOUSE, ranging=None))


@pytest.mark.parametrize(("sequential", "stamps"), [(True, 1800), (False, 100)])
def test_ranges_carry_the_stated_errors_from_every_tag(sequential, stamps):
    ranging = Ranging(sequential=sequential, sigma=0, offset=0.2, scale=1.01, anchor_bias={"9280": 0.3})
    scenario = replace(FORKLIFT, ranging=ranging, duration=10)
    ranges = readings_of(scenario)
    bias = np.array([0.3 * (reading.anchor == "9280") for reading in ranges])
    assert [r.distance for r in ranges] == pytest.approx(1.01 * true_distances(scenario, ranges) + 0.2 + bias)
    assert len({reading.stamp for reading in ranges}) == stamps
    assert len({(reading.tag, reading.anchor) for reading in ranges}) == 18


def test_blocked_paths_only_lengthen_and_come_in_stretches():
    scenario = replace(
        WAREHOUSE, ranging=Ranging(sigma=0, blockage=Blockage(0.2)), odometry=None, duration=600
    )
    ranges = readings_of(scenario)
    errors = (np.array([r.distance for r in ranges]) - true_distances(scenario, ranges)).reshape(-1, 6)
    blocked = errors > 1e-6
    assert errors.min() > -1e-6
    assert blocked.mean() == pytest.approx(0.2, abs=0.04)
    assert (blocked[1:] & blocked[:-1]).sum() > 0.9 * blocked.sum()


def test_dropouts_and_outages_remove_ranges():
    ranges = readings_of(replace(WAREHOUSE, ranging=Ranging(dropout=0.25, outages=((10, 30),))), Range)
    assert len(ranges) == pytest.approx(0.75 * 40 * 60, rel=0.05)
    assert not any(10 <= reading.stamp < 30 for reading in ranges)


def test_wifi_has_negative_ranges_and_a_tail_that_grows_with_distance():
    scenario = replace(WIFI, ranging=replace(WIFI.ranging, blockage=None, anchor_bias={}), duration=300)
    ranges = readings_of(scenario, Range)
    measured, distance = np.array([r.distance for r in ranges]), true_distances(scenario, ranges)
    errors = measured - distance - scenario.ranging.offset
    assert measured.min() < 0
    assert np.percentile(errors[distance > 14], 95) > 1.5 * np.percentile(errors[distance < 6], 95)
    assert errors.max() > -3 * errors.min()


@pytest.mark.parametrize(("sequential", "references"), [(True, 8), (False, 1)])
def test_tdoa_is_anchor_minus_reference(sequential, references):
    scenario = replace(TDOA, tdoa=Tdoa(sequential=sequential, sigma=0), imu=None, duration=10)
    readings = readings_of(scenario)
    expected = true_distances(scenario, readings) - true_distances(scenario, readings, "reference")
    assert [reading.difference for reading in readings] == pytest.approx(expected)
    assert len({reading.reference for reading in readings}) == references
    assert all(reading.anchor != reading.reference for reading in readings)
