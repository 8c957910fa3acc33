import math
from dataclasses import replace

import numpy as np
import pytest
from parked_peers import RING, among, parked

from indoor_loc.errors import InputError
from indoor_loc.evaluation.fleet_replay import replay_fleet, true_start
from indoor_loc.evaluation.scores import score
from indoor_loc.measurements import Odometry, PeerPose, PoseHint, Range, SharedRange
from indoor_loc.methods import create_agent
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.fleet import AISLES, Fleet, simulate_fleet
from indoor_loc.simulation.piconet import Piconet
from indoor_loc.site import Anchor, Site

WHEELED = Robot("wheeled", height=0.0)


def run(recordings, starts, network=None):
    agents = {name: create_agent(name, r.site, r.robot, rate=5.0) for name, r in recordings.items()}
    for name, start in starts.items():
        agents[name].add(start)
    poses = {name: [] for name in agents}
    for name, pose in replay_fleet(agents, recordings, network):
        poses[name].append(pose)
    return poses


def spread(pose):
    return math.sqrt(pose.covariance[:2, :2].trace() / 2)


def test_an_agent_with_no_anchor_and_no_start_is_located_through_a_partition():
    recordings = simulate_fleet(replace(AISLES, duration=28.0, piconet=Piconet(turn=0.15)))
    poses = run(recordings, {}, lambda now, *_: not 14 < now < 24)["picker"]
    scores = score(poses, recordings["picker"].truth, start=8.0)
    assert scores.rmse < 0.4
    assert scores.coverage > 0.85
    assert scores.availability == 1
    cut_off = next(pose for pose in poses if pose.stamp >= 24)
    assert spread(poses[-1]) < 0.8 * spread(cut_off)


def test_two_agents_with_no_anchor_cannot_talk_each_other_into_certainty():
    """Both start 1 m east of the truth, which no range between them can show."""
    picker = AISLES.members["picker"]
    other = replace(picker, route=Drive(((5.0, 9.0), (9.0, 9.0), (9.0, 13.0), (5.0, 13.0)), 0.5, pause=1.0))
    recordings = simulate_fleet(Fleet({"a": picker, "b": other}, Piconet(turn=0.1), duration=40.0))
    starts = {name: true_start(name, recording) for name, recording in recordings.items()}
    starts = {name: replace(start, x=start.x + 1, position_sigma=1.0) for name, start in starts.items()}
    for name, poses in run(recordings, starts).items():
        # Two independent guesses, pooled, have half the variance of one.
        assert min(np.linalg.eigvalsh(pose.covariance[:2, :2])[0] for pose in poses) > 0.49
        assert spread(poses[-1]) < 1.2
        assert score(poses, recordings[name].truth).coverage > 0.95


def test_a_peers_error_does_not_average_away():
    agent = create_agent("me", Site(), WHEELED, rate=1.0)
    still = [Odometry(n / 5, 0.0, 0.0) for n in range(200)]
    readings = sorted([*among(RING, lambda _: (1, 2, 0), 40, sigma=1.0), *still], key=lambda r: r.stamp)
    last = list(replay(agent, readings))[-1]
    assert last.position[:2] == pytest.approx((1, 2), abs=0.2)
    assert spread(last) > math.sqrt(2 / len(RING)) * 0.95
    assert set(agent.status().sources) == set(RING)


def located_by_ring(**pose):
    agent = create_agent("me", Site(), WHEELED, rate=5.0)
    return agent, list(replay(agent, among(RING, lambda _: (1, 2, 0), 4, **pose)))


def test_a_pose_that_rests_on_this_agent_is_refused():
    assert not located_by_ring(via=("me",))[1]


def test_poses_with_one_origin_count_as_one_and_are_passed_on_with_it():
    agent, relayed = located_by_ring(via=("hub",), sigma=0.3)
    assert spread(relayed[-1]) > 1.7 * spread(located_by_ring(sigma=0.3)[1][-1])
    [offer] = [offer for offer in agent.offers() if isinstance(offer, PeerPose)]
    assert offer.via == ("hub", *RING)


def test_a_silent_peer_is_not_ranged_against():
    agent, poses = located_by_ring()
    later = list(replay(agent, [Range(4 + n / 5, "p0", 9.2) for n in range(1, 40)]))
    assert agent.status().phase == "coasting"
    assert spread(later[-1]) > 2 * spread(poses[-1])


def test_poses_do_not_depend_on_the_callers_pace_or_on_echoes():
    agent = create_agent("me", Site(), WHEELED, rate=5.0)
    for reading in reversed(list(among(RING, lambda _: (1, 2, 0), 4))):
        agent.add(reading)
        if isinstance(reading, Range):
            agent.add(SharedRange(reading.stamp + 0.001, reading.anchor, "me", reading.distance))
            agent.add(SharedRange(reading.stamp, reading.anchor, "another", 3.0))
    for echo in agent.offers():
        agent.add(echo)
    assert agent.poses_until(4.0)[-1].covariance == pytest.approx(located_by_ring()[1][-1].covariance)


def test_a_range_that_only_the_peer_measured_is_used_even_when_late():
    agent, poses = create_agent("me", Site(), WHEELED), []
    for reading in among(RING, lambda _: (1, 2, 0), 3):
        poses += agent.poses_until(reading.stamp + 0.1)
        is_range = isinstance(reading, Range)
        agent.add(SharedRange(reading.stamp, reading.anchor, "me", reading.distance) if is_range else reading)
    assert poses[-1].position[:2] == pytest.approx((1, 2), abs=0.1)


def test_the_offer_is_the_pose_of_the_radio():
    agent = create_agent("me", Site(), Robot("wheeled", 0.2, {"0": (0.5, 0.0, 1.0)}))
    agent.add(PoseHint(0.1, 1.0, 2.0, math.pi / 2, 0.1, 0.1))
    agent.poses_until(0.2)
    [offer] = agent.offers()
    assert offer.position == pytest.approx((1.0, 2.5, 1.2))
    assert offer.covariance[0] > offer.covariance[3]
    assert not agent.offers()


def test_bad_offers_are_counted_and_dropped():
    agent, good = located_by_ring()[0], parked(4.2, "p0", RING["p0"])
    agent.add(replace(good, position=(math.nan, 0.0, 0.0)))
    agent.add(replace(good, covariance=(1.0, 5.0, 0.0, 1.0, 0.0, 1.0)))
    agent.add(replace(good, stamp=1.0))
    agent.add(replace(good, covariance=(0.0,) * 6, yaw=0.0))
    agent.add(replace(good, stamp=4.3, covariance=(1e7, 0.0, 0.0, 0.0, 0.0, 1e7), yaw=0.0))
    agent.add(replace(good, stamp=4.4, position=(1e7, 1e7, 0.0), yaw=3.0))
    agent.add(replace(good, stamp=4.5, yaw=0.0))
    agent.add(Range(4.5, "p0", 9.2))
    agent.add(Range(4.2, "stranger", 3.0))
    assert agent.poses_until(4.6)[-1].position[:2] == pytest.approx((1, 2), abs=0.2)
    assert agent.status().dropped == {"invalid": 2, "late": 1, "unknown_id": 1}
    assert agent.status().unknown_ids == ("anchor stranger",)
    agent.add(parked(4.7, "stranger", (0.0, 0.0, 0.0)))
    agent.poses_until(4.8)
    assert not agent.status().unknown_ids


@pytest.mark.parametrize("name", ["", "a,b", "x" * 33, "A1"])
def test_bad_names_are_refused(name):
    with pytest.raises(InputError, match="name"):
        create_agent(name, Site({"A1": Anchor((0.0, 0.0, 0.0))}), WHEELED)
