"""The options that say how to read a recording, which several commands share."""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from indoor_loc.errors import InputError
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.site_file import write_site
from indoor_loc.site import Datum, Site


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--site", type=Path, metavar="FILE", help="default: the recording's site.yaml")
    add("--robot", type=Path, metavar="FILE", help="default: the recording's robot.yaml")
    add("--mapping", type=Path, metavar="FILE", help="what a bag's topics mean (default: its mapping.yaml)")
    add("--truth", metavar="SOURCE", help="a bag's pose, odometry or TF topic, or a TUM or CSV file")


def add_align_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--align", action="store_true", help="turn and shift truth to fit, before scoring")


def check_align(arguments: argparse.Namespace, recording: Recording) -> None:
    if arguments.align and recording.truth is None:
        raise InputError("--align needs truth; name it with --truth")


def recording_at(
    path: Path, arguments: argparse.Namespace, origin: Datum | None = None, most_truth: int | None = None
) -> Recording:
    return open_recording(
        path, arguments.site, arguments.robot, origin, arguments.mapping, arguments.truth, most_truth
    )


def with_stand_in(site: Site, opened: Callable[[Path], Recording]) -> Recording:
    """Opens a recording with a site that has no file."""
    with tempfile.TemporaryDirectory() as folder:
        write_site(site, file := Path(folder) / "site.yaml")
        return opened(file)


def print_notices(notices: Iterable[str], prefix: str = "") -> None:
    for notice in notices:
        print(prefix + notice, file=sys.stderr)


def progress_bar(span: tuple[float, float]) -> Any:
    """Over a recording's seconds, on a terminal only."""
    if not sys.stderr.isatty():
        return nullcontext(SimpleNamespace(n=0.0, update=lambda seconds: None))
    from tqdm import tqdm  # It is slow to import.

    layout = "{percentage:3.0f}% |{bar}| {n:.0f} of {total:.0f} s, {remaining} left"
    return tqdm(total=max(span[1] - span[0], 1e-3), bar_format=layout, leave=False)
