"""Counts steps causally on Oxford's validation walks: `python -m benchmarks.steps DOWNLOADS`.

The status is 1 if the mean is under 98 % or a walk under 95 %.
"""

from pathlib import Path

import numpy as np

from benchmarks.real_data.download import Download, Folder, downloads_parser, exit_with, github, numbers
from benchmarks.tables import Check, Table
from indoor_loc.measurements import Imu
from indoor_loc.models.inertial.pedometer import Pedometer
from indoor_loc.robot import Robot

MEAN_TARGET, WORST_TARGET = 98.0, 95.0
_SOURCE = github("Oxford-step-counter/DataSet", "922cc0d8511a7189f7a667d173c21e9472729603", "validation")
DOWNLOAD = Download("steps_oxford", _SOURCE)
WALKS = {
    "armband": 1506423438471,
    "backpocket": 1506422470497,
    "bag": 1506423095164,
    "frontpocket": 1506422223341,
    "hand": 1506421989895,
    "neckpouch": 1506422851785,
}
"""The first walker's."""


def count_steps(path: Path, every: int = 1) -> tuple[int, int]:
    """Counted and true, from every so many samples. The walks have no gyroscope."""
    rows = numbers(path, ",", usecols=range(6))
    pedometer = Pedometer(Robot("pedestrian"))
    samples = (Imu(t * 1e-9, (x, y, z), (0.0, 0.0, 0.0)) for t, x, y, z, *_ in rows[::every].tolist())
    return sum(step.length > 0 for imu in samples for step in pedometer.update(imu)), int(rows[-1, 5])


def accuracy(counted: int, true: int) -> float:
    return 100 * (1 - abs(counted - true) / true)


def main() -> int:
    folder = Folder(downloads_parser("steps", __doc__).parse_args().downloads, DOWNLOAD)
    counts = {name: count_steps(folder.find(f"user1_{name}_{ms}.csv")) for name, ms in WALKS.items()}
    scores = [accuracy(*pair) for pair in counts.values()]
    rows: list[list[str | Check]] = [
        [name, str(counted), str(true), Check(f"{score:.1f}", score >= WORST_TARGET)]
        for (name, (counted, true)), score in zip(counts.items(), scores, strict=True)
    ]
    rows.append(["mean", "", "", Check(f"{np.mean(scores):.1f}", bool(np.mean(scores) >= MEAN_TARGET))])
    table = Table("Accuracy is 1 - |counted - true| / true.", ["Walk", "Counted", "True", "%"], rows)
    print(table.markdown())
    return 0 if all(table.verdicts()) else 1


if __name__ == "__main__":
    exit_with(main)
