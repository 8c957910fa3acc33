"""Ghent's industrial laboratory: a UWB tag parked at 14 places among steel. Lengths are in millimetres."""

from collections import Counter

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, cells, grouped, label, recording_of, site_of
from benchmarks.real_data.download import Download, Folder, github, records
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Site

ROUNDS, ROUND_PERIOD = 60, 0.25
"""The file has no usable clock, so the n-th range to each anchor is put into the n-th round."""
TRUTH_PERIOD = 0.5


def convert(folder: Folder) -> Runs:
    rows = records(folder.find("meta_IIoT_19.csv"))
    site = site_of(
        {
            anchor: cells(heard[:1], "x_anchor", "y_anchor", "z_anchor")[0] / 1e3
            for anchor, heard in grouped(rows, "anchorNumber").items()
        }
    )
    return Runs({f"place{place}": _stay(site, stay) for place, stay in grouped(rows, "location_ID").items()})


def _stay(site: Site, rows: list[dict[str, str]]) -> Recording:
    rounds: Counter[str] = Counter()
    ranges = []
    for row in rows:
        anchor = label(row["anchorNumber"])
        if rounds[anchor] < ROUNDS:
            ranges.append(Range(rounds[anchor] * ROUND_PERIOD, anchor, float(row["estimated_range"]) / 1e3))
            rounds[anchor] += 1
    stamps = np.arange(0, max(reading.stamp for reading in ranges), TRUTH_PERIOD, dtype=float)
    places = np.repeat(cells(rows[:1], "x_tag", "y_tag") / 1e3, len(stamps), axis=0)
    return recording_of(site, Robot("wheeled", 1.5), ranges, Truth(stamps, places))


_SOURCE = github(
    "JaronFontaine/UWB-dataset-from-an-office-industrial-and-university-environment",
    "f5b270d12d7129a95426e0f738b28449fa3cb6c1",
    "meta_IIoT_19.csv",
)
DATA_SET = DataSet(
    "Ghent, parked at 14 places", "UWB, mostly blocked", Download("ghent_iiot", _SOURCE), convert
)
