"""Rigid transforms on plain tuples, which beat numpy at this size."""

import math
from dataclasses import dataclass

from indoor_loc.core.rotations import compose, inverse, rotate, unit
from indoor_loc.measurements import Quaternion, Vector


@dataclass(frozen=True, slots=True)
class Rigid:
    """Takes a child frame's coordinates to its parent's."""

    translation: Vector = (0.0, 0.0, 0.0)
    rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)

    def rotate(self, vector: Vector) -> Vector:
        return rotate(self.rotation, vector)

    def __matmul__(self, child: "Rigid") -> "Rigid":
        (tx, ty, tz), (dx, dy, dz) = self.translation, self.rotate(child.translation)
        return Rigid((tx + dx, ty + dy, tz + dz), compose(self.rotation, child.rotation))

    def inverse(self) -> "Rigid":
        x, y, z = self.translation
        return Rigid(rotation=inverse(self.rotation)) @ Rigid((-x, -y, -z))

    def towards(self, other: "Rigid", share: float) -> "Rigid":
        """Interpolates, the short way round."""
        sign = math.copysign(1.0, sum(a * b for a, b in zip(self.rotation, other.rotation, strict=True)))
        x, y, z = (a + share * (b - a) for a, b in zip(self.translation, other.translation, strict=True))
        blend = (a + share * (sign * b - a) for a, b in zip(self.rotation, other.rotation, strict=True))
        return Rigid((x, y, z), unit(*blend) or self.rotation)
