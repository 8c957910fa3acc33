"""The files of release 0.1.0 (commit eabfe68) open whole. Never write them again with later code.

The release wrote files/recording/ and files/warehouse/, from simulated and made-up readings. The memory file
is its tracker's, after 180 s of BIASED_WAREHOUSE. The other files are of kinds that only users write.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from indoor_loc.fingerprint.scans import Scan
from release_surface import promised
from release_values import ANCHOR_BIAS, FILES, OFFSET, READINGS, ROBOT, SITE, TRUTH

from indoor_loc.cli.main import main
from indoor_loc.devices.catalogue import DEVICES
from indoor_loc.devices.parsers.json_lines import JsonSignalsParser
from indoor_loc.measurements import GnssFix, Imu, Range, RangeDifference, Rssi
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.robot_file import read_robot
from indoor_loc.recordings.site_file import read_site
from indoor_loc.replay import replay
from indoor_loc.ros.memory import Memory
from indoor_loc.site import Datum

RECORDING, WAREHOUSE, VENDOR_BAG = FILES / "recording", FILES / "warehouse", FILES / "vendor_bag"
RADIO_MAP = promised("radio_map")
BAG_START = 1_700_000_000
POSE_COLUMNS = ["t", "x", "y", "z", "qx", "qy", "qz", "qw", "var_x", "cov_xy", "var_y", "var_z", "var_yaw"]


def test_site():
    site = read_site(RECORDING / "site.yaml")
    assert replace(site, radio_map=None) == replace(SITE, map=RECORDING / "map.yaml")


def test_the_sites_map_keeps_a_walker_inside_its_walls():
    site = read_site(RECORDING / "site.yaml")
    # These ranges meet 1 m outside the 6 x 4 m room, and 1 m inside.
    distances = {name: math.dist((3, 5, 0.25), site.anchors[name].position) for name in ("1e3", "mast")}
    ranges = [Range(tick / 10, *one) for tick in range(5) for one in distances.items()]
    estimator = create_estimator(site, replace(ROBOT, platform="pedestrian", tags={}), "particles")
    assert list(replay(estimator, ranges))[-1].position[:2] == pytest.approx((3, 3), abs=0.5)


def test_table_of_anchors():
    assert read_site(FILES / "table_site" / "anchors.csv").anchors == SITE.anchors


def test_site_with_the_keys_that_no_command_writes():
    site = read_site(FILES / "table_site" / "site.yaml")
    assert (site.anchors, site.datum) == (SITE.anchors, Datum(48.25, 11.5))
    assert site.luminaires["L1"].order == pytest.approx(2.0)


def test_robot():
    assert read_robot(RECORDING / "robot.yaml") == ROBOT


@pytest.mark.parametrize("matcher", ["bayes", "knn", "network", "path_loss"])
def test_radio_map_gives_the_fix_that_it_gave(matcher):
    radio_map, then = read_site(RECORDING / "site.yaml").radio_map, RADIO_MAP["matchers"][matcher]
    assert list(radio_map.transmitters) == RADIO_MAP["transmitters"]
    assert (radio_map.method, len(radio_map.positions)) == (RADIO_MAP["method"], RADIO_MAP["places"])
    chosen = radio_map.using(matcher)
    assert {name: getattr(chosen.accuracy, name) for name in then["accuracy"]} == then["accuracy"]
    fix = chosen.locate(Scan(stamp=0.0, heard=0.0, levels=RADIO_MAP["scan"]))
    assert fix.position == pytest.approx(then["position"], abs=1e-3)
    assert fix.covariance.ravel() == pytest.approx(then["covariance"], abs=1e-3)
    assert fix.floor == then["floor"]


def test_recording_folder():
    recording = open_recording(RECORDING)
    assert list(recording.readings()) == READINGS
    assert {name: getattr(recording.truth, name).tolist() for name in TRUTH} == TRUTH
    assert (recording.site.anchors, recording.robot) == (SITE.anchors, ROBOT)


def as_in_a_bag(reading):
    """NavSatFix has no dilution of precision, and MagneticField is in tesla."""
    if isinstance(reading, Imu) and reading.magnetic_field:
        return replace(reading, magnetic_field=pytest.approx(tuple(1e-6 * x for x in reading.magnetic_field)))
    return replace(reading, hdop=None) if isinstance(reading, GnssFix) else reading


def test_mcap():
    recording = open_recording(RECORDING / "recording.mcap")
    assert list(recording.readings()) == [as_in_a_bag(reading) for reading in READINGS]
    assert recording.truth.stamps.tolist() == TRUTH["stamps"]
    assert recording.truth.positions[:, :2].tolist() == [row[:2] for row in TRUTH["positions"]]
    assert recording.truth.yaws == pytest.approx(TRUTH["yaws"])


def open_vendor_bag(mapping):
    """It holds no message definitions, an upside-down IMU, a rival IMU, and a fix under /camera."""
    site = FILES / "table_site" / "anchors.csv"
    return open_recording(VENDOR_BAG / "run.db3", site=site, mapping=VENDOR_BAG / mapping)


def test_mapping():
    recording = open_vendor_bag("mapping.yaml")
    assert [replace(r, stamp=r.stamp - BAG_START) for r in recording.readings()] == [
        Imu(1.0, (0.0, -1.0, 9.75), (0.0, 0.0, -0.25)),
        Range(2.0, "022E", 3.5),
        Range(3.0, "1", 4.5, tag="7"),
        Range(4.0, "17", 2.25, tag="front"),
        Rssi(4.25, "1", -48.0, age=0.5),
        Rssi(4.25, "2", -68.0, age=0.5),
    ]
    assert (recording.truth.stamps - BAG_START).tolist() == [5.5, 6.5]
    assert recording.truth.positions == pytest.approx(np.array([[8, 21, 3], [8, 22, 3]]))
    assert recording.truth.yaws == pytest.approx([math.pi / 2] * 2)


def test_mapping_by_bag_time_with_truth_in_a_file():
    recording = open_vendor_bag("mapping_by_bag_time.yaml")
    assert [r.stamp - BAG_START for r in recording.readings() if isinstance(r, Imu)] == [1.25]
    assert recording.truth.positions.tolist() == [[1, 2, 3], [2, 2, 3]]


def test_json_lines():
    lines = (FILES / "lines.jsonl").read_bytes()
    epochs = DEVICES["json"].new_parser().feed(lines)
    assert [(epoch.device_time, *epoch.ranges, *epoch.differences) for epoch in epochs] == [
        (12.5, Range(0.0, "A1", 4.21, 0.3, "phone", -58.0), Range(0.0, "A3", -0.4, tag="phone")),
        (12.55, RangeDifference(0.0, "A2", "A1", -1.07)),
    ]
    (scan,) = JsonSignalsParser().feed(lines)
    assert (scan.device_time, scan.tag) == (12.6, "phone")
    assert scan.signals == (Rssi(0.0, "02:00:00:00:00:01", -58.0, 0.4), Rssi(0.0, "door", -71.0))


def worst_bias_error(remembered):
    """After 1 s parked outside the anchors, where a range's bias looks like a move and cannot be learnt."""
    site, robot = read_site(WAREHOUSE / "site.yaml"), read_robot(WAREHOUSE / "robot.yaml")
    biases = {name: OFFSET + bias for name, bias in ANCHOR_BIAS.items()}
    ranges = {name: math.dist((30, 6, 0.7), site.anchors[name].position) + biases[name] for name in biases}
    estimator = create_estimator(replace(site, remembered=remembered), robot)
    assert list(replay(estimator, [Range(tick / 10, *one) for tick in range(10) for one in ranges.items()]))
    sources = estimator.status().sources
    return max(abs(sources[name].bias - bias) for name, bias in biases.items())


def test_the_tracker_starts_from_the_offset_and_anchor_biases_in_the_memory_file():
    errors = Memory(WAREHOUSE / "memory.json", (WAREHOUSE / "site.yaml", WAREHOUSE / "robot.yaml")).errors
    assert worst_bias_error(errors) < 0.05
    assert worst_bias_error({}) > 0.2


def pose_rows(out, *arguments):
    assert main(["replay", *map(str, arguments), "--out", str(out), "--no-report"]) == 0
    return [line.split(",") for line in (out / "poses.csv").read_text().splitlines()]


def test_columns_of_the_poses(tmp_path):
    header, *rows = pose_rows(tmp_path, WAREHOUSE)
    assert header[: len(POSE_COLUMNS)] == POSE_COLUMNS
    assert {len(row) for row in rows} == {len(header)}
    tum = [line.split() for line in (tmp_path / "trajectory.tum").read_text().splitlines()]
    assert tum == [row[:8] for row in rows]


def test_poses_from_a_radio_map_with_floors_have_a_floor_column(tmp_path):
    rows = "".join(f"1.0,{name},{level}\n" for name, level in RADIO_MAP["scan"].items())
    (tmp_path / "rssi.csv").write_text(f"t,anchor,rssi\n{rows}")
    files = "--site", RECORDING / "site.yaml", "--robot", RECORDING / "robot.yaml"
    header, row = pose_rows(tmp_path / "out", tmp_path, *files, "--method", "snapshot")
    assert dict(zip(header, row, strict=True))["floor"] == "2"
