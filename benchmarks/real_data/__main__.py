"""Converts public data sets, runs `indoor-loc` on them and prints the tables of docs/results.md.

A data set that is missing or damaged gets a line that says what to download, and the others still run.
The status is 2 if one did not run, and 1 if a run has gaps or is not causal.
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.real_data.converters import DATA_SETS
from benchmarks.real_data.download import downloads_parser, exit_with
from benchmarks.real_data.measure import Outcome, measure
from benchmarks.tables import Table
from indoor_loc.errors import InputError

CAUSAL = ["Recording", "Readings", "RMSE (m)", "Median (m)", "In 95 % ellipse", "Claimed / actual"]
SMOOTHED = ["Recording", "Causal", "Smoothed"]


def main(argv: Sequence[str] | None = None) -> int:
    parser = downloads_parser("real_data", __doc__)
    folders = list(dict.fromkeys(data_set.download.name for data_set in DATA_SETS.values()))
    parser.add_argument("--only", nargs="+", choices=folders, metavar="NAME", help=", ".join(folders))
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the recordings and poses here")
    arguments = parser.parse_args(argv)
    chosen = arguments.only or folders
    names = [name for name, data_set in DATA_SETS.items() if data_set.download.name in chosen]
    if arguments.keep and (taken := [name for name in names if (arguments.keep / name).exists()]):
        parser.error(f"{arguments.keep / taken[0]} exists: give --keep a new folder")
    outcomes = {}
    for name in names:
        try:
            with tempfile.TemporaryDirectory() as scratch:
                work = (arguments.keep or Path(scratch)).absolute() / name
                outcomes[name] = measure(DATA_SETS[name], arguments.downloads, work)
            print(f"{name}: {'; '.join(outcomes[name].faults) or 'done'}", file=sys.stderr)
        except (InputError, OSError) as error:
            print(f"{name}: {error}", file=sys.stderr)
    _print_tables(list(outcomes.values()))
    return 2 if len(outcomes) < len(names) else int(any(each.faults for each in outcomes.values()))


def _print_tables(outcomes: Sequence[Outcome]) -> None:
    causal = [row for outcome in outcomes for row in outcome.causal_rows]
    smoothed = [row for outcome in outcomes for row in outcome.smoothed_rows]
    floors = Table(
        "Floors.", ["Recording", "Right floor"], [row for one in outcomes for row in one.floor_rows]
    )
    for table in Table("Causal poses.", CAUSAL, causal), floors, Table("After the fact.", SMOOTHED, smoothed):
        if table.rows:
            print(table.markdown())
    if outcomes and not any(outcome.faults for outcome in outcomes):
        print("Cutting a recording short changed no earlier pose.")


if __name__ == "__main__":
    exit_with(main)
