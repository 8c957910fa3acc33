"""Which frequencies the lamps use, what else is in the light, and whether they can be told apart."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from indoor_loc.errors import InputError
from indoor_loc.luminaire import Luminaire

MAINS_FLICKER = (100.0, 120.0)
FLICKER = tuple(sorted({mains * k for mains in MAINS_FLICKER for k in range(1, 11)}))
STRONG_FLICKER = tuple(line for line in FLICKER if line <= 600)
HARMONICS = {2: 0.05, 3: 1 / 3, 4: 0.025, 5: 1 / 5, 7: 1 / 7, 9: 1 / 9, 11: 1 / 11}
"""Strength against the fundamental, for a lamp switched on and off with a slightly uneven duty."""
MIN_GAP = 2.0
"""Hz. Separating closer lines would take more than a second of samples."""
LOWEST_TONE = 20.0


@dataclass(frozen=True)
class Tone:
    luminaire: str
    frequency: float
    reported_as: str | None
    """The id of its readings. None for a subcarrier that is in the light but not used."""
    switched: bool
    """It may be a square wave, with harmonics."""


class TonePlan:
    """Raises InputError for a plan that cannot work. `warnings` tells of one that costs accuracy."""

    def __init__(self, luminaires: Mapping[str, Luminaire], sample_rate: float) -> None:
        self.sample_rate = sample_rate
        self.tones = [tone for name, lamp in luminaires.items() for tone in _tones_of(name, lamp)]
        self.harmonics = [(i, k) for i, tone in enumerate(self.tones) if tone.switched for k in HARMONICS]
        """Index of the tone, and multiple."""
        if problems := self._problems():
            raise InputError("the frequency plan cannot work: " + "; ".join(problems))
        self.warnings = self._collisions()

    def fold(self, frequency: float) -> float:
        """Where a frequency appears after sampling."""
        return abs(frequency - self.sample_rate * round(frequency / self.sample_rate))

    def shortest_window(self) -> float:
        """Seconds of samples that set each tone apart from its neighbours and from strong interference."""
        wanted = [tone.frequency for tone in self.tones]
        lines = sorted([0.0, *wanted, self.sample_rate - max(wanted)])
        strong = [self.fold(k * wanted[i]) for i, k in self.harmonics if k in (3, 5)]
        gaps = [abs(a - b) for a in wanted for b in (*strong, *map(self.fold, STRONG_FLICKER))]
        to_interference = min((gap for gap in gaps if gap >= MIN_GAP), default=self.sample_rate)
        return max(2 / min(b - a for a, b in pairwise(lines)), 1.5 / to_interference)

    def _problems(self) -> list[str]:
        problems = []
        for tone in self.tones:
            if tone.frequency > self.sample_rate / 2 - MIN_GAP:
                problems.append(
                    f"{_label(tone)} aliases at a sample_rate of {self.sample_rate:g}: "
                    f"sample faster than {2 * (tone.frequency + MIN_GAP):g} Hz"
                )
            elif tone.frequency < LOWEST_TONE:
                problems.append(f"{_label(tone)} is lost in ambient light: use {LOWEST_TONE:g} Hz or more")
            elif any(abs(tone.frequency - line) < MIN_GAP for line in MAINS_FLICKER):
                problems.append(f"{_label(tone)} lies on mains flicker: move it")
        for low, high in pairwise(sorted(self.tones, key=lambda tone: tone.frequency)):
            if high.frequency - low.frequency < MIN_GAP:
                problems.append(f"{_label(low)} and {_label(high)} must be {MIN_GAP:g} Hz or more apart")
        return problems

    def _collisions(self) -> list[str]:
        lines = [(self.fold(line), f"the {line:g} Hz harmonic of mains flicker") for line in FLICKER]
        for index, multiple in self.harmonics:
            parent = self.tones[index]
            frequency = multiple * parent.frequency
            aliased = "aliased " if frequency > self.sample_rate / 2 else ""
            lines.append((self.fold(frequency), f"{aliased}harmonic {multiple} of {_label(parent)}"))
        return [
            f"{_label(tone)} collides with {cause}, which can falsify its readings: move the tone"
            for tone in self.tones
            for frequency, cause in lines
            if tone.reported_as is not None and abs(tone.frequency - frequency) < MIN_GAP
        ]


def subcarrier_id(luminaire: str, frequency: float) -> str:
    return f"{luminaire}@{frequency:.10g}"


def _tones_of(name: str, lamp: Luminaire) -> list[Tone]:
    if lamp.frequency is not None:
        spare = [Tone(name, f, None, False) for f in lamp.subcarriers if f != lamp.frequency]
        return [Tone(name, lamp.frequency, name, switched=not lamp.subcarriers), *spare]
    if not lamp.subcarriers:
        raise InputError(f"luminaire {name} needs a frequency, subcarriers or a slot in the site file")
    # Until calibration has chosen a subcarrier, a survey needs the level of each.
    return [Tone(name, f, subcarrier_id(name, f), False) for f in lamp.subcarriers]


def _label(tone: Tone) -> str:
    return f"{tone.luminaire} ({tone.frequency:g} Hz)"
