"""What plan.js draws: each floor's walls and surveyed places, and what is mounted."""

import base64
import io
import math
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from PIL import Image

from indoor_loc.commissioning.planning.walls import walls_in_blocks
from indoor_loc.errors import InputError
from indoor_loc.estimators.floors.levels import lamp_floors, with_floors_assigned
from indoor_loc.evaluation.page.packing import packed
from indoor_loc.evaluation.thinning import evenly
from indoor_loc.measurements import Vector
from indoor_loc.models.floor_plan import FREE, UNKNOWN, WALL, FloorPlan
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.site import Site

MAX_PIXELS = 2500
MAX_IMAGE_BYTES = 300_000
MAX_SURVEYED = 1500
"""These last two are for all floors together."""
_OUTSIDE = 3
_COLOURS = {FREE: (255, 255, 255), WALL: (176, 168, 154), UNKNOWN: (238, 240, 243), _OUTSIDE: (0, 0, 0)}


def storeys(site: Site, floors: Iterable[int]) -> tuple[dict[str, object], list[str]]:
    """With no floors, one storey that has no number. A bad map costs a notice, and not the report."""
    numbers: list[int | None] = [*sorted(floors)] or [None]
    paths = list(dict.fromkeys(filter(None, map(site.map_on, numbers))))
    images: list[dict[str, object] | None] = []
    notices = []
    for path in paths:
        try:
            images.append(_image(read_floor_plan(path), MAX_IMAGE_BYTES // len(paths)))
        except InputError as error:
            images.append(None)
            notices.append(f"The floor plan is not drawn: {error}")
    entries = []
    for number in numbers:
        # One map for several floors does not say which floor each of its places is on.
        radio_map = site.floor(number).radio_map or (site.radio_map if len(numbers) == 1 else None)
        places = np.unique(radio_map.positions.round(1), axis=0) if radio_map else np.empty((0, 2))
        x, y = places[evenly(len(places), MAX_SURVEYED // len(numbers))].T
        entries.append(
            {
                "number": number,
                "label": "" if number is None else site.floor_label(number),
                "image": paths.index(own) if (own := site.map_on(number)) else None,
                "surveyed": {"x": packed(x, 1), "y": packed(y, 1)},
            }
        )
    return {"floors": entries, "images": images}, notices


def marks(
    listed: Site, places: Mapping[str, Vector], at_fault: Collection[str], found: Site | None = None
) -> list[dict[str, object]]:
    """`places` are where anchors were found, and `found` the site that has been written with them."""
    anchors = {**listed.unplaced, **listed.anchors, **with_floors_assigned(found or listed).anchors}
    entries: list[dict[str, object]] = [
        {
            "name": name,
            "floor": anchor.floor,
            "listed": _rounded(listed.anchors[name].position) if name in listed.anchors else None,
            "place": _rounded(places.get(name, anchor.position)),
            "sigma": anchor.sigma if found else None,
            "atFault": name in at_fault,
        }
        for name, anchor in anchors.items()
        if name in places or name in listed.anchors
    ]
    floors = lamp_floors(listed)
    for name, lamp in listed.luminaires.items():
        place, floor = _rounded(lamp.position), floors.get(name)
        entries.append({"name": name, "floor": floor, "listed": place, "place": place, "isLamp": True})
    return entries


def _rounded(position: Vector) -> list[float]:
    return [round(float(value), 3) for value in position]


def _image(plan: FloorPlan, most_bytes: int) -> dict[str, object]:
    """Square to the map's axes, and as fine as fits."""
    step = -(-max(plan.cells.shape) // MAX_PIXELS)
    while True:
        cells, yaw = np.where(walls_in_blocks(plan, step), WALL, plan.cells[::step, ::step]), plan.origin[2]
        image = Image.fromarray(cells[::-1].astype(np.uint8))
        image = image.rotate(math.degrees(yaw), expand=True, fillcolor=_OUTSIDE)
        image.putpalette([level for kind in sorted(_COLOURS) for level in _COLOURS[kind]])
        image.save(png := io.BytesIO(), "PNG", bits=2, transparency=_OUTSIDE)
        if png.tell() <= most_bytes or cells.size == 1:
            break
        step = max(step + 1, math.ceil(step * math.sqrt(png.tell() / most_bytes)))
    pixel = step * plan.resolution
    centre = complex(*plan.origin[:2]) + complex(*cells.shape[::-1]) * pixel / 2 * np.exp(1j * yaw)
    width, height = image.width * pixel, image.height * pixel
    return {
        "source": f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}",
        "x": centre.real - width / 2,
        "y": centre.imag + height / 2,
        "width": width,
        "height": height,
        "pixel": pixel,
    }
