"""Tiny invented files for the harder UWB sites and the further radio sites, as their archives unpack."""

import json
import math

import numpy as np
import pytest

from benchmarks.real_data.converters import DATA_SETS, aoa_room, hanyang, museum, rtt_walks, tetam
from indoor_loc.errors import InputError
from indoor_loc.measurements import Bearing, GnssFix, Imu, Light, Range, Rssi


@pytest.fixture
def load(tmp_path):
    def load(name, files):
        for path, text in files.items():
            file = tmp_path / DATA_SETS[name].download.name / "repository-0123abc" / path
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding="utf-8")
        return DATA_SETS[name].load(tmp_path)

    return load


def test_ghent_deals_each_anchors_ranges_into_rounds(load):
    table = "location_ID,anchorNumber,estimated_range,x_anchor,y_anchor,z_anchor,x_tag,y_tag\n"
    table += "".join(f"10,3.0,{4000 + n},1000,2000,2500,500,600\n" for n in range(70))
    table += "11,3.0,9000,1000,2000,2500,0,0\n10,4.0,7000,0,0,2500,500,600\n"
    runs = load("ghent_iiot", {"meta_IIoT_19.csv": table}).scored
    stay, readings = runs["place10"], list(runs["place10"].readings())
    assert list(runs) == ["place10", "place11"]
    assert readings[:3] == [Range(0, "3", 4), Range(0, "4", 7), Range(0.25, "3", 4.001)]
    assert readings[-1] == Range(14.75, "3", 4.059)
    assert stay.site.anchors["3"].position == (1, 2, 2.5)
    assert stay.truth.positions.tolist() == [[0.5, 0.6]] * 30


def test_inha_drops_stray_rows_and_failed_ranges(load):
    files = {}
    for flight in (2, 5):
        poses = {f"anchor{n}": [{"position": {"data": [n, flight, 0.5]}}] for n in range(1, 5)}
        files[f"sequence{flight}/anchor.yaml"] = json.dumps(poses)
        files[f"sequence{flight}/gt.csv"] = "Time,Position X,Position Y,Position Z\n2024-06-01 00:01:00,1,2,3"
        for n in range(1, 5):
            rows = f"Time,Range\n2024-06-01 00:00:10,9\n2024-06-01 00:01:00.250000,{n - 1}"
            files[f"sequence{flight}/anchor_{n}.csv"] = rows
    flight = load("inha_drone/in_line", files).scored["seq5"]
    assert list(flight.readings()) == [Range(60.25, str(n), n - 1) for n in (2, 3, 4)]
    assert flight.site.anchors["3"].position == (3, 5, 0.5)
    assert (flight.truth.stamps.tolist(), flight.truth.positions.tolist()) == ([60], [[1, 2, 3]])


def test_bui_scores_only_the_stops_of_its_own_experiment(load):
    files = {}
    for run in ("exp1_1", "exp2_1", "exp2_2", "exp2_3"):
        files[f"results/{run}/uwb_data_1.csv"] = "timestamp_ns,mac_address,distance\n1500000000,83a8d3e15c4,2"
        files[f"results/{run}/mqtt_ground_truth.csv"] = (
            "timestamp_ns,state,gt_pos_x,gt_pos_y\n1000000000,Move,9,9\n2000000000,Stop,3,4"
        )
    runs = load("bui_room/wall", files).scored
    assert list(runs) == ["exp2_1", "exp2_2", "exp2_3"]
    assert list(runs["exp2_1"].readings()) == [Range(1.5, "83a8d3e15c4", 2)]
    assert (runs["exp2_1"].truth.stamps.tolist(), runs["exp2_1"].truth.positions.tolist()) == ([2], [[3, 4]])


def test_hanyang_delays_its_truth_and_tells_los_from_nlos(load):
    files = {}
    for distance, run in enumerate(hanyang.RUNS, 7):
        case = f"Dynamic_measurements/{run}/Trajectory_A/Case_1"
        files[f"{case}/trajectory.csv"] = "timestamp,x,y,z\n1e9,3,4,0"
        for n in hanyang.ANCHORS:
            header = "%time,field.stamp,field.x,field.y,field.z,field.distanceFromTag"
            files[f"{case}/A{n}.csv"] = f"{header}\n0,{n}000000000,{n},1,2,{distance}"
    run = load("hanyang_outdoor", files).scored["LOS"]
    assert list(run.readings()) == [Range(n, str(n), 7) for n in (3, 5, 9, 12)]
    assert run.site.anchors["12"].position == (12, 1, 2)
    assert (run.truth.stamps.tolist(), run.truth.positions.tolist()) == ([1.18], [[3, 4]])


@pytest.mark.parametrize(
    ("room", "names", "place"),
    [
        ("Laboratory", "M1 Ground Truth_x,M1 Ground Truth_y", "3,4"),
        ("Library", "M2 Ground Truth", '"[3, 4]"'),
    ],
)
def test_rtt_walks_leave_out_access_points_that_are_never_heard(load, room, names, place):
    columns = ",".join(f"AP{n} RTT Distance (m),AP{n} RTT std (m)" for n in (1, 2))
    table = f"M1 Time Stamp (ms),{columns},{names}\n500,-0.25,0.1,0,0,{place}"
    files = {f"raw_data/{room}/{run[0]}/{run}.csv": table for run in rtt_walks.RUNS[room]}
    files[f"raw_data/{room}/AP_idx_{room}.csv"] = "\ufeff,x,y\nAP1,1,2\nAP2,0,0\nAP3,0,0"
    files["raw_data/Canteen/2/213.csv"] = "another site"
    run = load(f"rtt_walks/{room.lower()}", files).scored["213"]
    assert list(run.readings()) == [Range(0.5, "AP1", -0.25, 0.1)]
    assert {name: anchor.position for name, anchor in run.site.anchors.items()} == {"AP1": (1, 2, 0)}
    assert run.truth.positions.tolist() == [[3, 4]]


def test_hymn_renumbers_its_anchors_and_keeps_a_minute_of_every_fourth_place(load):
    table = "point_id,ts,ranges,X_LOCAL_BLE,Y_LOCAL_BLE,Z_LOCAL_BLE\n"
    for place in "EDCBA":
        table += "".join(f'{place},{ms},"[7, nan, nan, nan, 8]",1,2,3\n' for ms in (61000, "", 1000))
    survey = "point_id,X_LOCAL,Y_LOCAL,Z_LOCAL\n" + "".join(f"BLE_0{n},{n},0,2\n" for n in range(1, 6))
    files = {"Code/data/csv/ble.csv": table, "Code/data/reference/csv/anchor_coordinates.csv": survey}
    runs = load("ranges_hymn/ble", files).scored
    assert list(runs) == ["A", "E"]
    assert list(runs["A"].readings()) == [Range(1, "BLE_03", 7), Range(1, "BLE_01", 8)]
    assert (runs["A"].robot.height, runs["A"].site.anchors["BLE_03"].radio) == (3, "ble")


def test_the_shaded_run_needs_no_imu(load):
    files = {
        "dataset/1203/VLP_2022123_190105.txt": "2 0 0 0 11 12 13 14 15",
        "dataset/1203/ground_truth_2022123_190105.txt": "2 3 4 0.31",
    }
    run = load("vlp_wuhan_imu/shaded", files).scored["c0b"]
    assert list(run.readings()) == [Light(2, str(n), 10 + n) for n in range(1, 6)]


def test_the_square_room_cuts_each_walk_out_of_its_routes_log(load):
    log = "Timestamp,Tag,RSSI,Azimuth,Elevation\n"
    log += "".join(f"{ms},6C1D,-60,90,45\n" for ms in (4000, 6000, 20000))
    marks = "StartTimestamp,EndTimestamp,X,Y,Z\n10000,,0,50,140\n11000,,100,50,140"
    files = {}
    for route, suffixes in aoa_room.WALKS.items():
        files |= {f"dataset/0416/beacons/{route}/anchor{n}.csv": log for n in range(1, 5)}
        files |= {f"dataset/0416/gt/{route}{suffix}.csv": marks for suffix in suffixes}
    walk = load("ble_aoa_room", files).scored["rectangular-mid-low"]
    assert list(walk.readings()) == [Bearing(6, str(n), -1.570796, 0.785398) for n in range(1, 5)]
    assert walk.truth.positions.tolist() == [[0, 0.5], [0.5, 0.5]]


def test_the_square_rooms_anchors_face_its_middle():
    for anchor in aoa_room.SITE.anchors.values():
        ahead = anchor.position[:2] + 3.15 * np.array([math.cos(anchor.yaw), math.sin(anchor.yaw)])
        assert ahead == pytest.approx([3.15, 3.15])


def test_tetam_draws_its_survey_from_the_histograms(load):
    places = {"(1, 2, 1.85)": {"0101": {"beacon": [0.5, 0, 0.5]}, "deaf": {"beacon": [0, 0, 0]}}}
    files = {f"trk/{run}_all_sensors.mbd": "5.5,0101,beacon,-72,3,4,1.8" for run in tetam.RUNS} | {
        "hst/set_1/tetam_multi_rssi.hst": f"Bins:[-80, -75, -70, -65]\nFingerprints:{json.dumps(places)}",
        "hst/set_2/tetam_multi_rssi.hst": "another day",
    }
    runs = load("ble_rssi_tetam", files)
    (survey,), walk = runs.surveys, runs.scored["straight_01"]
    assert {(r.anchor, r.rssi) for r in survey.readings()} == {("0101", level) for level in (-80, -75, -70)}
    assert survey.truth.positions.tolist() == [[1, 2]] * 20
    assert (list(walk.readings()), walk.truth.positions.tolist()) == ([Rssi(5.5, "0101", -72)], [[3, 4]])


def test_sod_keeps_its_floors_and_its_split(load):
    header = "MAC1,MAC2,ECoord,NCoord,FloorID,PhoneID\n"
    files = {
        "CETC331/Testing_CETC331.csv": header + "-50,100,1,2,1,3\n100,-60,3,4,2,3",
        "CETC331/Training_CETC331.csv": header + "-40,100,5,6,3,3",
    }
    runs = load("wifi_sod", files)
    scans = runs.scored["CETC331"]
    assert list(scans.readings()) == [Rssi(0, "MAC1", -50), Rssi(30, "MAC2", -60)]
    assert (scans.truth.floors.tolist(), runs.surveys[0].truth.positions.tolist()) == ([1, 2], [[5, 6]])


def test_the_museum_gives_either_signals_or_gnss(load):
    log = (
        "ACCE;1;101;0;1;9.8;3\nGYRO;1;101;0;0;0.5;3\nMAGN;1;101;10;20;30;3\n"
        "WIFI;2;102;name;20:23:00:00:00:12;2417;-76\n"
        "GNSS;3;1686739901;49.4613;11.1114;380;171;3.02;0.4;18;8\n"
        "POSI;4;1;49.46142;11.11088;-2;100\n"
    )
    names = [*museum.SURVEYS, *museum.WALKS]
    files = {f"01 Logfiles/IPIN2023_T3_TrainingTrial{name}.txt": log for name in names}
    signals, gnss = (load(f"ipin2023_museum/{part}", files) for part in ("signals", "gnss"))
    indoors, outdoors = (runs.scored["51_repetition02"] for runs in (signals, gnss))
    imu = Imu(1, (1, 0, 9.8), (0, 0, 0.5))
    assert (len(signals.surveys), len(gnss.surveys), len(set(names))) == (12, 0, 18)
    assert list(indoors.readings()) == [imu, Rssi(2, "20:23:00:00:00:12", -76)]
    assert list(outdoors.readings()) == [imu, GnssFix(3, 49.4613, 11.1114, 380, sigma=2)]
    assert (outdoors.site.datum, outdoors.truth.floors.tolist()) == (museum.DATUM, [-2])
    assert outdoors.truth.positions[0] == pytest.approx([0, 11.12], abs=0.01)


@pytest.mark.parametrize("text", ["", "<!DOCTYPE html>\n<p>Not found</p>", "{: ["])
@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("ghent_iiot", "meta_IIoT_19.csv"),
        ("inha_drone/spread", "sequence1/anchor.yaml"),
        ("ble_rssi_tetam", "set_1/tetam_multi_rssi.hst"),
        ("wifi_sod", "Testing_CETC331.csv"),
        ("ipin2023_museum/gnss", "IPIN2023_T3_TrainingTrial51_repetition02.txt"),
    ],
)
def test_a_failed_download_asks_for_another(load, name, file, text):
    with pytest.raises(InputError, match="download it again"):
        load(name, {file: text})
