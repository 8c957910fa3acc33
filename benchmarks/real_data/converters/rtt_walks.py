"""Phones that creep along tracks and range by Wi-Fi RTT. The ranges were levelled, so heights are 0."""

import math
from functools import partial

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, named_site, recording_of
from benchmarks.real_data.download import Download, Folder, github, records
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot

RUNS = {"Laboratory": ("113", "124", "213", "224"), "Library": ("213", "224", "413", "424")}
"""The round, then 13 for the first phone or 24 for the second."""


def convert(room: str, folder: Folder) -> Runs:
    listed = records(folder.find(f"AP_idx_{room}.csv", f"{room}/access_points.csv"))
    places = {row[""]: (row["x"], row["y"], "0") for row in listed}
    files = {run: folder.find(f"{room}/{run[0]}/{run}.csv", f"{room}/{run}.csv") for run in RUNS[room]}
    return Runs({run: _round(places, records(path)) for run, path in files.items()})


def _round(places: dict[str, tuple[str, str, str]], rows: list[dict[str, str]]) -> Recording:
    clock = next(iter(rows[0]))
    stamps = [float(row[clock]) / 1e3 for row in rows]
    ranges = []
    for stamp, row in zip(stamps, rows, strict=True):
        for name in places:
            distance = float(row.get(f"{name} RTT Distance (m)") or 0)
            if distance and math.isfinite(distance):
                ranges.append(Range(stamp, name, distance, float(row[f"{name} RTT std (m)"])))
    # Some of the listed access points are placeholders, which are never heard.
    site = named_site({reading.anchor: places[reading.anchor] for reading in ranges}, "wifi")
    truth = Truth(np.array(stamps), np.array([_true_place(row) for row in rows]))
    return recording_of(site, Robot("wheeled", 0.0), ranges, truth)


def _true_place(row: dict[str, str]) -> tuple[float, float]:
    """From two columns, or from one that holds "[x, y]"."""
    x, y = ",".join(cell for name, cell in row.items() if "Ground Truth" in name).strip("[]").split(",")
    return float(x), float(y)


_SOURCE = github(
    "haiyaoyu/RTT-Indoor-localization-data-set", "2b19c6c0db0e54f07800802fdf261ea3835ca478", "raw_data"
)
_DOWNLOAD = Download("rtt_walks", _SOURCE)
DATA_SETS = [
    DataSet(
        f"RTT {room.lower()}, four runs", "Wi-Fi RTT", _DOWNLOAD, partial(convert, room), part=room.lower()
    )
    for room in RUNS
]
