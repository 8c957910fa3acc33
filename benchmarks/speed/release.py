"""Replay of real recordings, beside release 0.1.0 as git's history holds it."""

import subprocess
import tempfile
import zipfile
from dataclasses import replace
from io import BytesIO
from pathlib import Path

from benchmarks.real_data.converters import DATA_SETS
from benchmarks.speed.commands import CHECKOUT, cost_of
from benchmarks.tables import Check, Table
from indoor_loc.errors import InputError
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.recording import Recording

RELEASE = "eabfe68"
RECORDINGS = "tuc_labyrinth", "iasl_drone", "util_tdoa"
ROUNDS = 3
LEAST_GAIN = 1.5


def unpack(commit: str, folder: Path) -> None:
    command = ["git", "-C", str(CHECKOUT), "archive", "--format=zip", commit, "indoor_loc"]
    done = subprocess.run(command, capture_output=True)
    if done.returncode:
        raise InputError(f"commit {commit} is not in this checkout; it needs a clone with the full history")
    zipfile.ZipFile(BytesIO(done.stdout)).extractall(folder)


def _seconds(run: Recording, sources: tuple[Path, ...], scratch: Path) -> list[float]:
    """The least CPU time of each source tree. They take turns, so that both meet the same machine."""
    with tempfile.TemporaryDirectory(dir=scratch) as work:
        write_folder(replace(run, truth=None), folder := Path(work, "recording"))
        words: list[str | Path] = ["replay", folder, "--out", Path(work, "out"), "--no-report"]
        rounds = [[cost_of(words, source, scratch).cpu_seconds for source in sources] for _ in range(ROUNDS)]
    return [min(own) for own in zip(*rounds, strict=True)]


def table(downloads: Path) -> Table:
    rows: list[list[str | Check]] = []
    with tempfile.TemporaryDirectory() as scratch:
        unpack(RELEASE, release := Path(scratch, "release"))
        for data_set in map(DATA_SETS.__getitem__, RECORDINGS):
            runs = data_set.load(downloads).scored.values()
            length = sum(run.span[1] - run.span[0] for run in runs)
            times = [_seconds(run, (release, CHECKOUT), Path(scratch)) for run in runs]
            before, now = map(sum, zip(*times, strict=True))
            figures = f"{length:.0f} s", f"{before:.1f} s", f"{now:.1f} s"
            rows.append(
                [
                    data_set.title,
                    data_set.readings,
                    *figures,
                    Check(f"{before / now:.2f}", before >= LEAST_GAIN * now),
                ]
            )
    caption = f"CPU time of `indoor-loc replay --no-report`, with start-up and files, best of {ROUNDS}."
    return Table(caption, ("Recording", "Readings", "Length", "Release 0.1.0", "Now", "Times as fast"), rows)
