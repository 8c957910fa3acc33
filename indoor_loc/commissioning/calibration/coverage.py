"""Whether a survey can pin a lamp down, and where to measure if it cannot."""

import math

import numpy as np

from indoor_loc.commissioning.calibration.lamp_models import Problem

_MIN_SPREAD = math.radians(10)
_MAX_NEAREST = math.radians(45)
_SUGGESTED_ANGLES = np.radians([0.0, 12.0, 24.0, 36.0])


def shortfall(problem: Problem, points: int) -> str | None:
    """What the survey lacks for a model that needs so many places, or None."""
    angles, _ = problem.lit()
    if len(angles) < points:
        return f"seen from {len(angles)} places, but needs {points}"
    if angles.min() > _MAX_NEAREST:
        return f"never seen from within {math.degrees(angles.min()):.0f} degrees of its axis"
    if points > 1 and np.ptp(angles) < _MIN_SPREAD:
        return f"every place is about {math.degrees(angles.mean()):.0f} degrees off its axis"
    return None


def where_to_measure(problem: Problem) -> str:
    """Points from under the lamp towards the surveyed floor, which is known to be within reach."""
    lamp, places = np.array(problem.lamp.position), problem.samples.positions
    towards = places.mean(axis=0) - lamp
    if towards[2] >= 0:
        return "check its position, which is not above the photodiode"
    heading = math.atan2(towards[1], towards[0])
    radii = -towards[2] * np.tan(_SUGGESTED_ANGLES)
    points = lamp[:2] + np.outer(radii, [math.cos(heading), math.sin(heading)])
    return "measure at and around " + ", ".join(f"({x:.2f}, {y:.2f})" for x, y in points)
