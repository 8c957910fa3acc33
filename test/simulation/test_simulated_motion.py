from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from indoor_loc.errors import InputError
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.onboard import Inertial, Wheels
from indoor_loc.simulation.presets import DRONE, WAREHOUSE
from indoor_loc.simulation.simulate import simulate, true_world

STAMPS = np.arange(0, 200, 0.01)


def test_a_drive_never_slips_and_keeps_to_its_waypoints_lap_after_lap():
    motion = true_world(replace(WAREHOUSE, duration=200)).motion
    body = motion.rotation(STAMPS).apply(motion.velocity(STAMPS), inverse=True)
    assert np.abs(body[:, 1:]).max() < 1e-4
    assert np.abs(motion.specific_force(STAMPS)[:, :2]).max() < 1.0
    halted = motion.position(STAMPS[body[:, 0] < 1e-6])[:, :2]
    assert {tuple(point) for point in halted.round(2)} == {(3, 2), (17, 10)}


def test_a_drive_starts_at_any_heading_or_on_the_move():
    start = np.zeros(1)
    still = true_world(replace(WAREHOUSE, route=replace(WAREHOUSE.route, heading=-2.5))).motion
    assert still.yaw(start)[0] == pytest.approx(-2.5)
    assert np.linalg.norm(still.velocity(start)) < 1e-9
    moving = true_world(replace(WAREHOUSE, route=replace(WAREHOUSE.route, head_start=10))).motion
    assert np.linalg.norm(moving.velocity(start)) == pytest.approx(1.0)


def test_a_leg_too_short_to_drive_is_named():
    with pytest.raises(InputError, match="after waypoint 1"):
        simulate(replace(WAREHOUSE, route=Drive(((0, 0), (9, 0), (9, 1), (0, 1)))))


def test_odometry_integrates_to_the_truth_once_its_errors_are_removed():
    wheels = Wheels(scale=1.05, turn_rate_bias=0.02, speed_sigma=0, turn_rate_sigma=0)
    recording = simulate(replace(WAREHOUSE, ranging=None, odometry=wheels))
    vx, wz = np.array([(reading.vx, reading.wz) for reading in recording.readings()]).T
    turns = (wz - 0.02) / wheels.rate
    yaw = recording.truth.yaws[0] + np.cumsum(turns) - turns / 2
    moved = np.array([np.cos(yaw), np.sin(yaw)]) @ (vx / 1.05 / wheels.rate)
    assert recording.truth.positions[0, :2] + moved == pytest.approx(
        recording.truth.positions[-1, :2], abs=2e-3
    )


def test_the_imu_of_a_tilting_flight_integrates_to_the_truth():
    imu = Inertial(1000.0, (0.1, -0.2, 0.3), (0.01, 0.02, -0.03), accelerometer_noise=0, gyro_noise=0)
    scenario = replace(DRONE, ranging=None, imu=imu, duration=5, route=replace(DRONE.route, pause=0))
    readings, motion = list(simulate(scenario).readings()), true_world(scenario).motion
    stamps = np.array([reading.stamp for reading in readings])
    rates = np.array([reading.angular_velocity for reading in readings]) - imu.gyro_bias
    forces = np.array([reading.acceleration for reading in readings]) - imu.accelerometer_bias

    attitudes = [motion.rotation(stamps[:1]).as_matrix()[0]]
    for step in Rotation.from_rotvec((rates[1:] + rates[:-1]) / 2000).as_matrix():
        attitudes.append(attitudes[-1] @ step)
    acceleration = np.einsum("nij,nj->ni", attitudes, forces) - [0, 0, 9.81]
    velocity = motion.velocity(stamps[:1]) + np.cumsum(acceleration[1:] + acceleration[:-1], axis=0) / 2000
    end = motion.position(stamps[:1])[0] + velocity.sum(axis=0) / 1000
    assert end == pytest.approx(motion.position(stamps[-1:])[0], abs=5e-3)
    assert np.degrees(np.arccos(np.array(attitudes)[:, 2, 2])).max() > 3
