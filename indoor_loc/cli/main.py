"""Entry point. Only the chosen subcommand is imported, which keeps `--help` instant."""

import argparse
import gc
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from indoor_loc.core.threads import keep_blas_to_one_thread
from indoor_loc.errors import InputError

# Each is a module here with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "probe": "recognise a ranging device and show its live ranges",
    "replay": "run an estimator over a recording, and write poses and a report",
    "check": "find mistakes in an installation from a drive, and write corrected files",
    "compare": "run every method that applies to a recording, side by side",
    "calibrate": "fit lamps, range offsets and radio maps to surveys, and write a site file",
    "survey": "find where the anchors are from ranges, and write a site file",
    "plan": "draw the accuracy to expect over the floor of a site",
    "fleet": "replay or simulate agents that locate each other",
    "sync": "locate access points and their clocks from overheard beacons",
    "angles": "turn IQ samples into bearings, with MUSIC or PDDA",
    "simulate": "write a seeded recording with truth",
}
GC_THRESHOLD = 100_000
"""New objects between collections. Readings and poses make no cycles, so Python's 700 only costs time."""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib import metadata  # These are slow to import.
        from xml.etree import ElementTree

        manifest = Path(__file__).parents[2] / "package.xml"  # A checkout need not be installed.
        version = ElementTree.parse(manifest).findtext("version") if manifest.is_file() else None
        print(parser.prog, version or metadata.version("indoor_loc"))
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    keep_blas_to_one_thread()
    if argv is None:
        gc.set_threshold(GC_THRESHOLD)
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="indoor-loc", description="Indoor localisation: the offline tools.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = import_module(f"indoor_loc.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    if argv is None:
        gc.freeze()  # What has been imported stays, and need not be searched for garbage, not even at exit.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # An id need not fit the terminal's code page.
    try:
        return int(arguments.run(arguments))
    except (InputError, OSError) as error:
        print(f"indoor-loc {arguments.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
