"""The checks of Maghdid's reproduction tell a working method from a crippled one."""

import math

import numpy as np
import pytest

from benchmarks.theses.maghdid import clock_errors, positioning, scene, survey
from benchmarks.theses.maghdid.walks import Trial
from indoor_loc.published.maghdid import sils
from indoor_loc.published.maghdid.clocks import DynamicClock
from indoor_loc.published.maghdid.unils import Unils


@pytest.fixture(autouse=True)
def fresh_short_walks(monkeypatch):
    monkeypatch.setattr(positioning, "errors_of", positioning.errors_of.__wrapped__)
    monkeypatch.setattr(positioning, "WALKS", 1)


def test_the_gain_from_switching_roles_comes_from_the_methods_averaging(monkeypatch):
    trial = Trial("sils-basic", 5, exact_peers=True, duration=25.0)
    alone, switched, _ = positioning.role_switching_row(trial)
    assert float(switched) < 0.75 * float(alone)
    monkeypatch.setattr(sils, "smoothed", lambda samples: samples[-1])
    alone, switched, check = positioning.role_switching_row(trial)
    assert float(switched) > 0.75 * float(alone)
    assert not check.met


def test_full_sils_does_not_beat_basic_without_its_permutation(monkeypatch):
    trial = Trial("sils", 7, nlos_bias=15.0, duration=8.0)
    assert positioning.full_beats_basic(trial).met
    monkeypatch.setattr(sils, "permuted", lambda sweep, position: position)
    assert not positioning.full_beats_basic(trial).met


def test_unils_misses_its_peak_without_ranges(monkeypatch):
    trial = Trial("unils", 3, duration=60.0)
    assert positioning.peak_row(trial, 2.5)[0].met
    monkeypatch.setattr(Unils, "_correct", lambda self, reading: None)
    assert not positioning.peak_row(trial, 2.5)[0].met


def test_a_method_that_gives_no_fix_meets_no_check():
    too_few = Trial("sils", 4, duration=3.0)
    assert not positioning.peak_row(too_few, 100.0)[0].met
    assert not positioning.full_beats_basic(too_few).met


@pytest.mark.parametrize(
    ("runs", "met"),
    [([12.0], True), ([85.0], False), ([1.0], False), ([math.nan], False), ([12.0, math.nan], False)],
)
def test_a_survey_cell_needs_fixes_and_the_published_size(runs, met):
    assert survey.cell(np.array(runs), 12.3).met == met


@pytest.mark.parametrize(("cut_off", "met"), [(1000.0, True), (10_000.0, False), (100.0, False)])
def test_the_dynamic_clock_matches_in_the_logged_unit_only_near_the_assumed_cut_off(cut_off, met):
    logged = clock_errors.LOGGED_UNITS * clock_errors.mean_error(DynamicClock(cut_off=cut_off), 1.0)
    assert scene.within_twofold(logged, 2.3).met == met
