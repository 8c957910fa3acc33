"""The radio path from a tag to an anchor, which ranges and range differences are both made of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion.correction import Fit
from indoor_loc.fusion.sensors.radios import RADIOS
from indoor_loc.fusion.state import LAST_USED, OUTLIER_SHARE, POSITION, VARIANCE, State
from indoor_loc.site import Anchor, Radio

Link = tuple[str, str | None]
"""Anchor and tag."""

# Detours as Gaussians on a ladder of lengths: together a long tail on one side only.
LADDER = np.array((1.0, 3.0, 9.0))
LADDER_WEIGHTS = np.array((0.55, 0.3, 0.15))
LADDER_WIDTH = 0.5
WILD_SHARE, WILD_SIGMA = 0.005, 20.0

SHARE_MEMORY = 0.1
NOISE_RATE = 0.02
PATH_RATE = 0.1
HEAVY = 0.3
SHARE_TRUST = 0.7


class Paths:
    """Paths of one radio."""

    def __init__(self, links: Sequence[Link], anchors: Sequence[Anchor], radio: Radio) -> None:
        self._links, self._anchors, self.radio = links, anchors, radio
        self.errors = RADIOS[radio]
        self.ends = np.array([anchor.position for anchor in anchors])
        self.surveyed = np.array([anchor.range_offset or 0.0 for anchor in anchors])

    def columns(self, state: State) -> tuple[Array, Array]:
        """Of each path's anchor bias and multipath in the state."""
        bias, multipath = self.errors.anchor_bias, self.errors.multipath
        found = [(state.column(("anchor", link[0]), bias), state.column(link, multipath)) for link in self._links]
        columns = np.array(found).T
        state.traits[LAST_USED, columns] = state.stamp
        return columns[0], columns[1]

    def geometry(self, state: State, tags: Array) -> tuple[Array, Array, Array]:
        """Lengths, their gradients, and the variance that linearising leaves out."""
        offsets = tags - self.ends
        lengths = np.sqrt((offsets * offsets).sum(1)) + 1e-9
        directions = offsets / lengths[:, None]
        covariance = state.covariance[POSITION, POSITION]
        sideways = covariance.trace() - ((directions @ covariance) * directions).sum(1)
        return lengths, directions, 0.5 * sideways * sideways / (lengths * lengths + np.abs(sideways))

    def lengths(self, positions: Array) -> Array:
        offsets = positions[:, None] - self.ends
        lengths: Array = np.sqrt((offsets * offsets).sum(2))
        return lengths

    def blockage(self, lengths: Array, recent_share: Array | None = None) -> tuple[Array, Array]:
        """Probability of each rung of the ladder, and its excess length."""
        errors = self.errors
        share = 1 - (1 - errors.blocked_share) * np.exp(lengths / -errors.clear_distance)
        if recent_share is not None:
            share = share + SHARE_TRUST * (recent_share - share)
        detours = errors.detour + errors.detour_per_metre * lengths
        return share[..., None] * LADDER_WEIGHTS, detours[..., None] * LADDER

    def noise(self, state: State, kind: str) -> float:
        return state.levels.get((kind, self.radio), self.errors.noise**2)

    def learn_noise(self, state: State, kind: str, fit: Fit) -> None:
        """Gradient ascent on the likelihood of the good readings."""
        noise = self.noise(state, kind)
        surprise = np.minimum(fit.errors * fit.errors / fit.variances, 9.0) - 1
        gradient = noise * float((fit.good / fit.variances) @ surprise)
        rate = NOISE_RATE / (1 + 5 * NOISE_RATE * len(surprise))
        state.levels[kind, self.radio] = max(noise * np.exp(rate * gradient), self.errors.min_noise**2)

    def learn_paths(self, state: State, multipath: Array, good: Array) -> None:
        shares = state.traits[OUTLIER_SHARE]
        shares[multipath] += SHARE_MEMORY * (1 - good - shares[multipath])
        power = state.mean[multipath] ** 2 + state.covariance[multipath, multipath]
        state.traits[VARIANCE, multipath] = (1 - HEAVY) * self.errors.multipath.sigma**2 + HEAVY * power
