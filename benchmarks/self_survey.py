"""Surveys real drives with the anchors withheld, and compares with where the anchors were measured to be.

    python -m benchmarks.self_survey DOWNLOADS

The drives are TU Chemnitz's Labyrinth and Carnegie Mellon's Plaza 1.
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks.real_data.converters import labyrinth, plaza
from benchmarks.real_data.data_set import DataSet
from benchmarks.real_data.download import downloads_parser, exit_with
from indoor_loc.commissioning.survey.frame import fit_similarity
from indoor_loc.commissioning.survey.priors import Priors
from indoor_loc.commissioning.survey.survey import survey_drive, survey_truth
from indoor_loc.estimate import Array
from indoor_loc.recordings.recording import Recording
from indoor_loc.site import Anchor, Site


def load(data_set: DataSet, downloads: Path) -> tuple[Recording, dict[str, complex]]:
    """A recording with an empty site, and the anchors that were withheld from it."""
    (recording,) = data_set.load(downloads).scored.values()
    withheld = {name: complex(*anchor.position[:2]) for name, anchor in recording.site.anchors.items()}
    return replace(recording, site=Site()), withheld


def errors(site: Site, withheld: Mapping[str, complex]) -> dict[str, Array]:
    """Each anchor's level error under each alignment. None of them mirrors."""
    found = np.array([complex(*site.anchors[name].position[:2]) for name in withheld])
    true = np.array(list(withheld.values()))
    factor, scaled = fit_similarity(found, true)
    rigid = (found - found.mean()) * factor / abs(factor) - (true - true.mean())
    return {"unaligned": np.abs(found - true), "rigid": np.abs(rigid), "with scale": scaled}


def main() -> int:
    downloads = downloads_parser("self_survey", __doc__).parse_args().downloads
    for data_set in labyrinth.DATA_SET, plaza.DATA_SET:
        recording, withheld = load(data_set, downloads)
        blind = replace(recording, truth=None)
        ends = max(combinations(withheld, 2), key=lambda pair: abs(withheld[pair[0]] - withheld[pair[1]]))
        taped = Site({name: Anchor((withheld[name].real, withheld[name].imag, 0.0)) for name in ends})
        for poses, survey, given, site, alignments in (
            ("odometry", survey_drive, blind, Site(), ("rigid", "with scale")),
            ("odometry and two anchors", survey_drive, blind, taped, ("unaligned",)),
            ("truth", survey_truth, recording, Site(), ("unaligned",)),
        ):
            start = time.process_time()
            found = survey(given, Priors(site))
            spent, missed = time.process_time() - start, errors(found.site, withheld)
            worst = ", ".join(f"{name} {missed[name].max():.3f} m" for name in alignments)
            shape = max(spread.shape for spread in found.spreads.values())
            figures = f"worst anchor {worst}; shape +/- {shape:.3f} m; {spent:.1f} s"
            print(f"{data_set.title}, from {poses}: {figures}")
    return 0


if __name__ == "__main__":
    exit_with(main)
