"""`indoor-loc angles SAMPLES`: bearings.csv from an antenna array's IQ samples."""

import argparse
from pathlib import Path

from indoor_loc.errors import InputError
from indoor_loc.models.angles.spectrum import SIGNATURES, arrival
from indoor_loc.recordings.iq import read_array, read_packets
from indoor_loc.recordings.output import refuse_overwrite, write_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "samples",
        type=Path,
        metavar="SAMPLES",
        help="table of t, anchor, element, i, q [, delay, frequency, tag]",
    )
    parser.add_argument(
        "--array", type=Path, required=True, metavar="FILE", help="table of element, y [, z, x]"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the bearings.csv to write")
    parser.add_argument("--method", choices=SIGNATURES, default="music", help="default: music")


def run(arguments: argparse.Namespace) -> int:
    refuse_overwrite([arguments.out], [arguments.samples, arguments.array])
    rows = [
        (p.stamp, p.anchor, *arrival(p.elements, p.samples, p.frequency, arguments.method), p.tag)
        for p in read_packets(arguments.samples, read_array(arguments.array))
    ]
    if not rows:
        raise InputError(f"{arguments.samples}: holds no samples")
    write_table(arguments.out, ("t", "anchor", "azimuth", "elevation", "tag"), rows)
    print(f"wrote {len(rows)} bearings to {arguments.out}")
    return 0
