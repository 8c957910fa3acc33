"""SODIndoorLoc's building CETC331: separate Wi-Fi scans on three floors, which have no stamps."""

from pathlib import Path

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, cells, recording_of
from benchmarks.real_data.download import Download, Folder, blaming, github, records
from indoor_loc.measurements import Rssi
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.recordings.wide_table import ROW_INTERVAL
from indoor_loc.robot import Robot
from indoor_loc.site import Site

NOT_HEARD = 100


def convert(folder: Folder) -> Runs:
    scored, survey = (_scans(folder.find(f"{use}_CETC331.csv")) for use in ("Testing", "Training"))
    return Runs({"CETC331": scored}, [survey])


def _scans(path: Path) -> Recording:
    rows = records(path)
    with blaming(path):
        signals = [
            Rssi(number * ROW_INTERVAL, name, float(level))
            for number, row in enumerate(rows)
            for name, level in row.items()
            if name.startswith("MAC") and float(level) != NOT_HEARD
        ]
        true = cells(rows, "ECoord", "NCoord", "FloorID")
        truth = Truth(np.arange(len(rows), dtype=float) * ROW_INTERVAL, true[:, :2], floors=true[:, 2])
        return recording_of(Site(), Robot("pedestrian", 1.2), signals, truth)


_SOURCE = github("renwudao24/SODIndoorLoc", "bfe8f63f55957cc25b23ba91c408ae345a3fb0b7", "CETC331")
_TITLE = "SODIndoorLoc CETC331, `snapshot` after calibrating"
DATA_SET = DataSet(_TITLE, "Wi-Fi signal strength", Download("wifi_sod", _SOURCE), convert, snapshot=True)
