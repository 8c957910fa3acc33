"""Receivers that separate the lamps themselves, and print a line of levels for each epoch."""

import math
import re
from collections import deque
from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

from indoor_loc.devices.epoch import UNSTAMPED
from indoor_loc.devices.framing import TextParser
from indoor_loc.devices.photodiode.samples import number
from indoor_loc.measurements import Light

HISTORY = 40
FEWEST_FOR_SIGMA = 12
SIGMA_PER_BEND = 1 / (0.6745 * math.sqrt(6))
"""For white noise, per median size of a second difference. Steady motion does not show in those."""
_PAIR = re.compile(r"(?<![^\s,;=:])([^\s,;=:]+)\s*[=:]\s*([^\s,;]*)")
"""Tried only where a word starts, or a long word would cost the square of its length."""


class LightEpoch(NamedTuple):
    readings: list[Light]
    completed: float | None = None
    """Time of the newest sample received, on the clock of the stamps. None if the receiver has no clock."""


class ReadyLevels(TextParser[LightEpoch]):
    """A line is `id=level` or `id:level` pairs, or a bare level for each lamp in the site file's order."""

    def __init__(self, luminaires: Iterable[str], floor: float, ceiling: float) -> None:
        super().__init__()
        self._history = {name: deque[float](maxlen=HISTORY) for name in luminaires}
        self._floor, self._ceiling = floor, ceiling
        self._joined = False
        self.faults = 0

    def decode(self, record: str) -> LightEpoch | None:
        if not self._joined:  # The stream may have been joined within a line.
            self._joined = True
            return None
        pairs = _PAIR.findall(record)
        if not pairs and len(words := re.findall(r"[^\s,;]+", record)) == len(self._history):
            pairs = list(zip(self._history, words, strict=True))
        levels = {name: level for name, word in pairs if (level := number(word)) is not None}
        self.faults += not pairs or len(levels) < len(pairs)
        return LightEpoch([self._reading(*pair) for pair in levels.items()]) if levels else None

    def _reading(self, name: str, level: float) -> Light:
        # An id that the site lacks is passed on, for the tracker to report.
        past = self._history.get(name, deque())
        past.append(level)
        sigma = None
        if len(past) >= FEWEST_FOR_SIGMA:
            bends = (abs(past[i] - 2 * past[i - 1] + past[i - 2]) for i in range(2, len(past)))
            sigma = SIGMA_PER_BEND * median(bends) or None
        return Light(
            UNSTAMPED, name, max(level, self._floor), sigma, level <= self._floor, level >= self._ceiling
        )
