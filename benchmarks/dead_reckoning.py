"""Dead reckoning from the true start of the mall's walks: `python -m benchmarks.dead_reckoning DOWNLOADS`.

Prints the error at each row of truth for each stride model, and how often the 95 % ellipse holds the truth.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.real_data.converters import mall
from benchmarks.real_data.download import Folder, downloads_parser, exit_with
from benchmarks.tables import Table
from indoor_loc.measurements import Imu
from indoor_loc.methods import create_estimator
from indoor_loc.models.inertial.stride import MODELS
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


def main() -> int:
    downloads = downloads_parser("dead_reckoning", __doc__).parse_args().downloads
    recordings = mall.walks(Folder(downloads, mall.DATA_SET.download)).values()
    walks = [(each, [imu for imu in each.readings() if isinstance(imu, Imu)]) for each in recordings]
    rows = []
    for model in MODELS:
        metres, squares = np.array([pair for walk in walks for pair in errors(*walk, model)]).T
        figures = metres.mean(), np.median(metres), np.percentile(metres, 95)
        rows.append([model, *(f"{f:.1f}" for f in figures), f"{np.mean(squares < CHI_SQUARE_95):.0%}"])
    header = ["Stride model", "Mean (m)", "Median (m)", "95 % (m)", "Inside the 95 % ellipse"]
    print(Table(f"{len(walks)} walks, {len(metres)} marks.", header, rows).markdown())
    return 0


if __name__ == "__main__":
    exit_with(main)
