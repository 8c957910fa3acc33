"""Wuhan University's robot under five lamps, with an IMU. Its files have north first, so x and y swap."""

from dataclasses import replace

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, imu_readings, recording_of
from benchmarks.real_data.download import Download, Folder, github, numbers
from indoor_loc.luminaire import Luminaire
from indoor_loc.measurements import Imu, Light
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Site

LAMPS = {
    "1": Luminaire((0.351, 1.342, 2.832), gain=260.3664, order=0.7),
    "2": Luminaire((3.560, 1.150, 2.841), gain=292.3724, order=0.9),
    "3": Luminaire((1.711, 3.305, 2.840), gain=203.2128, order=0.9),
    "4": Luminaire((3.500, 6.249, 2.833), gain=247.6656, order=1.0),
    "5": Luminaire((0.352, 5.972, 2.839), gain=229.1224, order=1.0),
}
RUNS = {
    "c0": ("185802", "185806", "185806", LAMPS),
    "c10": ("185427", "185431", "185427", LAMPS | {"1": replace(LAMPS["1"], gain=254.016)}),
    "s0b": ("171728", "171732", "171728", LAMPS),
}
"""The times of day that name the files of light, IMU and truth, and the authors' lamps for that run."""
SHADED = "190105"
"""Run c0b, in which lamps are often hidden. Its IMU file is a copy of c0's, and is left out."""
IMU_RATE = 200
IMU_TO_BODY = np.array([-1, 1, -1])
"""The IMU faces backwards, with z down."""


def convert(folder: Folder) -> Runs:
    return Runs({run: _drive(folder, *details) for run, details in RUNS.items()})


def convert_shaded(folder: Folder) -> Runs:
    return Runs({"c0b": _drive(folder, SHADED, None, SHADED, LAMPS)})


def _drive(folder: Folder, light: str, imu: str | None, truth: str, lamps: dict[str, Luminaire]) -> Recording:
    # The other columns hold the authors' own fixes, and flags that would give the blockages away.
    levels = numbers(folder.find(f"VLP_2022123_{light}.txt"), usecols=(0, 4, 5, 6, 7, 8))
    lights = [Light(t, *pair) for t, *row in levels.tolist() for pair in zip(lamps, row, strict=True)]
    motion = _motion(folder, imu) if imu else []
    true = numbers(folder.find(f"ground_truth_2022123_{truth}.txt"), usecols=(0, 2, 1))
    site, robot = Site(luminaires=lamps), Robot("wheeled", 0.31)
    return recording_of(site, robot, [*motion, *lights], Truth(true[:, 0], true[:, 1:]))


def _motion(folder: Folder, imu: str) -> list[Imu]:
    increments = numbers(folder.find(f"20221203_{imu}_imu.txt"), usecols=range(7))
    rate = IMU_TO_BODY * IMU_RATE
    return imu_readings(increments[:, 0], increments[:, 1:4] * rate, np.radians(increments[:, 4:]) * rate)


_SOURCE = github("ShawnSun95/OB_GINS_VLP", "546833901545d64b7ae14403a4920e781432acff", "dataset/1203")
DATA_SET = DataSet("Wuhan, c0, c10 and s0b", "Light, IMU", Download("vlp_wuhan_imu", _SOURCE), convert)
DATA_SETS = (
    DATA_SET,
    DataSet("Wuhan, c0b, with lamps hidden", "Light", DATA_SET.download, convert_shaded, part="shaded"),
)
