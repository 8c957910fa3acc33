"""Speed and memory of the particle filter: `python -m benchmarks.particles [DOWNLOADS]`.

The target is for the mall's walks, and missing it gives exit status 1. Without DOWNLOADS, it reports on
simulated ranges, which cost more and have no target.
"""

import resource
import tempfile
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from benchmarks.real_data.converters import mall
from benchmarks.real_data.download import downloads_parser, exit_with
from benchmarks.real_data.product import calibrate
from indoor_loc.estimators.particles.filter import PARTICLES
from indoor_loc.methods import create_estimator
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.site_file import read_site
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


def mall_speed(downloads: Path, work: Path) -> float:
    runs = mall.DATA_SET.load(downloads)
    site = read_site(calibrate(runs, work))
    return speed(replace(walk, site=site) for walk in runs.scored.values())


def main() -> int:
    downloads = downloads_parser("particles", __doc__, optional=True).parse_args().downloads
    with tempfile.TemporaryDirectory() as folder:
        if downloads:
            speeds = {"mall": mall_speed(downloads, Path(folder))}
        else:
            speeds = {name: speed([simulate(PRESETS[name], Path(folder))]) for name in SIMULATED}
    for name, figure in speeds.items():
        print(f"{name}: {PARTICLES:,} particles at {figure:.0f} times real time")
    if not downloads:  # The mall's converted traces would be most of it.
        print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return int(bool(downloads) and min(speeds.values()) < LEAST_SPEED)


if __name__ == "__main__":
    exit_with(main)
