"""Places walks on one floor, in rounds: what has been placed surely is known ground for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.spatial import cKDTree

from indoor_loc.commissioning.calibration.growth.lattice import Lattice
from indoor_loc.commissioning.calibration.growth.reckoning import Path, Vectors, points
from indoor_loc.commissioning.calibration.growth.signal_field import Kernel, Known, SignalField
from indoor_loc.commissioning.calibration.growth.signatures import Signatures, unit
from indoor_loc.commissioning.calibration.growth.smoother import NODE_SPACING, Modes, Smoother, Track
from indoor_loc.estimate import Array
from indoor_loc.models.floor_plan import FloorPlan, Mask

FULL_ROUNDS, MOST_ROUNDS = 2, 6
"""After the full rounds, only walks that are still partly unplaced are tried again."""
NODE_INTERVAL = 10.0
"""Seconds between two nodes, at most."""
CORRELATION_DISTANCE = 10.0
"""Metres over which a walk's scans err alike."""
SEARCH_RADIUS = 35
"""Metres around the known place that a walk most resembles."""
MOST_ASTRAY = 0.3
"""Share of a walk. With more, the rest may fit by chance."""
MOST_FADE = 12.0
"""dB. Phones differ by less, and a floor slab takes more."""
MOST_SPREAD, FIRM_SPREAD = 10.0, 5.0
"""Metres: of a scan that joins the map, and of one by which other walks are placed."""


class Doubt(Enum):
    """Why a scan is left out."""

    UNLIKE = "unlike any on the map"
    FAINT = "far fainter than the map's, as from another floor"
    ASTRAY = "where the motion disagrees with the walls or the signals"
    VAGUE = "with too vague a place"
    UNRECKONED = "with no steps or odometry"
    OFF_FLOOR = "between floors or on one that the map lacks"
    BRIEF = "from too short a way"
    HARMFUL = "that would make the map worse"


@dataclass(frozen=True)
class Stretch:
    """Part of a walk, on one floor. The arrays have a row per scan."""

    path: Path
    stamps: Array
    signatures: Signatures
    loudest: Array
    """dBm."""


@dataclass(frozen=True)
class Placement:
    """A row per scan."""

    places: Vectors
    spreads: Array
    doubts: Sequence[Doubt | None]

    @classmethod
    def refused(cls, count: int, doubt: Doubt) -> "Placement":
        return cls(np.zeros(count, complex), np.full(count, np.inf), [doubt] * count)

    @property
    def sure(self) -> Mask:
        return np.array([doubt is None for doubt in self.doubts])


class Placer:
    def __init__(
        self, surveyed: Known, kernel: Kernel, plan: FloorPlan | None, yaw: float | None, error: float
    ) -> None:
        """`error` is the mean error of the map where it was surveyed."""
        self._surveyed, self._kernel, self._yaw, self._error = surveyed, kernel, yaw, error
        self._tree = cKDTree(points(surveyed.places))
        self._lattice = Lattice(surveyed.places, plan)

    def place(self, stretches: Sequence[Stretch]) -> list[Placement]:
        """Each in turn against the survey and the others, starting with those likest the survey."""
        found = [Placement.refused(len(stretch.stamps), Doubt.UNLIKE) for stretch in stretches]
        likeness = [(s.signatures @ self._surveyed.signatures.T).max(axis=1).mean() for s in stretches]
        for number in range(MOST_ROUNDS):
            before = sum(placement.sure.sum() for placement in found)
            for index in np.argsort(likeness)[::-1].tolist():
                if number < FULL_ROUNDS or not found[index].sure.all():
                    others = [
                        pair for pair in zip(stretches, found, strict=True) if pair[0] is not stretches[index]
                    ]
                    found[index] = self._placed(stretches[index], self._known(others))
            after = sum(placement.sure.sum() for placement in found)
            if len(stretches) == 1 or not after or (number >= FULL_ROUNDS - 1 and after <= 1.02 * before):
                break
        return found

    def _known(self, placed: Sequence[tuple[Stretch, Placement]]) -> Known:
        parts = [self._surveyed]
        for stretch, placement in placed:
            sure = placement.sure & (placement.spreads < FIRM_SPREAD)
            whole = Known(stretch.signatures, stretch.loudest, placement.places, placement.spreads)
            parts.append(whole.among(sure))
        return Known(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def _placed(self, stretch: Stretch, known: Known) -> Placement:
        count, likeness = len(stretch.stamps), stretch.signatures @ known.signatures.T
        likest, best = likeness.argmax(axis=1), likeness.max(axis=1)
        if best.max() < self._kernel.constant + self._kernel.varying / 2:
            return Placement.refused(count, Doubt.UNLIKE)
        if np.median((known.loudest[likest] - stretch.loudest)[best >= np.median(best)]) > MOST_FADE:
            return Placement.refused(count, Doubt.FAINT)
        scan = int(best.argmax())
        track = self._track(stretch, SignalField(self._kernel, known), scan, known.places[likest[scan]])
        if track is None or track.astray.mean() > MOST_ASTRAY:
            return Placement.refused(count, Doubt.ASTRAY)
        # A scan helps if it is placed better than the map would place it, and the map errs more further out.
        beyond = self._tree.query(points(track.places))[0]
        vague = track.spreads > np.minimum(np.hypot(self._error, beyond / 2), MOST_SPREAD)
        doubts = [
            Doubt.ASTRAY if astray > 0.5 else Doubt.VAGUE if is_vague else None
            for is_vague, astray in zip(vague, track.astray, strict=True)
        ]
        return Placement(track.places, track.spreads, doubts)

    def _track(self, stretch: Stretch, field: SignalField, scan: int, near: complex) -> Track | None:
        """With a row per scan. That of the number `scan` was taken `near` a place."""
        path = stretch.path
        progress = path.travelled / NODE_SPACING + (path.stamps - path.stamps[0]) / NODE_INTERVAL
        at_scans = np.interp(stretch.stamps, path.stamps, progress)
        at_nodes = np.linspace(at_scans[0], at_scans[-1], 2 + int(at_scans[-1] - at_scans[0]))
        moves = np.diff(np.interp(at_nodes, progress, path.places)) * np.exp(-1j * (self._yaw or 0.0))
        nearest = np.rint(np.interp(at_scans, at_nodes, np.arange(len(at_nodes)))).astype(int)
        nodes, firsts = np.unique(nearest, return_index=True)
        signatures = unit(np.add.reduceat(stretch.signatures, firsts))
        travelled = np.r_[0, np.cumsum(np.abs(moves))][nodes]
        tempering = np.tanh(np.diff(travelled, prepend=-CORRELATION_DISTANCE) / CORRELATION_DISTANCE)
        rows = {node: row for row, node in enumerate(nodes.tolist())}

        def log_likelihood(node: int, places: Vectors) -> Array:
            if (row := rows.get(node)) is None:
                return np.zeros(len(places))
            return float(tempering[row]) * field.log_likelihood(signatures[row], places)

        modes = Modes.of(path.on_wheels, path.from_east and self._yaw is not None)
        smoother = Smoother(self._lattice, modes, log_likelihood)
        track = smoother.track(moves, nearest[scan], self._lattice.around(near, SEARCH_RADIUS))
        return track and Track._make(np.interp(at_scans, at_nodes, column) for column in track)
