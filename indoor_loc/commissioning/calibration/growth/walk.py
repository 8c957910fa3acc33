"""A recording without truth, and what has become of each of its scans."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from indoor_loc.commissioning.calibration.growth.placing import Doubt, Placement, Stretch
from indoor_loc.commissioning.calibration.growth.reckoning import path_of
from indoor_loc.commissioning.calibration.growth.signatures import (
    Signatures,
    full,
    loudest,
    over,
    signatures_of,
)
from indoor_loc.commissioning.calibration.growth.storeys import floors_of, heights_at
from indoor_loc.commissioning.calibration.radio_map import fingerprints_of
from indoor_loc.measurements import Pressure
from indoor_loc.models.fingerprint.fingerprints import Integers
from indoor_loc.models.floor_plan import Mask
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.site import Site

SHORTEST_WAY = 5.0
"""Metres. A shorter way adds nothing to what the map makes of its scans one by one."""
LONGEST_GAP = 60.0
"""Seconds without a scan, after which a walk is placed afresh."""


class Walk:
    def __init__(self, name: str, recording: Recording, session: int) -> None:
        self.name, self._path = name, path_of(recording)
        anywhere = Truth(np.add(recording.span, (-LONGEST_GAP, LONGEST_GAP)), np.zeros((2, 2)))
        scans = fingerprints_of([replace(recording, truth=anywhere)])
        scans = scans[np.argsort(scans.stamps, kind="stable")]
        self.scans = replace(scans, sessions=np.full(len(scans), session))
        self.spreads = np.full(len(scans), np.inf)
        self.doubts = np.full(len(scans), Doubt.UNRECKONED, object)
        self._heights = (
            heights_at(scans.stamps, recording.readings()) if Pressure in recording.kinds else None
        )

    @property
    def sure(self) -> Mask:
        return np.array([doubt is None for doubt in self.doubts], bool)

    def stretches(
        self, transmitters: tuple[str, ...], known: Signatures, floors: Integers, site: Site
    ) -> Iterator[tuple[int, Stretch]]:
        """Cut where the floor changes or readings are missing, each with its floor."""
        path, stamps = self._path, self.scans.stamps
        if path is None or not (reckoned := path.covers(stamps)).any():
            return
        scans = over(transmitters, self.scans)
        rows = np.flatnonzero(reckoned)[full(scans[reckoned])]
        signatures = signatures_of(scans[rows])
        heights = None if self._heights is None else self._heights[rows]
        named, on_floor = floors_of(signatures @ known.T, floors, heights, site)
        changes = (np.diff(named) != 0) | np.diff(on_floor) | (np.diff(np.cumsum(~reckoned)[rows]) > 0)
        cuts = 1 + np.flatnonzero(changes | (np.diff(stamps[rows]) > LONGEST_GAP))
        self.doubts[reckoned] = Doubt.VAGUE
        for part in np.split(np.arange(len(rows)), cuts):
            own = rows[part]
            if not on_floor[part[0]]:
                self.doubts[own[0] : own[-1] + 1] = Doubt.OFF_FLOOR
            elif np.ptp(np.interp(stamps[own], path.stamps, path.travelled)) < SHORTEST_WAY:
                self.doubts[own[0] : own[-1] + 1] = Doubt.BRIEF
            else:
                yield int(named[part[0]]), Stretch(path, stamps[own], signatures[part], loudest(scans[own]))

    def settle(self, stretch: Stretch, floor: int, placement: Placement) -> None:
        """The scans between those of the stretch lie between their places, and share the nearest's fate."""
        rows = (stretch.stamps[0] <= self.scans.stamps) & (self.scans.stamps <= stretch.stamps[-1])
        along = np.interp(self.scans.stamps[rows], stretch.stamps, np.arange(len(stretch.stamps)))
        places = np.interp(self.scans.stamps[rows], stretch.stamps, placement.places)
        nearest = np.rint(along).astype(int)
        self.scans.positions[rows], self.scans.floors[rows] = (
            np.column_stack([places.real, places.imag]),
            floor,
        )
        self.spreads[rows] = placement.spreads[nearest]
        self.doubts[rows] = np.array(placement.doubts, object)[nearest]
