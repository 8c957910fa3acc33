"""`indoor-loc plan`."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from indoor_loc.cli.options import print_notices
from indoor_loc.commissioning.planning.accuracy import Accuracy, expected_accuracy
from indoor_loc.commissioning.planning.drawing import Storey, draw
from indoor_loc.commissioning.planning.storeys import one_floor
from indoor_loc.errors import InputError
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.recordings.output import refuse_overwrite, require_folder, write_bytes
from indoor_loc.recordings.robot_file import read_robot
from indoor_loc.recordings.site_file import read_site, site_files, site_notices
from indoor_loc.robot import Robot

USUAL_ROBOT = Robot("wheeled", height=0.3)
USUAL_REACH = 40.0
WEAK_HEIGHT = 3.0
"""Times the level error, beyond which the height counts as ill determined."""
WARNED_SHARE = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("site", type=Path, metavar="SITE", help="a site file with the anchors and lamps to try")
    add("--out", type=Path, default=Path(), metavar="DIR", help="for accuracy.png (default: this folder)")
    add(
        "--robot",
        type=Path,
        metavar="FILE",
        help="default: a wheeled robot with its sensors at 0.3 m",
    )
    add("--reach", type=float, default=USUAL_REACH, metavar="M", help="of the radios (default: %(default)g)")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.reach > 0:
        raise InputError("--reach must be a positive number of metres")
    require_folder(arguments.out)
    site = read_site(arguments.site)
    print_notices(site_notices(arguments.site), "note: ")
    robot = read_robot(arguments.robot) if arguments.robot else USUAL_ROBOT
    output = arguments.out / "accuracy.png"
    refuse_overwrite([output], [path for path in (*site_files(arguments.site), arguments.robot) if path])
    floors = [(site.floor_label(number), one_floor(site, number)) for number in sorted(site.floors)]
    bare = [label for label, own in floors if not (own.anchors or own.luminaires)]
    storeys = []
    for label, own in [floor for floor in floors if floor[0] not in bare] or [("", site)]:
        walls = read_floor_plan(own.map) if own.map else None
        storeys.append(Storey(label, own, walls, expected_accuracy(own, robot, walls, arguments.reach)))
    write_bytes(output, draw(storeys))
    for storey in storeys:
        print(*(_about(storey) + line for line in _summary(storey.accuracy)), sep="\n")
    if bare:
        print(f"floors with no anchors and no luminaires: {', '.join(bare)}")
    if guessed := [name for name, lamp in site.luminaires.items() if not lamp.calibrated]:
        print(f"taken as Lambertian, for want of gain and order: {', '.join(guessed)}")
    if site.unplaced:
        print(f"left out, for want of a position: {', '.join(site.unplaced)}")
    print(f"wrote {output}")
    for storey in storeys if not arguments.robot or robot.height is None else ():
        if causes := "; ".join(_height_faults(storey.accuracy)):
            print(
                f"warning: {_about(storey)}height is ill determined: {causes}. Give `height` in the robot "
                "file, or mount some anchors much lower or higher than the rest",
                file=sys.stderr,
            )
    return 0


def _about(storey: Storey) -> str:
    return f"floor {storey.label}: " if storey.label else ""


def _summary(accuracy: Accuracy) -> Iterator[str]:
    errors = accuracy.errors
    fixed, cells = np.isfinite(errors), max(int((~np.isnan(errors)).sum()), 1)
    yield f"a fix on {fixed.sum() / cells:.0%} of the floor"
    if fixed.any():
        median, most = np.percentile(errors[fixed], (50, 95))
        yield f"expected error there: median {median:.2f} m, and under {most:.2f} m on 95% of it"
        row, column = np.unravel_index(np.nanargmax(errors), errors.shape)
        worst = f"{errors[row, column]:.2f} m" if fixed[row, column] else "no fix"
        yield f"weakest at ({accuracy.xs[column]:.1f}, {accuracy.ys[row]:.1f}): {worst}"
        height = np.median(accuracy.height_errors[fixed])
        yield f"height, if it is estimated: {f'median error {height:.2f} m' if height < np.inf else 'no fix'}"
    if accuracy.mirrored.any():
        share = accuracy.mirrored.sum() / cells
        yield f"a mirror image fits too on {share:.0%}; add an anchor or lamp off the line of the others"


def _height_faults(accuracy: Accuracy) -> Iterator[str]:
    if not (fixed := np.isfinite(accuracy.errors)).any():
        return
    weak = np.mean(accuracy.height_errors[fixed] > WEAK_HEIGHT * accuracy.errors[fixed])
    if weak > WARNED_SHARE:
        yield f"its error is over {WEAK_HEIGHT:g} times the horizontal one at {weak:.0%} of the fixes"
    if (mirrored := accuracy.height_mirrored[fixed].mean()) > WARNED_SHARE:
        yield f"at {mirrored:.0%} of the fixes the anchors heard lie in one plane, so a mirror image fits too"
