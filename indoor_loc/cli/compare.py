"""`indoor-loc compare`: run every method that applies to a recording, side by side."""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from indoor_loc.cli.options import (
    add_align_option,
    add_recording_options,
    check_align,
    print_notices,
    recording_at,
)
from indoor_loc.errors import InputError
from indoor_loc.evaluation.comparison import plot, table, try_method
from indoor_loc.methods import DEFAULT_METHOD, all_methods, find_method
from indoor_loc.recordings.output import atomic_write, refuse_overwrite, require_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="as for replay")
    add("--out", type=Path, default=Path("comparison"), metavar="DIR", help="default: %(default)s")
    add_recording_options(parser)
    add_align_option(parser)


def run(arguments: argparse.Namespace) -> int:
    require_folder(arguments.out)
    recording = recording_at(arguments.recording, arguments)
    check_align(arguments, recording)
    print_notices(recording.notices)
    table_path, plot_path = arguments.out / "comparison.md", arguments.out / "comparison.png"
    refuse_overwrite([table_path, plot_path], recording.files)
    if not (methods := [method for method in all_methods().values() if method.applies_to(recording.kinds)]):
        raise InputError(f"no method finds a position from the kinds of reading in {arguments.recording}")

    readings = list(recording.readings())
    progress = tqdm(methods, unit="method", leave=False, disable=None)
    outcomes = [try_method(method, recording, readings, arguments.align) for method in progress]
    default = find_method(DEFAULT_METHOD, recording.site, recording.robot).name
    text = f"{table(outcomes)}\n`{DEFAULT_METHOD}` chooses `{default}` for this site and robot.\n"
    print(text := text + "Errors are after rigid alignment of each track.\n" * arguments.align)
    if not any(outcome.fixes for outcome in outcomes):
        print("No method found a position, so nothing was written.", file=sys.stderr)
        return 1
    with atomic_write(table_path) as file:
        file.write(text)
    plot(outcomes, plot_path)
    print(f"Wrote {table_path.name} and {plot_path.name} to {arguments.out}")
    return 0
