import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from walkers import ROBOT, heading_errors, samples, standing, walking

from benchmarks.steps import accuracy, count_steps, steps_of
from benchmarks.theses.giaconi import fingerprint_particles as experiment
from benchmarks.theses.giaconi import walk
from indoor_loc.measurements import Imu
from indoor_loc.published.giaconi import heading, step_detector
from indoor_loc.published.giaconi.pedometer import GiaconiPedometer
from indoor_loc.published.giaconi.step_detector import AlternatingPeaks, Sample


def count(amplitude, frequency, felt=1.0):
    """In ten cycles from a valley, of which the motion gate feels a share."""
    detector, stamps = AlternatingPeaks(), np.arange(0, 10.2 / frequency, 0.005)
    waves = zip(stamps, -amplitude * np.cos(math.tau * frequency * stamps), strict=True)
    return sum(detector.update(Sample(t, wave, 9.81 + felt * wave)) is not None for t, wave in waves)


def test_a_step_needs_its_swing_its_time_and_an_open_gate():
    assert count(2.0, 2.0) == 10
    assert count(0.45, 2.0, felt=5.0) == 0
    assert count(2.0, 5.0) < 5
    assert count(2.0, 2.0, felt=0.2) == 0


def test_the_theses_walk_has_its_headings_in_all_three_carries():
    steps = steps_of(walk.imu_samples(), GiaconiPedometer)
    taken = np.searchsorted(walk.STEP_ENDS, [step.stamp for step in steps])
    assert [step.heading for step in steps] == pytest.approx(walk.HEADINGS[taken], abs=0.01)
    # The phone jumps into the pocket unfelt, so the average of gravity is wrong for one whole step.
    assert sorted(set(range(37)) - set(taken)) == [25]


def test_a_shorter_average_of_gravity_meets_the_noise_free_checks(monkeypatch):
    monkeypatch.setattr(heading, "GRAVITY_WINDOW", 0.1)
    _, counted, _, worst = experiment.noise_free_row("", walk.imu_samples())
    assert counted.met
    assert float(worst.text) < 0.01
    assert not experiment.noise_free_row("", walk.imu_samples(told_the_carry=False))[3].met


@pytest.mark.parametrize(
    "phone", [{}, {"magnetometer": False}, {"magnetometer": False, "orientation_error": 0.02}]
)
def test_the_heading_follows_a_corner_by_field_gyroscope_or_orientation(phone):
    scenario = walking(duration=23.0, **phone)
    steps = steps_of(samples(scenario), GiaconiPedometer)
    assert steps[-1].from_east == (phone != {"magnetometer": False})
    assert heading_errors(scenario, steps)[-5:].max() < 12


def test_standing_is_no_walk():
    assert not steps_of(samples(standing(10.0)), GiaconiPedometer)


VECTORS = st.tuples(*[st.floats(-30, 30)] * 3)


@given(st.lists(st.tuples(st.floats(0, 1.5), VECTORS, VECTORS, st.none() | VECTORS), max_size=30))
def test_wild_samples_give_finite_steps(rows):
    pedometer, stamp = GiaconiPedometer(ROBOT), 0.0
    for interval, force, turn, field in rows:
        stamp += interval
        for step in pedometer.update(Imu(stamp, force, turn, None, field)):
            assert math.isfinite(step.length + step.heading)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return experiment.surveyed(tmp_path_factory.mktemp("floor"))


def track_error(site):
    return experiment.summary(np.array([experiment.errors(site, 0)[experiment.FILTER]]))[0]


def test_the_named_filter_depends_on_the_theses_detector_and_heading(site, monkeypatch):
    network = experiment.summary(np.array([experiment.errors(site, 0)[experiment.NETWORK]]))[0]
    assert track_error(site) < network
    assert track_error(replace(site, yaw=math.pi)) > network
    monkeypatch.setattr(step_detector, "MIN_SWING", 20.0)
    assert track_error(site) > network


def test_real_steps_are_counted_in_a_hand(datasets):
    [path] = (datasets / "steps_oxford").glob("user1_hand_*")
    assert accuracy(*count_steps(path, 2, GiaconiPedometer)) > 98
