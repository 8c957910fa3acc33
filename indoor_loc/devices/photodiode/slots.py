"""Lamps told apart by taking turns.

A frame is two slots with every lamp on, one with all off, and then one slot for each lamp. That marker
can be found whichever lamps are in view, so the receiver needs no wire to the lamps' controller.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from indoor_loc.devices.photodiode.plan import FLICKER, MAINS_FLICKER, MIN_GAP
from indoor_loc.devices.photodiode.separation import CLIPPED_SHARE, Level, ambient, sinusoids
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire

MARKER_SLOTS = 3
STEPS = 8
"""Positions within a slot at which the frame's start is sought."""
SETTLING = 0.2
"""Share of a slot left out at each end, for the edges to settle."""
FEWEST_SAMPLES = 10
FEWEST_FRAMES = 4


class SlotSeparator:
    def __init__(
        self, luminaires: Mapping[str, Luminaire], sample_rate: float, slot_duration: float, window: float
    ) -> None:
        self._slots = _slots_of(luminaires)
        self._nominal_slot = slot_duration * sample_rate
        if self._nominal_slot < FEWEST_SAMPLES:
            raise InputError(
                f"a slot needs {FEWEST_SAMPLES} samples, and has {self._nominal_slot:g}: "
                "raise sample_rate or slot_duration"
            )
        count = max(self._slots.values()) + 1
        self._lit = np.vstack([np.ones((2, count)), np.zeros((1, count)), np.eye(count)])
        """Which lamps are on in each slot of a frame."""
        frame = len(self._lit) * slot_duration
        if FEWEST_FRAMES * frame > 1.0:
            raise InputError(f"a frame of {frame:g} s is too long to follow a robot: lower slot_duration")
        self.length = round(max(window, FEWEST_FRAMES * frame) * sample_rate)
        self._flicker = np.array([line for line in FLICKER if line < sample_rate / 2]) / sample_rate
        self.lines = np.arange(1, len(self._lit), dtype=np.float64) / frame
        self.warnings = [
            f"the {frame * 1e3:g} ms frame of {', '.join(self._slots)} keeps step with {mains:g} Hz "
            "flicker, which makes their readings noisy: change slot_duration"
            for mains in MAINS_FLICKER
            if np.abs(self.lines - mains).min() < MIN_GAP
        ]
        self._shape = np.column_stack([self._lit, np.ones(len(self._lit))]).repeat(STEPS, axis=0)
        self._fit_shape = np.linalg.pinv(self._shape)
        steps = np.arange(len(self._shape))
        self._shifts = (steps[:, None] + steps) % len(steps)
        self.tune(1.0)

    def tune(self, stretch: float) -> None:
        self._elapsed = np.arange(self.length) * stretch / self._nominal_slot
        """In slots."""
        self._background = np.hstack([ambient(self.length), sinusoids(self._flicker * stretch, self.length)])
        # Removing flicker at a harmonic of the frame, before the frame is found, would remove the lamps.
        cycles = self._flicker * self._nominal_slot * len(self._lit)
        apart = np.abs(cycles - cycles.round()) * self._elapsed[-1] / len(self._lit) > 1.0
        self._removable = np.hstack(
            [ambient(self.length), sinusoids(self._flicker[apart] * stretch, self.length)]
        )
        self._fit_removable = np.linalg.pinv(self._removable)

    def levels(self, samples: Array, clipped: NDArray[np.bool_]) -> list[Level]:
        place = (self._elapsed - self._frame_start(samples)) % len(self._lit)
        settled = np.abs(place % 1 - 0.5) < 0.5 - SETTLING
        slot = place[settled].astype(np.intp)
        # The marker gets a level of its own: it is the brightest slot, and the first to clip.
        model = np.hstack([np.eye(len(self._lit))[slot][:, MARKER_SLOTS:], (slot < 2)[:, None]])
        model = np.hstack([model, self._background[settled]])
        inverse = np.linalg.inv(model.T @ model + 1e-6 * np.eye(model.shape[1]))
        terms = inverse @ (model.T @ samples[settled])
        residual = samples[settled] - model @ terms
        sigmas = np.sqrt(np.diag(inverse) * (residual @ residual) / max(len(slot) - len(terms), 1))
        rails = np.bincount(slot, clipped[settled], len(self._lit)) > CLIPPED_SHARE * len(slot) / len(
            self._lit
        )
        return [
            Level(name, max(float(terms[i]), 0.0), float(sigmas[i]), bool(rails[MARKER_SLOTS + i] | rails[2]))
            for name, i in self._slots.items()
        ]

    def _frame_start(self, samples: Array) -> float:
        """In slots: the shift at which the mean frame best fits the pattern, with no negative lamp."""
        cleaned = samples - self._removable @ (self._fit_removable @ samples)
        size = len(self._shape)
        step = (self._elapsed * STEPS).astype(np.intp) % size
        frames = (np.bincount(step, cleaned, size) / np.maximum(np.bincount(step, None, size), 1))[
            self._shifts
        ]
        terms = self._fit_shape @ frames
        terms[:-1] = np.maximum(terms[:-1], 0.0)
        return float(np.argmin(np.var(frames - self._shape @ terms, axis=0))) / STEPS


def _slots_of(luminaires: Mapping[str, Luminaire]) -> dict[str, int]:
    owners: dict[int, str] = {}
    for name, lamp in luminaires.items():
        if lamp.slot is None or lamp.frequency is not None or lamp.subcarriers:
            raise InputError(f"luminaire {name} needs a slot and no frequency, as the lamps take turns")
        if owners.setdefault(lamp.slot, name) != name:
            raise InputError(f"luminaires {owners[lamp.slot]} and {name} share slot {lamp.slot}")
    return {name: slot for slot, name in owners.items()}
