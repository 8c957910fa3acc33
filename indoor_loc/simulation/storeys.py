"""Routes over several floors, and the barometer that feels them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from indoor_loc.errors import InputError
from indoor_loc.measurements import Pressure
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.motion import KNOT_RATE, Motion, ease, knots
from indoor_loc.simulation.walk import Walk
from indoor_loc.simulation.walls import Point
from indoor_loc.simulation.world import Stream, World

IN_THE_CAR, DOORS = 0.7, 1.5
"""Metres from a lift's middle, and seconds that its doors take."""
STAIR_WIDTH = 1.5
GAS_CONSTANT_OVER_GRAVITY = 29.27  # Metres per kelvin, for dry air.


@dataclass(frozen=True)
class LiftRide:
    """Each time that the route halts at `lift`, the car goes to the next of `elevations`, round and round."""

    route: Drive | Walk
    lift: Point
    elevations: tuple[float, ...]
    mean_speed: float = 0.7

    def motion(self, duration: float, height: float, rng: np.random.Generator) -> Motion:
        flat, stamps = self.route.motion(duration, height, rng), knots(duration)
        positions = flat.position(stamps)
        is_still = np.linalg.norm(flat.velocity(stamps), axis=1) < 0.01
        inside = is_still & (np.hypot(*(positions[:, :2] - self.lift).T) < IN_THE_CAR)
        positions[:, 2] += self.elevations[0]
        for count, rows in enumerate(_runs(inside)):
            rise = _rise(self.elevations, count)
            ride = abs(rise) / self.mean_speed
            if rows[-1] + 1 < len(stamps) and stamps[rows[-1]] - stamps[rows[0]] < ride + 2 * DOORS:
                raise InputError(f"the route must pause for {ride + 2 * DOORS:.0f} s in the lift")
            positions[:, 2] += rise * ease((stamps - stamps[rows[0]] - DOORS) / ride)
        return Motion(stamps, positions, np.outer(flat.yaw(stamps), (1.0, 0.0, 0.0)))


@dataclass(frozen=True)
class Climb:
    """Each pass from `foot` to `head` leads to the next of `elevations`: by stairs, escalator or ramp."""

    route: Drive | Walk
    foot: Point
    head: Point
    elevations: tuple[float, ...]

    def motion(self, duration: float, height: float, rng: np.random.Generator) -> Motion:
        flat, stamps = self.route.motion(duration, height, rng), knots(duration)
        positions, flight = flat.position(stamps), complex(*self.head) - complex(*self.foot)
        along = (positions[:, 0] + 1j * positions[:, 1] - complex(*self.foot)) / flight
        on_it = (np.abs(along.real - 0.5) < 0.5) & (np.abs(along.imag * abs(flight)) < STAIR_WIDTH / 2)
        ground = np.full(len(stamps), self.elevations[0])
        for count, rows in enumerate(_runs(on_it)):
            ground[rows] += _rise(self.elevations, count) * along.real[rows]
            ground[rows[-1] + 1 :] += _rise(self.elevations, count)
        positions[:, 2] += (ground := gaussian_filter1d(ground, 0.3 * KNOT_RATE, mode="nearest"))
        angles = np.outer(flat.yaw(stamps), (1.0, 0.0, 0.0))
        if isinstance(self.route, Drive):
            speeds = np.linalg.norm(flat.velocity(stamps), axis=1)
            angles[:, 1] = -np.arctan2(np.gradient(ground, stamps), np.maximum(speeds, 0.05))
        return Motion(stamps, positions, angles)


@dataclass(frozen=True)
class Barometer:
    """Errors are in pascals, of which about 12 make a metre. The defaults suit a phone."""

    rate: float = 10.0
    ground: float = 98_000.0
    temperature: float = 296.0
    sigma: float = 1.8
    correlation_time: float = 1.0
    drift: float = 0.5
    """Per root second."""
    trend: float = 0.03
    """Per second: 1 hPa an hour is a passing front."""
    jumps: tuple[tuple[float, float], ...] = ()
    """Times and sizes, as when a door closes."""

    def measure(self, world: World, rng: np.random.Generator) -> Stream:
        stamps, kept = world.ticks(self.rate), math.exp(-1 / (self.rate * self.correlation_time))
        heights = world.motion.position(stamps)[:, 2]
        pressures = self.ground * np.exp(-heights / (GAS_CONSTANT_OVER_GRAVITY * self.temperature))
        pressures += lfilter([math.sqrt(1 - kept**2)], [1, -kept], rng.normal(0, self.sigma, len(stamps)))
        pressures += np.cumsum(rng.normal(0, self.drift / math.sqrt(self.rate), len(stamps)))
        pressures += self.trend * stamps + sum(size * (stamps >= time) for time, size in self.jumps)
        return Stream(Pressure, (stamps, pressures))


def _rise(elevations: tuple[float, ...], count: int) -> float:
    return elevations[(count + 1) % len(elevations)] - elevations[count % len(elevations)]


def _runs(inside: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    rows = np.flatnonzero(inside)
    return [run for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(run)]
