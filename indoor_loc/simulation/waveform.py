"""What a photodiode's ADC records under modulated lamps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire


@dataclass(frozen=True)
class Adc:
    """All levels are in counts. A lamp's RSS is the amplitude of its tone, or the height of its pulse."""

    sample_rate: float = 48000.0
    clock_error: float = 0.0
    """Relative amount by which it really samples faster."""
    ambient: float = 6000.0
    flicker: float = 300.0
    mains: float = 50.0
    noise: float = 8.0
    full_scale: int = 32767
    square: bool = False
    """Tones are switched on and off instead of being sine waves. No filter stops their harmonics aliasing."""
    slot_duration: float = 0.001

    def record(
        self,
        luminaires: Mapping[str, Luminaire],
        rss: Callable[[Array], Array],
        duration: float,
        rng: np.random.Generator,
    ) -> Array:
        """`rss` gives a column for each luminaire at the stamps that it is passed."""
        true_rate = self.sample_rate * (1 + self.clock_error)
        stamps = np.arange(round(duration * true_rate), dtype=np.float64) / true_rate
        coarse = np.linspace(0.0, duration, int(duration * 200) + 2)
        # A rectified sine, as from a lamp on the mains, and daylight behind moving clouds.
        light = self.flicker * 3 * np.pi / 4 * np.abs(np.sin(2 * np.pi * self.mains * stamps + 1.0))
        light += self.ambient * (1 + 0.1 * np.sin(2 * stamps))
        frame = 4 + max(lamp.slot or 0 for lamp in luminaires.values())
        slot = (stamps / self.slot_duration + rng.uniform(0, frame)).astype(np.intp) % frame
        for lamp, level in zip(luminaires.values(), rss(coarse).T, strict=True):
            drive = (
                self._tones(lamp, stamps, rng) if lamp.slot is None else (slot < 2) | (slot == 3 + lamp.slot)
            )
            light += np.interp(stamps, coarse, level) * drive
        return np.asarray(np.clip(rng.normal(light, self.noise).round(), 0, self.full_scale))

    def _tones(self, lamp: Luminaire, stamps: Array, rng: np.random.Generator) -> Array:
        drive = np.zeros_like(stamps)
        for frequency in lamp.subcarriers or ([lamp.frequency] if lamp.frequency else []):
            wave = np.sin(2 * np.pi * (frequency * stamps + rng.random()))
            drive += (wave > 0) * np.pi / 2 if self.square and not lamp.subcarriers else 1 + wave
        return drive
