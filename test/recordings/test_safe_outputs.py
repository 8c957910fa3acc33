import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from straight_walk import PLACES, walk

from benchmarks.fuzz import files, samples
from indoor_loc.cli.main import main
from indoor_loc.measurements import Light
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.site_file import read_site

PAIRS = "anchor,other,range\n<b>,=1+1,4\n<b>,c,3\n=1+1,c,5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_folder(walk(), tmp_path / "run")
    (tmp_path / "out").mkdir()
    (tmp_path / "pairs.csv").write_text(PAIRS)
    (tmp_path / "array.csv").write_bytes(samples.ARRAY)
    (tmp_path / "iq.csv").write_bytes(samples.IQ.replace(b",a,", b",=1+1,"))
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "replay run --out out --method snapshot --mcap",
        "compare run --out out",
        "calibrate run --out out",
        "survey pairs.csv --height 2 --out out",
        "plan run/site.yaml --out out",
        "angles iq.csv --array array.csv --out out/bearings.csv",
        "simulate --duration 1 --mcap --out out",
    ],
    ids=lambda command: command.split()[0],
)
def test_every_output_arrives_by_a_rename(folder, monkeypatch, command):
    if command.startswith("compare"):
        write_folder(walk(0.5), folder / "run")
    renamed, rename = set(), os.replace
    monkeypatch.setattr(os, "replace", lambda draft, path: renamed.add(folder / path) or rename(draft, path))
    assert main(command.split()) in (0, 1)
    assert set(contents(folder / "out")) == set(filter(Path.exists, renamed)) != set()


@pytest.mark.parametrize(
    ("command", "key", "name"),
    [
        ("replay run", "anchors", "poses.csv"),
        ("compare run", "image", "comparison.png"),
        ("calibrate run", "radio_map", "radio_map.npz"),
        ("survey run", "radio_map", "radio_map.npz"),
        ("survey pairs.csv", "radio_map", "radio_map.npz"),
        ("plan", "image", "accuracy.png"),
    ],
)
def test_what_a_site_refers_to_is_an_input_too(folder, capsys, command, key, name):
    content = {"anchors": samples.ANCHORS, "image": b"P2 1 1 255 254\n"}.get(key) or files.radio_maps()[0]
    (folder / "out" / name).write_bytes(content)
    (folder / "map.yaml").write_bytes(samples.MAP.replace(b"map.pgm", f"out/{name}".encode()))
    site = yaml.safe_load((folder / "run/site.yaml").read_text())
    site |= {"map": "map.yaml"} if key == "image" else {key: f"out/{name}"}
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    before = contents(folder)
    assert main([*command.split(), *["--site"] * (command != "plan"), "site.yaml", "--out", "out"]) == 2
    assert f"{name} is an input" in capsys.readouterr().err
    assert contents(folder) == before


def test_a_recordings_own_site_is_kept_when_another_is_named(folder, capsys):
    shutil.copy("run/site.yaml", "other.yaml")
    assert main(["calibrate", "run", "--site", "other.yaml", "--out", "run"]) == 2
    assert "site.yaml is an input" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["replay run", "compare run", "calibrate run", "survey run", "plan x"])
def test_a_file_is_no_folder_to_write_to(capsys, command):
    assert main([*command.split(), "--out", "pairs.csv"]) == 2
    assert "is a file; give a folder" in capsys.readouterr().err


def test_ids_stay_text_in_written_sites_and_tables(folder):
    assert main(["calibrate", "run", "--out", "a"]) == 0
    assert main(["survey", "pairs.csv", "--height", "2", "--out", "b"]) in (0, 1)
    assert main(["angles", "iq.csv", "--array", "array.csv", "--out", "c.csv"]) == 0
    assert read_site(folder / "a/site.yaml").anchors.keys() == PLACES.keys()
    assert read_site(folder / "b/site.yaml").anchors.keys() == {"<b>", "=1+1", "c"}
    assert ",'=1+1," in (folder / "c.csv").read_text()


def test_calibrate_copies_a_map_however_it_was_saved(folder):
    (folder / "run/map.pgm").write_bytes(b"P2 1 1 255 254\n")
    text = "# Tür\n" + samples.MAP.decode().replace("image: ", "Image: .\\").replace(
        "negate: 0", "negate: No"
    )
    (folder / "run/map.yaml").write_bytes(text.encode("cp1252"))
    with open("run/site.yaml", "a") as site:
        site.write("map: map.yaml\n")
    assert main(["calibrate", "run", "--out", "out"]) == 0
    expected = yaml.safe_load(samples.MAP) | {"image": "map_image.pgm"}
    assert yaml.safe_load((folder / "out/map.yaml").read_text()) == expected


def test_snapshot_says_why_it_leaves_out_readings_that_are_there(folder, capsys):
    readings = [Light(0.0, "L", 5.0), *walk(1.0).readings()]
    write_folder(replace(walk(1.0), readings=lambda: iter(readings)), folder / "run")
    assert main(["replay", "run", "--out", "out", "--method", "snapshot"]) == 0
    for text in capsys.readouterr().out, (folder / "out/report.html").read_text():
        assert "Light readings are not used: " in text
        assert text.count("are not used") == 1
