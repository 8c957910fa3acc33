from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.cli.main import main
from indoor_loc.errors import InputError
from indoor_loc.measurements import Imu, Rssi
from indoor_loc.models.floor_plan import FREE, WALL
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.recordings.open import open_recording
from indoor_loc.simulation.office import OFFICE
from indoor_loc.simulation.signals import Scanning
from indoor_loc.simulation.simulate import simulate
from indoor_loc.simulation.walk import Walk
from indoor_loc.simulation.walls import Walls


def test_the_office_is_written_with_a_map_that_its_walker_keeps_to(tmp_path):
    assert main(["simulate", "office", "--out", str(tmp_path / "run"), "--duration", "20"]) == 0
    recording = open_recording(tmp_path / "run")
    assert recording.kinds == {Imu, Rssi}
    plan = read_floor_plan(recording.site.map)
    assert (plan.at(recording.truth.positions[:, :2]) == FREE).all()
    places = np.array([(10.0, 3.0), (10.0, 15.0), (-0.3, 5.0), (5.0, 12.0), (27.0, 6.0)])
    assert plan.at(places).tolist() == [WALL, WALL, WALL, FREE, FREE]


def test_a_route_through_a_wall_is_refused():
    with pytest.raises(InputError, match="wall"):
        simulate(replace(OFFICE, route=Walk(((1.5, 1.5), (10, 10.5)))))


def test_each_wall_in_the_way_takes_its_loss():
    walls = Walls((((2, -1), (2, 1), (4, 1), (4, -1)),))
    scanning = Scanning({"a": (0.0, 0.0, 0.0)}, shadowing=0.0)
    places = np.array([(1.0, 0, 0), (3.0, 0, 0), (10.0, 0, 0), (0, 10.0, 0)])
    assert scanning.mean_rssi("a", places, walls) == pytest.approx([-40, -55.5, -72, -62], abs=0.01)


def test_shadowing_has_its_size_and_stays_in_place():
    scanning = Scanning({"a": (0.0, 0.0, 0.0)}, exponent=0.0)
    places = np.random.default_rng(0).uniform(0, 200, (2000, 3))
    here, beside = (scanning.mean_rssi("a", places + shift, None) for shift in (0.0, 0.2))
    assert np.std(here) == pytest.approx(4.0, rel=0.1)
    assert np.std(here - beside) < 0.6


def test_a_missed_transmitter_is_repeated_with_its_age():
    readings = list(simulate(replace(OFFICE, imu=None, duration=40.0)).readings())
    fresh = {(r.stamp, r.anchor): r.rssi for r in readings if r.age == 0}
    cached = [r for r in readings if r.age > 0]
    assert cached
    assert all(fresh[r.stamp - r.age, r.anchor] == r.rssi and r.age <= 5 for r in cached)
