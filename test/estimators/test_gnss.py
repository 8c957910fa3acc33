import math
from dataclasses import replace

import numpy as np
import pytest
from outdoors import Outing

from indoor_loc.measurements import GnssFix
from indoor_loc.models.gnss.frame import MapFrame
from indoor_loc.published.velapatino_nagendra.hybrid import KalmanFusion, isotropic, weighted_mean
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.open import open_recording
from indoor_loc.robot import Robot
from indoor_loc.simulation.doorway import DOORWAY
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.gnss import Gnss
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Datum, Site

IN_ELLIPSE = 2.45
DOOR = replace(DOORWAY, duration=28.0, bearings=replace(DOORWAY.bearings, rate=4.0))
WAY_IN = replace(DOOR, route=Drive(((34, 4), (2, 4)), speed=1.4, stops=(1,), pause=1.0))
WAY_OUT = replace(DOOR, route=Drive(((3, 4), (45, 4)), speed=1.4, stops=(1,), pause=1.0))
YARD = replace(
    WAY_OUT, site=replace(DOOR.site, anchors={}), robot=Robot("wheeled", 0.3), bearings=None, gnss=Gnss()
)


def moved(start, end, metres):
    def edit(reading):
        if isinstance(reading, GnssFix) and start <= reading.stamp < end:
            return replace(reading, latitude=reading.latitude + metres / 111_300)
        return reading

    return edit


def test_a_map_that_faces_north():
    frame = MapFrame(Site(yaw=math.pi / 2, datum=Datum(0.0, 180.0, 10.0)))
    # A thousandth of a degree at the equator, along the meridian and across the date line.
    assert frame.to_map(0.001, -179.999) == pytest.approx([110.574, -111.319], abs=0.001)
    assert frame.to_geodetic(np.array([110.574, -111.319, 2])) == pytest.approx(
        (0.001, -179.999, 12), abs=1e-8
    )
    assert frame.east_north_up(np.diag([1.0, 4, 9])) == pytest.approx(np.diag([4, 1, 9]))


@pytest.mark.parametrize("wheels", [DOOR.odometry, None], ids=["odometry", "none"])
@pytest.mark.parametrize(("way", "indoors"), [(WAY_IN, (20, 28)), (WAY_OUT, (2, 8))], ids=["in", "out"])
def test_a_doorway_gives_no_jump_and_false_fixes_do_not_pull(way, indoors, wheels):
    run = Outing(replace(way, odometry=wheels))
    assert run.worst_jump() < IN_ELLIPSE
    assert run.scores(*indoors).rmse < 1.2
    assert run.scores().worst < 10


def test_a_minute_of_fixes_is_not_sixty_independent_ones():
    parked = replace(YARD, route=replace(YARD.route, pause=100.0), duration=60.0, odometry=None)
    assert 1.4 < math.sqrt(Outing(parked).poses[-1].covariance[0, 0]) < 3


def test_a_leap_of_the_fixes_does_not_move_the_robot():
    run = Outing(YARD, edit=moved(15, 28, 40))
    assert run.worst_jump() < IN_ELLIPSE
    assert run.scores(15, 27.9).worst < 7


def test_a_car_with_no_odometry_is_followed_through_a_corner():
    route = Drive(((0, 0), (200, 0), (200, 200)), speed=10.0, stops=(2,), head_start=12.0)
    assert Outing(replace(YARD, route=route, odometry=None)).scores().rmse < 7


def test_a_false_first_fix_is_given_up():
    assert Outing(replace(YARD, duration=30.0, odometry=None), edit=moved(0, 4, 80)).scores(26).rmse < 6


def test_rtk_places_the_body_and_not_the_antenna():
    robot = Robot("wheeled", gnss_antenna=(-1.0, 0.5, 2.0))
    scores = Outing(replace(YARD, robot=robot, gnss=Gnss(rate=5.0, sigma=0.02), duration=14.0)).scores(10)
    assert scores.rmse < 0.15


def test_unusable_claims_are_taken_as_unknown():
    odd = {"sigma": math.nan, "hdop": -1.0, "altitude": math.inf}
    scenario = replace(YARD, robot=Robot("free"), odometry=None, duration=8.0)
    assert Outing(scenario, edit=lambda fix: replace(fix, **odd)).scores(2).rmse < 8


def test_the_thesis_fusions():
    fixes = [isotropic(np.zeros(2), 2.0), isotropic(np.array([10.0, 0]), 7.1)]
    mean = weighted_mean(0.0, fixes)
    assert (*mean.position, math.sqrt(mean.covariance[0, 0])) == pytest.approx((0.735, 0, 1.925), abs=1e-3)
    kalman = KalmanFusion()
    last = [kalman(t, [isotropic(np.array([t, 0.0]), 2.0)]) for t in range(30)][-1]
    assert last.position == pytest.approx([29, 0], abs=0.01)
    assert last.covariance[0, 0] < 3


@pytest.mark.parametrize("method", ["aoa-gnss-wls", "aoa-gnss-kf"])
def test_the_named_methods_give_a_pose_a_second_with_either_source(method):
    run = Outing(WAY_IN, method, lambda r: None if isinstance(r, GnssFix) and r.stamp > 17 else r)
    assert np.diff([pose.stamp for pose in run.poses]) == pytest.approx(1.0, abs=0.3)
    assert run.scores(1, 10).rmse < 6
    assert run.scores(22).rmse < 2


def test_fixes_datum_and_antenna_survive_a_folder(tmp_path):
    recording = simulate(replace(YARD, duration=3.0))
    write_folder(recording, tmp_path)
    again = open_recording(tmp_path)
    assert (again.site, again.robot) == (recording.site, recording.robot)
    assert list(again.readings()) == list(recording.readings())


@pytest.mark.parametrize("method", ["tracker", "snapshot"])
def test_a_receiver_with_little_sky_is_trusted_less_than_it_claims(method):
    indoors = replace(YARD, gnss=Gnss(sigma=3.0), odometry=None)
    assert Outing(indoors, method, moved(0, 99, 10)).scores().coverage > 0.9


def test_reflections_are_forgotten_when_rtk_is_fixed():
    def edit(reading):
        poor = isinstance(reading, GnssFix) and reading.stamp < 8
        return replace(moved(0, 8, 6)(reading), sigma=4.0) if poor else reading

    run = Outing(replace(YARD, gnss=Gnss(sigma=0.02), duration=20.0, odometry=None), edit=edit)
    assert run.scores(14).rmse < 0.15
    assert min(pose.covariance[0, 0] for pose in run.poses) < 0.05**2
