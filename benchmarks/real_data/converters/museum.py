"""IPIN 2023, track 3: a phone carried through a museum on three floors. The middle one is not surveyed."""

from dataclasses import replace

from benchmarks.real_data.data_set import DataSet, Runs, recording_of
from benchmarks.real_data.download import Download, Folder, blaming, github
from indoor_loc.measurements import GnssFix, Imu, Measurement, Pressure, Rssi
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.sensor_data_log import read_sensor_data_log
from indoor_loc.robot import Robot
from indoor_loc.site import Datum, Site

SURVEYS = [f"{route:02}_repetition01" for route in (*range(1, 6), *range(21, 28))]
"""The first walk of each route that keeps to one floor."""
WALKS = ["51_repetition02", "52_repetition01", *(f"{route:02}_repetition03" for route in (2, 4, 22, 24))]
"""The two that take the stairs, and four surveyed routes walked again."""
DATUM = Datum(49.46132, 11.11088)


def convert_signals(folder: Folder) -> Runs:
    walks = {name: _walk(folder, name, gnss=False) for name in WALKS}
    return Runs(walks, [_walk(folder, name, gnss=False) for name in SURVEYS])


def convert_gnss(folder: Folder) -> Runs:
    return Runs({name: _walk(folder, name, gnss=True) for name in WALKS})


def _walk(folder: Folder, name: str, gnss: bool) -> Recording:
    """The heading comes from the phone's own attitude, so its raw magnetometer is left out."""
    path = folder.find(f"IPIN2023_T3_TrainingTrial{name}.txt")
    with blaming(path):
        log = read_sensor_data_log(path, DATUM[:2])
        if log.truth is None:
            raise ValueError("no marks")
        readings: list[Measurement] = [
            replace(r, magnetic_field=None) for r in log.readings if isinstance(r, Imu)
        ]
        readings += [r for r in log.readings if isinstance(r, GnssFix if gnss else (Rssi, Pressure))]
        site = Site(yaw=0.0, datum=DATUM) if gnss else Site()
        return recording_of(site, Robot("pedestrian", 1.2), readings, log.truth)


_SOURCE = github(
    "Kenny5269/2023_IPIN_Competition_Track03", "da1b24b67f48a48a5e69ef35c1fd33d3f03b1592", "01 Logfiles"
)
_DOWNLOAD = Download("ipin2023_museum", _SOURCE)
DATA_SETS = (
    DataSet(
        "Museum, six walks, calibrated on 12 others",
        "Steps, Wi-Fi, Bluetooth, barometer",
        _DOWNLOAD,
        convert_signals,
        part="signals",
    ),
    DataSet("Museum, six walks, with no survey", "Steps, GNSS", _DOWNLOAD, convert_gnss, part="gnss"),
)
