"""Tiny invented files, laid out as the authors' archives unpack."""

import gzip
import io
import json
import math
import struct
import zlib

import numpy as np
import pytest
from scipy.io import savemat

from benchmarks.real_data.converters import DATA_SETS, cnr, intel, mall_split, util, wuhan
from indoor_loc.errors import InputError
from indoor_loc.measurements import Bearing, Imu, Light, Odometry, Range, RangeDifference, Rssi

LABYRINTH = "range2 1.0 2.5 0.1 3 4 105\nodom2diff 1.5 0.1 0.3 0 0.05 0 0 0\ngt2 1.0 7 8\n"


@pytest.fixture
def load(tmp_path):
    def load(name, files):
        for path, data in files.items():
            file = tmp_path / name / "repository-0123abc" / path
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data.encode() if isinstance(data, str) else data)
        return DATA_SETS[name].load(tmp_path)

    return load


def first(runs):
    recording = next(iter(runs.scored.values()))
    return recording, list(recording.readings())


@pytest.mark.parametrize(
    "files",
    [
        {"datasets/Indoor UWB/Data_Indoor_UWB.txt": LABYRINTH},
        {"Data_Indoor_UWB.txt.gz": gzip.compress(LABYRINTH.encode())},
        {"Data_Indoor_UWB.txt": "\ufeff" + LABYRINTH.replace("\n", "\r\n\r\n")},
        {
            "a/Data_Indoor_UWB.txt": LABYRINTH,
            "b/Data_Indoor_UWB.txt": LABYRINTH,
            "Old_Data_Indoor_UWB.txt": "",
        },
    ],
    ids=["upstream", "gzipped", "windows", "twice"],
)
def test_labyrinth_however_it_is_unpacked(load, files):
    recording, readings = first(load("tuc_labyrinth", files))
    assert readings == [Range(1.0, "105", 2.5), Odometry(1.5, 0.2, 2.0)]
    assert recording.site.anchors["105"].position == (3, 4, 0)
    assert recording.truth.positions.tolist() == [[7, 8]]


def test_copies_that_differ_are_not_chosen_between(load):
    with pytest.raises(InputError, match=r"a/Data_Indoor_UWB.txt and .*b/Data_Indoor_UWB.txt differ"):
        load("tuc_labyrinth", {"a/Data_Indoor_UWB.txt": LABYRINTH, "b/Data_Indoor_UWB.txt": LABYRINTH[:-2]})


@pytest.mark.parametrize("data", [b"", b"<!DOCTYPE html>\n<p>Not found</p>", b"\x1f\x8b\x08\x00" * 40])
@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("tuc_labyrinth", "Data_Indoor_UWB.txt"),
        ("tuc_labyrinth", "Data_Indoor_UWB.txt.gz"),
        ("cmu_plaza", "Plaza1_.mat"),
        ("intel_ftm", "Office1_80MHz.csv"),
        ("util_tdoa", "0425-traj1"),
        ("isas_walk", "ISAS-Walk1.bag"),
        ("vlp_wuhan_imu", "VLP_2022123_185802.txt"),
    ],
)
def test_a_failed_download_is_named(load, name, file, data):
    with pytest.raises(InputError, match=f"repository-0123abc/{file}"):
        load(name, {file: data})


def test_plaza_turns_increments_into_rates(load):
    tables = {
        "TL": [[5, 1, 2]],
        "TD": [[3, 2, 5, 9.5]],
        "DR": [[1, 9, 9], [1.5, 1, 0.25]],
        "GT": [[1, 4, 5, 0]],
    }
    savemat(file := io.BytesIO(), {name: np.array(rows, float) for name, rows in tables.items()})
    recording, readings = first(load("cmu_plaza", {"examples/Data/Plaza1_.mat": file.getvalue()}))
    assert readings == [Odometry(1.5, 2.0, 0.5), Range(3.0, "5", 9.5)]
    assert recording.site.anchors["5"].position == (1, 2, 0)


def test_intel_leaves_out_the_other_offices_and_the_synthetic_ranges(load):
    row = "7.5, 1, 2,1.4,6.25,3,4, 2.2, 8\n"
    files = {f"FtmPE/data/{run}/{run}.csv": row for run in [*intel.RUNS, "Office4_80MHz"]}
    runs = load("intel_ftm", files | {"FtmPE/data/Office1_80MHz/Office1_80MHz_noisySynthRanges.csv": "0"})
    recording, readings = first(runs)
    assert len(runs.scored) == 3
    assert readings == [Range(7.5, "8", 6.25)]
    assert (recording.site.anchors["8"].position, recording.site.anchors["8"].radio) == ((3, 4, 2.2), "wifi")


def test_starloc_rights_its_imu(load):
    names = [f"{kind}_{axis}" for kind in ("angular_velocity", "linear_acceleration") for axis in "xyz"]
    files = {
        "data/loop-2d-fast_s1/uwb.csv": "time_s,range,from_id,to_id,x,y,z\n2,3.5,1,12,4,5,6\n",
        "data/loop-2d-fast_s1/imu.csv": f"time_s,{','.join(names)}\n1,0,1,0,0,0,-10\n",
        "data/loop-2d-fast_s2/uwb.csv": "another run",
    }
    recording, (imu, distance) = first(load("starloc", files))
    assert distance == Range(2.0, "12", 3.5, tag="1")
    assert imu.angular_velocity == (0, -1, 0)
    assert imu.acceleration == pytest.approx((-1.52, 0, 9.88), abs=0.01)
    assert recording.truth.positions.tolist() == [[4, 5, 6]]


def test_cuhk_has_three_tags_to_an_anchor_and_skips_holes(load):
    ranges = ["0"] * 24
    ranges[5], ranges[21:] = "2.5", [""] * 3
    files = {
        "Planar_Dataset/Dynamic/UWB_dynamic_exp_fast.csv": f"1970-01-01 1:00:00.250,{','.join(ranges)}\n",
        "Planar_Dataset/Dynamic/motion_capture_dynamic_exp_fast.csv": "time,x,y,z,rotation,,,\n"
        "1970-01-01 1:00:00.100,,,,,,,\n1970-01-01 1:00:00.200,1,2,0.9,0,0.5,0.5,0\n",
    }
    recording, readings = first(load("cuhksz_planar", files))
    assert readings == [Range(3600.25, "1", 2.5, tag="2")]
    assert (recording.truth.stamps[0], recording.truth.yaws[0]) == pytest.approx((3600.2, math.pi / 2))


def crazyflie_log(events):
    header, body = struct.pack("<BHH", 0xBC, 2, len(events)), b""
    for key, (name, (codes, *values)) in enumerate(events.items(), 300):
        header += struct.pack("<H", key) + f"{name}\0".encode() + struct.pack("<H", len(codes))
        header += "".join(f"value({code})\0" for code in codes).encode()
        body += struct.pack(f"<HQ{codes}", key, 2_000_000, *values)
    return header + body + struct.pack("<I", zlib.crc32(header + body))


def test_util_logs_come_in_g_and_degrees_and_have_a_checksum(load):
    log = crazyflie_log(
        {
            "estTDOA": ("BBf", 3, 4, 0.5),
            "estAcceleration": ("fff", 0, 0, 1),
            "estGyroscope": ("fff", 180, 0, 0),
            "estPose": ("fffffff", 1, 2, 3, 0, 0, 0, 1),
        }
    )
    recording, readings = first(load("util_tdoa", dict.fromkeys(util.RUNS, log)))
    assert readings == [Imu(2.0, (0, 0, 9.81), (3.141593, 0, 0)), RangeDifference(2.0, "4", "3", 0.5)]
    assert recording.truth.positions.tolist() == [[1, 2, 3]]
    with pytest.raises(InputError, match="checksum"):
        load("util_tdoa", {util.RUNS[0]: log[:-6] + b"\1" + log[-5:]})


def test_wuhan_swaps_its_axes_and_turns_increments_into_rates(load):
    files = {}
    for light, imu, truth, _ in wuhan.RUNS.values():
        files[f"dataset/1203/VLP_2022123_{light}.txt"] = "2\t0\t0\t0\t11\t12\t13\t14\t15" + "\t999" * 5
        files[f"dataset/1203/20221203_{imu}_imu.txt"] = "1\t0.01\t0.02\t-0.05\t0\t0\t0.9"
        files[f"dataset/1203/ground_truth_2022123_{truth}.txt"] = "2\t3\t4\t0.31"
    recording, (imu, *lights) = first(load("vlp_wuhan_imu", files))
    assert imu == Imu(1.0, (-2, 4, 10), (0, 0, -3.141593))
    assert lights == [Light(2.0, str(n), 10.0 + n) for n in range(1, 6)]
    assert recording.truth.positions.tolist() == [[4, 3]]


def test_massey_never_calibrates_on_a_scored_point(load):
    files = {
        "luminaire_locations.csv": "Luminaire,x,y,z\nL1,1,2,2.35\n",
        "Public_VLP_Dataset.csv": "index,L1,x,y\n" + "".join(f"{n},{n + 20},{n},0\n" for n in range(101)),
        "Demo_Public_VLP_Dataset.csv": "another table",
    }
    runs = load("vlp_massey", files)
    recording, readings = first(runs)
    scored, surveyed = (set(each.truth.positions[:, 0]) for each in (recording, *runs.surveys))
    assert (len(scored), len(surveyed), scored & surveyed) == (21, 50, set())
    assert [light.rss - 20 for light in readings] == recording.truth.positions[:, 0].tolist()


@pytest.mark.parametrize("header", ["Timestamp,and so on\n", ""], ids=["copy", "original"])
def test_cnr_counts_clockwise_and_stands_at_a_mark(load, header):
    files = {}
    for run in cnr.RUNS:
        files[f"beacons/beacons_mobility_{run}.csv"] = header + "1500,8401,-70,90,-45,-75,37,6502\n"
        files[f"gt/gt_mobility_{run}.csv"] = header + "1000,NaN,0,50\n2000,3000,100,50\n4000,NaN,300,50\n"
    recording, readings = first(load("ble_aoa_cnr", files))
    assert readings == [Bearing(1.5, "6502", -1.570796, -0.785398)]
    assert recording.truth.positions[:, 0].tolist() == [0, 0.5, 1, 1, 1, 2]


def test_the_mall_keeps_to_its_floor_and_its_split(load):
    def box(west, south, east, north):
        return [[[west, south], [east, south], [east, north], [west, north], [west, south]]]

    trace = "#\tstartTime:1\n1000\tTYPE_WAYPOINT\t3\t4\n"
    trace += "2000\tTYPE_WIFI\t商场\taa:bb:cc:dd:ee:ff\t-60\t2412\t1500\n"
    shapes = ("MultiPolygon", [box(120, 30, 122, 31)]), ("Polygon", box(120, 30, 121, 30.5))
    features = [{"geometry": {"type": kind, "coordinates": rings}} for kind, rings in shapes]
    names = [*mall_split.WALKS, *mall_split.SURVEYS, "unused"]
    files = {f"data/site1/F1/path_data_files/{name}.txt": trace for name in names} | {
        "data/site1/F1/floor_info.json": json.dumps({"map_info": {"width": 8, "height": 4}}),
        "data/site1/F1/geojson_map.json": json.dumps({"features": features}),
        "data/site2/F1/floor_info.json": "another floor",
    }
    runs = load("ilc2020_site1_f1", files)
    assert (len(runs.scored), len(runs.surveys), len(set(names))) == (21, 63, 85)
    assert first(runs)[1] == [Rssi(2.0, "aa:bb:cc:dd:ee:ff", -60, 0.5)]
    free = np.array(runs.plan.image) > 127
    assert free.shape == (20, 40)
    assert free[[2, 2, 17, 17], [2, 37, 2, 37]].tolist() == [True, True, False, True]


def test_the_real_drones_truth_fits_its_ranges(datasets):
    for recording in DATA_SETS["iasl_drone"].load(datasets).scored.values():
        ranges, truth = [r for r in recording.readings() if isinstance(r, Range)], recording.truth
        stamps, distances = np.array([(r.stamp, r.distance) for r in ranges]).T
        true = np.column_stack([np.interp(stamps, truth.stamps, axis) for axis in truth.positions.T])
        anchors = [recording.site.anchors[r.anchor].position for r in ranges]
        assert np.std(distances - np.linalg.norm(true - anchors, axis=1)) < 0.11
