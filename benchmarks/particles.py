"""Speed and memory of the particle filter: `python -m benchmarks.particles [RECORDING ...] [--site FILE]`.

The target is for walks with signal strength, and missing it gives exit status 1. With no recording, it
reports on simulated ranges, which cost more and have no target.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from indoor_loc.methods import create_estimator
from indoor_loc.particles.filter import PARTICLES
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording
from indoor_loc.replay import replay
from indoor_loc.simulation.presets import PRESETS
from indoor_loc.simulation.simulate import simulate

LEAST_SPEED = 50.0
SIMULATED = "office-rtt", "warehouse"


def speed(recordings: Iterable[Recording]) -> float:
    """Recorded time over CPU time, from readings in memory to poses. Counting steps is part of it."""
    recorded = spent = 0.0
    for recording in recordings:
        readings, began = list(recording.readings()), time.process_time()
        poses = sum(
            1 for _ in replay(create_estimator(recording.site, recording.robot, "particles"), readings)
        )
        spent += time.process_time() - began
        recorded += (recording.span[1] - recording.span[0]) * bool(poses)
    return recorded / spent


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.particles", description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path, metavar="RECORDING")
    parser.add_argument("--site", type=Path, metavar="FILE", help="as written by indoor-loc calibrate")
    arguments = parser.parse_args()
    if paths := arguments.recordings:
        speeds = {f"{len(paths)} recordings": speed(open_recording(path, arguments.site) for path in paths)}
    else:
        with tempfile.TemporaryDirectory() as folder:
            speeds = {name: speed([simulate(PRESETS[name], Path(folder))]) for name in SIMULATED}
    for name, figure in speeds.items():
        print(f"{name}: {PARTICLES:,} particles at {figure:.0f} times real time")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return int(bool(paths) and min(speeds.values()) < LEAST_SPEED)


if __name__ == "__main__":
    sys.exit(main())
