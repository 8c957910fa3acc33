"""TU Dresden's HYMN: Wi-Fi and Bluetooth ranges at rest. The first minute at every fourth place is used."""

import math
from functools import partial

from benchmarks.real_data.data_set import DataSet, Runs, cells, grouped, named_site, recording_of
from benchmarks.real_data.download import Download, Folder, github, records
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Radio, Site

ANCHORS = {
    "wifi": ("WIFI_03", "WIFI_02", "WIFI_04", "WIFI_05", "WIFI_01", "WIFI_06"),
    "ble": ("BLE_03", "BLE_04", "BLE_02", "BLE_05", "BLE_01"),
}
"""The survey's names for a row's ranges, as in the authors' loader. The rows number them otherwise."""
PLACE_EVERY, STAY_MS = 4, 60_000


def convert(radio: Radio, folder: Folder) -> Runs:
    survey = {
        row["point_id"]: (row["X_LOCAL"], row["Y_LOCAL"], row["Z_LOCAL"])
        for row in records(folder.find("anchor_coordinates.csv"))
    }
    site = named_site({name: survey[name] for name in ANCHORS[radio]}, radio)
    stays = grouped((row for row in records(folder.find(f"{radio}.csv")) if row["ts"]), "point_id")
    return Runs({place: _stay(site, radio, stays[place]) for place in list(stays)[::PLACE_EVERY]})


def _stay(site: Site, radio: Radio, rows: list[dict[str, str]]) -> Recording:
    rows = sorted(rows, key=lambda row: float(row["ts"]))
    rows = [row for row in rows if float(row["ts"]) < float(rows[0]["ts"]) + STAY_MS]
    ranges = [
        Range(float(row["ts"]) / 1e3, anchor, distance)
        for row in rows
        for anchor, distance in zip(
            ANCHORS[radio], map(float, row["ranges"].strip("[]").split(",")), strict=True
        )
        if math.isfinite(distance)
    ]
    true = cells(rows, "ts", *(f"{axis}_LOCAL_{radio.upper()}" for axis in "XYZ"))
    robot = Robot("wheeled", float(true[0, 3]))
    return recording_of(site, robot, ranges, Truth(true[:, 0] / 1e3, true[:, 1:3]))


_SOURCE = github(
    "TUD-ITVS/hymn-localization-ipin2026", "62c9fd7a75664d966a6448db13e05b1732438fe7", "Code/data"
)
_DOWNLOAD = Download("ranges_hymn", _SOURCE)
DATA_SETS = (
    DataSet("HYMN Wi-Fi, parked at 12 places", "Wi-Fi RTT", _DOWNLOAD, partial(convert, "wifi"), part="wifi"),
    DataSet(
        "HYMN Bluetooth, parked at 12 places",
        "Bluetooth ranges",
        _DOWNLOAD,
        partial(convert, "ble"),
        part="ble",
    ),
)
