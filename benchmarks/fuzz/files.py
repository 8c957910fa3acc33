"""Readers of files, which give a sound result or an InputError that names the file."""

import gzip
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from PIL import Image

from benchmarks.fuzz import samples
from benchmarks.fuzz.campaign import Target, require, require_sound
from benchmarks.fuzz.mutations import Mutation, mutated, overwritten, resaved
from indoor_loc.commissioning.beacon_file import read_beacons
from indoor_loc.commissioning.survey.pairs import read_pairs
from indoor_loc.devices.parsers.loco import is_reading
from indoor_loc.errors import InputError
from indoor_loc.estimate import Status
from indoor_loc.estimators.tracker.memory import from_memory
from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.models.fingerprint.knn import Knn
from indoor_loc.models.fingerprint.network import Network
from indoor_loc.models.fingerprint.path_loss import PathLoss
from indoor_loc.models.fingerprint.radio_map import Accuracy, Model, RadioMap
from indoor_loc.models.fingerprint.scans import Scan
from indoor_loc.recordings.crazyswarm_file import read_loco_logs
from indoor_loc.recordings.floor_plan_file import read_floor_plan
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.pyfg import read_pyfg
from indoor_loc.recordings.radio_map_file import radio_map_bytes, read_radio_map
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.robot_file import read_robot
from indoor_loc.recordings.site_file import read_site, site_files, write_site
from indoor_loc.recordings.truth_source import TruthSource


def file_target(
    name: str, path: Path, seeds: Sequence[bytes], read: Callable[[Path], Any], mutate: Mutation = resaved
) -> Target:
    """`read` gets `path` with each input in it. Afterwards the first seed is put back, for other targets."""

    def check(data: bytes) -> bool:
        path.write_bytes(data)
        try:
            require_sound(read(path))
        except InputError as error:
            # A file may be blamed for what it refers to, or its folder for holding nothing.
            named = str(path.parent) in str(error) or str(error).startswith("/")
            require(named, f"the message names no file: {error}")
            return False
        finally:
            path.write_bytes(seeds[0])
        return True

    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(seeds[0])
    return Target(name, seeds, check, mutate)


def contents(recording: Recording) -> list[Any]:
    readings = list(recording.readings())
    stamps = [reading.stamp for reading in readings]
    require(stamps == sorted(stamps), "readings are out of order")
    require(recording.span == (stamps[0], stamps[-1]), "the span is not that of the readings")
    require(recording.kinds == set(map(type, readings)), "the kinds are not those of the readings")
    require(not recording.truth or np.all(np.diff(recording.truth.stamps) > 0), "truth is out of order")
    return [recording.span, recording.truth, readings]


def with_site_and_robot(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "site.yaml").write_text("anchors: {a: {position: [0, 0, 2]}}")
    (folder / "robot.yaml").write_text("platform: wheeled")
    return folder


def targets(folder: Path) -> Iterator[Target]:
    yield from _site_targets(folder / "site")
    yield from _recording_targets(folder)
    yield file_target("pairs", folder / "pairs.csv", [samples.PAIRS], read_pairs)
    yield file_target("beacons", folder / "beacons.csv", [samples.BEACONS], read_beacons)
    loco_logs = partial(read_loco_logs, is_reading=is_reading)
    yield file_target("crazyflies", folder / "crazyflies.yaml", [samples.CRAZYFLIES], loco_logs)
    if find_spec("rclpy"):
        yield _memory_target(folder / "memory.json")


def _site_targets(folder: Path) -> Iterator[Target]:
    def floor_plan(_: Path) -> Any:
        plan, points = read_floor_plan(folder / "map.yaml"), np.array([[0.0, 0.0], [-0.9, -1.9]])
        return plan.at(points), plan.blocks(points, points + 0.3), plan.origin

    yield file_target("anchors", folder / "anchors.csv", [samples.ANCHORS], _site)
    yield file_target("map_image", folder / "map.pgm", _images(), floor_plan, mutated)
    yield file_target("map", folder / "map.yaml", [samples.MAP], floor_plan)
    yield file_target("radio_map", folder / "radio_map.npz", radio_maps(), _located, _rezipped)
    sites = [*[samples.SITE] * 3, samples.SITE_OF_FILES, *[samples.SITE_OF_FLOORS] * 2]
    yield file_target("site", folder / "site.yaml", sites, _site)
    yield file_target("robot", folder / "robot.yaml", [samples.ROBOT], read_robot)


def _recording_targets(folder: Path) -> Iterator[Target]:
    def in_folder(path: Path) -> Any:
        return contents(open_recording(path.parent))

    def alone(path: Path) -> Any:
        return contents(open_recording(path))

    def truth(path: Path) -> Any:
        return TruthSource(rotation=(0.0, 0.0, 1.0)).read_file(path, level=False)[0]

    for name, seeds in samples.TABLES.items():
        yield file_target(name, with_site_and_robot(folder / name) / f"{name}.csv", seeds, in_folder)
    yield file_target("truth", folder / "truth.csv", [samples.TRUTH], truth)
    yield file_target("tum", folder / "truth.tum", [samples.TUM], truth)
    for name, seed in {
        "scans": samples.SCANS,
        "trace": samples.TRACE,
        "sensor_log": samples.SENSOR_LOG,
        "wifi_rtt_scan": samples.WIFI_RTT_SCAN,
    }.items():
        yield file_target(name, folder / name, [seed], alone, _now_and_then_gzipped)
    yield file_target("nmea", folder / "nmea", [samples.sentences(samples.NMEA_BODIES)], alone, _resummed)
    yield file_target(
        "pyfg", folder / "a.pyfg", [samples.PYFG], lambda path: list(map(contents, read_pyfg(path).values()))
    )


def _site(path: Path) -> Any:
    site, copy = read_site(path), path.parent / "copy" / "site.yaml"
    require(path in site_files(path), "the site file is not among the inputs")
    write_site(site, copy)
    again = read_site(copy)
    require((again.anchors, again.luminaires) == (site.anchors, site.luminaires), "writing changes the site")
    return site.anchors, site.luminaires, site.yaw, site.datum


def _images() -> list[bytes]:
    files, pixels = [b"P2\n# a comment\n3 2\n255\n0 254 205\n254 254 0\n"], np.eye(4, dtype=np.uint8) * 254
    for form in "PPM", "PNG", "BMP", "TIFF":
        Image.fromarray(pixels).save(buffer := io.BytesIO(), form)
        files.append(buffer.getvalue())
    return files


def radio_maps() -> list[bytes]:
    """One for each matcher."""
    places = np.mgrid[0:12:3, 0:9:3].reshape(2, -1).T.astype(float)
    sources, zeros = np.array([[0.0, 0, 1], [9, 0, 1], [4, 6, 1]]), np.zeros(len(places), np.int64)
    levels = (-40 - 3 * np.linalg.norm(places[:, None] - sources[:, :2], axis=2)).astype(np.float32)
    survey = Fingerprints(("a", "b", "c"), levels, places, zeros, zeros, zeros.astype(float))
    matchers = {
        "knn": Knn.fit(survey, 4),
        "bayes": Bayes.fit(survey, 5.0),
        "network": Network.fit(survey),
        "path_loss": PathLoss.fit(survey, sources, None),
    }
    accuracy = Accuracy(2.0, 1.0, 1.5, 4.0, 5.0)
    return [
        radio_map_bytes(RadioMap(survey.transmitters, places, True, {name: Model(matcher, accuracy)}, name))
        for name, matcher in matchers.items()
    ]


def _located(path: Path) -> Any:
    radio_map = read_radio_map(path)
    scan = Scan(0.0, 0.0, dict.fromkeys(radio_map.transmitters, -50.0), interval=1.0)
    fix = radio_map.locate(scan)
    require(fix and np.linalg.eigvalsh(fix.covariance).min() > 0, "a fix has no valid covariance")
    return fix, radio_map.log_likelihood(scan, radio_map.positions[:3]), radio_map.positions


def _rezipped(archive: bytes, chance: Random) -> bytes:
    """Damage to the archive itself fails its checksums, so most goes into one member."""
    if chance.random() < 0.2:
        return overwritten(archive, chance)
    with zipfile.ZipFile(io.BytesIO(archive)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        victim = chance.choice([*old.namelist(), *["header.npy"] * 3])
        for name in old.namelist():
            member = old.read(name)
            if name == victim == "header.npy":
                text = mutated(np.load(io.BytesIO(member)).tobytes(), chance)
                np.save(saved := io.BytesIO(), np.frombuffer(text, np.uint8))
                member = saved.getvalue()
            elif name == victim:
                head, end, values = member.partition(b"\n")
                member = (
                    mutated(member, chance)
                    if chance.random() < 0.3
                    else head + end + overwritten(values, chance)
                )
            new.writestr(zipfile.ZipInfo(name), member)
    return buffer.getvalue()


def _now_and_then_gzipped(data: bytes, chance: Random) -> bytes:
    if chance.random() < 0.85:
        return resaved(data, chance)
    return overwritten(gzip.compress(data, mtime=0), chance)


def _resummed(log: bytes, chance: Random) -> bytes:
    return (
        resaved(log, chance)
        if chance.random() < 0.2
        else samples.sentences(mutated(samples.NMEA_BODIES, chance))
    )


def _memory_target(path: Path) -> Target:
    """fusion_node must start whatever the file holds, so nothing may be raised at all."""
    from indoor_loc.ros.memory import Memory

    def check(data: bytes) -> bool:
        path.write_bytes(data)
        terms = from_memory(Memory(path, []).errors)
        require_sound(list(terms.values()))
        return bool(terms)

    Memory(path, []).keep(Status("tracking", memory={'["bias", "a"]': (0.1, 0.02), '"scale"': (1.0, 0.01)}))
    return Target("memory", [path.read_bytes()], check, resaved)
