"""Counts steps causally on the Oxford step counter's validation walks: `python -m benchmarks.steps FOLDER`.

FOLDER holds its CSV files, gzipped or not. The status is 1 if the mean is under 98 % or a walk under 95 %.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks.tables import Check, Table
from indoor_loc.inertial.pedometer import Pedometer
from indoor_loc.measurements import Imu
from indoor_loc.robot import Robot

MEAN_TARGET, WORST_TARGET = 98.0, 95.0


def count_steps(path: Path, every: int = 1) -> tuple[int, int]:
    """Counted and true, from every so many samples. The walks have no gyroscope."""
    rows = np.loadtxt(path, delimiter=",", usecols=range(6))
    pedometer = Pedometer(Robot("pedestrian"))
    samples = (Imu(t * 1e-9, (x, y, z), (0.0, 0.0, 0.0)) for t, x, y, z, *_ in rows[::every].tolist())
    return sum(step.length > 0 for imu in samples for step in pedometer.update(imu)), int(rows[-1, 5])


def accuracy(counted: int, true: int) -> float:
    return 100 * (1 - abs(counted - true) / true)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steps", description=__doc__)
    parser.add_argument("folder", type=Path)
    if not (paths := sorted(parser.parse_args().folder.glob("*.csv*"))):
        parser.error("the folder holds no CSV files")
    counts = {path.name.rpartition("_")[0]: count_steps(path) for path in paths}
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
    sys.exit(main())
