"""That the benchmark measures what it says. Nothing here depends on how fast the machine is."""

from dataclasses import replace

import pytest

from benchmarks.speed import commands, release, site_size
from benchmarks.speed.timing import Workload
from indoor_loc.errors import InputError
from indoor_loc.simulation.presets import WAREHOUSE


def test_a_large_site_has_as_many_anchors_in_earshot_and_a_small_state():
    workload = Workload(replace(site_size.gridded(*site_size.SITES[-1]), duration=20.0))
    assert len(workload.scenario.site.anchors) == 500
    assert len(workload.ranges) / len({reading.stamp for reading in workload.ranges}) == pytest.approx(
        8, abs=1
    )
    assert 40 < workload.state_size < 70


def test_a_tracker_that_is_lost_is_not_timed():
    with pytest.raises(RuntimeError, match="means nothing"):
        Workload(replace(WAREHOUSE, duration=3.0, ranging=replace(WAREHOUSE.ranging, scale=0.5)))


def test_a_command_that_fails_is_not_timed(tmp_path):
    with pytest.raises(InputError, match="ended with status 2"):
        commands.cost_of(["replay", tmp_path / "absent", "--out", tmp_path / "out"])


def test_a_command_runs_from_the_source_tree_that_is_named(tmp_path):
    (cli := tmp_path / "indoor_loc" / "cli").mkdir(parents=True)
    for file, text in ("../__init__", ""), ("__init__", ""), ("main", "def main(): return 'another tree'"):
        (cli / f"{file}.py").write_text(text)
    with pytest.raises(InputError, match="another tree"):
        commands.cost_of(["--help"], tmp_path)


def test_a_commit_that_the_checkout_lacks_is_named(tmp_path):
    with pytest.raises(InputError, match="0000000 is not in this checkout"):
        release.unpack("0000000", tmp_path)


def test_the_memory_of_a_command_is_its_own():
    ballast = b"x" * 200_000_000
    assert 1 < commands.cost_of(["--help"]).megabytes < len(ballast) / 1e6
