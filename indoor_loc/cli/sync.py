"""`indoor-loc sync`: locate access points and their clocks from overheard beacons."""

import argparse
import math
import sys
from pathlib import Path

from indoor_loc.commissioning.access_points import beacon_ranges, survey
from indoor_loc.commissioning.beacon_file import read_beacons
from indoor_loc.errors import InputError
from indoor_loc.models.radio.oscillator import OSCILLATORS
from indoor_loc.recordings.output import require_empty_folder, write_table
from indoor_loc.recordings.site_file import write_site
from indoor_loc.site import Anchor, Site

MAX_HEIGHT = 1000.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("beacons", type=Path, metavar="BEACONS", help="a CSV table: t, anchor, sent, listener, x, y")
    add("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder")
    add("--clock", choices=OSCILLATORS, default="tcxo", help="the access points' (default: %(default)s)")
    add(
        "--heights",
        type=float,
        nargs=2,
        default=(2.5, 1.2),
        metavar=("ACCESS_POINTS", "LISTENERS"),
        help="in metres (default: 2.5 1.2)",
    )


def run(arguments: argparse.Namespace) -> int:
    out, clock, (height, carried) = arguments.out, OSCILLATORS[arguments.clock], arguments.heights
    require_empty_folder(out)
    if not abs(height) + abs(carried) < MAX_HEIGHT:
        raise InputError(f"--heights must be in metres, not {height:g} and {carried:g}")
    anchors, clocks, ranges = {}, [], []
    for name, beacons in read_beacons(arguments.beacons).items():
        try:
            found = survey(beacons, height - carried, clock)
        except InputError as reason:
            print(f"{name}: left out: {reason}", file=sys.stderr)
            continue
        (x, y), sigma = found.position.round(2).tolist(), math.sqrt(found.covariance.trace() / 2)
        print(f"{name}: at ({x:.2f}, {y:.2f}), sigma {sigma:.2f} m; clock skew {found.skew * 1e6:.3f} ppm")
        anchors[name] = Anchor((x, y, height), "wifi")
        clocks.append((name, float(found.offset), float(found.skew)))
        ranges += list(beacon_ranges(name, beacons, found, height - carried, clock))
    if not anchors:
        print("No access point could be located, so nothing was written.", file=sys.stderr)
        return 1
    write_site(Site(anchors), out / "site.yaml")
    write_table(out / "clocks.csv", ("anchor", "offset", "skew"), clocks)
    for number, listener in enumerate(sorted({listener for listener, _ in ranges}), 1):
        rows = sorted((r.stamp, r.anchor, r.distance, r.sigma) for own, r in ranges if own == listener)
        folder = listener if listener.replace("-", "").replace("_", "").isalnum() else f"listener.{number}"
        write_table(out / folder / "ranges.csv", ("t", "anchor", "range", "sigma"), rows)
        print(f"{listener}: {len(rows):,} ranges indoors, in {folder}/ranges.csv")
    print(f"Wrote site.yaml and clocks.csv to {out}")
    return 0
