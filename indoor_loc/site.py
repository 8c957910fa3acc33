"""The building: what is mounted where, in the map frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire
from indoor_loc.measurements import Vector

Radio = Literal["uwb", "wifi", "ble", "mmwave"]


@dataclass(frozen=True)
class Anchor:
    position: Vector
    radio: Radio = "uwb"
    yaw: float = 0.0
    """Facing, for angle of arrival."""
    range_offset: float | None = None
    """Surveyed amount by which ranges to this anchor read too long."""
    pitch: float = 0.0
    """Downward tilt of its facing: pi / 2 on a ceiling."""
    roll: float = 0.0
    sigma: float | None = None
    """How well the position is known, along each level axis. None means measured with a tape."""
    floor: int | None = None
    """The number of the floor that lists it."""


class Datum(NamedTuple):
    """Where the map's origin is: WGS 84 degrees, and metres above the ellipsoid."""

    latitude: float
    longitude: float
    altitude: float | None = None


class SurveyedMap(Protocol):
    """A radio map, as `calibrate` fits it and `read_site` loads it."""

    @property
    def positions(self) -> Array:
        """The surveyed places, N x 2."""


@dataclass(frozen=True)
class Floor:
    elevation: float | None = None
    """Of its surface, in the map frame."""
    name: str | None = None
    map: Path | None = None
    radio_map: SurveyedMap | None = None


@dataclass(frozen=True)
class Site:
    anchors: Mapping[str, Anchor] = field(default_factory=dict)
    luminaires: Mapping[str, Luminaire] = field(default_factory=dict)
    map: Path | None = None
    """A Nav2 occupancy map."""
    yaw: float | None = None
    """Direction of the map's x axis, anticlockwise from east."""
    radio_map: SurveyedMap | None = None
    datum: Datum | None = None
    remembered: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """`Status.memory` of an earlier run, for the tracker to start from. Not part of the site file."""
    unplaced: Mapping[str, Anchor] = field(default_factory=dict)
    """Anchors that are listed without a position, to be found. Their `position` means nothing."""
    floors: Mapping[int, Floor] = field(default_factory=dict)
    """By number, which rises with the elevation. `anchors` holds those of every floor."""

    def floor(self, number: int | None) -> Floor:
        """One that is not listed has nothing of its own."""
        return Floor() if number is None else self.floors.get(number, Floor())

    def map_on(self, floor: int | None) -> Path | None:
        """The floor's own plan, or else the one for all floors."""
        return self.floor(floor).map or self.map

    def floor_label(self, floor: int) -> str:
        return self.floor(floor).name or str(floor)


def raised(position: Vector, by: float) -> Vector:
    """Rounded, so that going up and down again gives the figures that the user typed."""
    return (position[0], position[1], round(position[2] + by, 9)) if by else position
