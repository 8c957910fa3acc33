"""TETAM's hall: a Bluetooth beacon is carried among twelve receivers, under cameras."""

import json
from pathlib import Path

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, recording_of
from benchmarks.real_data.download import Download, Folder, blaming, github, lines, numbers
from indoor_loc.measurements import Rssi
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Site

RUNS = [
    "rectangular_with_rotation",
    "rectangular_without_rotation",
    *(f"straight_0{number}" for number in range(1, 6)),
    "zigzagging_with_rotation",
    "zigzagging_without_rotation",
]
ROBOT = Robot("pedestrian", 1.8)
SEED, SCANS, PACKETS = 0, 20, 2
"""The survey comes as histograms, so scans are drawn: a second apart, each the mean of some packets."""
PLACE_PERIOD = 100.0
TRUTH_EVERY = 10


def convert(folder: Folder) -> Runs:
    survey = _survey(folder.find("set_1/tetam_multi_rssi.hst"))
    return Runs({run: _track(folder.find(f"{run}_all_sensors.mbd")) for run in RUNS}, [survey])


def _track(path: Path) -> Recording:
    table = numbers(path, ",", usecols=(0, 3, 4, 5))
    receivers = [line.split(",")[1] for line in lines(path)]
    signals = map(Rssi, table[:, 0].tolist(), receivers, table[:, 1].tolist())
    true = table[np.unique(table[:, 0], return_index=True)[1][::TRUTH_EVERY]]
    return recording_of(Site(), ROBOT, signals, Truth(true[:, 0], true[:, 2:]))


def _survey(path: Path) -> Recording:
    sections = {name: text for name, _, text in (line.partition(":") for line in lines(path))}
    with blaming(path):
        levels, places = json.loads(sections["Bins"])[:-1], json.loads(sections["Fingerprints"])
    random = np.random.RandomState(SEED)
    signals: list[Rssi] = []
    true = []
    for number, (place, receivers) in enumerate(places.items()):
        stamps = [number * PLACE_PERIOD + scan for scan in range(SCANS)]
        x, y, _ = map(float, place.strip("()").split(","))
        true += [(stamp, x, y) for stamp in stamps]
        for receiver, beacons in receivers.items():
            (shares,) = np.array(list(beacons.values()), float)
            if shares.any():
                packets = random.choice(levels, (SCANS, PACKETS), p=shares / shares.sum())
                signals += map(Rssi, stamps, [receiver] * SCANS, packets.mean(axis=1).tolist())
    table = np.array(true)
    return recording_of(Site(), ROBOT, signals, Truth(table[:, 0], table[:, 1:]))


_SOURCE = github(
    "philotuxo/Position-Annotated-BLE-RSSI-Dataset",
    "77474b69dc7d73fc5b07b74d7b4b65f3235a663e",
    "hst/set_1 and trk",
)
_TITLE = "TETAM, nine walks, calibrated on 81 points"
DATA_SET = DataSet(_TITLE, "Bluetooth signal strength", Download("ble_rssi_tetam", _SOURCE), convert)
