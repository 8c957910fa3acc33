import csv
import io
import math

import numpy as np
import pytest

from indoor_loc.cli.main import main
from indoor_loc.models.radio.oscillator import OSCILLATORS, SPEED_OF_LIGHT
from indoor_loc.published.maghdid.clocks import DynamicClock
from indoor_loc.recordings.site_file import read_site

PLACE, INDOORS = (8.0, -5.0, 2.5), (0.0, 3.0, 1.2)
AROUND = [(25.0, 0.0), (0.0, 25.0), (-25.0, 0.0), (0.0, -25.0)]


def synced(folder, starts, start_time=500_000.0):
    """Listeners walk east from `starts`, and one more stands indoors."""
    rng, elapsed = np.random.default_rng(0), np.arange(60) / 2
    sent = 100 + elapsed * (1 + 9e-6) + OSCILLATORS["tcxo"].errors(elapsed, rng)
    lines = ["t,anchor,sent,listener,x,y"]
    for time, stamp in zip(elapsed.tolist(), sent.tolist(), strict=True):
        places = {f"out{n}": (x + time / 2, y, 1.2) for n, (x, y) in enumerate(starts)} | {"../in": INDOORS}
        for name, place in places.items():
            received = start_time + time + math.dist(place, PLACE) / SPEED_OF_LIGHT + rng.uniform(-6e-9, 6e-9)
            lines.append(
                f"{received!r},007,{stamp!r},{name},"
                + ("," if place is INDOORS else f"{place[0]},{place[1]}")
            )
    (folder / "beacons.csv").write_text("\n".join(lines))
    return main(["sync", str(folder / "beacons.csv"), "--out", str(folder / "out")])


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_an_access_point_is_placed_timed_and_ranged_from_indoors(tmp_path):
    assert synced(tmp_path, AROUND) == 0
    assert read_site(tmp_path / "out/site.yaml").anchors["007"].position == pytest.approx(PLACE, abs=0.5)
    assert float(table(tmp_path / "out/clocks.csv")[0]["skew"]) == pytest.approx(9e-6, abs=1e-8)
    ranges = [float(row["range"]) for row in table(tmp_path / "out/listener.1/ranges.csv")]
    assert len(ranges) > 50
    assert np.sqrt(np.mean((np.array(ranges) - math.dist(PLACE, INDOORS)) ** 2)) < 2


@pytest.mark.parametrize("starts", [AROUND[:1], [(-30.0, 10.0), (-10.0, 10.0), (10.0, 10.0), (30.0, 10.0)]])
def test_one_listener_or_a_straight_line_of_them_is_refused(tmp_path, capsys, starts):
    assert synced(tmp_path, starts) == 1
    assert "not determined" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_an_id_is_shown_on_an_ascii_terminal(tmp_path, monkeypatch):
    synced(tmp_path, AROUND)
    (log := tmp_path / "accented.csv").write_text(
        (tmp_path / "beacons.csv").read_text().replace(",007,", ",caf\xe9,"), "utf-8"
    )
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(shown := io.BytesIO(), "ascii", write_through=True))
    assert main(["sync", str(log), "--out", str(tmp_path / "again")]) == 0
    assert b"caf\\xe9: at" in shown.getvalue()


def test_times_too_large_for_nanoseconds_are_refused(tmp_path, capsys):
    assert synced(tmp_path, AROUND, start_time=1.7e9) == 2
    assert "line 2" in capsys.readouterr().err


def test_simulated_oscillators_stray_as_their_covariance_says():
    clock, elapsed, rng = OSCILLATORS["tcxo"], np.array([0.1, 2.0, 3.0]), np.random.default_rng(0)
    drawn = np.cov([clock.errors(elapsed, rng) for _ in range(3000)], rowvar=False)
    assert drawn[1:, 1:] / clock.covariance(elapsed)[1:, 1:] == pytest.approx(np.ones((2, 2)), abs=0.1)


def test_the_dynamic_clock_starts_true_and_gains_nanoseconds():
    errors = DynamicClock().errors(np.array([0.0, 0.099]), np.random.default_rng(0))
    assert errors[0] == 0
    # 90 ticks of white phase noise give 4.7 ns on average, and the other noises 0.2 ns.
    assert errors[1] == pytest.approx(4.9e-9, rel=0.25)
