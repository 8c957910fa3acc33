"""The `indoor-loc` command from start to exit: its CPU time and memory."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.real_data.product import Words
from benchmarks.tables import Check, Table
from indoor_loc.errors import InputError
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.recording import Recording
from indoor_loc.simulation.presets import WAREHOUSE
from indoor_loc.simulation.simulate import simulate

CHECKOUT = Path(__file__).resolve().parents[2]
HOURS = 1.0, 10.0
MAX_GROWTH = 1.25

# A child's peak memory starts from that of its parent, so a small process stands between them.
_METER = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
sys.exit(status)
"""
_LAUNCHER = "import sys; sys.path[0] = {!r}; from indoor_loc.cli.main import main; sys.exit(main())"


class Cost(NamedTuple):
    cpu_seconds: float
    megabytes: float


def cost_of(words: Words, source: Path = CHECKOUT, bytecode: Path | None = None) -> Cost:
    """Of the package in `source`. An installed one is compiled: `bytecode` is a folder to keep that in."""
    environment = dict(os.environ)
    if bytecode:
        environment |= {"PYTHONPYCACHEPREFIX": str(bytecode), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", _METER, sys.executable, "-c", _LAUNCHER.format(str(source)), *words]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=environment)
    if done.returncode:
        raise InputError(f"indoor-loc {words[0]} ended with status {done.returncode}: {done.stderr.strip()}")
    return Cost(*map(float, done.stdout.split()))


def cost_of_replay(recording: Recording) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        write_folder(recording, folder := Path(scratch, "recording"))
        return cost_of(["replay", folder, "--out", Path(scratch, "out")])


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
        f"A miss is over {MAX_GROWTH} times the shortest."
    )
    return Table(caption, ("Length", "Readings", "CPU time per reading", "Peak memory"), rows)
