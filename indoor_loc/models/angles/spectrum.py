"""The direction of one transmitter from an antenna array's IQ samples: MUSIC and PDDA."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core.rotations import wrapped
from indoor_loc.estimate import Array
from indoor_loc.models.angles.geometry import direction
from indoor_loc.models.radio.oscillator import SPEED_OF_LIGHT

Complex = NDArray[np.complex128]

COARSE_STEP, FINEST_STEP = math.radians(4), math.radians(0.02)
FLAT = 1e-4
"""Metres. An array that is thinner along an axis has no extent along it."""
_STENCIL = np.arange(-3.0, 4.0)


def music(samples: Complex) -> Complex:
    """The signal's subspace. Nearest to it is furthest from the noise's, where the MUSIC spectrum peaks."""
    return np.asarray(np.linalg.eigh(samples @ samples.conj().T)[1][:, -1])


def pdda(samples: Complex) -> Complex:
    """The propagator: each element against the first, with no decomposition. Its scale does not matter."""
    return np.asarray(samples @ samples[0].conj())


SIGNATURES: dict[str, Callable[[Complex], Complex]] = {"music": music, "pdda": pdda}


def arrival(
    elements: Array, samples: Complex, frequency: float, method: str = "music"
) -> tuple[float, float | None]:
    """Azimuth and elevation, from element positions (M x 3, in the anchor's frame) and M x K samples.

    An array with no depth is searched in front only, and one with no height gives no elevation.
    """
    signature, phases = SIGNATURES[method](samples), elements * (math.tau * frequency / SPEED_OF_LIGHT)
    deep, _, tall = np.ptp(elements, axis=0) > FLAT
    widest, steepest = math.pi if deep else math.pi / 2, math.pi / 2 if tall or deep else 0.0
    step = COARSE_STEP
    azimuths = np.linspace(-widest, widest, round(2 * widest / step) + 1)
    elevations = np.linspace(-steepest * tall, steepest, round((1 + tall) * steepest / step) + 1)
    while step > FINEST_STEP:
        steering = np.exp(-1j * (direction(*np.meshgrid(azimuths, elevations)) @ phases.T))
        row, column = divmod(int(np.abs(steering @ signature).argmax()), len(azimuths))
        azimuth, elevation, step = azimuths[column], elevations[row], step / 2
        azimuths = azimuth + step * _STENCIL if deep else np.clip(azimuth + step * _STENCIL, -widest, widest)
        elevations = np.clip(elevation + step * _STENCIL, -steepest, steepest)
    return wrapped(float(azimuth)), float(elevation) if tall else None


def derotated(elements: NDArray[np.intp], delays: Array, samples: Complex) -> Complex:
    """Samples that were taken one after another, as if taken at once.

    The tone turns between samples, at a rate that the two radios' clocks make uncertain. An element's closest
    samples give that rate without ambiguity, and those further apart refine it.
    """
    later, earlier = np.nonzero((elements[:, None] == elements) & (delays[:, None] > delays))
    if not len(later):
        raise ValueError("no element is sampled twice, so the tone's frequency is unknown")
    gaps, turns = delays[later] - delays[earlier], samples[later] * samples[earlier].conj()
    rate, longest = 0.0, 1.01 * gaps.min()
    while longest < 2.02 * gaps.max():
        near = gaps <= longest
        weights = np.abs(turns[near]) * gaps[near]
        rate += (
            weights
            @ np.angle(turns[near] * np.exp(-1j * rate * gaps[near]))
            / (weights @ gaps[near] + 1e-300)
        )
        longest *= 2
    return np.asarray(samples * np.exp(-1j * rate * delays))
