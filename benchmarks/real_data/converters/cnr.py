"""CNR's walks with a Bluetooth tag round the neck, among four anchors that measure angles."""

import math

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, label, recording_of
from benchmarks.real_data.download import Download, Folder, github, numbers
from indoor_loc.core.interpolation import interpolate
from indoor_loc.estimate import Array
from indoor_loc.measurements import Bearing
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

RUNS = [f"use-case{path}_run{run}" for path in (1, 2, 3) for run in (1, 2)]
SITE = Site(
    {
        "6501": Anchor((0.0, 3.0, 2.3), "ble", yaw=0.0),
        "6502": Anchor((6.0, 0.0, 2.3), "ble", yaw=math.radians(90)),
        "6503": Anchor((12.0, 3.0, 2.3), "ble", yaw=math.radians(180)),
        "6504": Anchor((6.0, 6.0, 2.3), "ble", yaw=math.radians(270)),
    }
)
TRUTH_PERIOD_MS = 500


def convert(folder: Folder) -> Runs:
    return Runs({run: _walk(folder, run) for run in RUNS})


def _walk(folder: Folder, run: str) -> Recording:
    reports = numbers(folder.find(f"beacons_mobility_{run}.csv"), ",", usecols=(0, 7, 3, 4))
    bearings = [
        Bearing(ms / 1e3, label(anchor), -math.radians(clockwise), math.radians(elevation))
        for ms, anchor, clockwise, elevation in reports.tolist()
    ]
    marks = numbers(folder.find(f"gt_mobility_{run}.csv"), ",", usecols=range(4))
    return recording_of(SITE, Robot("pedestrian", 1.13), bearings, _truth(marks))


def _truth(marks: Array) -> Truth:
    """A mark has times of arrival and, if the walker stood there, of leaving, and a place in centimetres."""
    times, places = marks[:, :2].ravel(), np.repeat(marks[:, 2:], 2, axis=0) / 100
    known = np.argsort(times)[: np.isfinite(times).sum()]
    stamps = np.arange(times[known[0]], times[known[-1]], TRUTH_PERIOD_MS, dtype=float)
    return Truth(stamps / 1e3, interpolate(stamps, times[known], places[known]))


_SOURCE = github("Byongho96/ble-localization", "c90764cb9c06a0da20b2a1ebb35990202106bd99", "dataset/mobility")
DATA_SET = DataSet("CNR, six walks", "Bluetooth bearings", Download("ble_aoa_cnr", _SOURCE), convert)
