"""Inha University's drone above four low UWB anchors, which stand otherwise in each flight."""

from datetime import datetime
from functools import partial
from operator import attrgetter
from pathlib import Path

import numpy as np
import yaml

from benchmarks.real_data.data_set import DataSet, Runs, cells, named_site, recording_of
from benchmarks.real_data.download import Download, Folder, blaming, content, github, records
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Site

ANCHORS = "1", "2", "3", "4"
EPOCH = datetime(2024, 6, 1)
LONG_PAUSE = 3.0
"""Seconds. Stray rows come before the flight proper, which begins after the last pause longer than this."""
TRUTH_EVERY = 10


def convert(sequences: tuple[int, ...], folder: Folder) -> Runs:
    return Runs({f"seq{number}": _flight(folder, f"sequence{number}") for number in sequences})


def _flight(folder: Folder, sequence: str) -> Recording:
    site = _site(folder.find(f"{sequence}/anchor.yaml"))
    ranges = [
        Range(_seconds(row["Time"]), anchor, float(row["Range"]))
        for anchor in ANCHORS
        for row in records(folder.find(f"{sequence}/anchor_{anchor}.csv"))
    ]
    ranges.sort(key=attrgetter("stamp"))
    starts = np.flatnonzero(np.diff([reading.stamp for reading in ranges], prepend=-np.inf) > LONG_PAUSE)
    flown = [reading for reading in ranges[starts[-1] :] if reading.distance > 0]
    true = records(folder.find(f"{sequence}/gt.csv"))[::TRUTH_EVERY]
    stamps = np.array([_seconds(row["Time"]) for row in true])
    truth = Truth(stamps, cells(true, "Position X", "Position Y", "Position Z"))
    return recording_of(site, Robot("free"), flown, truth)


def _site(path: Path) -> Site:
    with blaming(path):
        try:
            poses = yaml.safe_load(content(path))
            return named_site({name: poses[f"anchor{name}"][0]["position"]["data"] for name in ANCHORS})
        except (yaml.YAMLError, TypeError):
            raise ValueError("no anchor poses") from None


def _seconds(text: str) -> float:
    return (datetime.fromisoformat(text) - EPOCH).total_seconds()


_SOURCE = github(
    "cjhhalla/RCV_uwb_dataset", "1f291020d064b5d09af2802b2263ddc114fc81e8", "sequence1 to sequence6"
)
DATA_SETS = [
    DataSet(title, readings, Download("inha_drone", _SOURCE), partial(convert, sequences), part=part)
    for part, title, readings, sequences in (
        ("spread", "Inha drone, flights 1, 3, 4 and 6", "UWB from four low anchors", (1, 3, 4, 6)),
        ("in_line", "Inha drone, flights 2 and 5", "UWB from anchors in a line", (2, 5)),
    )
]
