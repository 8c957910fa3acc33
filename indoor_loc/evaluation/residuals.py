"""Raw readings against the estimated track, which works the same for every method."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import Literal

import numpy as np

from indoor_loc.core.interpolation import interpolate
from indoor_loc.core.rotations import rotate_each, wrapped
from indoor_loc.estimate import Array
from indoor_loc.estimators.floors.levels import lamp_floors, with_floors_assigned
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Bearing, Light, Range, RangeDifference, Rssi
from indoor_loc.models.angles.geometry import Sights
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.recordings.recording import Recording

MAX_POSE_DISTANCE = 0.25
"""Seconds. A reading with no pose this close says nothing about its source."""
BATCH = 20_000

Measure = Literal["range", "azimuth", "light"]
UNITS: dict[Measure, str] = {"range": "m", "azimuth": "°", "light": "%"}
Source = tuple[Measure, str]
"""What is measured, and the id of the anchor or luminaire."""


class Residuals:
    """Measured minus expected, in UNITS. A difference counts for its reference too, with the other sign."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._site = recording, with_floors_assigned(recording.site)
        self._lamp_floors = lamp_floors(recording.site)
        self.sources: dict[Source, int] = {}
        """Numbered as they are first heard."""
        self.counts: Counter[str] = Counter()
        """Readings so far of each anchor and luminaire, with a residual or not."""

    def along(self, blocks: Iterable[Track]) -> Iterator[Array]:
        """Batches of rows, in order of time: stamp, number of the source, residual, and metres to it."""
        rows = self._rows()
        pending = list(islice(rows, 1))
        for track in blocks:
            while pending and pending[0][0] <= track.stamps[-1]:
                batch, end = [pending.pop()], track.stamps.item(-1)
                for row in rows:
                    if row[0] > end or len(batch) == BATCH:
                        pending.append(row)
                        break
                    batch.append(row)
                yield self._against(track, np.array(batch))
        end = track.stamps.item(-1) + MAX_POSE_DISTANCE
        if last := [*pending, *takewhile(lambda row: row[0] <= end, rows)]:
            yield self._against(track, np.array(last))
        for _ in rows:  # They still count.
            pass

    def _rows(self) -> Iterator[tuple[float, ...]]:
        """Stamp, source, value, the source that is its reference or else -1, and the lever arm."""
        anchors, robot = self._site.anchors, self._recording.robot
        for r in self._recording.readings() if anchors or self._site.luminaires else ():
            if isinstance(r, Range | RangeDifference | Bearing):
                if r.anchor not in anchors or (arm := robot.lever_arm(r.tag)) is None:
                    continue
                if isinstance(r, Range):
                    yield r.stamp, self._heard("range", r.anchor), r.distance, -1, *arm
                elif isinstance(r, Bearing):
                    yield r.stamp, self._heard("azimuth", r.anchor), r.azimuth, -1, *arm
                elif r.reference in anchors:
                    one, other = self._heard("range", r.anchor), self._heard("range", r.reference)
                    yield r.stamp, one, r.difference, other, *arm
                    yield r.stamp, other, -r.difference, one, *arm
            elif isinstance(r, Light) and r.luminaire in self._site.luminaires:
                level = math.nan if r.weak or r.saturated or r.rss <= robot.photodiode.floor else r.rss
                yield r.stamp, self._heard("light", r.luminaire), level, -1, *robot.photodiode.position
            elif isinstance(r, Rssi) and r.anchor in anchors:
                self.counts[r.anchor] += 1

    def _heard(self, measure: Measure, name: str) -> int:
        self.counts[name] += 1
        return self.sources.setdefault((measure, name), len(self.sources))

    def _against(self, track: Track, rows: Array) -> Array:
        stamps, numbers, values, references = rows[:, :4].T
        nearest, sources = track.nearest(stamps), list(self.sources)
        attitudes = track.orientations[nearest]
        sensors = interpolate(stamps, track.stamps, track.positions) + rotate_each(attitudes, rows[:, 4:])
        places, floors = np.hsplit(np.array([self._place(source) for source in sources]), [3])
        distances = np.linalg.norm(sensors - places[numbers.astype(int)], axis=1)
        to_reference = np.linalg.norm(sensors - places[references.astype(int)], axis=1)
        residuals = values - distances + np.where(references < 0, 0.0, to_reference)
        for number in np.unique(numbers).astype(int):
            measure, name = sources[number]
            if measure == "azimuth":
                own = numbers == number
                expected = Sights([self._site.anchors[name]]).angles(sensors[own, None])[0][:, 0, 0]
                residuals[own] = np.degrees(wrapped(values[own] - expected))
            elif measure == "light":
                own = numbers == number
                residuals[own] = 100 * (values[own] / self._lit(name, sensors[own], attitudes[own]) - 1)
        usable = np.isfinite(residuals) & (np.abs(track.stamps[nearest] - stamps) <= MAX_POSE_DISTANCE)
        for end in numbers, np.where(references < 0, numbers, references):
            usable &= ~(np.abs(floors[end.astype(int), 0] - track.floors[nearest]) > 0)  # NaN is any floor.
        return np.asarray(np.column_stack((stamps, numbers, residuals, distances))[usable])

    def _place(self, source: Source) -> tuple[float, ...]:
        """x, y, z and floor."""
        measure, name = source
        if measure == "light":
            return *self._site.luminaires[name].position, self._lamp_floors.get(name, math.nan)
        anchor = self._site.anchors[name]
        return *anchor.position, math.nan if anchor.floor is None else anchor.floor

    def _lit(self, name: str, positions: Array, attitudes: Array) -> Array:
        """The level to expect, or NaN where that is none or is unknown."""
        lamp, photodiode = self._site.luminaires[name], self._recording.robot.photodiode
        if not lamp.calibrated:
            return np.full(len(positions), np.nan)
        levels = predicted_rss(lamp, photodiode, positions, rotate_each(attitudes, photodiode.normal))
        return np.where(levels > photodiode.floor, levels, np.nan)
