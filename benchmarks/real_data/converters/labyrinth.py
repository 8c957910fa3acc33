"""TU Chemnitz's Labyrinth: a small robot among four UWB anchors. Each line starts with its kind."""

from collections import defaultdict

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, label, recording_of, site_of
from benchmarks.real_data.download import Download, Folder, blaming, github, lines
from indoor_loc.measurements import Odometry, Range
from indoor_loc.recordings.recording import Truth
from indoor_loc.robot import Robot


def convert(folder: Folder) -> Runs:
    path, rows = folder.find("Data_Indoor_UWB.txt"), defaultdict(list)
    with blaming(path):
        for kind, *values in map(str.split, lines(path)):
            rows[kind].append([float(value) for value in values])
        site = site_of({anchor: (x, y, 0) for _, _, _, x, y, anchor in rows["range2"]})
        ranges = [Range(stamp, label(anchor), distance) for stamp, distance, *_, anchor in rows["range2"]]
        # The data fit this reading. Their readme swaps the wheels, and calls half the track the whole.
        odometry = [
            Odometry(stamp, (left + right) / 2, (right - left) / (2 * half_track))
            for stamp, left, right, _, half_track, *_ in rows["odom2diff"]
        ]
        true = np.array(rows["gt2"])
        truth = Truth(true[:, 0], true[:, 1:3])
    return Runs({"run": recording_of(site, Robot("wheeled", 0.0), [*odometry, *ranges], truth)})


_SOURCE = github("TUC-ProAut/libRSF", "472342e3f3383eb3728292257cd1a33e08b07d28", "datasets/Indoor UWB")
DATA_SET = DataSet("Labyrinth", "UWB, odometry", Download("tuc_labyrinth", _SOURCE), convert, smoothed=True)
