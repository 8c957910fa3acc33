"""Lamps told apart by frequency: tones and OFDM subcarriers.

A tapered least-squares fit takes in every line that is known to be in the light. Unlike an FFT, it
needs no frequency to fall on a bin, and it cancels a strong neighbour instead of only damping it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from indoor_loc.devices.photodiode.plan import FLICKER, HARMONICS, TonePlan
from indoor_loc.devices.photodiode.separation import AMBIENT_TERMS, CLIPPED_SHARE, Level, ambient, sinusoids
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array

NOISE_BINS = 48
NEARBY = 8.0
"""Bins from a tone within which a harmonic is fitted. The taper alone deals with those further off."""
RIDGE = 1e-3
"""Makes interference yield to a tone that it cannot be told from, instead of blowing up the noise."""
LARGEST_FIT = 5_000_000


class ToneSeparator:
    def __init__(self, plan: TonePlan, window: float) -> None:
        self._plan = plan
        self.warnings = plan.warnings
        self.length = round(max(window, plan.shortest_window()) * plan.sample_rate)
        self.lines = np.array([tone.frequency for tone in plan.tones])
        if self.length * len(self.lines) > LARGEST_FIT:
            raise InputError(
                f"{len(self.lines)} tones in windows of {self.length} samples are too many: "
                "list fewer subcarriers, space them further apart, or lower sample_rate"
            )
        self._taper = np.hanning(self.length + 2)[1:-1]
        self._parents = np.array([index for index, _ in plan.harmonics], dtype=np.intp)
        self.tune(1.0)

    def tune(self, stretch: float) -> None:
        plan, count = self._plan, len(self.lines)
        bins_per_hertz = self.length / plan.sample_rate
        tones = self.lines * stretch * bins_per_hertz
        flicker = np.array([plan.fold(line * stretch) for line in FLICKER]) * bins_per_hertz
        harmonics = np.array([plan.fold(k * self.lines[i] * stretch) for i, k in plan.harmonics])
        harmonics = harmonics * bins_per_hertz
        near = np.abs(harmonics[:, None] - tones).min(axis=1) < NEARBY
        strengths = np.array([HARMONICS[k] for _, k in plan.harmonics])[near]

        fitted = np.concatenate([tones, flicker, harmonics[near]])
        self._model = np.hstack([sinusoids(fitted / self.length, self.length), ambient(self.length)])
        weighted = self._model.T * self._taper
        gram = weighted @ self._model
        ridge = np.concatenate([np.zeros(count), np.full(len(flicker), 0.1), 0.1 / strengths**2]).repeat(2)
        ridge = np.append(ridge, np.zeros(AMBIENT_TERMS)) * RIDGE * self._taper.sum() / 2
        inverse = np.linalg.inv(gram + np.diag(ridge))
        self._fit = inverse @ weighted

        self._noise_gain = np.square(self._fit[: 2 * count]).reshape(count, -1).sum(axis=1) / 2
        response = (inverse @ gram)[: 2 * count, 2 * (count + len(flicker)) : -AMBIENT_TERMS]
        passed = np.square(response).reshape(count, 2, len(strengths), 2).sum(axis=(1, 3)) / 2
        self._crosstalk = (passed * strengths**2 / 2) @ np.eye(count)[self._parents[near]]
        """Variance that the harmonics of each tone add to each other, per squared amplitude."""
        self._noise_bins = self._free_bins(tones, fitted)

    def levels(self, samples: Array, clipped: NDArray[np.bool_]) -> list[Level]:
        terms = self._fit @ samples
        power = np.square(terms[: 2 * len(self.lines)]).reshape(-1, 2).sum(axis=1)
        spectrum = np.fft.rfft((samples - self._model @ terms) * self._taper)[self._noise_bins]
        # The median ignores lines that the plan does not know of.
        noise = np.median(np.abs(spectrum), axis=1) ** 2 / math.log(2) / (self._taper @ self._taper)
        noise *= self._noise_gain
        values, sigmas = np.sqrt(np.maximum(power - noise, 0.0)), np.sqrt(noise + self._crosstalk @ power)

        saturated = bool(clipped.mean() > CLIPPED_SHARE)
        levels, subcarriers = [], dict[str, list[int]]()
        for index, tone in enumerate(self._plan.tones):
            if tone.reported_as is not None:
                levels.append(Level(tone.reported_as, float(values[index]), float(sigmas[index]), saturated))
            if tone.reported_as not in (None, tone.luminaire):
                subcarriers.setdefault(tone.luminaire, []).append(index)
        for name, group in subcarriers.items():
            sigma = float(np.linalg.norm(sigmas[group])) / len(group)
            levels.append(Level(name, float(values[group].mean()), sigma, saturated))
        return levels

    def _free_bins(self, tones: Array, fitted: Array) -> NDArray[np.intp]:
        """For each tone, the nearest bins that the fit leaves alone, and which so show the noise."""
        bins = np.arange(self.length // 2)
        taken = np.abs(bins[:, None] - np.append(fitted, AMBIENT_TERMS / 2)).min(axis=1) < 1.5
        remoteness = np.abs(bins - tones[:, None]) + self.length * taken
        return np.argsort(remoteness, axis=1)[:, : np.clip((~taken).sum(), 4, NOISE_BINS)]
