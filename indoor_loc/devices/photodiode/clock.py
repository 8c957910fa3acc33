"""The error of the ADC's clock, judged by where the lamps' frequencies appear."""

import numpy as np
from scipy import fft

from indoor_loc.devices.photodiode.plan import MAINS_FLICKER, STRONG_FLICKER
from indoor_loc.estimate import Array

WORST_ERROR = 0.02
PADDING = 8
VISIBLE = 5.0
"""Times the usual magnitude of the spectrum nearby."""


class ClockSearch:
    def __init__(self, lines: Array, sample_rate: float, length: int) -> None:
        self.length = length
        self._taper = np.hanning(length)
        self._size = fft.next_fast_len(PADDING * length, real=True)
        usable = np.abs(lines[:, None] - STRONG_FLICKER).min(axis=1) > 4 * sample_rate / length
        usable = usable if usable.any() else ~usable
        # Searching further than this could mistake one line for another.
        gaps = np.abs(np.append(lines, MAINS_FLICKER)[:, None] / lines[usable] - 1)
        reach = min(WORST_ERROR, 0.45 * float(gaps[gaps > 0].min()))
        places = lines[usable] * self._size / sample_rate
        steps = int(2 * reach * places.max()) + 1
        self._stretches = 1 + np.linspace(-reach, reach, 2 * steps + 1)
        self._places = np.outer(self._stretches, places)
        # A lamp out of view must not be found in flicker: neither on its strong lines, nor in its faint tail.
        flicker = np.array(STRONG_FLICKER) * self._size / sample_rate
        self._flicker_free = np.abs(self._places[..., None] - flicker).min(axis=2) > 2 * PADDING
        mains = np.array(MAINS_FLICKER)[:, None]
        self._mains = (
            mains * np.linspace(1 - WORST_ERROR, 1 + WORST_ERROR, 33) * self._size / sample_rate
        ).astype(np.intp)
        self._flicker_decay = np.minimum(mains / lines[usable], 0.5) ** 2
        self._surroundings = (places[:, None] + PADDING * np.arange(-40, 41)).astype(np.intp)

    def stretch(self, samples: Array) -> float | None:
        """Apparent over true frequency, or None when no lamp is in view."""
        spectrum = np.abs(fft.rfft((samples - samples.mean()) * self._taper, self._size))
        found = np.interp(self._places, np.arange(len(spectrum)), spectrum) * self._flicker_free
        usual = np.median(spectrum.take(self._surroundings, mode="clip"), axis=1)
        flicker = spectrum.take(self._mains, mode="clip").max(axis=1) @ self._flicker_decay
        score = np.square(np.maximum(found - VISIBLE * usual - flicker, 0.0)).sum(axis=1)
        best = int(np.argmax(score))
        return float(self._stretches[best]) if score[best] > 0 and 0 < best < len(score) - 1 else None
