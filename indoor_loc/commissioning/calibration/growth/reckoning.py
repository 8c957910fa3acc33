"""The path that a recording's steps or odometry describe, in a frame of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core.screening import Screen
from indoor_loc.estimate import Array
from indoor_loc.measurements import Imu, Odometry, Step
from indoor_loc.models.inertial.pedometer import Pedometer
from indoor_loc.recordings.recording import Recording

Vectors = NDArray[np.complex128]
"""Level vectors, as x + iy."""

LONGEST_SILENCE = 3.0
"""Seconds without a step or odometry, after which nothing is known of the motion."""


def points(places: Vectors) -> Array:
    return np.column_stack([places.real.ravel(), places.imag.ravel()])


@dataclass(frozen=True)
class Path:
    stamps: Array
    places: Vectors
    on_wheels: bool
    from_east: bool
    """Whether the x axis is east, by a compass."""

    @cached_property
    def travelled(self) -> Array:
        return np.cumsum(np.abs(np.diff(self.places, prepend=self.places[0])))

    def covers(self, stamps: Array) -> NDArray[np.bool_]:
        bounded = np.r_[-np.inf, self.stamps, np.inf]
        after = np.searchsorted(bounded, stamps)
        nearest: Array = np.minimum(bounded[after] - stamps, stamps - bounded[after - 1])
        return nearest <= LONGEST_SILENCE


def path_of(recording: Recording) -> Path | None:
    """From given steps, or else odometry, or else the steps in a pedestrian's IMU samples."""
    usable = (Step, Odometry, Imu) if recording.robot.platform == "pedestrian" else (Step, Odometry)
    if (kind := next((kind for kind in usable if kind in recording.kinds), None)) is None:
        return None
    screen = Screen(recording.site, recording.robot, (kind,))
    readings = (r for r in recording.readings() if isinstance(r, kind) and screen.admits(r))
    if kind is Odometry:
        rows = [(r.stamp, r.vx, r.vy, r.wz) for r in readings if isinstance(r, Odometry)]
        return _rolled(*np.array(rows).T) if len(rows) > 1 else None
    pedometer, steps = Pedometer(recording.robot), list[Step]()
    for reading in readings:
        if isinstance(reading, Imu):
            steps += pedometer.update(reading)
        elif isinstance(reading, Step):
            steps.append(reading)
    return _stepped(steps) if len(steps) > 1 else None


def _rolled(stamps: Array, forward: Array, sideways: Array, turn_rates: Array) -> Path:
    intervals = np.diff(stamps, prepend=stamps[0])
    intervals[intervals > LONGEST_SILENCE] = 0.0
    turns = turn_rates * intervals
    moves = (forward + 1j * sideways) * intervals * np.exp(1j * (np.cumsum(turns) - turns / 2))
    return Path(stamps, np.cumsum(moves), on_wheels=True, from_east=False)


def _stepped(steps: list[Step]) -> Path:
    stamps, lengths, headings, by_compass = np.array(
        [(step.stamp, step.length, step.heading, step.from_east) for step in steps]
    ).T
    # The heading jumps when a compass comes into use or drops out, though the walker goes straight on.
    turns = np.diff(headings, prepend=headings[0]) * (np.diff(by_compass, prepend=by_compass[0]) == 0)
    continuous = np.cumsum(turns)
    to_east = np.sum(by_compass * lengths * np.exp(1j * (headings - continuous)))
    moves = lengths * np.exp(1j * (continuous + np.angle(to_east)))
    return Path(stamps, np.cumsum(moves), on_wheels=False, from_east=bool(abs(to_east) > lengths.sum() / 2))
