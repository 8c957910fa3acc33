"""`python -m benchmarks.doorway`: a simulated AGV drives from a yard into a hall and out again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.tables import Table
from indoor_loc.core.interpolation import interpolate
from indoor_loc.estimate import Estimate
from indoor_loc.evaluation.scores import score
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.recording import Truth
from indoor_loc.replay import replay
from indoor_loc.simulation.doorway import DOORWAY
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate

SEEDS, WARM_UP = 8, 5.0
CASES = (
    ("tracker", "bearings, odometry", DOORWAY),
    ("tracker", "bearings", replace(DOORWAY, odometry=None)),
    ("tracker", "odometry", replace(DOORWAY, bearings=None)),
    ("aoa-gnss-wls", "bearings", DOORWAY),
    ("aoa-gnss-kf", "bearings", DOORWAY),
)


def worst_jump(poses: Sequence[Estimate], truth: Truth) -> float:
    """The largest step that the robot did not make, in sigmas of what was claimed before it."""
    true = interpolate(np.array([pose.stamp for pose in poses]), truth.stamps, truth.positions[:, :2])
    jumps = np.diff(np.array([pose.position[:2] for pose in poses]) - true, axis=0)
    claims = np.linalg.inv([pose.covariance[:2, :2] for pose in poses[:-1]])
    return float(np.sqrt(np.einsum("ni,nij,nj->n", jumps, claims, jumps).max()))


def measure(method: str, scenario: Scenario) -> list[str]:
    runs = []
    for seed in range(SEEDS):
        recording = simulate(replace(scenario, seed=seed))
        assert recording.truth is not None
        poses = list(replay(create_estimator(recording.site, recording.robot, method), recording.readings()))
        scores = score(poses, recording.truth, WARM_UP)
        runs.append((scores.rmse**2, scores.coverage, worst_jump(poses, recording.truth)))
    squares, coverage, jumps = np.array(runs).T
    return [f"{np.sqrt(squares.mean()):.2f}", f"{100 * coverage.mean():.0f} %", f"{jumps.max():.1f}"]


if __name__ == "__main__":
    header = ["Method", "Besides GNSS", "RMSE (m)", "In 95 % ellipse", "Largest jump (sigmas)"]
    rows = [[method, sensors, *measure(method, scenario)] for method, sensors, scenario in CASES]
    print(Table(f"Simulated, over {SEEDS} seeds.", header, rows).markdown())
