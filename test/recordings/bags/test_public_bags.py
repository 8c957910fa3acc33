"""The examples of docs/bags.md, as printed there, on their authors' bags."""

import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from benchmarks.real_data.bags import example_files
from indoor_loc.errors import InputError
from indoor_loc.evaluation.alignment import aligned
from indoor_loc.evaluation.scores import score
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Imu, Odometry, Range
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.bags.mapping import read_mapping
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.open import open_recording
from indoor_loc.replay import replay

BLOCKS = re.findall(r"(?s)```yaml\n(.*?)```", (Path(__file__).parents[3] / "docs/bags.md").read_text())


@pytest.fixture
def example(tmp_path):
    return lambda name: example_files(name, tmp_path)


def track_of(recording, seconds):
    readings = takewhile(lambda reading: reading.stamp < recording.span[0] + seconds, recording.readings())
    return Track.of(replay(create_estimator(recording.site, recording.robot), readings))


def test_the_opening_example_is_valid(tmp_path):
    (tmp_path / "mapping.yaml").write_text(BLOCKS[0])
    assert len(read_mapping(tmp_path / "mapping.yaml").rules) == 4


def test_isas_walk(datasets, example):
    recording = open_recording(datasets / "isas_walk/ISAS-Walk1.bag", **example("isas"))
    assert Counter(map(type, recording.readings())) == {Range: 4266, Imu: 4839}
    assert len(recording.truth.stamps) == 3168
    track = track_of(recording, 20)
    assert score(track, aligned(recording.truth, track)).rmse < 0.3


def test_iasl_drone_gives_the_poses_of_a_folder_made_without_the_mapping(datasets, example, tmp_path):
    bag, files = datasets / "iasl_drone/rosbag/0612_hw1.bag", example("iasl")
    corners = [[x, y, z] for z in (0, 2.2) for x, y in ((0, 0), (0, 8), (8.86, 8), (8.86, 0))]
    files["site"].write_text(str({"anchors": {n: {"position": p} for n, p in enumerate(corners, 1)}}))
    files["robot"].write_text("platform: free")
    recording, readings = open_recording(bag, **files), []
    with AnyReader([bag]) as reader:
        for connection, ns, data in reader.messages(stop=reader.start_time + 6 * 10**9):
            m, t = reader.deserialize(data, connection.msgtype), ns / 10**9
            if connection.topic == "/imu/data":
                readings.append(
                    Imu(t, *((v.x, -v.y, -v.z) for v in (m.linear_acceleration, m.angular_velocity)))
                )
            elif connection.topic == "/nlink_linktrack_tagframe0":
                readings += [Range(t, str(n), d) for n, d in enumerate(m.dis_arr.tolist(), 1) if d > 0]
    write_folder(replace(recording, readings=lambda: iter(readings)), tmp_path / "folder")
    ours, theirs = track_of(recording, 5), track_of(open_recording(tmp_path / "folder"), 5)
    assert len(ours.stamps) > 90
    np.testing.assert_array_equal(ours.positions, theirs.positions)


def test_half_of_a_real_sqlite_bag_gives_about_half_of_its_readings(datasets, example, tmp_path):
    data = next((datasets / "tiers_multirobot/shortbag").glob("*.db3")).read_bytes()
    (tmp_path / "cut.db3").write_bytes(data[: len(data) // 2])
    first, last = open_recording(tmp_path / "cut.db3", **example("tiers")).span
    assert 7 < last - first < 10


def test_tiers_turtlebots(datasets, example):
    bag, files = datasets / "tiers_multirobot/shortbag", example("tiers")
    with pytest.raises(InputError, match=r"(?s)several.*/cali/turtle01/odom.*/turtle02/odom"):
        open_recording(bag, files["site"], files["robot"])
    recording = open_recording(bag, **files)
    assert recording.kinds == {Range, Odometry}
    ranges, truth = [r for r in recording.readings() if isinstance(r, Range)], recording.truth
    assert {reading.anchor for reading in ranges} == set("1234568")
    for name, anchor in recording.site.anchors.items():
        stamps, distances = np.array([(r.stamp, r.distance) for r in ranges if r.anchor == name]).T
        true = np.interp(stamps, truth.stamps, np.linalg.norm(truth.positions - anchor.position[:2], axis=1))
        assert 0.2 < np.median(distances - true) < 0.5  # These radios read about 0.37 m long.
