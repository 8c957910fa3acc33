"""Carnegie Mellon's Plaza 1: a lawn mower among four radio beacons, as a MATLAB file."""

import io

import numpy as np
from scipy.io import loadmat

from benchmarks.real_data.data_set import DataSet, Runs, label, recording_of, site_of
from benchmarks.real_data.download import Download, Folder, blaming, content, github
from indoor_loc.measurements import Odometry, Range
from indoor_loc.recordings.recording import Truth
from indoor_loc.robot import Robot


def convert(folder: Folder) -> Runs:
    path = folder.find("Plaza1_.mat")
    with blaming(path):
        tables = loadmat(io.BytesIO(content(path)))
        beacons, heard, increments, true = (tables[name] for name in ("TL", "TD", "DR", "GT"))
    site = site_of({beacon: (x, y, 0) for beacon, x, y in beacons})
    ranges = [Range(stamp, label(beacon), distance) for stamp, _, beacon, distance in heard.tolist()]
    stamps = increments[:, :1]
    rates = np.hstack((stamps[1:], increments[1:, 1:3] / np.diff(stamps, axis=0)))
    readings: list[Odometry | Range] = [*(Odometry(*row) for row in rates.tolist()), *ranges]
    return Runs({"1": recording_of(site, Robot("wheeled", 0.0), readings, Truth(true[:, 0], true[:, 1:3]))})


_SOURCE = github("borglab/gtsam", "0ffe6c930302ebd297484e65e6e8d467c91d26b0", "examples/Data")
DATA_SET = DataSet(
    "Plaza 1", "Radio ranges, odometry", Download("cmu_plaza", _SOURCE), convert, smoothed=True
)
