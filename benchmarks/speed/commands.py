"""The installed `indoor-loc` command from start to exit: start-up, real recordings and long ones."""

import statistics
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.real_data.converters import DATA_SETS
from benchmarks.real_data.product import Words, installed_command
from benchmarks.tables import Check, Table
from indoor_loc.errors import InputError
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.recording import Recording
from indoor_loc.simulation.presets import WAREHOUSE
from indoor_loc.simulation.simulate import simulate

MAX_HELP = 0.3
LEAST_SPEEDS = {"tuc_labyrinth": 200.0, "cuhksz_planar": 10.0, "util_tdoa": 10.0}
HOURS = 1.0, 10.0
MAX_GROWTH = 1.25

# A child's peak memory starts from that of its parent, so a small process stands between them.
_METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
sys.exit(status)
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def cost_of(words: Words) -> Cost:
    command = [sys.executable, "-c", _METER, installed_command(), *words]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(f"indoor-loc {words[0]} ended with status {done.returncode}: {done.stderr.strip()}")
    return Cost(*map(float, done.stdout.split()))


def cost_of_replay(recording: Recording, *options: str) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        write_folder(recording, folder := Path(scratch, "recording"))
        return cost_of(["replay", folder, "--out", Path(scratch, "out"), *options])


def start_up() -> Table:
    seconds = statistics.median(cost_of(["--help"]).seconds for _ in range(5))
    row: list[str | Check] = ["`indoor-loc --help`", Check(f"{seconds:.2f} s", seconds <= MAX_HELP)]
    return Table(f"Wall time, median of five. Target: {MAX_HELP} s.", ("Command", "Time"), [row])


def real_recordings(downloads: Path) -> Table:
    rows: list[list[str | Check]] = []
    for name, least in LEAST_SPEEDS.items():
        runs = DATA_SETS[name].load(downloads).scored.values()
        recorded = sum(run.span[1] - run.span[0] for run in runs)
        speed = recorded / sum(cost_of_replay(replace(r, truth=None), "--no-report").seconds for r in runs)
        rows.append(
            [DATA_SETS[name].title, f"{recorded:.0f} s", Check(f"{speed:.0f}", speed >= least), f"{least:g}"]
        )
    caption = "`indoor-loc replay --no-report`, by wall time, with start-up and files."
    return Table(caption, ("Recording", "Length", "Times real time", "Target"), rows)


def long_recordings(hours: tuple[float, ...] = HOURS) -> Table:
    figures = []
    for length in hours:
        recording = simulate(replace(WAREHOUSE, duration=3600 * length))
        cost, count = cost_of_replay(recording), sum(1 for _ in recording.readings())
        figures.append((length, count, cost.cpu_seconds / count, cost.megabytes))
    _, _, first_time, first_memory = figures[0]
    rows: list[list[str | Check]] = [
        [
            f"{length:g} h",
            f"{count:,}",
            Check(f"{each * 1e6:.0f} µs", each <= MAX_GROWTH * first_time),
            Check(f"{megabytes:.0f} MB", megabytes <= MAX_GROWTH * first_memory),
        ]
        for length, count, each, megabytes in figures
    ]
    caption = (
        "`indoor-loc replay` of the simulated warehouse, with truth and a report. "
        f"Target: at most {MAX_GROWTH} times the shortest."
    )
    return Table(caption, ("Length", "Readings", "CPU time per reading", "Peak memory"), rows)
