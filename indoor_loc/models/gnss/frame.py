"""Where the map lies on the Earth."""

import math
from dataclasses import replace

import numpy as np

from indoor_loc.core.rotations import about_vertical
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.measurements import GnssFix
from indoor_loc.site import Datum, Site

MAX_ALTITUDE = 1e5


class MapFrame:
    """Distances and directions from the datum are true on the WGS 84 ellipsoid, and z is height above it."""

    def __init__(self, site: Site) -> None:
        if site.datum is None:
            raise InputError("GNSS needs a datum in the site file")
        try:
            from geographiclib.geodesic import Geodesic
        except ImportError:
            raise InputError("a datum needs geographiclib; install python3-geographiclib") from None
        self._earth, self._datum, self._yaw = Geodesic.WGS84, site.datum, site.yaw or 0.0

    def to_map(self, latitude: float, longitude: float) -> Array:
        """The x and y of a point of the Earth in the map frame."""
        line = self._earth.Inverse(self._datum.latitude, self._datum.longitude, latitude, longitude)
        angle = math.radians(90 - line["azi1"]) - self._yaw
        return np.array((line["s12"] * math.cos(angle), line["s12"] * math.sin(angle)))

    def height(self, altitude: float | None) -> float | None:
        """z, if both the fix and the datum have an altitude."""
        if altitude is None or self._datum.altitude is None or not abs(altitude) < MAX_ALTITUDE:
            return None
        return altitude - self._datum.altitude

    def to_geodetic(self, position: Array) -> tuple[float, float, float | None]:
        """Latitude, longitude, and altitude if the datum has one."""
        x, y, z = position.tolist()
        azimuth = 90 - math.degrees(math.atan2(y, x) + self._yaw)
        end = self._earth.Direct(self._datum.latitude, self._datum.longitude, azimuth, math.hypot(x, y))
        return end["lat2"], end["lon2"], None if self._datum.altitude is None else self._datum.altitude + z

    def east_north_up(self, covariance: Array) -> Array:
        """A position's 3 x 3 covariance, turned from the map's axes."""
        turn = about_vertical(self._yaw)
        return np.asarray(turn @ covariance @ turn.T)


def placed(site: Site, first: GnssFix, height: float | None) -> tuple[Site, str]:
    """A site that has no datum, with the first fix as its datum, and what to tell the user.

    `height` is the robot's. A site with a frame of its own stays as it is: a guess would contradict it.
    """
    if site.anchors or site.luminaires or site.map or site.radio_map or site.floors:
        return site, "GNSS fixes are ignored, as the site has no datum to tie its frame to the Earth"
    known = first.altitude is not None and abs(first.altitude) < MAX_ALTITUDE
    datum = Datum(
        first.latitude, first.longitude, (first.altitude or 0.0) - (height or 0.0) if known else None
    )
    axes = "" if site.yaw else ", with x east and y north"
    notice = f"the site has no datum, so the origin is the first fix, {datum[0]:.7f}, {datum[1]:.7f}{axes}"
    return replace(site, datum=datum), notice
