"""A short recording with exact ranges, for tests of replay and of its files."""

import math

import numpy as np

from indoor_loc.cli.main import main
from indoor_loc.estimate import Estimate
from indoor_loc.measurements import Range
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

PLACES = {"<b>": (0, 0, 2), "=1+1": (8, 0, 2), "$\\x$": (8, 6, 2), "0100": (0, 6, 2)}
SITE = Site({name: Anchor(place) for name, place in PLACES.items()})


def walk(end=4.0):
    stamps = np.arange(round(end * 10) + 1) / 10
    path = np.column_stack([2 + 0.3 * stamps, np.full_like(stamps, 3), np.zeros_like(stamps)])
    readings = [
        Range(t, name, math.dist(point, place))
        for t, point in zip(stamps.tolist(), path, strict=True)
        for name, place in PLACES.items()
    ]
    truth = Truth(stamps, path[:, :2])
    return Recording(SITE, Robot("wheeled", 0.0), lambda: iter(readings), frozenset([Range]), (0, end), truth)


def command(recording, folder, *options):
    write_folder(recording, folder)
    return main(["replay", str(folder), "--out", str(folder / "out"), *options])


def pose(stamp, x, y, variance=1.0):
    return Estimate.of_position(stamp, np.array([x, y, 0.0]), np.eye(3) * variance)
