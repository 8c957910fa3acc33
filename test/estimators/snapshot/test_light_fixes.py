from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.commissioning.true_poses import positions
from indoor_loc.errors import InputError
from indoor_loc.estimators.snapshot.light import LightLocator
from indoor_loc.luminaire import Luminaire, ModelError
from indoor_loc.measurements import Light
from indoor_loc.methods import create_estimator
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.replay import replay
from indoor_loc.robot import Photodiode, Robot
from indoor_loc.simulation.presets import LAMPS
from indoor_loc.simulation.radio import Tdoa
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Anchor, Site

SITE = Site(
    luminaires={n: replace(lamp, error=ModelError(0.03, 0.3)) for n, lamp in LAMPS.site.luminaires.items()}
)
ROBOT = Robot("wheeled", height=0.3)
PLACES = np.random.default_rng(0).uniform((0.5, 0.5, 0.3), (6.5, 4.5, 0.3), (100, 3))


def seen(place, site=SITE, scales=(1,) * 6):
    return [
        Light(0.0, name, scale * predicted_rss(lamp, Photodiode(), [place], (0, 0, 1))[0])
        for (name, lamp), scale in zip(site.luminaires.items(), scales, strict=False)
    ]


@pytest.mark.parametrize("height", [0.3, None])
def test_finds_the_global_minimum(height):
    locate = LightLocator(SITE, replace(ROBOT, height=height))
    for place in [*PLACES[:10], (-1.0, -1.0, 0.3)]:
        np.testing.assert_allclose(locate(0.0, seen(place)).position, place, atol=0.01)


@pytest.mark.parametrize("share", [0.0, 0.3])
def test_survives_the_brightest_lamp_being_blocked(share):
    locate, errors = LightLocator(SITE, ROBOT), []
    for place in PLACES[:40]:
        scales = np.ones(6)
        scales[np.argmax([r.rss for r in seen(place)])] = share
        errors.append(np.linalg.norm(locate(0.0, seen(place, scales=scales)).position - place))
    assert np.percentile(errors, 90) < 0.05


def test_weak_readings_settle_the_mirror_image():
    readings, place = seen((2.2, 0.2, 0.3)), (2.2, 0.2, 0.3)
    floor = sorted(r.rss for r in readings)[-3] * 1.02
    locate = LightLocator(SITE, replace(ROBOT, photodiode=Photodiode(floor=floor)))
    fix = locate(0.0, [replace(r, rss=max(r.rss, floor)) for r in readings])
    np.testing.assert_allclose(fix.position, place, atol=0.02)


def test_lamps_in_a_row_admit_the_ambiguity():
    row = Site(luminaires={name: SITE.luminaires[name] for name in ("L1", "L2", "L3")})
    assert LightLocator(row, ROBOT)(0.0, seen((3, 2.5, 0.3), row)).covariance[1, 1] > 1


def test_darkness_gives_no_fix():
    assert LightLocator(SITE, ROBOT)(0.0, seen(PLACES[0], scales=[0] * 6)) is None


def test_covariance_is_honest():
    rng, locate, scores = np.random.default_rng(1), LightLocator(SITE, ROBOT), []
    for place in PLACES:
        fix = locate(0.0, seen(place, scales=rng.normal(1, 0.03, 6)))
        miss = (fix.position - place)[:2]
        scores.append(miss @ np.linalg.solve(fix.covariance[:2, :2], miss))
    assert np.mean(np.array(scores) < 5.991) >= 0.9
    assert np.mean(scores) > 0.5


def test_lamp_without_gain_asks_for_calibration():
    site = Site(luminaires={**SITE.luminaires, "new": Luminaire((0, 0, 3))})
    with pytest.raises(InputError, match=r"luminaire new.*indoor-loc calibrate"):
        create_estimator(site, ROBOT, "snapshot")


def test_hybrid_beats_either_kind_alone():
    anchors = {name: Anchor(lamp.position, "mmwave") for name, lamp in SITE.luminaires.items()}
    site, light = replace(SITE, anchors=anchors), replace(LAMPS.light, relative_sigma=0.04, shades=())
    scenario = replace(LAMPS, site=site, robot=ROBOT, light=light, tdoa=Tdoa(sequential=False), duration=6)
    recording = simulate(scenario)

    def error(method, keep):
        poses = list(replay(create_estimator(site, ROBOT, method), filter(keep, recording.readings())))
        truth = positions(recording, np.array([pose.stamp for pose in poses]), (0, 0, 0))
        return np.linalg.norm([pose.position for pose in poses] - truth, axis=1).mean()

    both = error("light-tdoa-kf", lambda r: True)
    assert both < error("light-tdoa-kf", lambda r: isinstance(r, Light))
    assert both < error("light-tdoa-kf", lambda r: not isinstance(r, Light))
    assert both < error("snapshot", lambda r: True)
