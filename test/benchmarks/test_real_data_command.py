import math
import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks import cooperation, fingerprints, light_raw_samples, steps
from benchmarks.real_data import product
from benchmarks.real_data.__main__ import main
from benchmarks.real_data.converters import DATA_SETS

ANCHORS = [(0, 0), (6, 0), (6, 5), (0, 5)]


@pytest.fixture
def downloads(tmp_path):
    """A robot that drives straight for 10 s, in Labyrinth's format."""
    rows = []
    for n, noise in enumerate(np.random.default_rng(1).normal(0, 0.1, 100)):
        t, place, anchor = n / 10, (1 + 0.03 * n, 2), ANCHORS[n % 4]
        rows += [
            f"range2 {t} {math.dist(place, anchor) + noise} 0.1 {anchor[0]} {anchor[1]} {n % 4}",
            f"odom2diff {t} 0.3 0.3 0 0.1 0 0 0",
            f"gt2 {t} {place[0]} {place[1]}",
        ]
    (tmp_path / "tuc_labyrinth").mkdir()
    (tmp_path / "tuc_labyrinth/Data_Indoor_UWB.txt").write_text("\n".join(rows))
    return str(tmp_path)


def cells(text, title):
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith(f"| {title}")]


def test_one_data_set_runs_while_the_missing_ones_say_what_to_download(downloads, tmp_path, capsys):
    assert main([downloads, "--keep", str(tmp_path / "kept")]) == 2
    out, err = capsys.readouterr()
    causal, smoothed = cells(out, "Labyrinth")
    assert float(causal[2]) < 0.2
    assert smoothed[1] == causal[2] != smoothed[2]
    assert "changed no earlier pose" in out
    for name in DATA_SETS.keys() - {"tuc_labyrinth"}:
        folder = tmp_path / DATA_SETS[name].download.name
        assert re.search(rf"(?m)^{name}: no \S+: unpack .*https://.* into {folder}$", err)
    run = tmp_path / "kept/tuc_labyrinth/runs/run"
    assert list(run.rglob("truth.csv")) == [run / "truth.csv"]


def test_a_product_that_looks_ahead_is_found_out(downloads, monkeypatch, capsys):
    def looking_ahead(path, honest=product.read_track):
        track = honest(path)
        track.positions[:-1] = track.positions[-1]
        return track

    monkeypatch.setattr(product, "read_track", looking_ahead)
    assert main([downloads, "--only", "tuc_labyrinth"]) == 1
    out, err = capsys.readouterr()
    assert "changed an earlier pose" in err
    assert "changed no earlier pose" not in out


def test_only_takes_a_folder_and_tries_each_of_its_rows(downloads, capsys):
    assert main([downloads, "--only", "ranges_hymn"]) == 2
    tried = [line.split(":")[0] for line in capsys.readouterr().err.splitlines()]
    assert tried == ["ranges_hymn/wifi", "ranges_hymn/ble"]


def test_keep_never_writes_among_existing_files(downloads, capsys):
    with pytest.raises(SystemExit):
        main([downloads, "--keep", downloads])
    assert "give --keep a new folder" in capsys.readouterr().err


def test_the_manual_lists_every_download_at_its_commit():
    manual = (Path(__file__).parents[2] / "docs/results.md").read_text(encoding="utf-8")
    others = [module.DOWNLOAD for module in (cooperation, fingerprints, light_raw_samples, steps)]
    for download in [*(data_set.download for data_set in DATA_SETS.values()), *others]:
        (row,) = re.findall(rf"(?m)^\| `{download.name}` .*", manual)
        assert all(f"({address})" in row for address in re.findall(r"https://\S+", download.source))


def test_real_light_points_are_calibrated_and_scored(datasets, capsys):
    assert main([str(datasets), "--only", "vlp_massey"]) == 0
    (row,) = cells(capsys.readouterr().out, "Massey")
    assert float(row[3]) <= 0.095
