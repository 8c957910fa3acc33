"""ISAS-Walk: a rig carried among five UWB anchors, in ROS 1 bags. Truth is in a Vive's own frame."""

import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.real_data.bags import example_files
from benchmarks.real_data.data_set import DataSet, Runs
from benchmarks.real_data.download import Download, Folder, github
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording


def convert(folder: Folder) -> Runs:
    return Runs({walk: _walk(folder.find(f"ISAS-Walk{walk}.bag")) for walk in "12"})


def _walk(path: Path) -> Recording:
    with tempfile.TemporaryDirectory() as scratch:
        files = example_files("isas", Path(scratch))
        bag = open_recording(path, files["site"], files["robot"], mapping=files["mapping"])
        readings = list(bag.readings())
    return replace(bag, readings=lambda: iter(readings))


_DOWNLOAD = Download(
    "isas_walk", github("KIT-ISAS/SFUISE", "75bf5a32f1a8e5c3046a5bd1a1ddf659fa996f7d", "dataset")
)
DATA_SET = DataSet("ISAS-Walk", "UWB, IMU", _DOWNLOAD, convert, smoothed=True, own_frame=True)
