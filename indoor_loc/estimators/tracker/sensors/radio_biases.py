"""The priors of all the biases of one radio, and their periodic refit."""

import math
import operator
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker import bias_priors, curvature
from indoor_loc.estimators.tracker.bias_priors import Posterior, Sizes
from indoor_loc.estimators.tracker.parameters import LEARNING, RadioErrors
from indoor_loc.estimators.tracker.sensors.links import Link
from indoor_loc.estimators.tracker.sensors.nlos import link_prior
from indoor_loc.estimators.tracker.state import (
    LOG_PRIOR,
    NLOS_PROBABILITY,
    PER_METRE,
    POSITION,
    STEPPED_IN,
    VELOCITY,
    Columns,
    State,
    prior_behind,
)
from indoor_loc.estimators.tracker.update import Mixture, ones
from indoor_loc.site import Radio, Site

MULTIPATH, ANCHOR, SURVEYED_ANCHOR, TAG, OFFSET, SCALE = range(6)
"""Families of biases, each with one learnt size."""
NEWS, LONGEST_WAIT = 4, 2.0
"""In readings of a link, and in seconds."""


class Learnt(NamedTuple):
    sizes: Sizes
    remembered: Array
    """The least starting variance of each family: what an earlier run has shown."""
    nlos_odds: float = 1.0
    """Of a link being blocked, over those that are usual for the radio."""
    link_counts: Sequence[float] = (0.0, 0.0, 0.0)
    """Of past links: the blocked ones, those that would usually have been, and all."""
    has_ruler: bool = False
    """Whether odometry has been there to measure the scale of the ranges against."""
    stamp: float = -math.inf
    size: int = 0
    """Of the state, at the last refit."""


class _Layout(NamedTuple):
    """The links come first."""

    columns: Columns
    families: Columns
    anchors: Array


class RadioBiases:
    def __init__(self, site: Site, radio: Radio, errors: RadioErrors, wheeled: bool) -> None:
        self._site, self._radio, self._errors, self._wheeled = site, radio, errors, wheeled
        delay = errors.anchor_bias.sigma
        sigmas = errors.multipath.sigma, delay, delay / 2, delay, errors.offset.sigma
        self._starts = [np.square((*sigmas, scale)) for scale in (errors.scale.sigma, errors.ruled_scale)]
        self._key = "biases", radio
        self._layouts: dict[int, tuple[object, _Layout]] = {}

    def learnt(self, state: State) -> Learnt | None:
        return state.sensors.get(self._key)

    def is_new(self, state: State) -> bool:
        """Whether biases have joined the state since the last refit, and so lack their true priors."""
        return (learnt := state.sensors.get(self._key)) is None or len(state.mean) > learnt.size

    def is_due(self, state: State, interval: float) -> bool:
        """Where the position is sharp, a refit waits for a few readings of each link, `interval` apart."""
        if (learnt := self.learnt(state)) is None:
            return True
        age = state.stamp - learnt.stamp + 1e-3
        return age > LEARNING.interval and (age > min(NEWS * interval, LONGEST_WAIT) or not state.is_sharp)

    def refit(self, state: State) -> None:
        errors, layout, ruled = self._errors, self._layout(state), self._wheeled and state.is_reckoned
        before = self.learnt(state) or self._first(state, ruled)
        offsets, links = state.mean[POSITION] - layout.anchors, layout.columns[: len(layout.anchors)]
        lengths = np.sqrt((offsets * offsets).dot(ones(3)) + 1e-12)
        stepped = state.biases[STEPPED_IN][links]
        prior = self._prior(layout, before, lengths, errors.nlos_persistence * stepped)
        posterior = bias_priors.refit(state, layout.columns, prior)

        clear = posterior.usual[: len(links)]
        cleared = min((state.stamp - before.stamp) / LEARNING.recent, 1.0) * np.maximum(
            clear - 1 + stepped, 0.0
        )
        state.biases[STEPPED_IN][links] = stepped - cleared
        # That far paths are blocked is no news, and says nothing against a hypothesis.
        expected = np.exp(lengths / -errors.clear_distance) + 1e-9
        state.biases[NLOS_PROBABILITY][links] = np.maximum(1 - clear / expected, 0.0)
        state.biases[PER_METRE][links] = (
            clear + (1 - clear) / errors.nlos_lasting
        ) / errors.multipath.distance
        state.biases[LOG_PRIOR][layout.columns] = posterior.log_prior
        state.keep(
            self._key, self._after(state, before, layout, lengths, posterior, ruled or before.has_ruler)
        )
        if (scale := ("scale", self._radio)) in state.columns:
            curvature.refresh(state, offsets, lengths, scale)

    def _first(self, state: State, ruled: bool) -> Learnt:
        remembered = np.zeros(SCALE + 1)
        for name, (value, variance) in state.lasting_biases().items():
            if value and (family := self._family(name)) is not None:
                remembered[family] = max(remembered[family], prior_behind(value, variance))
        return Learnt(Sizes.start(np.maximum(self._starts[ruled], remembered)), remembered, stamp=state.stamp)

    def _prior(self, layout: _Layout, learnt: Learnt, lengths: Array, persisting: Array) -> Mixture:
        """All but the links' are Gaussian. `persisting` is each link's least probability of NLOS."""
        variances, count = learnt.sizes.variances[layout.families], len(lengths)
        of_links = link_prior(self._errors, lengths, variances[:count], self._errors.nlos_share)
        summed, clear = ones(len(of_links.weights)).dot, of_links.weights[0]
        blocked = summed(of_links.weights) - clear
        np.minimum(clear / learnt.nlos_odds, blocked * (1 / (persisting + 1e-9) - 1), out=clear)
        weights, means, widths = figures = np.zeros((3, len(of_links.weights), len(variances)))
        weights[0], widths[:] = 1.0, variances
        for figure, own in zip(figures, of_links, strict=True):
            figure[:, :count] = own
        return Mixture(weights / summed(weights), means, widths)

    def _after(
        self, state: State, before: Learnt, layout: _Layout, lengths: Array, posterior: Posterior, ruled: bool
    ) -> Learnt:
        multipath, count = self._errors.multipath, len(layout.anchors)
        start = np.maximum(self._starts[ruled], before.remembered)
        rate = math.hypot(*state.mean[VELOCITY].tolist()) / multipath.distance + 1 / multipath.time
        renewed = np.zeros(len(start))
        renewed[MULTIPATH] = share = min(rate * (state.stamp - before.stamp), 1.0)
        sizes = before.sizes.learnt(start, layout.families, posterior, renewed)
        # Without a limit, these two would explain a pose that slipping wheels have dragged off.
        for family in MULTIPATH, SCALE:
            sizes.variances[family] = min(
                sizes.variances.item(family), LEARNING.most_growth**2 * start.item(family)
            )
        # Expectation maximisation of the odds, from the links of the moment and those of the past.
        unblocked = float(np.exp(lengths / -self._errors.clear_distance).sum())
        usual = count - 0.999 * (1 - self._errors.nlos_share) * unblocked
        counts = count - sum(posterior.usual[:count].tolist()), usual, count
        blocked, expected, total = map(operator.add, before.link_counts, counts)
        imagined = LEARNING.prior_count * usual / count
        blocked, expected, total = blocked + imagined, expected + imagined, total + LEARNING.prior_count
        least, most = LEARNING.nlos_odds
        odds = min(max(blocked / (total - blocked) * (total - expected) / expected, least), most)
        kept = 1 / (1 + share * count / LEARNING.memory)
        past = [kept * (old + share * new) for old, new in zip(before.link_counts, counts, strict=True)]
        return Learnt(sizes, before.remembered, odds, past, ruled, state.stamp, len(state.mean))

    def _layout(self, state: State) -> _Layout:
        # Hypotheses that branched long ago have equal columns in different objects.
        cached = self._layouts.get(len(state.columns))
        if cached is None or (cached[0] is not state.columns and cached[0] != state.columns):
            found = [
                (f, c, name) for name, c in state.columns.items() if (f := self._family(name)) is not None
            ]
            found.sort(key=lambda entry: entry[:2])
            families, columns = np.array([entry[:2] for entry in found]).T
            anchors = [
                self._site.anchors[name.anchor].position for *_, name in found if isinstance(name, Link)
            ]
            cached = self._layouts[len(state.columns)] = (
                state.columns,
                _Layout(columns, families, np.array(anchors)),
            )
        return cached[1]

    def _family(self, name: Hashable) -> int | None:
        match name:
            case Link(anchor):
                return MULTIPATH if self._site.anchors[anchor].radio == self._radio else None
            case ("anchor", str(own)) if (
                found := self._site.anchors.get(own)
            ) and found.radio == self._radio:
                return ANCHOR if found.range_offset is None else SURVEYED_ANCHOR
            case (str(kind), self._radio, *_):
                return {"tag": TAG, "offset": OFFSET, "scale": SCALE}.get(kind)
        return None
