"""The error of the ADC's clock, judged by where the lamps' frequencies appear."""

import numpy as np
from scipy import fft

from indoor_loc.estimate import Array
from indoor_loc.light.demodulation.plan import FLICKER

WORST_ERROR = 0.02
PADDING = 8
VISIBLE = 5.0
"""Times the usual magnitude of the spectrum nearby."""


class ClockSearch:
    def __init__(self, lines: Array, sample_rate: float, length: int) -> None:
        self.length = length
        self._taper = np.hanning(length)
        self._size = fft.next_fast_len(PADDING * length, real=True)
        # Searching further than this could mistake one line for another.
        gaps = np.abs(lines[:, None] - np.append(lines, FLICKER[:2]))
        usable = np.abs(lines[:, None] - FLICKER).min(axis=1) > 4 * sample_rate / length
        usable = usable if usable.any() else ~usable
        self.reach = min(
            WORST_ERROR, 0.45 * float((np.where(gaps > 0, gaps, np.inf).T / lines)[:, usable].min())
        )
        places = lines[usable] * self._size / sample_rate
        steps = int(2 * self.reach * places.max()) + 1
        self._stretches = 1 + np.linspace(-self.reach, self.reach, 2 * steps + 1)
        self._places = np.outer(self._stretches, places)
        # A lamp out of view must not be found in flicker.
        flicker = np.array(FLICKER) * self._size / sample_rate
        off_flicker = np.abs(self._places[..., None] - flicker * self._stretches[:, None, None]).min(axis=2)
        self._flicker_free = np.abs(self._places[..., None] - flicker).min(axis=2) > np.minimum(
            2 * PADDING, off_flicker / 2
        )
        self._surroundings = (places[:, None] + PADDING * np.arange(-40, 41)).astype(np.intp)

    def stretch(self, samples: Array) -> float | None:
        """Apparent over true frequency, or None when no lamp is in view."""
        spectrum = np.abs(fft.rfft((samples - samples.mean()) * self._taper, self._size))
        found = np.interp(self._places, np.arange(len(spectrum)), spectrum) * self._flicker_free
        usual = np.median(spectrum.take(self._surroundings, mode="clip"), axis=1)
        score = np.square(np.maximum(found - VISIBLE * usual, 0.0)).sum(axis=1)
        best = int(np.argmax(score))
        return float(self._stretches[best]) if score[best] > 0 and 0 < best < len(score) - 1 else None
