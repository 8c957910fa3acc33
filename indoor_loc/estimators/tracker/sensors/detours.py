"""How far a range may be too long: the mixture of a clear path, a ladder of detours and a wild reading."""

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.correction import Mixture
from indoor_loc.estimators.tracker.sensors.radios import RadioErrors

# Detours as Gaussians on a ladder of lengths: together, a long tail on one side only.
LADDER = np.array((1.0, 3.0, 9.0, 27.0))
LADDER_WEIGHTS = np.array((0.5, 0.3, 0.15, 0.05))
LADDER_WIDTH = 0.5
WILD_SHARE, WILD_SIGMA = 0.005, 20.0

PERSISTENCE = 0.4
"""How far a path's chance of being blocked follows its recent readings."""

_PARTS = len(LADDER) + 2


class Detours:
    """Each figure of the mixture is linear in six features of a path, so one product gives them all."""

    def __init__(self, errors: RadioErrors) -> None:
        self._decay = -1 / errors.clear_distance
        self._unheard, self._heard = _table(errors, 0.0), _table(errors, PERSISTENCE)

    def mixture(self, lengths: Array, noise: Array | float, recent_share: Array | None = None) -> Mixture:
        """A good reading, then each rung of the ladder, then a wild one."""
        features = np.empty((6, *lengths.shape))
        features[0], features[1], features[2], features[3] = 1.0, lengths, lengths * lengths, noise
        features[4] = np.exp(lengths * self._decay)
        table, features[5] = (self._unheard, 0.0) if recent_share is None else (self._heard, recent_share)
        figures = table.dot(features.reshape(6, -1)).reshape(3, _PARTS, *lengths.shape)
        return Mixture(figures[0], figures[1], figures[2])


def _table(errors: RadioErrors, persistence: float) -> Array:
    one, length, square, noise, unobstructed, recent_share = np.eye(6)
    blocked = one - (1 - errors.blocked_share) * unobstructed
    blocked += persistence * (recent_share - blocked)
    near, rise = errors.detour, errors.detour_per_metre
    detour, squared = near * one + rise * length, near**2 * one + 2 * near * rise * length + rise**2 * square
    weights = one - blocked, np.outer(LADDER_WEIGHTS, blocked), WILD_SHARE * one
    means = 0 * one, np.outer(LADDER, detour), 0 * one
    variances = noise, np.outer((LADDER_WIDTH * LADDER) ** 2, squared) + noise, WILD_SIGMA**2 * one + noise
    return np.vstack((*weights, *means, *variances))
