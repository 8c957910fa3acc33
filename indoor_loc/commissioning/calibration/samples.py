"""The surveyed readings of each lamp, with where they were taken."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from indoor_loc.commissioning.true_poses import directions, has_truth, positions
from indoor_loc.core.screening import MAX_RSS
from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire
from indoor_loc.measurements import Light
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.recordings.recording import Recording
from indoor_loc.robot import Photodiode

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

FOLDS = 5
_BLOCKS_ACROSS = 8
_PLACE_SIZE = 0.04
_MAX_SAMPLES = 5000


@dataclass(frozen=True)
class Samples:
    positions: Array
    normals: Array
    levels: Array
    weak: Mask
    """The true level is at most the one given."""

    def __getitem__(self, chosen: Mask | Indices) -> "Samples":
        return Samples(self.positions[chosen], self.normals[chosen], self.levels[chosen], self.weak[chosen])

    def predicted(self, lamp: Luminaire, photodiode: Photodiode) -> Array:
        """As the receiver would report it: a weak reading agrees with any lower level."""
        rss = predicted_rss(lamp, photodiode, self.positions, self.normals)
        return np.where(self.weak, np.maximum(rss, self.levels), rss)

    def by_place(self) -> "Samples":
        """One mean sample a place, so that standing still adds precision but no weight."""
        places = _labels(np.column_stack([self.positions / _PLACE_SIZE, self.normals * 20, self.weak]))
        counts = np.bincount(places)
        columns = np.column_stack([self.positions, self.normals, self.levels, self.weak])
        means = np.column_stack([np.bincount(places, column) / counts for column in columns.T])
        return Samples(means[:, :3], means[:, 3:6], means[:, 6], means[:, 7] > 0.5)

    def folds(self) -> Indices:
        """Whole blocks of floor share a fold: along a drive, the next reading would give the answer away."""
        lit = self.positions[~self.weak, :2]
        size = max(float(np.ptp(lit, axis=0).max()) / _BLOCKS_ACROSS, _PLACE_SIZE)
        blocks = _labels((self.positions[:, :2] - lit.min(axis=0)) / size)
        lit_blocks = np.unique(blocks[~self.weak])
        return np.asarray(np.searchsorted(lit_blocks, blocks) % FOLDS)


def _labels(rows: Array) -> Indices:
    return np.unique(np.round(rows).astype(int), axis=0, return_inverse=True)[1].ravel()


def light_samples(surveys: Sequence[Recording]) -> dict[str, Samples]:
    """Each luminaire's samples, by its id. Saturated readings say too little, and are left out."""
    parts = defaultdict(list)
    for survey in surveys:
        rows, photodiode = defaultdict(list), survey.robot.photodiode
        for reading in survey.readings():
            usable = isinstance(reading, Light) and not reading.saturated and abs(reading.rss) <= MAX_RSS
            if isinstance(reading, Light) and usable and has_truth(survey, reading):
                weak = reading.weak or reading.rss <= photodiode.floor
                rows[reading.luminaire].append((reading.stamp, max(reading.rss, photodiode.floor), weak))
        for name, table in rows.items():
            stamps, levels, flags = np.array(table).T
            places = positions(survey, stamps, photodiode.position)
            parts[name].append(
                Samples(places, directions(survey, stamps, photodiode.normal), levels, flags > 0)
            )
    return {name: _joined(part) for name, part in parts.items()}


def _joined(parts: Sequence[Samples]) -> Samples:
    whole = Samples(*(np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(Samples)))
    return whole[np.sort(np.random.default_rng(0).permutation(len(whole.levels))[:_MAX_SAMPLES])]
