"""The picture of expected accuracy."""

import io
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from indoor_loc.commissioning.planning.accuracy import NO_FIX, Accuracy
from indoor_loc.commissioning.planning.walls import walls_in_blocks
from indoor_loc.commissioning.survey.adjustment import Mask
from indoor_loc.estimate import Array
from indoor_loc.models.floor_plan import FloorPlan
from indoor_loc.site import Site

LEVELS = np.array((0.0, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, NO_FIX))
MIN_BANDS, EVEN_BANDS = 6, 10
GREY, INK = "#c9ced4", "#1c2128"
MAX_LABELS = 60
MAX_WALL_PIXELS = 700
FLOORS_ABREAST = 3


class Storey(NamedTuple):
    label: str
    """Empty where the site has no floors."""
    site: Site
    walls: FloorPlan | None
    accuracy: Accuracy


def draw(storeys: Sequence[Storey]) -> bytes:
    """The plan as a PNG image. Floors stand side by side, and share their colours."""
    figure, pairs = _panels(storeys)
    height = storeys[0].accuracy.height
    figure.suptitle(f"Expected error of one round of readings, at a height of {height:g} m")
    keys: dict[str, Artist] = {}
    for panel, title in enumerate(("Horizontal", "Height, if it is estimated")):
        grids = [(s.accuracy.errors, s.accuracy.height_errors)[panel] for s in storeys]
        finite = np.concatenate([errors[np.isfinite(errors)] for errors in grids])
        for (label, site, walls, accuracy), pair, errors in zip(storeys, pairs, grids, strict=True):
            axes, mirrored = pair[panel], (accuracy.mirrored, accuracy.height_mirrored)[panel]
            heading = f"Floor {_literal(label)}: {title.lower()}" if label else title
            axes.set(title=heading, xlabel="x (m)", ylabel="y (m)", aspect="equal")
            keys |= _shade(figure, axes, accuracy, errors, mirrored, finite)
            axes.set(xlim=accuracy.xs[[0, -1]], ylim=accuracy.ys[[0, -1]])
            if walls:
                _walls(axes, walls)
            _mark(axes, site)
            marks, names = axes.get_legend_handles_labels()
            keys = dict(zip(names, marks, strict=True)) | keys
    figure.supxlabel(" ", fontsize=18)  # Before matplotlib 3.7, the layout keeps no room for the legend.
    figure.legend(handles=list(keys.values()), loc="lower center", ncol=len(keys), frameon=False)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=130)
    return picture.getvalue()


def _panels(storeys: Sequence[Storey]) -> tuple[Figure, list[list[Axes]]]:
    """Two for each floor."""
    count, aspect = len(storeys), max(len(s.accuracy.ys) / len(s.accuracy.xs) for s in storeys)
    if count == 1:
        is_wide = aspect < 0.9
        size = (9, 1.9 + 14.4 * max(aspect, 0.25)) if is_wide else (3.6 + 14 / min(aspect, 2.5), 8.5)
        figure = Figure(figsize=size, layout="constrained")
        return figure, [list(figure.subplots(1 + is_wide, 2 - is_wide))]
    columns = min(count, max(FLOORS_ABREAST, math.ceil(math.sqrt(count))))
    rows = 2 * math.ceil(count / columns)
    size = 6.0 * columns, 0.8 + rows * (0.8 + 4.3 * min(max(aspect, 0.3), 1.5))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    places = (divmod(k, columns) for k in range(count))
    return figure, [[figure.add_subplot(grid[2 * row + k, column]) for k in (0, 1)] for row, column in places]


def _literal(text: str) -> str:
    """Otherwise it might be set as a formula."""
    return text.replace("$", r"\$")


def _levels(errors: Array) -> Array:
    """A good layout's errors all fall in a band or two of LEVELS, so they get even bands of their own."""
    low, high = np.searchsorted(LEVELS, (errors.min(), errors.max()))
    if high - low >= MIN_BANDS:
        return LEVELS[max(low - 1, 0) : high + 1]
    return np.asarray(MaxNLocator(EVEN_BANDS, steps=[1, 2, 5, 10]).tick_values(errors.min(), errors.max()))


def _shade(
    figure: Figure, axes: Axes, accuracy: Accuracy, errors: Array, mirrored: Mask, finite: Array
) -> dict[str, Patch]:
    """`finite` are the errors that the colours must span."""
    xs, ys, keys = accuracy.xs, accuracy.ys, {}
    if finite.size:
        levels = _levels(finite)
        colours = colormaps["viridis_r"]
        mesh = axes.pcolormesh(
            xs, ys, np.ma.masked_invalid(errors), cmap=colours, norm=BoundaryNorm(levels, colours.N)
        )
        figure.colorbar(mesh, ax=axes, ticks=levels, format="%g", label="RMS error (m)", shrink=0.85)
    if np.isinf(errors).any():
        axes.pcolormesh(xs, ys, np.ma.masked_equal(np.isinf(errors), False), cmap=ListedColormap([GREY]))
        keys["grey"] = Patch(color=GREY, label="No fix")
    if mirrored.any():
        axes.contourf(xs, ys, mirrored, levels=(0.5, 1.5), colors="none", hatches=["//"])
        keys["hatched"] = Patch(fill=False, hatch="//", label="A mirror image fits too")
    return keys


def _walls(axes: Axes, floor: FloorPlan) -> None:
    walls = walls_in_blocks(floor, step := max(floor.cells.shape) // MAX_WALL_PIXELS + 1)
    placing = Affine2D().scale(step * floor.resolution).rotate(floor.origin[2]).translate(*floor.origin[:2])
    axes.imshow(
        np.ma.masked_equal(walls, False),
        cmap=ListedColormap([INK]),
        origin="lower",
        extent=(0, walls.shape[1], 0, walls.shape[0]),
        interpolation="nearest",
        transform=placing + axes.transData,
        zorder=2,
    )


def _mark(axes: Axes, site: Site) -> None:
    for label, marker, mounted in ("Anchors", "^", site.anchors), ("Luminaires", "o", site.luminaires):
        places = {name: source.position[:2] for name, source in mounted.items()}
        if places:
            x, y = np.array(list(places.values())).T
            axes.scatter(
                x, y, 70, "white", marker=marker, edgecolors=INK, label=label, zorder=3, clip_on=False
            )
        for name, place in places.items() if len(places) <= MAX_LABELS else ():
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
            axes.annotate(_literal(name), place, (7, 5), textcoords="offset points", fontsize=8, bbox=box)
