"""UTIL's early flights: TDoA, an IMU and motion capture, in a Crazyflie's micro-SD logs."""

import io
import struct
import zlib
from collections import defaultdict
from pathlib import Path
from typing import BinaryIO

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, imu_readings, label, recording_of, site_of
from benchmarks.real_data.download import Download, Folder, blaming, content, github
from indoor_loc.core.interpolation import interpolate
from indoor_loc.estimate import Array
from indoor_loc.measurements import RangeDifference
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot

RUNS = "0425-traj1", "const3-tdoa2-obs-log1"
# The authors' third constellation. Their April survey agrees with it to a centimetre.
SITE = site_of(
    {
        0: (-3.040, -4.030, 0.209),
        1: (-3.232, 3.756, 2.947),
        2: (3.677, 3.716, 0.174),
        3: (4.104, -4.274, 3.202),
        4: (-3.042, -4.410, 3.043),
        5: (3.918, -3.786, 0.198),
        6: (4.062, 3.855, 3.141),
        7: (-3.169, 3.352, 0.179),
    }
)
ROBOT = Robot("free", tags={"0": (-0.01245, 0.00127, 0.0908)})
ONE_G = 9.81
TRUTH_EVERY = 20
_VERSION_2 = b"\xbc\x02\x00"


def convert(folder: Folder) -> Runs:
    return Runs({run: _flight(_events(folder.find(run))) for run in RUNS})


def _flight(events: dict[str, Array]) -> Recording:
    differences = [
        RangeDifference(stamp, label(anchor), label(reference), difference)
        for stamp, reference, anchor, difference in events["estTDOA"].tolist()
    ]
    forces, turns, true = events["estAcceleration"], events["estGyroscope"], events["estPose"][::TRUTH_EVERY]
    degrees = interpolate(forces[:, 0], turns[:, 0], turns[:, 1:])
    imu = imu_readings(forces[:, 0], forces[:, 1:] * ONE_G, np.radians(degrees))
    return recording_of(SITE, ROBOT, [*imu, *differences], Truth(true[:, 0], true[:, 1:4]))


def _events(path: Path) -> dict[str, Array]:
    """For each kind of event, rows of seconds and its values."""
    data, rows = content(path), defaultdict(list)
    with blaming(path):
        if not data.startswith(_VERSION_2) or zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
            raise ValueError("its header or checksum is wrong")
        log = io.BytesIO(data[len(_VERSION_2) : -4])
        kinds = dict(_kind(log) for _ in range(_short(log.read(2))))
        while key := log.read(2):
            name, layout = kinds[key]
            microseconds, *values = layout.unpack(log.read(layout.size))
            rows[name].append([microseconds * 1e-6, *values])
    return {name: np.array(table) for name, table in rows.items()}


def _kind(log: BinaryIO) -> tuple[bytes, tuple[str, struct.Struct]]:
    """An entry of the header. It spells each variable as name(c), where c is a code of `struct`."""
    key, name = log.read(2), _word(log)
    variables = [_word(log) for _ in range(_short(log.read(2)))]
    return key, (name, struct.Struct("<Q" + "".join(variable[-2] for variable in variables)))


def _word(log: BinaryIO) -> str:
    return b"".join(iter(lambda: log.read(1) or b"\0", b"\0")).decode()


def _short(data: bytes) -> int:
    return int.from_bytes(data, "little")


_SOURCE = " and ".join(
    github("utiasDSL/util-uwb-dataset", commit, part)
    for commit, part in (
        ("4ec8f8ae60323b4850ab3747ecc3cd98ed2f4c00", "UWB_Dataset/sd-card-data/cf_data"),
        ("1342e5d7406c2083b2fdb449e7e9cb96b453f74b", "dataset/flight-dataset/const3"),
    )
)
DATA_SET = DataSet(f"UTIL, {' and '.join(RUNS)}", "TDoA, IMU", Download("util_tdoa", _SOURCE), convert)
