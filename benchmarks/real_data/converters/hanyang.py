"""Hanyang University's tag outdoors, up to 50 m from four UWB anchors that stand close together.

The truth comes from RTK GNSS, so the GNSS fixes are left out.
"""

from benchmarks.real_data.data_set import DataSet, Runs, cells, label, recording_of, site_of
from benchmarks.real_data.download import Download, Folder, github, records
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot

RUNS = "LOS", "NLOS"
ANCHORS = 12, 3, 5, 9
RANGE_LAG = 0.18
"""Seconds by which the ranges' stamps are later than the truth's. Fitted, as is the tag's height."""


def convert(folder: Folder) -> Runs:
    return Runs({run: _run(folder, f"{run}/Trajectory_A/Case_1") for run in RUNS})


def _run(folder: Folder, case: str) -> Recording:
    logs = {anchor: records(folder.find(f"{case}/A{anchor}.csv")) for anchor in ANCHORS}
    site = site_of({n: cells(log[:1], "field.x", "field.y", "field.z")[0] for n, log in logs.items()})
    ranges = [
        Range(ns / 1e9, label(anchor), distance)
        for anchor, log in logs.items()
        for ns, distance in cells(log, "field.stamp", "field.distanceFromTag").tolist()
    ]
    true = cells(records(folder.find(f"{case}/trajectory.csv")), "timestamp", "x", "y")
    return recording_of(site, Robot("wheeled", 1.0), ranges, Truth(true[:, 0] / 1e9 + RANGE_LAG, true[:, 1:]))


_SOURCE = github("cucudasluv/UWB-dataset", "c12599812e556324eadc763e409ea8f51098dda6", "Dynamic_measurements")
_DOWNLOAD = Download("hanyang_outdoor", _SOURCE)
DATA_SET = DataSet("Hanyang, LOS A1 and NLOS A1", "UWB from outside the anchors", _DOWNLOAD, convert)
