import math
from dataclasses import replace

import numpy as np
import pytest
from parked_peers import RING, among
from scipy.optimize import least_squares

from indoor_loc.measurements import PoseHint, Range, SharedRange, Step
from indoor_loc.methods import create_agent
from indoor_loc.published.maghdid.trilateration import hdop, trilaterate
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Site

WALKER = Robot("pedestrian", height=0.0)


@pytest.mark.parametrize(
    ("method", "peers", "access_points", "fixes"),
    [
        ("sils-basic", 3, 0, True),
        ("sils-basic", 2, 0, False),
        ("sils", 5, 0, True),
        ("sils", 4, 0, False),
        ("sils", 2, 3, True),
    ],
)
def test_sils_is_exact_when_it_has_enough_references(method, peers, access_points, fixes):
    references = dict([*RING.items()][: peers + access_points])
    site = Site({name: Anchor(place, "wifi") for name, place in [*references.items()][peers:]})
    poses = list(replay(create_agent("me", site, WALKER, method), among(references, lambda _: (1, 2, 0), 2)))
    assert bool(poses) == fixes
    assert all(pose.position[:2] == pytest.approx((1, 2), abs=0.01) for pose in poses)


def test_sils_averages_both_directions_of_a_link():
    readings = []
    for reading in among(RING, lambda _: (1, 2, 0), 2):
        if isinstance(reading, Range) and reading.anchor == "p0":
            readings.append(SharedRange(reading.stamp, "p0", "me", reading.distance - 2.0))
            reading = replace(reading, distance=reading.distance + 1.0)
        readings.append(reading)
    last = list(replay(create_agent("me", Site(), WALKER, "sils-basic"), readings))[-1]
    assert last.position[:2] == pytest.approx((1, 2), abs=0.01)


def test_unils_learns_a_drifting_gyro_from_one_peer():
    def final_error(peers):
        steps = [Step(float(n), 0.6, math.radians(0.65) * n) for n in range(1, 61)]
        ranges = [r for r in among(peers, lambda t: (0.6 * t, 0, 0), 60) if r.stamp % 1 == 0]
        readings = sorted([PoseHint(0.0, 0.0, 0.0, 0.0, 0.1, 0.05), *steps, *ranges], key=lambda r: r.stamp)
        return math.dist(
            list(replay(create_agent("me", Site(), WALKER, "unils"), readings))[-1].position, (36, 0, 0)
        )

    assert final_error({}) > 10
    assert final_error({"p": (20.0, 10.0, 0.0)}) < 1


def test_permutation_rejects_one_long_range():
    readings = [
        replace(r, distance=r.distance + 3.0) if isinstance(r, Range) and r.anchor == "p0" else r
        for r in among(RING, lambda _: (1, 2, 0), 2)
    ]
    basic, full = (
        math.dist(list(replay(create_agent("me", Site(), WALKER, method), readings))[-1].position, (1, 2, 0))
        for method in ("sils-basic", "sils")
    )
    assert full < basic / 4


def test_hdop_counts_a_common_bias_as_unknown():
    around = np.array([(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (-1.0, 0.0, 0.0), (0.0, -1.0, 0.0)])
    assert hdop(around, np.zeros(2)) == pytest.approx(1.0)
    assert hdop(around[:3], np.zeros(2)) == pytest.approx(math.sqrt(2))
    assert hdop(around[:2], np.zeros(2)) == math.inf


def test_ranges_that_are_all_short_still_give_a_fix():
    ends = np.array([*RING.values()])
    distances = np.linalg.norm(ends - (1, 2, 0), axis=1) - 6.0
    best = least_squares(lambda p: np.linalg.norm(ends[:, :2] - p, axis=1) - distances, (1.0, 2.0)).x
    assert trilaterate(ends, distances, np.ones(5), np.zeros(2)) == pytest.approx(best, abs=0.01)
    assert trilaterate(ends, distances, np.ones(5), np.zeros(2), biased=True) == pytest.approx(
        (1, 2), abs=0.01
    )


def test_references_in_line_with_the_target_give_no_fix():
    ends = np.array([(1.0, 0.0, 0.0), (2.0, 0.0, 0.0), (4.0, 0.0, 0.0)])
    assert trilaterate(ends, ends[:, 0], np.ones(3), np.zeros(2)) is None
