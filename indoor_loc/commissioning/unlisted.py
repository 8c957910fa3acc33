"""Anchors that are heard, but that the site does not list."""

from collections.abc import Iterable, Iterator

from indoor_loc.core.screening import MAX_LISTED_IDS
from indoor_loc.measurements import Measurement, Range
from indoor_loc.recordings.text import quoted
from indoor_loc.site import Site


class Unlisted:
    def __init__(self, site: Site) -> None:
        self._listed, self._where = {*site.anchors, *site.unplaced}, " under its floor" * bool(site.floors)
        self._heard: dict[str, None] = {}

    def left_out_of(self, readings: Iterable[Measurement]) -> Iterator[Measurement]:
        for reading in readings:
            if type(reading) is not Range or reading.anchor in self._listed:
                yield reading
            elif len(self._heard) < MAX_LISTED_IDS:
                self._heard[reading.anchor] = None

    def notices(self) -> list[str]:
        """Of the readings so far."""
        names = ", ".join(map(quoted, self._heard))
        advice = f"To have an anchor found, list it{self._where} with no position"
        return [f"Heard, but not in the site file, and so left out: {names}. {advice}"] if names else []
