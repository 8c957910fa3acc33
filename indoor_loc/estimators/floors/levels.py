"""The heights of a building's floors, listed or not."""

import bisect
import math
from dataclasses import replace
from itertools import pairwise
from statistics import median

from indoor_loc.measurements import Vector
from indoor_loc.site import Site, raised

USUAL_STOREY, LOWEST_STOREY = 3.5, 2.4
SUNK = 0.1
"""Metres by which something may be under the floor that it belongs to."""


class Levels:
    """Floors that the site leaves out are spaced evenly between its own, and go on above and below them."""

    def __init__(self, site: Site) -> None:
        self.listed = {n: floor.elevation for n, floor in site.floors.items() if floor.elevation is not None}
        self._heights = dict(sorted(self.listed.items())) or {0: 0.0}
        for (low, bottom), (high, top) in pairwise(list(self._heights.items())):
            # Many buildings have no floor 0, or no floor 13.
            if (storey := (top - bottom) / (high - low)) >= LOWEST_STOREY:
                self._heights |= {n: bottom + (n - low) * storey for n in range(low + 1, high)}
        self._numbers = sorted(self._heights)
        heights = [self._heights[number] for number in self._numbers]
        self._borders = [(below + above) / 2 for below, above in pairwise(heights)]
        self._storey = max(median([b - a for a, b in pairwise(heights)] or [USUAL_STOREY]), LOWEST_STOREY)

    def height(self, floor: int) -> float:
        if floor in self._heights:
            return self._heights[floor]
        closest = min(self._numbers, key=lambda number: abs(number - floor))
        return self._heights[closest] + (floor - closest) * self._storey

    def nearest(self, height: float) -> int:
        floor = self._numbers[bisect.bisect(self._borders, height)]
        beyond = round((height - self._heights[floor]) / self._storey)
        return floor + beyond if floor == self._numbers[0 if beyond < 0 else -1] else floor

    def shares(self, height: float, sigma: float) -> dict[int, float]:
        """How a Gaussian in height divides between its nearest floor and the next."""
        floor = self.nearest(height)
        other = self.beside(floor, height - self.height(floor) or 1.0)
        beyond = (
            math.erfc(abs((self.height(floor) + self.height(other)) / 2 - height) / sigma / math.sqrt(2)) / 2
        )
        return {floor: 1 - beyond, other: beyond}

    def under(self, height: float) -> int:
        """The listed floor that something at this height is on or above, or else the lowest."""
        below = [number for number, elevation in self.listed.items() if elevation <= height + SUNK]
        return max(below) if below else min(self.listed)

    def beside(self, floor: int, direction: float) -> int:
        """The next floor up or down. The same one, for no direction."""
        step = (direction > 0) - (direction < 0)
        if floor in self._heights and 0 <= (row := self._numbers.index(floor) + step) < len(self._numbers):
            return self._numbers[row]
        return floor + step


def with_floors_assigned(site: Site) -> Site:
    """Where elevations are known, an anchor that no floor lists belongs to the one under it."""
    if not (levels := Levels(site)).listed:
        return site
    anchors = {
        name: replace(anchor, floor=levels.under(anchor.position[2])) if anchor.floor is None else anchor
        for name, anchor in site.anchors.items()
    }
    return replace(site, anchors=anchors)


def lamp_floors(site: Site) -> dict[str, int]:
    levels = Levels(site)
    return {name: levels.under(lamp.position[2]) for name, lamp in site.luminaires.items() if levels.listed}


def flattened(site: Site) -> Site:
    """With every height measured from its own floor, as an estimator that keeps to one floor needs them."""
    site = with_floors_assigned(site)
    return _shifted(site, lamp_floors(site), -1.0)


def restacked(flat: Site, listed: Site) -> Site:
    """Undoes `flattened(listed)`, for a site that has been corrected since."""
    return _shifted(flat, lamp_floors(listed), 1.0)


def _shifted(site: Site, lamps: dict[str, int], sign: float) -> Site:
    def moved(position: Vector, floor: int | None) -> Vector:
        return raised(position, sign * (site.floor(floor).elevation or 0.0))

    return replace(
        site,
        anchors={n: replace(a, position=moved(a.position, a.floor)) for n, a in site.anchors.items()},
        luminaires={
            n: replace(lamp, position=moved(lamp.position, lamps.get(n)))
            for n, lamp in site.luminaires.items()
        },
    )
