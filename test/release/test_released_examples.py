"""The Python in the docs of release 0.1.0 (commit eabfe68) works. files/examples/ holds it word for word."""

import math
import queue
import time
from dataclasses import replace

import numpy as np
import pytest
import rclpy
from indoor_loc.angles.spectrum import arrival
from indoor_loc.cooperative.clocks import DynamicClock, StaticClock
from rclpy.signals import SignalHandlerOptions
from release_values import FILES, SITE
from sensor_msgs.msg import PointCloud2

from indoor_loc.devices.catalogue import DEVICES
from indoor_loc.devices.ports import Port
from indoor_loc.measurements import Bearing, GnssFix, Imu, Light, Odometry, Range, RangeDifference, Rssi
from indoor_loc.methods import create_estimator
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.ros.driver import DriverNode
from indoor_loc.simulation import (
    bearings,
    drive,
    flight,
    gnss,
    grid,
    lamps,
    onboard,
    phone,
    presets,
    radio,
    signals,
    walk,
    walls,
    waveform,
)
from indoor_loc.simulation.dwm1001 import Dwm1001Emulator
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import raw_samples, simulate, true_world

LAP = (1.0, 1.0), (5.0, 1.0), (5.0, 3.0), (1.0, 3.0)
ROOM = Scenario(
    site=SITE, robot=Robot("wheeled", height=0.3), route=drive.Drive(LAP, speed=0.4), duration=4.0
)


def run_example(name, **given):
    """Returns its variables."""
    path = FILES / "examples" / f"{name}.txt"
    exec(compile(path.read_text(), path, "exec"), given)
    return given


def test_architecture_example(monkeypatch):
    monkeypatch.chdir(FILES / "warehouse")
    status = run_example("architecture")["estimator"].status()
    assert (status.phase, status.accepted) == ("waiting", 1)


def test_replay_example(monkeypatch, capsys):
    monkeypatch.chdir(FILES)
    run_example("replay")
    assert 0 < float(capsys.readouterr().out) < 3.0


def test_simulation_example():
    stamps = [r.stamp for r in run_example("simulation")["recording"].readings() if isinstance(r, Range)]
    assert len(stamps) > 3000
    assert not [stamp for stamp in stamps if 20 < stamp < 25]


def test_emulator_example(capsys):
    recording = simulate(replace(presets.DWM1001, duration=0.2))
    before = time.time()
    run_example("emulator", Dwm1001Emulator=Dwm1001Emulator, recording=recording)
    port, started = capsys.readouterr().out.split()
    assert port.startswith("/dev/")
    assert before <= float(started) <= time.time()


def test_nodes_example(ros):
    clouds = ros.listen(PointCloud2, "ranges")
    run_example("nodes", publisher=ros.publisher(PointCloud2, "ranges"), stamp=12.5)
    (cloud,) = ros.wait_for(lambda: clouds, "the cloud")
    assert (cloud.width, cloud.header.stamp.sec, cloud.header.stamp.nanosec) == (2, 12, 500_000_000)
    assert {field.name for field in cloud.fields} >= {"stamp", "anchor", "range"}
    assert b"0A41" in bytes(cloud.data)


def test_a_driver_derives_from_driver_node(cable, monkeypatch, tmp_path):
    epochs = queue.SimpleQueue()

    class OwnDriver(DriverNode):
        def __init__(self):
            super().__init__("own_driver")
            self.connect(Port(cable.port, 115200), DEVICES["json"].new_parser, lambda e, _: epochs.put(e))

    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node, deadline = OwnDriver(), time.monotonic() + 30
        while epochs.empty() and time.monotonic() < deadline:
            cable.send(b'{"ranges": [{"anchor": "A1", "range": 4.21}]}\n')
            time.sleep(0.05)
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
    assert epochs.get_nowait().ranges[0].distance == 4.21


@pytest.mark.parametrize(
    ("field", "sensor", "kind"),
    [
        ("ranging", radio.Ranging(), Range),
        ("tdoa", radio.Tdoa(), RangeDifference),
        ("bearings", bearings.Bearings(), Bearing),
        ("gnss", gnss.Gnss(), GnssFix),
        ("odometry", onboard.Wheels(), Odometry),
        ("imu", onboard.Inertial(), Imu),
        ("rssi", signals.Scanning({"door": (0.0, 0.0, 2.0)}), Rssi),
        ("light", lamps.Lighting(), Light),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_simulated_sensor(field, sensor, kind):
    assert {type(reading) for reading in simulate(replace(ROOM, **{field: sensor})).readings()} == {kind}


@pytest.mark.parametrize(
    "route",
    [
        drive.Drive(LAP, speed=0.4, heading=0.5, head_start=3.0),
        flight.Flight(centre=(3.0, 2.0, 1.0), reach=(2.0, 1.0, 0.5)),
        grid.Grid(corner=(1.0, 1.0), pitch=1.0, columns=4, rows=3),
        walk.Walk(LAP),
    ],
    ids=lambda route: type(route).__name__,
)
def test_simulated_route(route):
    places = true_world(replace(ROOM, route=route, duration=20.0)).motion.position(np.arange(20.0))[:, :2]
    assert np.ptp(places, axis=0).max() > 1
    assert (np.abs(places - (3, 2)) < (2.5, 1.5)).all()


def test_simulated_phone_between_walls(tmp_path):
    outline = walls.Walls((((0, 0), (6, 0), (6, 4), (0, 4), (0, 0)),))
    scenario = replace(ROOM, route=walk.Walk(LAP), imu=phone.Phone(), walls=outline)
    recording = simulate(scenario, map_folder=tmp_path)
    assert recording.site.map.is_relative_to(tmp_path)
    assert recording.site.map.is_file()
    assert next(recording.readings()).magnetic_field is not None


def test_raw_samples():
    adc = waveform.Adc()
    samples = raw_samples(replace(presets.LAMPS, duration=0.1), adc)
    tones = np.abs(np.fft.rfft(samples - samples.mean()))[100:]
    assert 10 * (100 + tones.argmax()) == presets.LAMPS.site.luminaires["L1"].frequency


def test_a_site_built_by_hand_with_each_beam_locates_a_robot():
    recording = simulate(replace(ROOM, light=lamps.Lighting(), duration=1.0))
    poses = list(replay(create_estimator(SITE, ROOM.robot, method="snapshot"), recording.readings()))
    assert math.dist(poses[0].position, recording.truth.positions[0]) < 0.3


@pytest.mark.parametrize("method", ["music", "pdda"])
def test_arrival(method):
    elements = np.array([[0.0, y, z] for y in (0.0, 0.05, 0.1) for z in (0.0, 0.05)])
    azimuth, elevation, frequency = 0.4, -0.2, 2.44e9
    leads = elements[:, 1:] @ (math.sin(azimuth) * math.cos(elevation), math.sin(elevation)) / 299_792_458
    samples = np.outer(np.exp(1j * math.tau * frequency * leads), np.exp(1j * np.arange(8)))
    found = arrival(elements=elements, samples=samples, frequency=frequency, method=method)
    assert found == pytest.approx((azimuth, elevation), abs=0.01)


@pytest.mark.parametrize("clock", [DynamicClock(crystal=True, cut_off=1000.0), StaticClock()], ids=repr)
def test_clock_model(clock):
    errors = clock.errors(elapsed=np.array([0.5, 1.0, 2.0]), rng=np.random.default_rng(0))
    assert errors.shape == (3,)
    assert ((np.abs(errors) > 0) & (np.abs(errors) < 1e-6)).all()
