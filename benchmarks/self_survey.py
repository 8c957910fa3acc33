"""Surveys real drives with the anchors withheld, and compares with where the anchors were measured to be.

    python -m benchmarks.self_survey FILE...

A FILE is `Data_*.txt` of TU Chemnitz's Labyrinth data set, or `Plaza*.mat` of Carnegie Mellon's
range-only data sets.
"""

import argparse
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from operator import attrgetter
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from indoor_loc.estimate import Array
from indoor_loc.measurements import Odometry, Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site
from indoor_loc.survey.frame import fit_similarity
from indoor_loc.survey.givens import Givens
from indoor_loc.survey.survey import survey_drive, survey_truth


def load(path: Path) -> tuple[Recording, dict[str, complex]]:
    """A recording with an empty site, and the anchors that were withheld from it."""
    if path.suffix == ".mat":
        tables = loadmat(path)
        ranges, steps, truth, anchors = tables["TD"][:, [0, 2, 3]], tables["DR"], tables["GT"], tables["TL"]
        odometry = np.column_stack((steps[1:, 0], steps[1:, 1:3] / np.diff(steps[:, :1], axis=0)))
    else:
        lines = [line.split() for line in path.read_text().splitlines()]
        heard, wheels, truth = (
            np.array([words[1:] for words in lines if words[:1] == [kind]], dtype=float)
            for kind in ("range2", "odom2diff", "gt2")
        )
        ranges, anchors = heard[:, [0, 5, 1]], heard[:, [5, 3, 4]]
        stamps, left, right, _, half_track = wheels[:, :5].T
        odometry = np.column_stack((stamps, (left + right) / 2, (right - left) / (2 * half_track)))
    readings: Sequence[Range | Odometry] = [
        *(Odometry(*row) for row in odometry.tolist()),
        *(Range(stamp, str(int(anchor)), distance) for stamp, anchor, distance in ranges.tolist()),
    ]
    readings = sorted(readings, key=attrgetter("stamp"))
    span, kinds = (readings[0].stamp, readings[-1].stamp), frozenset((Range, Odometry))
    track = Truth(truth[:, 0], truth[:, 1:3])
    recording = Recording(Site(), Robot("wheeled", 0.0), lambda: iter(readings), kinds, span, track)
    return recording, {str(int(name)): complex(x, y) for name, x, y in anchors.tolist()}


def errors(site: Site, withheld: Mapping[str, complex]) -> dict[str, Array]:
    """Each anchor's level error under each alignment. None of them mirrors."""
    found = np.array([complex(*site.anchors[name].position[:2]) for name in withheld])
    true = np.array(list(withheld.values()))
    factor, scaled = fit_similarity(found, true)
    rigid = (found - found.mean()) * factor / abs(factor) - (true - true.mean())
    return {"unaligned": np.abs(found - true), "rigid": np.abs(rigid), "with scale": scaled}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    for path in parser.parse_args().files:
        recording, withheld = load(path)
        blind = replace(recording, truth=None)
        ends = max(combinations(withheld, 2), key=lambda pair: abs(withheld[pair[0]] - withheld[pair[1]]))
        taped = Site({name: Anchor((withheld[name].real, withheld[name].imag, 0.0)) for name in ends})
        for poses, survey, given, site, alignments in (
            ("odometry", survey_drive, blind, Site(), ("rigid", "with scale")),
            ("odometry and two anchors", survey_drive, blind, taped, ("unaligned",)),
            ("truth", survey_truth, recording, Site(), ("unaligned",)),
        ):
            start = time.process_time()
            found = survey(given, Givens(site))
            spent, missed = time.process_time() - start, errors(found.site, withheld)
            worst = ", ".join(f"{name} {missed[name].max():.3f} m" for name in alignments)
            shape = max(spread.shape for spread in found.spreads.values())
            print(f"{path.name}, from {poses}: worst anchor {worst}; shape +/- {shape:.3f} m; {spent:.1f} s")


if __name__ == "__main__":
    main()
