"""Step length in metres, by the model that the robot file names. docs/pedestrians.md cites the sources."""

import math
from collections.abc import Callable

from indoor_loc.models.inertial.bounces import Bounce
from indoor_loc.robot import USUAL_STATURE, StrideModel, Walker

SHORTEST, LONGEST = 0.2, 1.2
"""For a walker of the usual stature."""


def _weinberg(bounce: Bounce) -> float:
    return 0.43 * math.pow(bounce.swing, 0.25)


def _scarlett(bounce: Bounce) -> float:
    """The ratio is 0.82 for a sine of any size, so this factor gives the usual 0.7 m."""
    return 0.87 * (bounce.mean_size - bounce.valley) / bounce.swing


def _smartpdr(bounce: Bounce) -> float:
    """The two branches meet only with the swing in m/s^2, a logarithm to base 10, and these factors.

    De Melo's printed 1.1 and 0.9 give negative lengths. It overstates the steps of a brisk walk.
    """
    if bounce.swing < 3.23:
        return 1.479 * math.pow(bounce.swing, 0.25) - 1.259
    return 1.131 * math.log10(bounce.swing) + 0.159


def _height(_: Bounce) -> float:
    return 0.414 * USUAL_STATURE


MODELS: dict[StrideModel, Callable[[Bounce], float]] = {
    "weinberg": _weinberg,
    "scarlett": _scarlett,
    "smartpdr": _smartpdr,
    "height": _height,
}


def step_length(bounce: Bounce, walker: Walker) -> float:
    usual = min(max(MODELS[walker.stride](bounce), SHORTEST), LONGEST)
    return usual * walker.stride_scale * walker.height / USUAL_STATURE
