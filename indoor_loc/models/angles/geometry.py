"""Directions as an anchor sees them: x along its facing, y to its left, z up."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from indoor_loc.core.rotations import from_euler
from indoor_loc.estimate import Array
from indoor_loc.site import Anchor

WIDEST_SQUEEZED = 1.2
NEAREST = 0.3
"""Metres from an anchor's vertical axis within which its angles grow no more sensitive to position."""


@lru_cache(4096)
def facing(anchor: Anchor) -> Array:
    """The rotation from the anchor's frame to the map's."""
    return from_euler(anchor.roll, anchor.pitch, anchor.yaw)


def direction(azimuth: Array, elevation: Array) -> Array:
    """Unit vectors, along a new last axis."""
    level = np.cos(elevation)
    return np.stack((level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)), axis=-1)


class Sights:
    """Lines of sight from N anchors. Tag positions are (..., N, 3), or broadcast to that."""

    def __init__(self, anchors: Sequence[Anchor]) -> None:
        self.origins = np.array([anchor.position for anchor in anchors], dtype=float)
        self.facings = np.array([facing(anchor) for anchor in anchors])

    def angles(self, tags: Array) -> tuple[Array, Array]:
        """Azimuths and elevations (..., 2, N), and the metres that a radian of each spans at the tag."""
        x, y, z = self._local(tags)
        level = np.hypot(x, y)
        angles = np.stack((np.arctan2(y, x), np.arctan2(z, level)), axis=-2)
        return angles, np.maximum(np.stack((level, np.hypot(level, z)), axis=-2), NEAREST)

    def gradients(self, angles: Array, spans: Array) -> Array:
        """Derivatives of `angles` (2 x N) by the tag's position in the map: 2 x N x 3."""
        azimuth, elevation = angles
        local = direction(
            np.array((azimuth + math.pi / 2, azimuth)), np.array((0 * elevation, elevation + math.pi / 2))
        )
        return np.asarray(np.einsum("nij,knj->kni", self.facings, local) / spans[..., None])

    def _local(self, tags: Array) -> Array:
        return np.asarray(np.einsum("...ni,nij->j...n", tags - self.origins, self.facings))


def squeeze(azimuths: Array) -> Array:
    """What turns an azimuth into its sine. Flat arrays read wide angles too small, by some share of this."""
    inside = np.clip(azimuths, -WIDEST_SQUEEZED, WIDEST_SQUEEZED)
    return np.asarray(np.sin(inside) - inside)
