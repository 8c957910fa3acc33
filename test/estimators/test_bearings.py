import math
from dataclasses import replace

import numpy as np
import pytest
from outdoors import Outing

from indoor_loc.devices.parsers.ublox_aoa import Convention, UbloxAoaParser
from indoor_loc.estimators.snapshot.bearings import intersect
from indoor_loc.measurements import Bearing
from indoor_loc.models.angles.geometry import Sights
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.open import open_recording
from indoor_loc.robot import Robot
from indoor_loc.simulation.doorway import BEARINGS
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Anchor, Site

SHORT = replace(BEARINGS, duration=15.0, odometry=None, bearings=replace(BEARINGS.bearings, rate=5.0))
CORNER = Site({"a": Anchor((0, 0, 3)), "b": Anchor((4, -3, 3), yaw=math.pi / 2)})


def bearings_in(data, **convention):
    return [epoch.bearings[0] for epoch in UbloxAoaParser(Convention(**convention)).feed(data)]


def test_a_real_anchors_events(datasets):
    epochs = UbloxAoaParser().feed((datasets / "device_captures/ublox_aoa.txt").read_bytes())
    assert [epoch.device_time for epoch in epochs] == [15.869, 746.675]
    assert epochs[1].bearings == (
        Bearing(0, "6C1DEBA79D14", math.radians(11), math.radians(20), "6C1DEBA41845"),
    )


@pytest.mark.parametrize(
    ("convention", "expected"),
    [
        ({}, (-30, 45)),
        ({"azimuth_sign": 1, "elevation_sign": -1}, (30, -45)),
        ({"per_axis": True}, (-45, 45)),
        ({"elevation_sign": 0}, (-30, None)),
    ],
)
def test_signs_and_angle_model(convention, expected):
    [bearing] = bearings_in(b'+UUDF:0a1b2c3d4e5f,-58,30,45,0,17,"door, left","+UUDF:,",1\r\n', **convention)
    assert (bearing.anchor, bearing.tag) == ("door, left", "0A1B2C3D4E5F")
    assert (bearing.azimuth, bearing.elevation) == pytest.approx([d and math.radians(d) for d in expected])


@pytest.mark.parametrize(
    "line",
    [
        b"+UUDFP:0A1B2C3D4E5F,0201",
        b'+UUDF:0A1B2C3D4E5F,-58,95,0,0,17,"A","",1',
        b'+UUDF:0A1B2C3D4E5F,-58,9,0,17,"A","",1,2',
        b'+UUDF:0A1B2C3D4E5F,-58,9,0,0,17,"\x1b","",1',
        b'+UUDF:0A1B2C3D4E5F,-58,9,0,0,17,"A","",',
    ],
)
def test_doubtful_events_give_no_bearing(line):
    assert bearings_in(line + b"\r\n") == []


def test_a_ceiling_anchor_looks_down_and_its_gradients_are_right():
    sights = Sights([Anchor((1, 2, 3), pitch=math.pi / 2), Anchor((0, 0, 2), yaw=0.7, pitch=0.3, roll=-0.4)])
    assert sights.angles(np.array([1.0, 3.0, 2.0]))[0][:, 0] == pytest.approx([math.pi / 4, 0])
    tag = np.array([2.0, 3.5, 0.5])
    angles, spans = sights.angles(tag)
    slopes = (sights.angles(tag + 1e-6 * np.eye(3)[:, None])[0] - angles) / 1e-6
    assert sights.gradients(angles, spans) == pytest.approx(np.moveaxis(slopes, 0, -1), abs=1e-5)


def test_two_bearings_cross_in_three_dimensions():
    bearings = [Bearing(0, "a", 0.0, math.atan2(-2, 4)), Bearing(0, "b", 0.0, math.atan2(-2, 3))]
    assert intersect(CORNER, Robot("free"), 0, bearings).position == pytest.approx([4, 0, 1], abs=0.01)


@pytest.mark.parametrize("azimuths", [(math.pi / 2, 0.0), (math.pi, math.pi)], ids=["parallel", "behind"])
def test_lines_that_do_not_cross_in_front_give_no_fix(azimuths):
    bearings = [Bearing(0, name, azimuth) for name, azimuth in zip("ab", azimuths, strict=True)]
    assert intersect(CORNER, Robot("wheeled", 1.0), 0, bearings) is None


def test_the_tracker_beats_snapshots_and_both_are_honest():
    tracked, alone = Outing(SHORT).scores(), Outing(SHORT, "snapshot").scores()
    assert tracked.rmse < 0.7
    assert tracked.rmse < alone.rmse < 1.5
    assert min(tracked.coverage, alone.coverage) > 0.85


def test_azimuths_alone_are_enough():
    scores = Outing(SHORT, edit=lambda bearing: replace(bearing, elevation=None)).scores()
    assert scores.rmse < 1.2
    assert scores.coverage > 0.85


def test_a_reflected_anchor_is_outvoted_and_named():
    run = Outing(SHORT, edit=lambda b: replace(b, azimuth=b.azimuth + 1.5) if b.anchor == "B3" else b)
    assert run.scores().rmse < 1.0
    assert [name for name, source in run.status.sources.items() if source.outlier_share > 0.5] == [
        "B3 bearing"
    ]


def test_a_crooked_anchor_is_learnt():
    crooked = replace(SHORT.bearings, yaw_error={"B2": 0.15})
    sources = Outing(replace(SHORT, bearings=crooked, duration=100.0)).status.sources
    assert sources.pop("B2 bearing").bias < -0.06
    assert all(abs(source.bias) < 0.05 for source in sources.values())


def test_bearings_and_tilts_survive_a_folder(tmp_path):
    recording = simulate(replace(SHORT, duration=1.0))
    write_folder(recording, tmp_path)
    again = open_recording(tmp_path)
    assert (again.site, list(again.readings())) == (recording.site, list(recording.readings()))
