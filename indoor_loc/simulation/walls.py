"""Straight walls, which weaken radio signals, bound routes and give the recording its Nav2 map."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from indoor_loc.estimate import Array
from indoor_loc.recordings.output import write_bytes
from indoor_loc.recordings.yaml_file import write_yaml

Point = tuple[float, float]

THICKNESS = 0.2
RESOLUTION = 0.1
MARGIN = 0.5
FREE, OCCUPIED = 254, 0


@dataclass(frozen=True)
class Walls:
    """Each line is a chain of corners. The map marks what lies beyond their bounding box as occupied."""

    lines: tuple[tuple[Point, ...], ...]

    def crossings(self, starts: Array, ends: Array) -> NDArray[np.int_]:
        """How many walls each straight path passes through, seen from above."""
        start, path = _complex(starts), _complex(ends) - _complex(starts)
        count = np.zeros(path.shape, dtype=int)
        for corner, wall in self._segments():
            splits_path = _left_of(start - corner, wall) != _left_of(start + path - corner, wall)
            count += splits_path & (_left_of(corner - start, path) != _left_of(corner + wall - start, path))
        return count

    def clearance(self, points: Array) -> Array:
        """Distance to the face of the nearest wall; negative inside one."""
        place = _complex(points)
        nearest = np.full(place.shape, np.inf)
        for corner, wall in self._segments():
            along = np.clip(((place - corner) / wall).real, 0.0, 1.0)
            nearest = np.minimum(nearest, np.abs(place - corner - along * wall))
        return nearest - THICKNESS / 2

    def write_map(self, folder: Path) -> Path:
        """Writes map.yaml and map.pgm, and returns the first."""
        corners = np.concatenate(self.lines)
        low, high = corners.min(axis=0), corners.max(axis=0)
        x, y = (
            np.arange(a - MARGIN + RESOLUTION / 2, b + MARGIN, RESOLUTION)
            for a, b in zip(low, high, strict=True)
        )
        cells = np.stack(np.meshgrid(x, y[::-1]), axis=-1)
        free = (self.clearance(cells) > 0) & np.all((cells > low) & (cells < high), axis=-1)
        description = {
            "image": "map.pgm",
            "resolution": RESOLUTION,
            "origin": [*(low - MARGIN).tolist(), 0.0],
        }
        thresholds = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
        write_yaml(description | thresholds, folder / "map.yaml")
        pixels = np.where(free, FREE, OCCUPIED).astype(np.uint8)
        write_bytes(folder / "map.pgm", f"P5\n{len(x)} {len(y)}\n255\n".encode() + pixels.tobytes())
        return folder / "map.yaml"

    def _segments(self) -> list[tuple[complex, complex]]:
        """The first corner of each wall, and the way to its second."""
        pairs = (pair for line in self.lines for pair in pairwise(line))
        return [(complex(*a), complex(*b) - complex(*a)) for a, b in pairs]


def _complex(points: Array) -> NDArray[np.complex128]:
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def _left_of(
    offset: NDArray[np.complex128], direction: NDArray[np.complex128] | complex
) -> NDArray[np.bool_]:
    return np.asarray((offset * np.conj(direction)).imag > 0)
