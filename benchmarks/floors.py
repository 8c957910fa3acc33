"""Rides the simulated lift with each set of sensors, and prints the table of docs/floors.md."""

import argparse
from dataclasses import replace

import numpy as np

from indoor_loc.methods import create_estimator
from indoor_loc.replay import replay
from indoor_loc.simulation.presets import LIFT
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate

SETTLING = 10.0
"""Seconds. Until the AGV has moved, its heading and so its tag's lever arm are unknown."""
RIGS = {
    "Barometer and IMU": LIFT,
    "IMU": replace(LIFT, barometer=None),
    "Barometer": replace(LIFT, imu=None),
    "Neither": replace(LIFT, imu=None, barometer=None),
}


def ride(scenario: Scenario) -> tuple[np.ndarray, np.ndarray, int]:
    """Each pose's error, whether its floor is right, and how many changes of floor were too many."""
    recording = simulate(scenario)
    truth = recording.truth
    assert truth is not None
    assert truth.floors is not None
    poses = replay(create_estimator(recording.site, recording.robot), recording.readings())
    stamps, floors, *axes = np.array([(p.stamp, p.floor, *p.position) for p in poses if p.stamp > SETTLING]).T
    errors = np.array(axes) - [np.interp(stamps, truth.stamps, axis) for axis in truth.positions.T]
    true_floors = np.rint(np.interp(stamps, truth.stamps, truth.floors))
    flicker = np.count_nonzero(np.diff(floors)) - np.count_nonzero(np.diff(true_floors))
    return errors.T, floors == true_floors, max(int(flicker), 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(100, 105))
    seeds = parser.parse_args().seeds
    print("| Also has | 3-D RMSE | Worst level error | Worst height error | Right floor | Extra changes |")
    print("|---|---|---|---|---|---|")
    for name, scenario in RIGS.items():
        errors, right, flicker = zip(*(ride(replace(scenario, seed=seed)) for seed in seeds), strict=True)
        x, y, z = np.concatenate(errors).T
        metres = np.sqrt(np.mean(x**2 + y**2 + z**2)), np.hypot(x, y).max(), np.abs(z).max()
        floors = f"{100 * np.concatenate(right).mean():.1f} % | {sum(flicker)}"
        print(f"| {name} | {' | '.join(f'{value:.2f} m' for value in metres)} | {floors} |", flush=True)


if __name__ == "__main__":
    main()
