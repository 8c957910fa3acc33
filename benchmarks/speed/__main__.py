"""Prints the tables of docs/speed.md. The status is 1 if a cell is marked as a miss. Linux only.

Use an idle machine. `replay` needs DOWNLOADS and git's history, and `live` needs ROS 2 or its wheels.
"""

from importlib import import_module

from benchmarks.real_data.download import downloads_parser, exit_with
from benchmarks.speed import commands, release, site_size

PARTS = "replay", "ranges", "anchors", "hours", "live"


def main() -> int:
    parser = downloads_parser("speed", __doc__, optional=True)
    parser.add_argument("--only", nargs="+", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    arguments = parser.parse_args()
    parts = arguments.only or [part for part in PARTS if part != "replay" or arguments.downloads]
    if "replay" in parts and not arguments.downloads:
        parser.error("replay needs DOWNLOADS")
    # The two parts that need further packages import them when their turn comes.
    tables = {
        "ranges": lambda: import_module("benchmarks.speed.per_range").table(),
        "anchors": site_size.table,
        "replay": lambda: release.table(arguments.downloads),
        "live": lambda: import_module("benchmarks.live").table(),
        "hours": commands.long_recordings,
    }
    verdicts = []
    for part in parts:
        table = tables[part]()
        print(table.markdown(), flush=True)
        verdicts += table.verdicts()
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    exit_with(main)
