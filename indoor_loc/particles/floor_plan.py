"""Walls on a grid, read from a Nav2 occupancy map."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from indoor_loc.deferred import ndimage
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.recordings.nav2_map import read_map_fields
from indoor_loc.recordings.yaml_file import Entry

Mask = NDArray[np.bool_]
Cells = NDArray[np.int8]

FREE, WALL, UNKNOWN = 0, 1, 2
MAX_CELLS = 64_000_000
MIN_RESOLUTION, MAX_RESOLUTION = 1e-4, 2.0
_CLEARANCE_STEP, _MOST_CLEARANCES = 0.2, 2_000_000
_FORMATS = ("PNG", "PPM", "BMP", "JPEG", "TIFF")


class FloorPlan:
    """Points are N x 2 in the map frame. All beyond the grid is unknown, and unknown space can be entered."""

    def __init__(self, cells: Cells, resolution: float, origin: Sequence[float] = (0.0, 0.0, 0.0)) -> None:
        """`cells[0, 0]` has its outer corner at `origin` (x, y, yaw). Rows go up and columns go right."""
        self.cells, self.resolution, self.origin = cells, resolution, tuple(origin)
        self._corner = np.array(origin[:2], dtype=float)
        cos, sin = math.cos(origin[2]), math.sin(origin[2])
        self._axes = np.array(((cos, sin), (-sin, cos)))
        self._padded = np.pad(cells, 1, constant_values=UNKNOWN)

    def at(self, points: Array) -> Cells:
        """FREE, WALL or UNKNOWN."""
        return self._lookup(*self._to_grid(points).T)

    def blocks(self, starts: Array, ends: Array) -> Mask:
        """Whether each straight path touches a wall. Every cell on the way counts, however thin the wall."""
        starts, ends = self._to_grid(starts), self._to_grid(ends)
        blocked: Mask = self._lookup(*ends.T) == WALL
        for axis in range(2):
            first, last = np.floor(starts[:, axis]), np.floor(ends[:, axis])
            # One entry for each grid line that a path crosses.
            counts = np.abs(last - first).astype(np.intp)
            paths = np.repeat(np.arange(len(counts)), counts)
            lines = np.arange(len(paths)) + (np.minimum(first, last) + 1 + counts - counts.cumsum())[paths]
            start, move = starts[paths], (ends - starts)[paths]
            across = start[:, 1 - axis] + (lines - start[:, axis]) / move[:, axis] * move[:, 1 - axis]
            for side in lines - 1, lines:
                cells = self._lookup(across, side) if axis else self._lookup(side, across)
                blocked[paths[cells == WALL]] = True
        return blocked

    def clearance(self, points: Array) -> Array:
        """Metres to the nearest wall, to within a coarse cell. Beyond the grid, that of its edge."""
        side, clearances = self._clearances
        cells = np.clip(self._to_grid(points)[:, ::-1] / side, 0, np.array(clearances.shape) - 1)
        found: Array = clearances[tuple(cells.astype(np.intp).T)]
        return found

    @cached_property
    def _clearances(self) -> tuple[int, Array]:
        """How many cells make the side of a coarse one, and the clearance of each of those."""
        side = math.ceil(
            max(_CLEARANCE_STEP / self.resolution, math.sqrt(self.cells.size / _MOST_CLEARANCES))
        )
        walls = self.cells == WALL
        for axis in range(2):
            walls = np.logical_or.reduceat(walls, np.arange(0, walls.shape[axis], side), axis)
        if not walls.any():
            return side, np.full(walls.shape, math.inf)
        return side, ndimage.distance_transform_edt(~walls) * (side * self.resolution)

    def _to_grid(self, points: Array) -> Array:
        grid: Array = (points - self._corner) @ self._axes.T / self.resolution
        return grid

    def _lookup(self, columns: Array, rows: Array) -> Cells:
        height, width = self._padded.shape
        columns, rows = np.clip(columns + 1, 0, width - 1), np.clip(rows + 1, 0, height - 1)
        return self._padded[rows.astype(np.intp), columns.astype(np.intp)]


def read_floor_plan(path: Path) -> FloorPlan:
    """From the YAML file of a Nav2 map."""
    path = Path(path)
    if Image.registered_extensions().get(path.suffix.lower()) in _FORMATS:
        raise InputError(f"{path}: give the map's YAML file, which holds the scale of this image")
    fields = read_map_fields(path)
    if (resolution := fields["resolution"].positive()) > MAX_RESOLUTION:
        fields["resolution"].fail(f"{resolution:g} is too coarse for walls; give metres per pixel")
    if resolution < MIN_RESOLUTION:
        fields["resolution"].fail(f"{resolution:g} is too fine for a building; give metres per pixel")
    if len(origin := fields["origin"].sequence()) != 3:
        fields["origin"].fail(f"expected [x, y, yaw] with decimal points, found {len(origin)} values")
    pose = origin[0].number(), origin[1].number(), origin[2].angle()
    cells = _classified(fields)
    if not (cells == FREE).any():
        raise InputError(f"{path}: the map has no free space; check negate, free_thresh and mode")
    return FloorPlan(cells[::-1], resolution, pose)


def _classified(fields: dict[str, Entry]) -> Cells:
    free, occupied = _share(fields.get("free_thresh"), 0.196), _share(fields.get("occupied_thresh"), 0.65)
    if free > occupied:
        culprit = fields.get("free_thresh") or fields["occupied_thresh"]
        culprit.fail(f"free_thresh ({free:g}) must not be above occupied_thresh ({occupied:g})")
    mode = fields["mode"].choice(("trinary", "scale", "raw")) if "mode" in fields else "trinary"
    negate = "negate" in fields and _is_set(fields["negate"])
    levels = np.arange(256)
    occupancy = levels / 100 if mode == "raw" else levels / 255 if negate else 1 - levels / 255
    kinds = np.select((occupancy > 1, occupancy > occupied, occupancy < free), (UNKNOWN, WALL, FREE), UNKNOWN)
    greys, opaque = _pixels(fields["image"])
    cells: Cells = kinds.astype(np.int8)[greys]
    cells[~opaque] = UNKNOWN
    return cells


def _share(entry: Entry | None, default: float) -> float:
    if entry is None:
        return default
    if not 0 <= (value := entry.number()) <= 1:
        entry.fail(f"must be from 0 to 1, not {value:g}")
    return value


def _is_set(entry: Entry) -> bool:
    return entry.choice(("0", "1", "false", "true", "no", "yes")) in ("1", "true", "yes")


@contextmanager
def _unwarned() -> Iterator[None]:
    """Pillow warns of sizes and of damaged metadata, and refuses what it cannot read."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _pixels(entry: Entry) -> tuple[NDArray[np.uint8], Mask]:
    """Grey levels, top row first, and which pixels are opaque."""
    path = entry.file()
    try:
        with _unwarned(), Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > MAX_CELLS:
                raise Image.DecompressionBombError
            if image.mode.startswith("I"):  # 16 bits, which convert() would clip
                return (np.asarray(image) >> 8).astype(np.uint8), np.ones(image.size[::-1], dtype=bool)
            colours = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        entry.fail(f"{path} has over {MAX_CELLS:,} pixels; save the map at a coarser resolution")
    except Exception as error:  # Pillow raises whatever a damaged header leads it to.
        problem = getattr(error, "strerror", None) or "it is damaged, or not a PGM or PNG image"
        entry.fail(f"cannot read {path}: {problem}")
    return (colours[..., :3].sum(2, dtype=np.uint16) // 3).astype(np.uint8), colours[..., 3] == 255
