"""The commands on a simulated bag."""

import gc
import re
import shutil
import subprocess

import numpy as np
import pytest
from rosbags.rosbag2 import Reader

from indoor_loc.cli import replay
from indoor_loc.cli.main import main
from indoor_loc.estimate import Estimate
from indoor_loc.recordings.bags import pose_spool, writing
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.site_file import read_site


def command(*words):
    return main([str(word) for word in words])


def rmse(capsys):
    return [
        float(figure) for figure in re.findall(r"[\d.]+", re.search("RMSE.*", capsys.readouterr().out)[0])
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("bags") / "warehouse"
    assert command("simulate", "--out", path, "--duration", 12, "--mcap") == 0
    return path


@pytest.fixture(scope="module")
def result(folder):
    out = folder.parent / "result"
    assert (
        command("replay", folder / "recording.mcap", "--out", out, "--no-report", "--smooth", "--mcap") == 0
    )
    return out


def write_tum(path, stamps, positions):
    np.savetxt(path, np.column_stack([stamps, positions, np.zeros((len(stamps), 3)), np.ones(len(stamps))]))
    return path


def test_a_bag_gives_the_poses_of_its_folder(folder, result, tmp_path):
    assert command("replay", folder, "--out", tmp_path, "--no-report") == 0
    assert (tmp_path / "poses.csv").read_text() == (result / "poses.csv").read_text()


def test_replay_writes_a_bag_that_holds_the_same_readings(folder, result):
    again = open_recording(result / "replay.mcap", folder / "site.yaml", folder / "robot.yaml", truth="/tf")
    assert set(again.readings()) == set(open_recording(folder / "recording.mcap").readings())
    poses = np.loadtxt(result / "trajectory.tum")
    np.testing.assert_allclose(again.truth.positions[:, :2], poses[:, 1:3], atol=1e-6)


def test_ros_itself_decodes_what_is_written(result):
    deserialize = pytest.importorskip("rclpy.serialization").deserialize_message
    from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import PointCloud2

    kinds = {"/ranges": PointCloud2, "/site": PointCloud2, "/odom": Odometry, "/truth": PoseStamped}
    kinds |= {"/pose": PoseWithCovarianceStamped, "/pose_smoothed": PoseWithCovarianceStamped}
    with Reader(result / "replay.mcap") as bag:
        last = {connection.topic: data for connection, _, data in bag.messages()}
    decoded = {topic: deserialize(bytes(last[topic]), kind) for topic, kind in kinds.items()}
    x = np.loadtxt(result / "trajectory.tum")[-1, 1]
    assert decoded["/pose"].pose.pose.position.x == pytest.approx(x, abs=1e-6)
    assert {"anchor", "range"} <= {field.name for field in decoded["/ranges"].fields}


def test_smoothing_is_scored_beside_the_causal_track_and_beats_it(folder, tmp_path, capsys):
    assert command("replay", folder, "--out", tmp_path, "--no-report", "--smooth") == 0
    causal, smoothed = rmse(capsys)
    assert smoothed < causal
    stamps = [np.loadtxt(tmp_path / f"trajectory{name}.tum")[:, 0] for name in ("", "_smoothed")]
    np.testing.assert_array_equal(*stamps)


def test_align_recovers_truth_from_another_frame(folder, tmp_path, capsys):
    truth = open_recording(folder).truth
    x, y, z = truth.positions.T
    tum = write_tum(tmp_path / "mocap.tum", truth.stamps, np.column_stack([100 - y, x, z]))
    words = "replay", folder, "--out", tmp_path, "--no-report", "--method", "snapshot", "--truth", tum
    assert command(*words) == 0
    assert rmse(capsys)[0] > 50
    assert command(*words, "--align") == 0
    assert rmse(capsys)[0] < 0.5


@pytest.mark.skipif(not shutil.which("evo_ape"), reason="evo is not installed")
@pytest.mark.parametrize("align", [[], ["--align"]])
def test_evo_agrees_with_the_printed_rmse(folder, result, tmp_path, capsys, monkeypatch, align):
    # evo pairs the nearest stamps where replay interpolates, so truth is given at the poses' own.
    truth, stamps = open_recording(folder).truth, np.loadtxt(result / "trajectory.tum")[:, 0]
    stamps = stamps[stamps >= stamps[0] + 5]
    positions = np.column_stack([np.interp(stamps, truth.stamps, axis) for axis in truth.positions.T])
    positions[:, :2] += 0.1 * np.sin(np.outer(stamps, [1, 2]))  # evo cannot align a straight line.
    tum = write_tum(tmp_path / "truth.tum", stamps, positions)
    assert command("replay", folder, "--out", tmp_path, "--no-report", "--truth", tum, *align) == 0
    monkeypatch.setenv("HOME", str(tmp_path))
    evo = subprocess.check_output(["evo_ape", "tum", tum, tmp_path / "trajectory.tum", *align], text=True)
    assert rmse(capsys)[0] == pytest.approx(float(re.search(r"rmse\s+(\S+)", evo)[1]), abs=0.001)


def test_calibrate_fits_a_bag_as_it_does_the_folder(folder, tmp_path):
    offsets = []
    for survey in folder, folder / "recording.mcap":
        assert command("calibrate", survey, "--out", tmp_path / survey.stem) == 0
        anchors = read_site(tmp_path / survey.stem / "site.yaml").anchors.values()
        offsets.append([anchor.range_offset or 0 for anchor in anchors])
    assert any(offsets[0])
    assert offsets[1] == pytest.approx(offsets[0], abs=1e-6)


def test_compare_reads_a_bag(tmp_path, capsys):
    assert command("simulate", "--out", tmp_path / "short", "--duration", 1, "--mcap") == 0
    assert command("compare", tmp_path / "short/recording.mcap", "--out", tmp_path, "--align") == 0
    assert re.search(r"(?s)\| tracker +\| +\d+ \| +0\.\d.*rigid alignment", capsys.readouterr().out)


def test_the_bag_being_read_is_never_replaced(folder, result, capsys):
    files = "--site", folder / "site.yaml", "--robot", folder / "robot.yaml"
    assert command("replay", result / "replay.mcap", *files, "--out", result, "--mcap") == 2
    assert "would be overwritten" in capsys.readouterr().err


def test_poses_and_long_truth_do_not_wait_in_memory_for_the_bag(folder, tmp_path, monkeypatch):
    def alive():
        return sum(type(one) is Estimate for one in gc.get_objects())

    def write_mcap(*arguments, write=writing.write_mcap):
        held.append(alive() - before)
        return write(*arguments)

    monkeypatch.setattr(pose_spool, "IN_MEMORY", 16)
    monkeypatch.setattr(replay, "MAX_TRUTH_ROWS", 50)
    monkeypatch.setattr(writing, "write_mcap", write_mcap)
    gc.collect()
    held, before = [], alive()
    assert command("replay", folder, "--out", tmp_path, "--no-report", "--mcap") == 0
    with Reader(tmp_path / "replay.mcap") as bag:
        assert bag.topics["/pose"].msgcount == len(np.loadtxt(tmp_path / "trajectory.tum")) > 200
        assert 25 <= bag.topics["/truth"].msgcount <= 50
    assert held[0] < 60
