"""Intel's Wi-Fi RTT walks in an office. Each row has a range, and where both its ends were."""

from benchmarks.real_data.data_set import DataSet, Runs, label, recording_of, site_of
from benchmarks.real_data.download import Download, Folder, github, numbers
from indoor_loc.estimate import Array
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot

RUNS = [f"Office{number}_80MHz" for number in (1, 2, 3)]


def convert(folder: Folder) -> Runs:
    return Runs({run: _walk(numbers(folder.find(f"{run}.csv"), ",", usecols=range(9))) for run in RUNS})


def _walk(table: Array) -> Recording:
    stamps, distances, responders = table[:, [0, 4, 8]].T.tolist()
    site = site_of(dict(zip(responders, table[:, 5:8].tolist(), strict=True)), "wifi")
    ranges = map(Range, stamps, map(label, responders), distances)
    return recording_of(site, Robot("pedestrian", 1.4), ranges, Truth(table[:, 0], table[:, 1:3]))


_SOURCE = github(
    "intel/WiFi-Location-Core-PE-and-Measurement-Database",
    "9f9bc00fa2016f255c7daaf31d42602abf36000f",
    "FtmPE/data",
)
DATA_SET = DataSet("Intel offices 1 to 3", "Wi-Fi RTT", Download("intel_ftm", _SOURCE), convert)
