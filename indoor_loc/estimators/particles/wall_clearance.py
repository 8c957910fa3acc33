"""How far from walls people keep in this building, as the survey shows.

Shoppers follow the shop fronts, and clerks the middle of a corridor. Scans cannot tell one side of a hall
from the other so well. A survey that covers the floor evenly shows no preference, and the prior is flat.
"""

import numpy as np

from indoor_loc.core.deferred import ndimage
from indoor_loc.estimate import Array
from indoor_loc.estimators.particles.cloud import Vectors, points
from indoor_loc.models.floor_plan import FloorPlan

CORRELATION_DISTANCE = 4.0
"""Metres of walking that count as one choice of clearance."""
_EDGES = np.linspace(0.0, 3.0, 16)
"""The edges of bins of the square root of clearance, so that they are finest near a wall."""
_ALTERNATIVES = np.outer((1.0, 3.0, 5.0), np.exp(2j * np.pi * np.arange(12) / 12)).ravel()
"""From a surveyed place to others where the surveyor might as well have been."""
_PRIOR_PLACES = 3.0
_MOST_LOG_ODDS = 1.0


class WallClearancePrior:
    def __init__(self, plan: FloorPlan, surveyed: Array) -> None:
        self._plan = plan
        places = surveyed[:, 0] + 1j * surveyed[:, 1]
        own, others = np.broadcast_arrays(
            self._roots(places)[:, None],
            self._roots((places[:, None] + _ALTERNATIVES).ravel()).reshape(len(places), -1),
        )
        # Counted in pairs, or else a place by a wall would seem chosen for having fewer alternatives.
        both_open = (own > 0) & (others > 0)
        chosen, offered = _counts(own[both_open]), _counts(others[both_open])
        log_odds = np.log((chosen + _PRIOR_PLACES) / (offered + _PRIOR_PLACES))
        self._log_odds = np.clip(log_odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)

    def log_likelihood(self, places: Vectors, metres: float) -> Array:
        """The log likelihood of having walked `metres` at each place's distance from the walls."""
        log_odds: Array = np.interp(self._roots(places), (_EDGES[1:] + _EDGES[:-1]) / 2, self._log_odds)
        return min(metres / CORRELATION_DISTANCE, 1.0) * log_odds

    def _roots(self, places: Vectors) -> Array:
        roots: Array = np.minimum(np.sqrt(self._plan.clearance(points(places))), _EDGES[-1])
        return roots


def _counts(roots: Array) -> Array:
    counts: Array = ndimage.gaussian_filter1d(np.histogram(roots, _EDGES)[0] / len(_ALTERNATIVES), 1.0)
    return counts
