import math
from dataclasses import replace

import numpy as np
from straight_walk import PLACES, pose, walk

from indoor_loc.evaluation import residual_digest
from indoor_loc.evaluation.residual_digest import ResidualDigest
from indoor_loc.evaluation.residuals import Residuals
from indoor_loc.evaluation.track import Track
from indoor_loc.luminaire import Luminaire
from indoor_loc.measurements import Bearing, Light, Range, RangeDifference
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site


def residuals_of(readings, estimate, **fields):
    residuals = Residuals(replace(walk(), readings=lambda: iter(readings), **fields))
    return np.vstack(list(residuals.along([Track.of([estimate])])))[:, 2], residuals.counts


def test_residuals_allow_for_the_lever_arm_and_for_differences():
    to_a, to_b = (math.dist((2, 4, 0), PLACES[name]) for name in ("<b>", "0100"))
    readings = [Range(0, "<b>", to_a + 0.3), RangeDifference(0, "<b>", "0100", to_a - to_b + 0.1)]
    readings += [Range(t, "<b>", 1.0) for t in (1, 2, 3)]
    facing_north = replace(pose(0, 2, 3), orientation=(0, 0, 0.5**0.5, 0.5**0.5))
    values, counts = residuals_of(readings, facing_north, robot=Robot("free", tags={"t": (1, 0, 0)}))
    np.testing.assert_allclose(values, [0.3, 0.1, -0.1])
    assert counts == {"<b>": 5, "0100": 1}, "those with no pose count too"


def test_bearings_are_off_by_degrees_and_lamps_by_a_share():
    lamps = {"L": Luminaire((2, 2, 2), gain=8.0, order=1.0), "new": Luminaire((2, 2, 2))}
    site = Site({"a": Anchor((0, 0, 0), "ble", yaw=math.pi / 2)}, lamps)
    readings = [Bearing(0, "a", math.radians(-40)), Light(0, "L", 1.0), Light(0, "L", 9.0, saturated=True)]
    values, counts = residuals_of([*readings, Light(0, "new", 1.0)], pose(0, 2, 2), site=site)
    np.testing.assert_allclose(values, [5, -50])
    assert counts == {"a": 1, "L": 2, "new": 1}


def test_a_digest_stays_small_and_keeps_peaks_an_even_sample_and_the_nearest_anchors(monkeypatch):
    monkeypatch.setattr(residual_digest, "MAX_PLOTTED", 500)
    monkeypatch.setattr(residual_digest, "MAX_SHOWN", 250)
    stamps, sources = np.repeat(np.arange(5000) / 10, 4), np.tile(np.arange(4), 5000)
    rows = np.column_stack((stamps, sources, stamps / 500, 10 - sources))
    rows[[1001, 15_006], 2] = 7, -7
    digest = ResidualDigest(np.arange(100) * 5.0)
    for batch in np.array_split(rows, 9):
        digest.add(batch)
    assert 200 < len(digest.plotted) <= 500
    assert {(25, 1, 7), (375.1, 2, -7)} <= set(map(tuple, digest.plotted[:, :3]))
    assert len(digest.samples[0]) == 1000
    np.testing.assert_allclose(np.percentile(digest.samples[0], (25, 75)), (0.25, 0.75), atol=0.04)
    np.testing.assert_allclose(digest.shown[:, :3], [(k, s, k / 100) for k in range(100) for s in (3, 2)])
