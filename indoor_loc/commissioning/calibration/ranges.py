"""The fitter for ranges: how much too long each anchor reads."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from indoor_loc.commissioning.calibration.fitter import Fitted
from indoor_loc.commissioning.true_poses import floors, has_truth, positions
from indoor_loc.core.screening import Screen
from indoor_loc.estimate import Array
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording
from indoor_loc.site import Site

_MIN_READINGS = 10


def fit_ranges(site: Site, surveys: Sequence[Recording]) -> Fitted:
    errors = _range_errors(site, surveys)
    anchors, summary, unfitted = dict(site.anchors), [], []
    for name, anchor in site.anchors.items():
        own = np.sort(errors[name])
        if len(own) < _MIN_READINGS:
            x, y, _ = anchor.position
            unfitted.append(
                f"anchor {name}: {len(own)} ranges with truth, but needs {_MIN_READINGS}; "
                f"measure in sight of ({x:.2f}, {y:.2f})"
            )
            continue
        # Blocked paths only lengthen ranges and would drag a median, so take the densest half.
        half = len(own) // 2
        start = int(np.argmin(own[half:] - own[:-half]))
        centre, width = np.median(own[start : start + half + 1]), own[start + half] - own[start]
        offset = float(np.median(own[np.abs(own - centre) <= 2 * width]))
        anchors[name] = replace(anchor, range_offset=round(offset, 4))
        summary.append(f"anchor {name}: range offset {offset:+.3f} m from {len(own)} ranges")
    unfitted += [
        f"anchor {name}: it has no position; `indoor-loc survey` finds one" for name in site.unplaced
    ]
    return Fitted(replace(site, anchors=anchors), summary, unfitted)


def _range_errors(site: Site, surveys: Sequence[Recording]) -> defaultdict[str, list[float]]:
    errors: defaultdict[str, list[float]] = defaultdict(list)
    for survey in surveys:
        screen, links = Screen(site, survey.robot, [Range]), defaultdict(list)
        for reading in survey.readings():
            if isinstance(reading, Range) and screen.admits(reading) and has_truth(survey, reading):
                links[reading.anchor, survey.robot.lever_arm(reading.tag)].append(
                    (reading.stamp, reading.distance)
                )
        for (name, lever_arm), rows in links.items():
            assert lever_arm is not None  # the screen refuses unknown tags
            stamps, distances = np.array(rows).T
            if (floor := site.anchors[name].floor) is not None and survey.robot.platform != "free":
                stamps, distances = np.array(rows)[_is_on(floor, survey, stamps)].T
            rays = positions(survey, stamps, lever_arm) - site.anchors[name].position
            errors[name].extend(distances - np.linalg.norm(rays, axis=1))
    return errors


def _is_on(floor: int, survey: Recording, stamps: Array) -> NDArray[np.bool_]:
    """A range through a slab is no measure of the anchor's offset."""
    return np.asarray(floors(survey, stamps) == floor)
