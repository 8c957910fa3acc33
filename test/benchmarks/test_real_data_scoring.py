from dataclasses import replace

import numpy as np
import pytest

from benchmarks.real_data.data_set import recording_of
from benchmarks.real_data.scoring import agree_before, aligned_rmse, pooled
from indoor_loc.errors import InputError
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Odometry, Range
from indoor_loc.recordings.recording import Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Site


def along_x(stamps, y=0.0, z=0.0):
    return np.column_stack(np.broadcast_arrays(stamps, y, z)).astype(float)


def track(stamps, y=0.0, z=0.0, variance=0.5):
    stamps = np.array(stamps, float)
    rows = np.ones((len(stamps), 1))
    return Track(stamps, along_x(stamps, y, z), rows * [0, 0, 0, 1], rows * [variance, 0, variance])


def drive(last, axes=2):
    """At 1 m/s. Ranges begin at 2 s, so scoring begins at 7 s. Truth outlasts the readings."""
    stamps = np.arange(last + 5.0)
    readings = [Odometry(0.0, 1, 0), Range(2.0, "a", 1), Odometry(float(last), 1, 0)]
    return recording_of(Site(), Robot("wheeled"), readings, Truth(stamps, along_x(stamps)[:, :axes]))


def test_runs_are_pooled_by_rows_of_truth_after_the_warm_up():
    stamps = np.arange(10)
    figures = pooled(
        [(track(stamps, y=np.where(stamps < 7, 50, 1)), drive(9)), (track(range(8), y=3), drive(7))]
    )
    assert figures.rmse == pytest.approx(np.sqrt((3 * 1 + 9) / 4))
    assert (figures.median, figures.coverage, figures.availability) == (1, 0.75, 1)
    assert figures.claimed_over_actual == pytest.approx(1 / figures.rmse)


@pytest.mark.parametrize(("axes", "rmse"), [(2, 3), (3, 5)])
def test_height_counts_where_truth_has_it(axes, rmse):
    assert pooled([(track(range(10), y=3, z=4), drive(9, axes))]).rmse == pytest.approx(rmse)


def test_a_late_start_and_an_early_end_are_paid_for():
    figures = pooled([(track([9]), drive(11))])
    assert (figures.rmse, figures.availability) == pytest.approx((np.sqrt(2), 0.6))


def test_snapshots_have_no_warm_up_and_each_needs_a_pose():
    assert pooled([(track([2, 4, 5]), drive(5))], snapshot=True).availability == 0.75
    with pytest.raises(InputError, match="no truth"):
        pooled([(track([2, 4, 5]), drive(5))])


def test_alignment_forgives_a_shift_but_not_a_scale():
    shifted = track(range(8), y=3)
    assert aligned_rmse(shifted, drive(7)) == pytest.approx(0, abs=1e-9)
    doubled = replace(shifted, positions=2 * shifted.positions)
    assert aligned_rmse(doubled, drive(7)) == pytest.approx(np.sqrt(2 / 3))


def test_any_change_before_the_cut_is_found():
    whole = track(range(10))
    assert agree_before(5, whole, track(range(6), y=[0, 0, 0, 0, 0, 9]))
    assert not agree_before(5, whole, track(range(6), y=[0, 0, 0, 0, 1e-3, 0]))
    assert not agree_before(5, whole, track(range(6), variance=0.6))
    assert not agree_before(5, whole, track(range(1, 6)))
    assert not agree_before(0, whole, whole)
