"""Dead reckoning from the true start of recorded walks: `python -m benchmarks.dead_reckoning RECORDING...`.

The map's x axis must point east, or site.yaml give its yaw. Prints the error at each row of truth for each
stride model, and how often the 95 % ellipse holds the truth.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.tables import Table
from indoor_loc.inertial.stride import MODELS
from indoor_loc.measurements import Imu
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording
from indoor_loc.replay import replay
from indoor_loc.robot import StrideModel

CHI_SQUARE_95 = 5.99


def errors(recording: Recording, imus: list[Imu], model: StrideModel) -> Iterator[tuple[float, float]]:
    """In metres, and squared in standard deviations."""
    robot = replace(recording.robot, walker=replace(recording.robot.walker, stride=model))
    poses = list(replay(create_estimator(recording.site, robot, "pdr"), imus))
    if (truth := recording.truth) is None or not poses:
        return
    for stamp, position in zip(truth.stamps[1:], truth.positions[1:] - truth.positions[0], strict=True):
        pose = min(poses, key=lambda pose: abs(pose.stamp - stamp))
        error = pose.position[:2] - position[:2]
        yield float(np.linalg.norm(error)), float(error @ np.linalg.solve(pose.covariance[:2, :2], error))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dead_reckoning", description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path, metavar="RECORDING")
    recordings = [open_recording(path) for path in parser.parse_args().recordings]
    walks = [(each, [imu for imu in each.readings() if isinstance(imu, Imu)]) for each in recordings]
    rows = []
    for model in MODELS:
        metres, squares = np.array([pair for walk in walks for pair in errors(*walk, model)]).T
        figures = metres.mean(), np.median(metres), np.percentile(metres, 95)
        rows.append([model, *(f"{f:.1f}" for f in figures), f"{np.mean(squares < CHI_SQUARE_95):.0%}"])
    header = ["Stride model", "Mean (m)", "Median (m)", "95 % (m)", "Inside the 95 % ellipse"]
    print(Table(f"{len(walks)} walks, {len(metres)} marks.", header, rows).markdown())


if __name__ == "__main__":
    main()
