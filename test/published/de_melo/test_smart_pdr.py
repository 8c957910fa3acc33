import math
from dataclasses import replace

import numpy as np
import pytest
from walkers import ROBOT, heading_errors, samples, standing, walking

from benchmarks.real_data.download import Folder
from benchmarks.steps import ICT_DOWNLOAD, ICT_WALKS, accuracy, count_steps, ict_walk, steps_of
from benchmarks.theses.de_melo import rtt_pdr, wifi_rtt
from indoor_loc.core.rotations import yaw_quaternion
from indoor_loc.measurements import Imu
from indoor_loc.methods import create_estimator
from indoor_loc.published.de_melo import step_detector
from indoor_loc.published.de_melo.smart_pdr import SmartPdr
from indoor_loc.published.de_melo.step_detector import PeakDetector, Sample
from indoor_loc.replay import replay
from indoor_loc.robot import Walker
from indoor_loc.site import Site


def detected(corners):
    """In a signal of straight lines between (time, value) corners, whose heading is the time."""
    stamps, detector = np.arange(0, corners[-1][0], 0.01), PeakDetector()
    values = np.interp(stamps, *zip(*corners, strict=True))
    steps = (detector.update(Sample(t, value, t)) for t, value in zip(stamps, values, strict=True))
    return [step for step in steps if step]


def test_a_step_has_the_swing_and_the_heading_of_the_valley_before_it():
    [step] = detected([(0, 0), (0.3, -1), (0.6, 2), (0.9, -3), (2, -3)])
    assert (step.bounce.stamp, step.bounce.swing, step.heading) == pytest.approx((0.6, 3.0, 0.3))


@pytest.mark.parametrize(
    ("before", "peak", "after", "count"),
    [(-0.5, 0.6, -0.5, 1), (-2, 0.4, -2, 0), (-0.3, 0.6, -2, 0), (-2, 0.6, -0.3, 0)],
)
def test_each_threshold_can_refuse_a_peak(before, peak, after, count):
    assert len(detected([(0, before), (0.3, peak), (0.6, after), (2, after)])) == count


def test_a_second_peak_of_one_footfall_is_no_step():
    assert len(detected([(0, -2), (0.3, 3), (0.45, -1), (0.55, 2), (0.8, -2), (2, -2)])) == 1


def test_pdr_goes_where_the_phone_pointed_at_each_valley():
    """The phone faces north at each valley and east at each peak."""
    waves = {t: math.sin(math.tau * t) for t in np.arange(0.5, 6.9, 0.02).tolist()}
    imus = [
        Imu(t, (0, 0, 9.81 + 2 * wave), (0, 0, 0), yaw_quaternion(math.pi / 2 * (wave < 0)))
        for t, wave in waves.items()
    ]
    robot = replace(ROBOT, walker=Walker(stride="smartpdr"))
    end = list(replay(create_estimator(Site(yaw=0.0), robot, "pdr"), imus))[-1].position
    assert end[:2] == pytest.approx((0, 6 * (1.131 * math.log10(4) + 0.159)), abs=0.1)


def test_a_magnetometer_stands_in_for_the_phones_orientation():
    scenario = walking(duration=22.0)
    steps = steps_of(samples(scenario), SmartPdr)
    assert all(step.from_east for step in steps)
    assert np.median(heading_errors(scenario, steps)) < 8


def test_standing_is_no_walk():
    assert not steps_of(samples(standing(10.0)), SmartPdr)


def test_the_simulated_ranges_give_the_theses_raw_error():
    walks = [wifi_rtt.walk(route, seed) for route in range(2) for seed in range(100, 110)]
    assert 5 < wifi_rtt.mean_error("nls", walks) < 6


def test_the_step_count_check_misses_with_a_deaf_detector(monkeypatch):
    walks = [rtt_pdr.readings_of(1, 0)]
    assert rtt_pdr.step_row(1, walks)[2].met
    monkeypatch.setattr(step_detector, "MIN_SWING", 4.0)
    assert not rtt_pdr.step_row(1, walks)[2].met


def test_the_blend_is_worse_with_steps_that_go_backwards():
    walks = [rtt_pdr.readings_of(0, seed, rtt_pdr.QUIET_NOISE) for seed in range(2)]
    backwards = list(map(rtt_pdr.reversed_steps, walks))
    assert rtt_pdr.mean_error("rtt-pdr", backwards) > 1.2 * rtt_pdr.mean_error("rtt-pdr", walks)


def test_real_steps_are_counted_in_a_hand_and_a_pocket(datasets):
    for carry in "hand", "backpocket":
        [path] = (datasets / "steps_oxford").glob(f"user1_{carry}_*")
        assert accuracy(*count_steps(path, 2, SmartPdr)) > 98


def test_real_strolls_have_the_simulated_swing_and_about_the_formulas_length(datasets):
    walks = [ict_walk(Folder(datasets, ICT_DOWNLOAD), name) for name in ICT_WALKS["Strolling"]]
    swings = [
        np.median([(step.length / 0.43) ** 4 for step in steps_of(imus, SmartPdr)]) for imus, _ in walks
    ]
    assert np.mean(swings) == pytest.approx(rtt_pdr.SWING, abs=0.1)
    assert np.std(np.log(swings), ddof=1) == pytest.approx(rtt_pdr.SWING_SPREAD, abs=0.01)
    walked = sum(step.length for imus, _ in walks for step in steps_of(imus, SmartPdr, "smartpdr"))
    assert walked == pytest.approx(sum(metres for _, metres in walks), rel=0.15)
