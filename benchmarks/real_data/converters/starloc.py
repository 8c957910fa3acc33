"""STAR-loc: a hand-held rig with two UWB tags and an IMU. Every row carries the rig's true pose."""

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.real_data.data_set import DataSet, Runs, imu_readings, label, recording_of, site_of, vector
from benchmarks.real_data.download import Download, Folder, github, records
from indoor_loc.estimate import Array
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Truth
from indoor_loc.robot import Robot

RUN = "loop-2d-fast_s1"
# The authors' uwb_markers_v1.csv, under the radios' ids. That file numbers the markers differently.
SITE = site_of(
    {
        4: (-3.064, -3.051, 2.014),
        5: (0.198, -0.891, 2.844),
        6: (3.005, 2.959, 0.936),
        7: (-2.970, 3.083, 0.821),
        9: (2.989, -3.002, 2.069),
        10: (-3.064, -0.003, 1.220),
        11: (-3.034, 3.042, 2.074),
        12: (2.987, 2.977, 2.195),
    }
)
ROBOT = Robot("free", tags={"1": (-0.085, -0.207, 0.069), "2": (-0.085, 0.0, 0.069)})
IMU_TO_RIG = Rotation.from_quat([0.997, 0, 0.076, 0])
"""The IMU hangs upside down. Like the lever arms, this was worked out from the columns of truth."""
TRUTH_EVERY = 10


def convert(folder: Folder) -> Runs:
    uwb, imu = (records(folder.find(f"{RUN}/{name}.csv")) for name in ("uwb", "imu"))
    ranges = [
        Range(float(row["time_s"]), label(row["to_id"]), float(row["range"]), tag=label(row["from_id"]))
        for row in uwb
    ]
    forces, turns = (
        IMU_TO_RIG.apply(_xyz(imu, name)) for name in ("linear_acceleration_", "angular_velocity_")
    )
    truth = Truth(_stamps(uwb[::TRUTH_EVERY]), _xyz(uwb[::TRUTH_EVERY]))
    return Runs(
        {RUN: recording_of(SITE, ROBOT, [*imu_readings(_stamps(imu), forces, turns), *ranges], truth)}
    )


def _stamps(rows: list[dict[str, str]]) -> Array:
    return np.array([float(row["time_s"]) for row in rows])


def _xyz(rows: list[dict[str, str]], prefix: str = "") -> Array:
    return np.array([vector(row[prefix + axis] for axis in "xyz") for row in rows])


_SOURCE = github("utiasASRL/starloc", "d3ad541c9c9d9c7f7cbfa5064a13fc81aebeb9e2", f"data/{RUN}")
DATA_SET = DataSet(f"STAR-loc, {RUN}", "UWB from two tags, IMU", Download("starloc", _SOURCE), convert)
