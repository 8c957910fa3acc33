"""From a scenario to a recording with truth."""

import heapq
import zlib
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import cast

import numpy as np

from indoor_loc.core.rotations import wrapped
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.waveform import Adc
from indoor_loc.simulation.world import World

SENSORS = ("odometry", "imu", "ranging", "tdoa", "light", "rssi", "bearings", "gnss", "barometer")
"""Fields of Scenario, in the order in which readings with equal stamps are given."""
TRUTH_RATE = 50.0
MIN_CLEARANCE = 0.2


def simulate(scenario: Scenario, map_folder: Path | None = None) -> Recording:
    """With `map_folder`, the scenario's walls are written there as the site's map."""
    world = true_world(scenario)
    truth = _truth(world)
    _keep_clear_of_walls(world, truth)
    sensors = {name: getattr(scenario, name) for name in SENSORS if getattr(scenario, name) is not None}
    measured = (sensor.measure(world, _generator(scenario, name)) for name, sensor in sensors.items())
    streams = [stream for stream in measured if len(stream.stamps)]
    if not streams:
        raise InputError("the scenario gives no readings: add a sensor, or lengthen its duration")
    site = scenario.site
    if scenario.walls and map_folder:
        site = replace(site, map=scenario.walls.write_map(map_folder))
    return Recording(
        site=site,
        robot=scenario.robot,
        readings=lambda: heapq.merge(*streams, key=attrgetter("stamp")),
        kinds=frozenset(cast(type, stream.kind) for stream in streams),
        span=(min(float(s.stamps[0]) for s in streams), max(float(s.stamps[-1]) for s in streams)),
        truth=truth,
    )


def raw_samples(scenario: Scenario, adc: Adc) -> Array:
    """The photodiode's ADC counts from time 0."""
    if scenario.light is None:
        raise InputError("raw samples need a scenario with light")
    rss = partial(scenario.light.rss, true_world(scenario))
    return adc.record(scenario.site.luminaires, rss, scenario.duration, _generator(scenario, "adc"))


def true_world(scenario: Scenario) -> World:
    """Its `motion` gives the exact pose, velocity and turn rates at any time."""
    height = scenario.robot.height or 0.0
    motion = scenario.route.motion(scenario.duration, height, _generator(scenario, "route"))
    return World(scenario.site, scenario.robot, motion, scenario.duration, scenario.walls)


def _keep_clear_of_walls(world: World, truth: Truth) -> None:
    if world.walls and (too_near := world.walls.clearance(truth.positions) < MIN_CLEARANCE).any():
        x, y, _ = truth.positions[np.argmax(too_near)]
        raise InputError(f"the route runs into a wall at ({x:.1f}, {y:.1f})")


def _generator(scenario: Scenario, purpose: str) -> np.random.Generator:
    """One for each purpose, so that changing a sensor leaves the others' readings as they were."""
    return np.random.default_rng([scenario.seed, zlib.crc32(purpose.encode())])


def _truth(world: World) -> Truth:
    stamps = np.linspace(0.0, world.duration, int(np.ceil(world.duration * TRUTH_RATE)) + 1)
    yaws = wrapped(world.motion.yaw(stamps))
    return Truth(
        stamps, world.motion.position(stamps), yaws, world.floors(stamps) if world.site.floors else None
    )
