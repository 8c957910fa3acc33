"""A made-up hall with eight transmitters, for the fingerprint tests."""

import numpy as np

from indoor_loc.measurements import Rssi
from indoor_loc.models.fingerprint.scans import Scan
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

SIZE = np.array([30.0, 20.0])
PLACES = [(0, 0), (15, 0), (30, 0), (30, 10), (30, 20), (15, 20), (0, 20), (0, 10)]
ANCHORS = {f"ap{n}": Anchor((x, y, 2.5), "wifi") for n, (x, y) in enumerate(PLACES)}
WALKER = Robot("pedestrian", height=1.2)
WALL_X = 10.0


def levels_at(place, random, floor=0, wall_loss=0.0):
    """Each of two floors has transmitters of its own, which the other hears 18 dB down."""
    heard = {}
    for name, anchor in ANCHORS.items():
        distance = np.linalg.norm(np.subtract(anchor.position, (*place, 1.2)))
        walled = (anchor.position[0] < WALL_X) != (place[0] < WALL_X)
        level = -35 - 25 * np.log10(distance) - wall_loss * walled
        heard[name] = level - 18 * floor + random.normal(0, 2)
        heard[f"up_{name}"] = level - 18 * (1 - floor) + random.normal(0, 2)
    return {name: round(level) for name, level in heard.items() if level > -88}


def survey(seed, count=60, floor=None, site=None, wall_loss=0.0):
    random = np.random.default_rng(seed)
    stamps, places = 100 + 2.0 * np.arange(count), random.random((count, 2)) * SIZE
    readings = [
        Rssi(stamp, name, level)
        for stamp, place in zip(stamps.tolist(), places, strict=True)
        for name, level in levels_at(place, random, floor or 0, wall_loss).items()
    ]
    truth = Truth(stamps, places, floors=None if floor is None else np.full(count, float(floor)))
    span = stamps[0], stamps[-1]
    return Recording(site or Site(ANCHORS), WALKER, lambda: iter(readings), frozenset({Rssi}), span, truth)


def fresh_scans(count=200, floor=0):
    random = np.random.default_rng(99)
    places = random.random((count, 2)) * SIZE
    return [Scan(0.0, 0.0, levels_at(place, random, floor)) for place in places], places
