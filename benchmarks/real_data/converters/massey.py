"""Massey University's light levels at separate points under eleven lamps. A point's stamp is its number."""

import math

import numpy as np

from benchmarks.real_data.data_set import DataSet, Runs, recording_of, vector
from benchmarks.real_data.download import Download, Folder, github, records
from indoor_loc.luminaire import Luminaire
from indoor_loc.measurements import Light
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Photodiode, Robot
from indoor_loc.site import Site

SEED, SCORED_SHARE = 42, 0.2
"""The split of the authors' example."""
SURVEYED = 50
ROBOT = Robot("wheeled", 0.0, photodiode=Photodiode(floor=15.0))


def convert(folder: Folder) -> Runs:
    lamps = {
        row["Luminaire"]: Luminaire(vector(row[axis] for axis in "xyz"))
        for row in records(folder.find("luminaire_locations.csv"))
    }
    rows = records(folder.find("Public_VLP_Dataset.csv"))
    shuffled = [rows[index] for index in np.random.RandomState(SEED).permutation(len(rows))]
    count = math.ceil(SCORED_SHARE * len(rows))
    scored, training = shuffled[:count], shuffled[count:]
    return Runs({"points": _points(lamps, scored)}, [_points(lamps, training[-SURVEYED:])])


def _points(lamps: dict[str, Luminaire], rows: list[dict[str, str]]) -> Recording:
    lights = [Light(float(t), lamp, float(row[lamp])) for t, row in enumerate(rows) for lamp in lamps]
    truth = Truth(np.arange(len(rows), dtype=float), np.array([(row["x"], row["y"]) for row in rows], float))
    return recording_of(Site(luminaires=lamps), ROBOT, lights, truth)


_SOURCE = github("tyrel-glass/Public-VLP-Dataset", "58d0c0f608de561901dec29a2f0ebe055c117f84", "all")
_TITLE = f"Massey, `snapshot` after calibrating on {SURVEYED} points"
DATA_SET = DataSet(_TITLE, "Light", Download("vlp_massey", _SOURCE), convert, snapshot=True)
