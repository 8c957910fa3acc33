"""Whatever the readers let through must not crash the command that goes on to use it."""

import io
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.fuzz import samples
from benchmarks.fuzz.campaign import Target
from benchmarks.fuzz.files import file_target
from indoor_loc.cli.main import main
from indoor_loc.errors import InputError

_SITE = b"""anchors:
  a: {position: [0, 0, 2], range_offset: 0.1}
  b: {position: [8, 0, 2.5], yaw: 0.5}
  c: {position: [8, 6, 2]}
  d: {position: [0, 6, 2.5]}
"""
_ROBOT = b"platform: wheeled\nheight: 0.3\ntags: {0: [0.1, 0, 0.2]}\n"
_RANGES = b"t,anchor,range,sigma\n" + b"".join(
    b"%.1f,%c,5.3,0.1\n" % (tenths / 10, anchor) for tenths in range(10, 16) for anchor in b"abcd"
)


def targets(folder: Path) -> Iterator[Target]:
    files = {"site.yaml": _SITE, "robot.yaml": _ROBOT, "ranges.csv": _RANGES, "truth.csv": samples.TRUTH}
    for name, seed in files.items():
        path = folder / "replay" / name
        yield file_target(f"replay_{path.stem}", path, [seed], _replayed)
    command = ["angles", str(folder / "iq/iq.csv"), "--array", str(folder / "iq/array.csv"), "--out"]
    for name, seed in {"array": samples.ARRAY, "iq": samples.IQ}.items():
        yield file_target(f"angles_{name}", folder / f"iq/{name}.csv", [seed], partial(_bearings, command))


def _run(words: list[str], path: Path) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(errors := io.StringIO()):
        status = main(words)
    if status:  # Status 1 is for sound files that give no position.
        raise InputError(errors.getvalue() if status == 2 else str(path))


def _replayed(path: Path) -> np.ndarray:
    _run(
        ["replay", str(path.parent), "--out", str(out := path.parent / "out"), "--no-report", "--rate", "5"],
        path,
    )
    return np.loadtxt(out / "poses.csv", delimiter=",", skiprows=1)


def _bearings(command: list[str], path: Path) -> np.ndarray:
    _run([*command, str(out := path.with_name("bearings.csv"))], path)
    return np.array([float(line.split(",")[-3]) for line in out.read_text().splitlines()[1:]])
