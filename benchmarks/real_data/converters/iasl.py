"""i-ASL's drone: LinkTrack ranges and an IMU in ROS 1 bags, with motion capture in tables beside them."""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.real_data.bags import example_files
from benchmarks.real_data.data_set import DataSet, Runs, recording_of, site_of
from benchmarks.real_data.download import Download, Folder, github, numbers
from indoor_loc.measurements import Range
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.recordings.robot_file import write_robot
from indoor_loc.recordings.site_file import write_site
from indoor_loc.robot import Robot

_FLOOR = (0, 0), (0, 8), (8.86, 8), (8.86, 0)
SITE = site_of(dict(enumerate(((x, y, z) for z, (x, y) in product((0, 2.2), _FLOOR)), 1)))
ROBOT = Robot("free")
TRUTH_FRAMES = {"1": (1.352, -0.017, (4.443, 4.047, 0.124)), "2": (-0.610, -0.012, (4.467, 4.020, 0.012))}
"""Truth's clock at the first range, and its yaw and origin. None is published; these fit the raw ranges."""


def convert(folder: Folder) -> Runs:
    return Runs({run: _flight(folder, run) for run in TRUTH_FRAMES})


def _flight(folder: Folder, run: str) -> Recording:
    with tempfile.TemporaryDirectory() as scratch:
        files = example_files("iasl", Path(scratch))
        write_site(SITE, files["site"])
        write_robot(ROBOT, files["robot"])
        bag = open_recording(
            folder.find(f"0612_hw{run}.bag"), files["site"], files["robot"], mapping=files["mapping"]
        )
        readings = list(bag.readings())
    first_range = min(reading.stamp for reading in readings if isinstance(reading, Range))
    clock, yaw, origin = TRUTH_FRAMES[run]
    true = numbers(folder.find(f"scenario{run}/gt.csv"), "\t", usecols=range(4))
    true = true[np.isfinite(true).all(axis=1) & true[:, 1:].any(axis=1)]  # A dropout is a row of zeros.
    positions = Rotation.from_euler("z", yaw).apply(true[:, 1:]) + origin
    return recording_of(SITE, ROBOT, readings, Truth(true[:, 0] - clock + first_range, positions))


_SOURCE = github("i-ASL/uwb_imu_dataset", "41e585b47d84e810d7b448bdb21e3d98a8a9423e", "all")
DATA_SET = DataSet("i-ASL drone, runs 1 and 2", "UWB, IMU", Download("iasl_drone", _SOURCE), convert)
