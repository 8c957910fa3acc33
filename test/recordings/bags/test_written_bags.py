from dataclasses import replace

import numpy as np
import pytest
from bag_making import SITE
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability

from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate
from indoor_loc.measurements import (
    Bearing,
    GnssFix,
    Imu,
    Light,
    Odometry,
    PoseHint,
    Pressure,
    Range,
    RangeDifference,
    Rssi,
)
from indoor_loc.recordings.bags.pose_spool import IN_MEMORY, PoseSpool
from indoor_loc.recordings.bags.writing import write_mcap
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording
from indoor_loc.robot import Robot
from indoor_loc.site import Floor, Site

READINGS = [
    Range(1.0, "022E", 3.25, 0.1, "front", -80.0),
    RangeDifference(1.5, "a", "b", -0.5),
    Bearing(2.0, "a", 0.25, None),
    Light(2.5, "L1", 12.0, weak=True),
    Rssi(3.0, "aa:bb", -61.0, 0.5),
    Imu(3.5, (0.1, 0.2, 9.8), (0.0, 0.1, 0.2), (0.0, 0.0, 1.0, 0.0), (2e-5, 0.0, -4e-5)),
    Odometry(4.0, 0.5, 0.1, 0.2),
    GnssFix(4.5, 48.5, 11.25, None, 2.0),
    Pressure(4.75, 100_912.5),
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


def test_spooled_poses_come_back_whole_with_each_change_of_floor(tmp_path):
    random, count = np.random.default_rng(0), 2 * IN_MEMORY + 10
    poses = [
        Estimate(1.0 + n, random.random(3), (0, 0, 0.6, 0.8), random.random((6, 6)), floor=n // 200 - 1)
        for n in range(count)
    ]
    (spool := PoseSpool()).extend(poses)
    recording = replace(recording_of(READINGS), site=Site(floors={0: Floor(0.0, "lobby")}))
    write_mcap(recording, tmp_path / "run.mcap", {"/pose": spool, "/pose_smoothed": poses})
    with AnyReader([tmp_path / "run.mcap"]) as bag:
        floors, spooled, direct = (
            [(stamp, data) for _, stamp, data in bag.messages(bag.topics[topic].connections)]
            for topic in ("/floor", "/pose", "/pose_smoothed")
        )
        labels = [
            (stamp // 10**9, bag.deserialize(data, "std_msgs/msg/String").data) for stamp, data in floors
        ]
        (offered,) = bag.topics["/floor"].connections[0].ext.offered_qos_profiles
    assert (len(spooled), spooled) == (count, direct)
    assert labels == [(1, "-1"), (201, "lobby"), (401, "1")]
    assert offered.durability == QosDurability.TRANSIENT_LOCAL


def test_negative_stamps_are_refused_and_nothing_is_left(tmp_path):
    with pytest.raises(InputError, match="do not fit a bag"):
        write_mcap(recording_of([replace(READINGS[0], stamp=-1.0)]), tmp_path / "run.mcap")
    assert not list(tmp_path.iterdir())
