import math
from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.estimate import Estimate, Status
from indoor_loc.estimators.floors.storeyed import Storeyed
from indoor_loc.measurements import Imu, OnFloor, Pressure, Range
from indoor_loc.methods import create_estimator, diagnosis_of
from indoor_loc.replay import replay, smoothed
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.lamps import Lighting
from indoor_loc.simulation.presets import DRONE, LAMPS, LIFT
from indoor_loc.simulation.radio import Slab, Tdoa
from indoor_loc.simulation.simulate import simulate
from indoor_loc.simulation.storeys import Barometer, Climb, LiftRide
from indoor_loc.site import Floor, Site, raised

RIDE = replace(LIFT, duration=50.0, imu=replace(LIFT.imu, rate=40.0), ranging=replace(LIFT.ranging, rate=4.0))
"""From floor 0 to floor 1, between 24 and 30 s."""
BY_PRESSURE = replace(RIDE, imu=None)


class Listener:
    """Stays at the origin of its floor, so that a pose shows only what the floors add."""

    def __init__(self):
        self.readings, self._step = [], 0

    def add(self, reading):
        self.readings.append(reading)

    def poses_until(self, stamp):
        steps = range(self._step + 1, math.floor(stamp * 5) + 1)
        self._step = max(self._step, steps.stop - 1)
        return [Estimate.of_position(step / 5, np.zeros(3), 1e-4 * np.eye(3)) for step in steps]

    def status(self):
        return Status("tracking")


def followed(recording):
    estimator = Storeyed(recording.site, recording.robot, lambda _: Listener())
    return estimator, list(replay(estimator, recording.readings()))


def truth_at(poses, truth):
    stamps = [pose.stamp for pose in poses]
    positions = np.column_stack([np.interp(stamps, truth.stamps, axis) for axis in truth.positions.T])
    return positions, np.rint(np.interp(stamps, truth.stamps, truth.floors))


def visited(floors):
    return [floor for floor, before in zip(floors, [None, *floors], strict=False) if floor != before]


def without(site, unwanted):
    return replace(site, anchors={name: a for name, a in site.anchors.items() if not unwanted(a)})


def test_an_agv_keeps_its_place_and_its_height_through_a_lift_ride():
    recording = simulate(RIDE)
    estimator = create_estimator(recording.site, recording.robot)
    poses = [pose for pose in replay(estimator, recording.readings()) if pose.stamp > 10]
    positions, floors = truth_at(poses, recording.truth)
    assert np.linalg.norm([pose.position for pose in poses] - positions, axis=1).max() < 0.15
    assert visited([pose.floor for pose in poses]) == [0, 1]
    assert np.mean([pose.floor for pose in poses] == floors) > 0.99
    assert poses[-1].position[2] == pytest.approx(4.3, abs=0.01)
    status = estimator.status()
    assert (status.findings, status.notices, status.dropped) == ((), (), {})
    assert status.accepted == len(list(recording.readings()))
    assert diagnosis_of(estimator).site == recording.site


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        pytest.param(BY_PRESSURE, [0, 1], id="barometer"),
        pytest.param(replace(RIDE, barometer=None), [0, 1], id="accelerometer"),
        pytest.param(replace(BY_PRESSURE, barometer=None), [0, 1], id="anchors alone"),
        pytest.param(
            replace(BY_PRESSURE, ranging=replace(RIDE.ranging, slab=Slab(0.3, 1.0))), [0, 1], id="thin slabs"
        ),
        pytest.param(replace(BY_PRESSURE, ranging=None, tdoa=Tdoa(rate=4.0)), [0, 1], id="tdoa"),
        pytest.param(
            replace(BY_PRESSURE, barometer=Barometer(trend=0.1, jumps=((8, -35), (15, 35), (40, -45)))),
            [0, 1],
            id="a storm and doors",
        ),
        pytest.param(
            replace(BY_PRESSURE, site=without(LIFT.site, lambda anchor: anchor.floor == 1)),
            [0, 1],
            id="to a floor without anchors",
        ),
        pytest.param(
            replace(BY_PRESSURE, route=replace(LIFT.route, elevations=(8.0, 0.0), mean_speed=1.0)),
            [2, 1, 0],
            id="from the top",
        ),
    ],
)
def test_the_floor_follows_a_lift_without_flicker(scenario, expected):
    recording = simulate(scenario)
    _, poses = followed(recording)
    poses = [pose for pose in poses if pose.stamp > 2]
    positions, floors = truth_at(poses, recording.truth)
    assert visited([pose.floor for pose in poses]) == expected
    assert np.mean([pose.floor for pose in poses] == floors) > 0.9
    errors = np.array([pose.position[2] for pose in poses]) + scenario.robot.height - positions[:, 2]
    assert np.mean(np.abs(errors) < 2 * np.sqrt([pose.covariance[2, 2] for pose in poses])) > 0.85


def test_a_ride_that_is_noticed_late_does_not_unseat_the_wheels():
    route = replace(LIFT.route, elevations=(8.0, 0.0))
    recording = simulate(replace(LIFT, route=route, imu=None, duration=40.0))
    poses = replay(create_estimator(recording.site, recording.robot, rate=10), recording.readings())
    poses = [pose for pose in poses if pose.stamp > 20]
    errors = [pose.position for pose in poses] - truth_at(poses, recording.truth)[0]
    assert np.hypot(*errors.T[:2]).max() < 0.15


def test_anchors_heard_through_the_slab_are_withheld():
    recording = simulate(BY_PRESSURE)
    estimator, _ = followed(recording)
    for first, last, floor in (2, 23, "0"), (35, 50, "1"):
        heard, passed = (
            {r.anchor[0] for r in readings if isinstance(r, Range) and first < r.stamp < last}
            for readings in (recording.readings(), estimator.behind.readings)
        )
        assert (heard, passed) == ({"0", "1", "2"}, {floor})
    assert visited([r.floor for r in estimator.behind.readings if isinstance(r, OnFloor)]) == [0, 1]


def test_a_lift_arrives_though_the_elevation_is_a_poor_guess():
    recording = simulate(replace(RIDE, duration=40.0))
    anchors = {
        n: replace(a, position=raised(a.position, -0.9 * a.floor)) for n, a in LIFT.site.anchors.items()
    }
    _, poses = followed(replace(recording, site=Site(anchors, floors={n: Floor(3.1 * n) for n in range(3)})))
    assert (poses[-1].floor, poses[-1].position[2]) == (1, pytest.approx(3.1, abs=0.05))


def test_a_site_in_feet_does_not_shake_the_floor():
    recording = simulate(replace(BY_PRESSURE, duration=22.0, barometer=None))
    in_feet = {
        n: (a.position[0] / 0.3048, a.position[1] / 0.3048, a.position[2])
        for n, a in LIFT.site.anchors.items()
    }
    anchors = {name: replace(anchor, position=in_feet[name]) for name, anchor in LIFT.site.anchors.items()}
    _, poses = followed(replace(recording, site=replace(LIFT.site, anchors=anchors)))
    assert {pose.floor for pose in poses if pose.stamp > 3} == {0}


def test_wifi_anchors_that_are_all_heard_tell_the_floor_by_their_strength():
    site = replace(LIFT.site, anchors={n: replace(a, radio="wifi") for n, a in LIFT.site.anchors.items()})
    ranges = [
        Range(float(t), name, 10.0, rssi=-60.0 - 12 * abs(anchor.floor - 2))
        for t in range(1, 9)
        for name, anchor in site.anchors.items()
    ]
    assert list(replay(Storeyed(site, LIFT.robot, lambda _: Listener()), ranges))[-1].floor == 2


def test_a_ramp_is_followed_and_its_ranges_are_levelled():
    anchors = {
        n: replace(a, position=(2.5 * a.position[0], *a.position[1:])) for n, a in LIFT.site.anchors.items()
    }
    route = Climb(Drive(((2, 2), (48, 2), (48, 10), (2, 10)), speed=1.2), (10, 2), (45, 2), (0.0, 4.0))
    exact = replace(RIDE.ranging, offset=0.0, scale=1.0, anchor_bias={}, blockage=None)
    recording = simulate(replace(RIDE, site=replace(LIFT.site, anchors=anchors), route=route, ranging=exact))
    estimator, poses = followed(recording)
    assert visited([pose.floor for pose in poses if pose.stamp > 2]) == [0, 1]
    heights = truth_at(poses, recording.truth)[0][:, 2] - 0.3
    assert np.abs([pose.position[2] for pose in poses] - heights)[10:].max() < 0.6
    # Under the anchor at (25, 0), where the robot is 1.5 m up and the range 0.7 m shorter for it.
    near = [r for r in estimator.behind.readings if isinstance(r, Range) and r.anchor == "0-0A41"]
    assert min(reading.distance for reading in near) == pytest.approx(math.hypot(2.0, 1.7), abs=0.25)


def test_lamps_tell_the_floor():
    lamps = LAMPS.site.luminaires
    upstairs = {
        f"up-{name}": replace(lamp, position=raised(lamp.position, 3.5)) for name, lamp in lamps.items()
    }
    route = LiftRide(LAMPS.route, (9.0, 9.0), (3.5,))
    recording = simulate(
        replace(LAMPS, site=Site(luminaires=upstairs), route=route, light=Lighting(), duration=8)
    )
    site = Site(luminaires={**lamps, **upstairs}, floors={0: Floor(0.0), 1: Floor(3.5)})
    pose = list(replay(create_estimator(site, recording.robot), recording.readings()))[-1]
    assert pose.floor == 1
    assert pose.position == pytest.approx(recording.truth.positions[-1], abs=0.15)


def test_a_drone_takes_its_floor_from_its_height():
    recording = simulate(replace(DRONE, duration=25.0, imu=None))
    site = replace(recording.site, floors={0: Floor(0.0), 1: Floor(1.7)})
    poses = list(replay(create_estimator(site, recording.robot, rate=5), recording.readings()))
    floors = {(pose.floor, pose.position[2] > 1.7) for pose in poses if abs(pose.position[2] - 1.7) > 0.5}
    assert floors == {(0, False), (1, True)}


def test_smoothed_poses_have_floors():
    recording = simulate(replace(BY_PRESSURE, duration=36.0))
    poses = smoothed(recording.site, recording.robot, recording.readings(), rate=2)
    assert visited([pose.floor for pose in poses]) == [0, 1]
    assert poses[-1].position == pytest.approx(recording.truth.positions[-1], abs=0.15)


def test_a_floor_that_nothing_tells_is_said_to_be_in_doubt():
    estimator, poses = followed(simulate(replace(BY_PRESSURE, ranging=None, duration=20.0)))
    assert "in doubt" in estimator.status().notices[0]
    assert poses[-1].covariance[2, 2] > 4.0**2


def test_a_floor_that_the_site_leaves_out_is_named():
    recording = simulate(replace(BY_PRESSURE, route=replace(LIFT.route, elevations=(4.0, 8.0))))
    site = replace(
        without(LIFT.site, lambda anchor: anchor.floor == 2), floors={0: Floor(0.0), 1: Floor(4.0)}
    )
    estimator, poses = followed(replace(recording, site=site))
    assert poses[-1].floor == 2
    assert "floor 2 by its height" in estimator.status().notices[0]


def test_poses_do_not_depend_on_how_time_is_cut_nor_on_bad_readings():
    recording = simulate(replace(BY_PRESSURE, duration=32.0))
    _, paced = followed(recording)
    estimator = Storeyed(recording.site, recording.robot, lambda _: Listener())
    bad = (
        Pressure(26.0, math.nan),
        Pressure(26.1, 0.0),
        Range(math.inf, "0-022E", 1.0),
        Imu(26.0, *[(1e9,) * 3] * 2),
    )
    for reading in [*bad, *recording.readings()]:
        estimator.add(reading)
    at_once = estimator.poses_until(paced[-1].stamp)
    assert [(p.stamp, p.floor, p.position[2]) for p in at_once] == [
        (p.stamp, p.floor, p.position[2]) for p in paced
    ]
