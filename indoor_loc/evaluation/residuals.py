"""Raw readings against the estimated track, which works the same for every method."""

import math
import random
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from indoor_loc.core.interpolation import interpolate
from indoor_loc.core.rotations import rotate_each
from indoor_loc.estimate import Array
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Light, Range, RangeDifference
from indoor_loc.recordings.recording import Recording

MAX_SAMPLES = 1000
"""Kept for each anchor, drawn evenly from the whole run."""
MAX_POSE_DISTANCE = 0.25
"""Seconds. A reading with no pose this close says nothing about its anchor."""
MAX_THINNED_DISTANCE = 0.05
"""Where poses were left out, the straight line between the others cuts corners."""


@dataclass(frozen=True)
class Residuals:
    counts: Counter[str]
    """Readings of each anchor and luminaire."""
    samples: dict[str, Array]
    """Measured minus expected, in metres. A difference counts for its reference too, with the other sign."""


def residuals_of(recording: Recording, track: Track) -> Residuals:
    counts: Counter[str] = Counter()
    kept: defaultdict[str, list[tuple[float, ...]]] = defaultdict(list)
    anchors, chance = recording.site.anchors, random.Random(0)

    def offer(reading: Range | RangeDifference, name: str, reference: str | None, length: float) -> None:
        arm = recording.robot.lever_arm(reading.tag)
        if name not in anchors or arm is None or (reference is not None and reference not in anchors):
            return
        place = counts[name] if counts[name] < MAX_SAMPLES else int(chance.random() * (counts[name] + 1))
        counts[name] += 1
        if place < MAX_SAMPLES:
            other = (math.nan,) * 3 if reference is None else anchors[reference].position
            kept[name][place : place + 1] = [(reading.stamp, length, *arm, *anchors[name].position, *other)]

    for reading in recording.readings():
        if isinstance(reading, Range):
            offer(reading, reading.anchor, None, reading.distance)
        elif isinstance(reading, RangeDifference):
            offer(reading, reading.anchor, reading.reference, reading.difference)
            offer(reading, reading.reference, reading.anchor, -reading.difference)
        elif isinstance(reading, Light):
            counts[reading.luminaire] += 1
    samples = {name: _residuals(np.array(rows), track) for name, rows in kept.items()}
    return Residuals(counts, {name: values for name, values in samples.items() if len(values)})


def _residuals(rows: Array, track: Track) -> Array:
    stamps, lengths, arms, anchors, references = rows[:, 0], rows[:, 1], *np.hsplit(rows[:, 2:], 3)
    nearest = track.nearest(stamps)
    tags = interpolate(stamps, track.stamps, track.positions)
    tags += rotate_each(track.orientations[nearest], arms)
    to_reference = np.nan_to_num(np.linalg.norm(tags - references, axis=1))
    residuals = lengths - (np.linalg.norm(tags - anchors, axis=1) - to_reference)
    reach = MAX_THINNED_DISTANCE if track.left_out else MAX_POSE_DISTANCE
    return np.asarray(residuals[np.abs(track.stamps[nearest] - stamps) <= reach])
