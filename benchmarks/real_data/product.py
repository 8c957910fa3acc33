"""Runs the installed `indoor-loc` command, as a user would."""

import os
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.real_data.data_set import Plan, Runs
from indoor_loc.errors import InputError
from indoor_loc.evaluation.track import Track
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.yaml_file import write_yaml

Words = Sequence[str | Path]


def calibrate(runs: Runs, work: Path) -> Path:
    """The site file fitted to the surveys."""
    plan = _write_plan(runs.plan, work / "plan") if runs.plan else None
    folders = [work / "surveys" / str(number) for number in range(len(runs.surveys))]
    for survey, folder in zip(runs.surveys, folders, strict=True):
        write_folder(replace(survey, site=replace(survey.site, map=plan)), folder)
    _indoor_loc(["calibrate", *folders, "--out", work / "calibrated"])
    return work / "calibrated" / "site.yaml"


def replay(recording: Recording, work: Path, options: Words) -> Track:
    """Truth goes beside the recording's folder, where the command does not look."""
    folder = work / "recording"
    write_folder(recording, folder)
    if recording.truth:
        (folder / "truth.csv").replace(work / "truth.csv")
    _indoor_loc(["replay", folder, "--out", work, "--no-report", *options])
    return read_track(work / "poses.csv")


def read_track(path: Path) -> Track:
    """Each block but the first repeats a pose."""
    tables = [block.table()[min(count, 1) :] for count, block in enumerate(Track.blocks(path, {}))]
    return Track.of_table(np.vstack(tables))


def _write_plan(plan: Plan, folder: Path) -> Path:
    fields = {"image": "map.png", "resolution": plan.resolution, "origin": [0.0, 0.0, 0.0], "negate": 0}
    write_yaml({**fields, "occupied_thresh": 0.65, "free_thresh": 0.196}, folder / "map.yaml")
    plan.image.save(folder / "map.png")
    return folder / "map.yaml"


def installed_command() -> str:
    # This interpreter's own comes first, so that its environment need not be activated.
    places = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    if not (command := shutil.which("indoor-loc", path=places)):
        raise InputError("indoor-loc is not installed: run `pip install .` first")
    return command


def _indoor_loc(words: Words) -> None:
    done = subprocess.run([installed_command(), *words], capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(f"indoor-loc {words[0]} ended with status {done.returncode}: {done.stderr.strip()}")
