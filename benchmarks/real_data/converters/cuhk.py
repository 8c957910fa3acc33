"""CUHK-Shenzhen's trolley: three UWB tags range to eight anchors at 100 Hz, under motion capture."""

from datetime import datetime, timezone
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, recording_of, site_of
from benchmarks.real_data.download import Download, Folder, blaming, github, lines
from indoor_loc.estimate import Array
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Truth
from indoor_loc.robot import Robot

SITE = site_of(
    {
        0: (-3.4203, 3.0053, 1.0442),
        1: (0.0016, 3.0110, 1.0446),
        2: (3.6056, 2.9795, 1.0463),
        3: (3.6011, -0.0008, 1.0422),
        4: (3.5674, -3.0087, 1.0443),
        5: (-0.0072, -2.9652, 1.0444),
        6: (-3.4673, -2.9587, 1.0445),
        7: (-3.4858, -0.0098, 1.0457),
    }
)
ROBOT = Robot(
    "wheeled",
    height=0.964,
    tags={"0": (-0.0689, -0.1423, 0.0011), "1": (-0.0750, 0.1402, 0.0016), "2": (0.2034, 0.1451, -0.0008)},
)
TRUTH_EVERY = 10


def convert(folder: Folder) -> Runs:
    pairs = list(product(SITE.anchors, ROBOT.tags))
    ranges = [
        Range(stamp, anchor, distance, tag=tag)
        for stamp, *distances in _table(folder.find("UWB_dynamic_exp_fast.csv")).tolist()
        for (anchor, tag), distance in zip(pairs, distances, strict=True)
        if distance > 0
    ]
    true = _table(folder.find("motion_capture_dynamic_exp_fast.csv"))
    true = true[np.isfinite(true).all(axis=1)][::TRUTH_EVERY]
    yaws = 2 * np.arctan2(true[:, 6], true[:, 5])  # The documented order, w first, does not fit the ranges.
    return Runs({"fast": recording_of(SITE, ROBOT, ranges, Truth(true[:, 0], true[:, 1:3], yaws))})


def _table(path: Path) -> Array:
    """Seconds, then the other cells, with NaN for the empty ones."""
    rows = [line.split(",") for line in lines(path) if line[0].isdigit()]
    with blaming(path):
        return np.array(
            [[_seconds(time), *(float(cell or "nan") for cell in cells)] for time, *cells in rows]
        )


def _seconds(text: str) -> float:
    return datetime.strptime(text, "%Y-%m-%d %H:%M:%S.%f").replace(tzinfo=timezone.utc).timestamp()


_SOURCE = github(
    "LIAS-CUHKSZ/Efficient-Pose-Estimation-via-UWB-measurements",
    "cabd39232cb855d3c1160ed16692034f4d41a092",
    "Planar_Dataset/Dynamic",
)
DATA_SET = DataSet("CUHK-Shenzhen, fast", "UWB from three tags", Download("cuhksz_planar", _SOURCE), convert)
