"""How wrong a fix is likely to be, from whatever the receiver says about it."""

from indoor_loc.measurements import GnssFix

SIGMA_PER_HDOP = 2.5
"""Metres along each level axis, for a single-frequency receiver among buildings."""
USUAL_HDOP, BEST_HDOP = 1.5, 0.7
MIN_SIGMA, MAX_SIGMA = 0.02, 1000.0
VERTICAL_FACTOR = 2.0
OPEN_SKY_SIGMA, OPEN_SKY_HDOP = 2.5, 2.0
"""A receiver that claims worse than either has little sky in view."""
REFLECTION_SIGMA = 6.0
"""Metres along each level axis. Reflections then shift fix after fix alike, which the receiver cannot see."""


def hdop_of(fix: GnssFix) -> float:
    """Zero and NaN both mean that the receiver does not know."""
    return min(fix.hdop, 100.0) if fix.hdop is not None and fix.hdop > 0 else USUAL_HDOP


def reflection_of(fix: GnssFix) -> float:
    """The sigma of the error that the fix's claim leaves out."""
    stated = fix.sigma is not None and fix.sigma > 0
    obstructed = sigma_of(fix) > OPEN_SKY_SIGMA if stated else hdop_of(fix) > OPEN_SKY_HDOP
    return REFLECTION_SIGMA if obstructed else 0.0


def sigma_of(fix: GnssFix) -> float:
    if fix.sigma is not None and fix.sigma > 0:
        return min(max(fix.sigma, MIN_SIGMA), MAX_SIGMA)
    return SIGMA_PER_HDOP * max(hdop_of(fix), BEST_HDOP)
