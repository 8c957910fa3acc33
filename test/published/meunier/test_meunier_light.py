"""The light experiments run the named methods, and their checks miss when a method is crippled."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from benchmarks.theses.meunier import halo, light_tdoa
from benchmarks.theses.meunier.light_tdoa import LAMPS, LIGHT_SIGMAS, ROBOT, SITE
from indoor_loc.beams import Halo
from indoor_loc.errors import InputError
from indoor_loc.measurements import Light
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.published.meunier.hybrid import LightTdoaFilter
from indoor_loc.published.meunier.linear_fixes import LinearFixes
from indoor_loc.robot import Photodiode

PLACE = np.array([0.2, -0.1])


def exact_epoch():
    return light_tdoa.epochs_at(PLACE[None], 0.0, 0.0, np.random.default_rng(0))[0]


@pytest.mark.parametrize("aimed", [True, False])
@pytest.mark.parametrize("beam", [None, Halo(0.24, 0.45, 0.02, 0.38)])
def test_the_light_fix_inverts_the_beam(beam, aimed):
    lamps, photodiode = {n: replace(lamp, beam=beam) for n, lamp in LAMPS.items()}, Photodiode(aimed=aimed)
    lights = [
        Light(0.0, name, float(predicted_rss(lamp, photodiode, (*PLACE, 0.0), (0, 0, 1))))
        for name, lamp in lamps.items()
    ]
    solve = LinearFixes(replace(SITE, luminaires=lamps), replace(ROBOT, photodiode=photodiode))
    assert solve.from_light(lights) == pytest.approx(PLACE, abs=1e-3)


def test_one_taylor_step_mends_a_poor_light_fix():
    assert LinearFixes(SITE, ROBOT).from_tdoa(PLACE + 0.03, exact_epoch()[1]) == pytest.approx(
        PLACE, abs=2e-3
    )


def test_too_few_readings_give_no_fix_and_no_height_is_refused():
    (first, second, *others), differences = exact_epoch()
    solve = LinearFixes(SITE, ROBOT)
    assert solve.from_light([replace(first, rss=0.0), replace(second, weak=True), *others]) is None
    assert solve.from_tdoa(PLACE, differences[:2]) is None
    with pytest.raises(InputError, match="height"):
        LinearFixes(SITE, replace(ROBOT, height=None))


@pytest.mark.parametrize(("assumed_timing", "met"), [(1e-11, True), (1e-9, False)])
def test_the_hybrid_meets_the_published_score_only_if_it_heeds_tdoa(assumed_timing, met):
    sigmas = light_tdoa.fix_sigmas(light_tdoa.calibrated_rss_noise(), assumed_timing)
    create = partial(LightTdoaFilter, SITE, ROBOT, replace(sigmas, light=LIGHT_SIGMAS))
    score, _ = light_tdoa.scores(create, 1e-11, light_tdoa.RADII[1], steps=500, runs=3)
    assert light_tdoa.within_a_tenth(light_tdoa.PUBLISHED[1e-11][1], score).met == met


def test_halo_compensation_makes_the_published_cuts_and_a_lambertian_fit_does_not():
    errors = halo.mean_errors(0.0, list(halo.PUBLISHED_CM), seeds=1)
    assert halo.cuts_as_published(errors, "halo", "datasheet").met
    assert halo.cuts_as_published(errors, "halo", "fitted").met
    assert not halo.cuts_as_published(errors, "fitted", "datasheet").met
