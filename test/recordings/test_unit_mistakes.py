from dataclasses import replace

import pytest
from straight_walk import walk
from test_recording_folders import opened

from indoor_loc.cli.main import main
from indoor_loc.errors import InputError
from indoor_loc.recordings.folder import write_folder

LIGHT = "t,luminaire,rss\n0,L,1\n800,L,1"
IMU = "t,ax,ay,az,gx,gy,gz\n"


def mostly(usual, rare):
    return "".join(f"{k / 10},{rare if k % 10 == 0 else usual}\n" for k in range(100))


@pytest.mark.parametrize(
    ("table", "text", "column", "unit"),
    [
        ("ranges", "t,anchor,range\n1,a,4200", "range", "mm"),
        ("tdoa", "t,anchor,reference,difference\n1,a,b,-1200", "difference", "mm"),
        ("bearings", "t,anchor,azimuth\n1,a,-24", "azimuth", "deg"),
        ("bearings", "t,anchor,azimuth,elevation\n1,a,0.4,-20\n2,a,0.4,", "elevation", "deg"),
        ("rssi", "t,anchor,rssi,age\n1,a,-50,1500", "age", "ms"),
        ("imu", IMU + "1,0,0,1,0,0,0", "ax", "g"),
        ("imu", IMU + "1,0,0,1000,0,0,0", "ax", "mg"),
        ("imu", IMU + "1,0,0,9.8,0,0,45", "gx", "deg/s"),
        ("odometry", "t,vx,wz\n1,500,0", "vx", "mm/s"),
        ("odometry", "t,vx,wz\n1,0.5,-30", "wz", "deg/s"),
        ("truth", "t,x,y\n1,0,0\n2,500,0\n3,1000,0", "x", "mm"),
    ],
)
def test_impossible_values_are_refused_until_the_header_gives_a_unit(tmp_path, table, text, column, unit):
    with pytest.raises(InputError) as refusal:
        opened(tmp_path, light=LIGHT, **{table: text})
    assert f"{table}.csv" in str(refusal.value)
    assert f"'{column} ({unit})'" in str(refusal.value)
    header, _, rows = text.partition("\n")
    together = {"ax": ("ax", "ay", "az"), "gx": ("gx", "gy", "gz"), "x": ("x", "y")}.get(column, [column])
    header = ",".join(f"{name} ({unit})" if name in together else name for name in header.split(","))
    assert opened(tmp_path, light=LIGHT, **{table: f"{header}\n{rows}"}).notices == ()


def test_a_stated_unit_is_believed(tmp_path):
    recording = opened(tmp_path, ranges="t,anchor,range (m)\n1,a,2400")
    assert (next(recording.readings()).distance, recording.notices) == (2400, ())


@pytest.mark.parametrize(
    ("table", "text", "notice"),
    [
        ("ranges", "t,anchor,range\n1,a,220", "range look like cm"),
        ("ranges", "t,anchor,range (mm),sigma\n1,a,4200,100", "sigma look like mm"),
        ("odometry", "t,vx,wz\n" + mostly("0.5,0", "0.5,25"), "wz look like deg/s"),
        ("odometry", "t,vx,wz\n" + mostly("0,0", "400,0"), "vx look like mm/s"),
        ("imu", IMU + mostly("0,0,9.8,0,0,0.1", "0,0,9.8,0,0,25"), "gz look like deg/s"),
        ("gnss", "t,lat,lon,alt\n1,50,8,120000", "altitude look like mm"),
        ("truth", "t,x,y\n1,0,0\n2,50,0\n3,100,0", "x, y look like mm or cm"),
        ("truth", "t,x,y,yaw\n1,0,0,10\n2,0,0,30\n3,0,0,50", "yaw look like deg"),
    ],
    ids=lambda value: value[:20],
)
def test_unlikely_values_get_a_notice(tmp_path, table, text, notice):
    assert notice in opened(tmp_path, light=LIGHT, **{table: text}).notices[0]


def test_a_stretch_of_wild_values_and_a_count_of_turns_are_no_unit_mistake(tmp_path):
    ranges = "t,anchor,range\n" + "".join(f"{k / 8},a,{65535 if k < 2500 else 4}\n" for k in range(9000))
    truth = "t,x,y,yaw\n" + "".join(f"{k},0,0,{k / 2}\n" for k in range(100))
    assert opened(tmp_path, ranges=ranges, truth=truth).notices == ()


def test_the_notice_is_printed_and_in_the_report(tmp_path, capsys):
    readings = [replace(reading, sigma=100.0) for reading in walk(1.0).readings()]
    write_folder(replace(walk(1.0), readings=lambda: iter(readings)), tmp_path)
    assert main(["replay", str(tmp_path), "--out", str(tmp_path / "out"), "--method", "snapshot"]) == 0
    assert "sigma look like mm" in capsys.readouterr().err
    assert "sigma look like mm" in (tmp_path / "out/report.html").read_text()
