"""The methods side by side on simulated sites with a plan and ranges: `python -m benchmarks.walls`.

It has no target. Each figure pools a run of two minutes for each seed, less its first five seconds.
"""

import tempfile
from operator import attrgetter
from pathlib import Path

import numpy as np

from benchmarks.walled_sites import LAYOUTS, Layout, scenario
from indoor_loc.evaluation.scores import Scores, score
from indoor_loc.measurements import Imu, Measurement
from indoor_loc.methods import create_estimator
from indoor_loc.models.inertial.pedometer import Pedometer
from indoor_loc.replay import replay
from indoor_loc.simulation.simulate import simulate

METHODS = "tracker", "particles", "walled-tracker"
SEEDS = 10, 11
RATE, WARM_UP = 4.0, 5.0


def compared(layout: Layout, walking: bool, seed: int) -> list[Scores]:
    with tempfile.TemporaryDirectory() as folder:
        run = simulate(scenario(layout, walking, seed), Path(folder))
        estimators = [create_estimator(run.site, run.robot, method, RATE) for method in METHODS]
    pedometer = Pedometer(run.robot)
    readings: list[Measurement] = []
    for reading in run.readings():
        readings += pedometer.update(reading) if isinstance(reading, Imu) else [reading]
    readings.sort(key=attrgetter("stamp"))
    assert run.truth
    return [score(replay(estimator, readings), run.truth, WARM_UP) for estimator in estimators]


def main() -> None:
    print("RMSE in metres, and share in the 95 % ellipse:", *METHODS)
    for name, layout in LAYOUTS.items():
        for walking in True, False:
            figures = [
                f"{np.mean([s.rmse**2 for s in own]) ** 0.5:5.2f} {np.mean([s.coverage for s in own]):.2f}"
                for own in zip(*(compared(layout, walking, seed) for seed in SEEDS), strict=True)
            ]
            print(f"{name:20}{'walker' if walking else 'AGV':7}", *figures, sep="  ", flush=True)


if __name__ == "__main__":
    main()
