from dataclasses import replace

import pytest
from bag_making import SITE

from indoor_loc.errors import InputError
from indoor_loc.measurements import (
    Bearing,
    GnssFix,
    Imu,
    Light,
    Odometry,
    PoseHint,
    Range,
    RangeDifference,
    Rssi,
)
from indoor_loc.recordings.bags.writing import write_mcap
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording
from indoor_loc.robot import Robot
from indoor_loc.site import Site

READINGS = [
    Range(1.0, "022E", 3.25, 0.1, "front", -80.0),
    RangeDifference(1.5, "a", "b", -0.5),
    Bearing(2.0, "a", 0.25, None),
    Light(2.5, "L1", 12.0, weak=True),
    Rssi(3.0, "aa:bb", -61.0, 0.5),
    Imu(3.5, (0.1, 0.2, 9.8), (0.0, 0.1, 0.2), (0.0, 0.0, 1.0, 0.0), (2e-5, 0.0, -4e-5)),
    Odometry(4.0, 0.5, 0.1, 0.2),
    GnssFix(4.5, 48.5, 11.25, None, 2.0),
]


def recording_of(readings):
    span = readings[0].stamp, readings[-1].stamp
    return Recording(Site(), Robot("wheeled"), lambda: iter(readings), frozenset(map(type, readings)), span)


def test_every_kind_of_reading_comes_back_or_is_reported(tmp_path):
    (notice,) = write_mcap(recording_of([*READINGS, PoseHint(5.0, 0, 0, 0, 1, 1)]), tmp_path / "run.mcap")
    assert "left out 1 PoseHint" in notice
    (tmp_path / "site.yaml").write_text(SITE)
    (tmp_path / "robot.yaml").write_text("platform: wheeled")
    assert list(open_recording(tmp_path / "run.mcap").readings()) == READINGS


def test_negative_stamps_are_refused_and_nothing_is_left(tmp_path):
    with pytest.raises(InputError, match="do not fit a bag"):
        write_mcap(recording_of([replace(READINGS[0], stamp=-1.0)]), tmp_path / "run.mcap")
    assert not list(tmp_path.iterdir())
