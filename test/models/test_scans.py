import copy
import math

import pytest

from indoor_loc.measurements import Odometry, Rssi
from indoor_loc.models.fingerprint.scans import Scanner, scans


def batch(stamp, **ages):
    return [Rssi(stamp, name, -60.0, age) for name, age in ages.items()]


def test_a_batch_is_a_scan_placed_by_its_newest_entry_and_without_stale_entries():
    (scan,) = scans([Odometry(49, 0, 0), *batch(50, a=0.5, b=1.0, c=4.0, old=25.0)])
    assert (scan.stamp, scan.heard, scan.interval) == (50, 49.5, math.inf)
    assert set(scan.levels) == {"a", "b", "c"}


def test_a_cache_read_again_gives_no_scan_until_something_is_new():
    readings = batch(50, a=1, b=1, c=1) + batch(51, a=2.02, b=2, c=1.99) + batch(53, a=0.2, b=4, c=4)
    assert [(scan.stamp, scan.interval) for scan in scans(readings)] == [(50, math.inf), (53, 3)]


def test_packets_are_averaged_into_a_scan_a_second():
    packets = [Rssi(n / 8, "ab"[n % 2], -50.0 - 10 * (n % 2) + (-2, 2)[n // 2 % 2]) for n in range(80)]
    found = list(scans(packets))
    assert [scan.stamp for scan in found] == [3, 4, 5, 6, 7, 8, 9]
    assert found[-1].levels == pytest.approx({"a": -49.56, "b": -59.56}, abs=0.2)  # Means of the power.


def test_one_faded_packet_hardly_lowers_a_scan():
    packets = [Rssi(n / 4, "a", -90.0 if n == 6 else -60.0) for n in range(13)]
    assert next(scans(packets)).levels["a"] == pytest.approx(-60.35, abs=0.01)


def test_packets_between_sweeps_join_the_next_sweep():
    readings = []
    for start in (0, 2, 4):
        readings += [Rssi(start + 0.5, "beacon", -70), *batch(start + 2, a=1, b=1, c=1)]
    assert [(scan.stamp, "beacon" in scan.levels) for scan in scans(readings)] == [
        (t, True) for t in (2, 4, 6)
    ]


def test_markers_for_no_reading_are_dropped_and_addresses_lose_their_case():
    levels = {"AA:BB:CC:00:11:22": -50, "Door": -60, "x": 100, "y": 0, "z": math.nan}
    (scan,) = scans(Rssi(1, name, level) for name, level in levels.items())
    assert scan.levels == {"aa:bb:cc:00:11:22": -50, "Door": -60}


def test_a_copy_leaves_the_original_as_it_was():
    scanner, later = Scanner(), batch(4, a=1, b=1, c=1)
    scanner.update(batch(2, a=1, b=1, c=1))
    ahead = copy.copy(scanner).update(later)
    assert ahead is not None
    assert scanner.update(later) == ahead
