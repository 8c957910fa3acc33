"""Bui's tag on the floor, moved in steps of 5 cm, and three DW3000 anchors. Only its stops are scored."""

from functools import partial

from benchmarks.real_data.data_set import DataSet, Runs, cells, named_site, recording_of
from benchmarks.real_data.download import Download, Folder, github, records
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot

SITE = named_site(
    {"e05a1b1fafc4": (2.8, 0.0, 1.31), "48e72903b3fc": (0.1, 0.0, 2.0), "83a8d3e15c4": (1.86, 4.1, 2.1)}
)
"""From the author's scripts, as is the tag's height."""
TRUTH_EVERY = 10


def convert(experiment: int, folder: Folder) -> Runs:
    runs = [f"exp{experiment}_{repeat}" for repeat in (1, 2, 3)]
    return Runs({run: _run(folder, run) for run in runs})


def _run(folder: Folder, run: str) -> Recording:
    ranges = [
        Range(float(row["timestamp_ns"]) / 1e9, row["mac_address"], float(row["distance"]))
        for row in records(folder.find(f"{run}/uwb_data_1.csv"))
    ]
    stops = [row for row in records(folder.find(f"{run}/mqtt_ground_truth.csv")) if row["state"] == "Stop"]
    true = cells(stops[::TRUTH_EVERY], "timestamp_ns", "gt_pos_x", "gt_pos_y")
    return recording_of(SITE, Robot("wheeled", 0.015), ranges, Truth(true[:, 0] / 1e9, true[:, 1:]))


_SOURCE = github("ngbui101/bachelorarbeit-uwb-imu-ekf", "979a745a544a21d273038608a305658647854405", "results")
DATA_SETS = [
    DataSet(
        title, "UWB from three anchors", Download("bui_room", _SOURCE), partial(convert, number), part=part
    )
    for number, part, title in (
        (1, "clear", "Bui, in the clear"),
        (2, "wall", "Bui, behind a wall"),
        (3, "blocked", "Bui, mostly one anchor heard"),
    )
]
