"""Walks with a Bluetooth tag in a 6.3 m square. An anchor midway along each side measures angles."""

import math

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, cells, recording_of
from benchmarks.real_data.download import Download, Folder, github, numbers, records
from indoor_loc.core.interpolation import interpolate
from indoor_loc.measurements import Bearing
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

WALKS = {"rectangular-edge": ("", "-low"), "rectangular-mid": ("", "-2", "-low", "-reverse")}
"""The anchors kept one log for each route. Each walk of it has its own file of marks, with this suffix."""
SITE = Site(
    {
        "1": Anchor((3.15, 6.3, 1.4), "ble", yaw=math.radians(-90)),
        "2": Anchor((6.3, 3.15, 1.4), "ble", yaw=math.radians(-180)),
        "3": Anchor((3.15, 0.0, 1.4), "ble", yaw=math.radians(90)),
        "4": Anchor((0.0, 3.15, 1.4), "ble", yaw=0.0),
    }
)
TRUTH_PERIOD_MS = 500
LEAD_IN = 5.0
"""Seconds of bearings kept from before the first mark."""


def convert(folder: Folder) -> Runs:
    walks = {}
    for route, suffixes in WALKS.items():
        bearings = [bearing for anchor in SITE.anchors for bearing in _bearings(folder, route, anchor)]
        for suffix in suffixes:
            marks = folder.find(f"0416/gt/{route}{suffix}.csv", f"0416/{route}/gt{suffix}.csv")
            walks[route + suffix] = _walk(bearings, records(marks))
    return Runs(walks)


def _bearings(folder: Folder, route: str, anchor: str) -> list[Bearing]:
    log = folder.find(f"0416/beacons/{route}/anchor{anchor}.csv", f"0416/{route}/anchor{anchor}.csv")
    return [
        Bearing(ms / 1e3, anchor, -math.radians(clockwise), math.radians(elevation))
        for ms, clockwise, elevation in numbers(log, ",", usecols=(0, 3, 4)).tolist()
    ]


def _walk(bearings: list[Bearing], marks: list[dict[str, str]]) -> Recording:
    """There is a mark at each turn, in centimetres."""
    times, places = cells(marks, "StartTimestamp")[:, 0], cells(marks, "X", "Y", "Z") / 100
    ms = np.arange(times[0], times[-1], TRUTH_PERIOD_MS, dtype=float)
    truth = Truth(ms / 1e3, interpolate(ms, times, places[:, :2]))
    start, end = truth.stamps[0] - LEAD_IN, truth.stamps[-1]
    heard = (bearing for bearing in bearings if start <= bearing.stamp <= end)
    return recording_of(SITE, Robot("pedestrian", float(places[0, 2])), heard, truth)


_SOURCE = github("Byongho96/ble-localization", "c90764cb9c06a0da20b2a1ebb35990202106bd99", "dataset/0416")
DATA_SET = DataSet("Square room, six walks", "Bluetooth bearings", Download("ble_aoa_room", _SOURCE), convert)
