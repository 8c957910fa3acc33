import csv
import gzip
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from radio_world import ANCHORS, SIZE, WALKER, WALL_X, fresh_scans, levels_at, survey
from scipy.special import logsumexp

from indoor_loc.cli.main import main
from indoor_loc.commissioning.calibration.calibrate import calibrate
from indoor_loc.commissioning.calibration.radio_map import fingerprints_of
from indoor_loc.errors import InputError
from indoor_loc.measurements import Imu, Rssi
from indoor_loc.models.fingerprint.building import build_radio_map
from indoor_loc.models.fingerprint.fingerprints import Fingerprints
from indoor_loc.models.fingerprint.folds import split
from indoor_loc.models.fingerprint.radio_map import squared_distances
from indoor_loc.models.fingerprint.scans import Scan
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.radio_map_file import MATCHERS, radio_map_bytes, read_radio_map
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.recordings.site_file import read_site
from indoor_loc.site import Anchor, Site

SCANS, PLACES = fresh_scans()


@pytest.fixture(scope="module")
def radio_map():
    return calibrate([survey(seed) for seed in range(5)]).site.radio_map


def errors_of(radio_map, change=dict):
    fixes = [radio_map.locate(replace(scan, levels=change(scan.levels))) for scan in SCANS]
    return np.array([fix.position for fix in fixes]) - PLACES, np.array([fix.covariance for fix in fixes])


def mean_error(radio_map, change=dict):
    return np.hypot(*errors_of(radio_map, change)[0].T).mean()


@pytest.mark.parametrize("method", MATCHERS)
def test_each_method_is_accurate_and_honest(radio_map, method):
    errors, covariances = errors_of(radio_map.using(method))
    assert np.hypot(*errors.T).mean() < 2.0
    assert 0.89 < np.mean(squared_distances(errors, covariances) < 5.991) < 0.995


@pytest.mark.parametrize("method", MATCHERS)
@pytest.mark.parametrize(
    "change",
    [
        lambda levels: {name: level - 7 for name, level in levels.items()},
        lambda levels: {name: level + 7 for name, level in levels.items()},
        lambda levels: {name: level for name, level in levels.items() if name != "ap3"},
    ],
    ids=["deafer phone", "keener phone", "one gone"],
)
def test_each_method_copes_with_change(radio_map, method, change):
    assert mean_error(radio_map.using(method), change) < 3.0  # Guessing the centre gives 9.6 m.


def test_new_transmitters_change_nothing_and_give_no_fix_alone(radio_map):
    assert mean_error(radio_map, lambda levels: {**levels, "new": -30}) == mean_error(radio_map)
    strangers = Scan(0, 0, {"new": -30})
    assert radio_map.locate(strangers) is None
    assert not radio_map.log_likelihood(strangers, PLACES).any()


@pytest.mark.parametrize("method", ["bayes", "knn", "blend"])
def test_a_scan_from_far_outside_the_survey_claims_little(radio_map, method):
    own, random, far = radio_map.using(method), np.random.default_rng(0), np.array([95.0, 10.0])
    outside = Scan(0.0, 0.0, levels_at(far, random))
    fix = own.locate(outside)
    assert squared_distances(fix.position - far, fix.covariance) < 5.991
    unchecked = replace(own, models={"other": own.models[method]}, method="other")
    assert (
        np.ptp(own.log_likelihood(outside, own.positions))
        < np.ptp(unchecked.log_likelihood(outside, own.positions)) / 2
    )
    assert own.locate(Scan(0.0, 0.0, levels_at((15.0, 10.0), random))).covariance.trace() < 10**2


def test_a_strong_scan_that_fits_no_surveyed_place_claims_little(radio_map):
    fix = radio_map.using("bayes").locate(Scan(0.0, 0.0, {"up_ap0": -45.0, "up_ap4": -45.0}))
    assert fix.covariance[0, 0] > 10**2


def test_in_a_hall_with_shadows_the_blend_is_used_and_beats_both_its_parts():
    whole = fingerprints_of([survey(seed) for seed in range(6)])
    waves = np.random.default_rng(0).normal(0, 0.5, (2, len(whole.transmitters)))
    whole = replace(whole, levels=(whole.levels + 7 * np.sin(whole.positions @ waves)).astype(np.float32))
    fitted, fresh = build_radio_map(whole[whole.sessions < 3]), whole[whole.sessions >= 3]
    errors = {
        name: np.hypot(*(model.matcher.match(fresh.levels).positions - fresh.positions).T).mean()
        for name, model in fitted.models.items()
    }
    assert fitted.method == "blend"
    assert errors["blend"] < min(errors["bayes"], errors["knn"])


def test_a_model_that_clearly_beats_the_blend_is_used():
    fitted = calibrate([survey(0, 15)]).site.radio_map
    assert fitted.method == "path_loss"
    assert mean_error(fitted) < 0.8 * mean_error(fitted.using("blend"))


def test_a_route_that_every_walk_repeats_is_not_tested_on_itself():
    along = np.tile(np.arange(100.0), 3) + np.repeat([0.0, 0.1, 0.2], 100)
    walks, places = np.repeat([0, 1, 2], 100), np.column_stack([along, 0 * along])
    folds = split(Fingerprints(("a",), np.full((300, 1), -60, np.float32), places, 0 * walks, walks, along))
    assert len(folds) == 5
    for learn, test in folds:
        assert np.median(np.abs(learn.positions[:, :1] - test.positions[:, 0]).min(axis=0)) > 1


def test_the_half_of_a_hall_that_was_not_surveyed_claims_little():
    whole = fingerprints_of([survey(seed) for seed in range(4)])
    half = build_radio_map(whole[whole.positions[:, 0] < 12], "blend")
    errors, covariances = errors_of(half)
    inside, far = PLACES[:, 0] < 12, PLACES[:, 0] > 25
    assert np.mean(squared_distances(errors, covariances)[far] < 5.991) > 0.8
    assert np.median(covariances[inside, 0, 0]) < 2**2


@pytest.mark.parametrize("method", MATCHERS)
def test_the_likelihood_is_neither_too_sharp_nor_too_blunt(radio_map, method):
    everywhere = np.random.default_rng(0).random((2000, 2)) * SIZE
    rows = np.array(
        [
            radio_map.using(method).log_likelihood(scan, np.vstack([place, everywhere]))
            for scan, place in zip(SCANS, PLACES, strict=True)
        ]
    )
    scores = [np.mean(power * rows[:, 0] - logsumexp(power * rows[:, 1:], axis=1)) for power in (1 / 3, 1, 3)]
    assert np.argmax(scores) == 1


def test_a_scan_soon_after_another_counts_for_less_and_far_places_are_unlikely(radio_map):
    bayes, places = radio_map.using("bayes"), np.array([[*PLACES[0], 1], [100, 10, 1], [1e6, 10, 1]])
    alone = bayes.log_likelihood(SCANS[0], places)
    assert alone[0] > alone[1] > alone[2] > -np.inf
    assert 0 > bayes.log_likelihood(replace(SCANS[0], interval=0.05), places)[1] > alone[1] / 4


def test_path_loss_learns_the_exponent_and_the_loss_of_a_wall(tmp_path):
    pixels = np.full((120, 160), 254, np.uint8)
    pixels[:, round((WALL_X + 1) / 0.2)] = 0
    Image.fromarray(pixels).save(tmp_path / "plan.png")
    (tmp_path / "plan.yaml").write_text("image: plan.png\nresolution: 0.2\norigin: [-1, -2, 0]\n")
    site = Site(ANCHORS, map=tmp_path / "plan.yaml")
    fitted = calibrate([survey(1, 100, site=site, wall_loss=8)], "path_loss").site
    assert fitted.map == site.map
    assert fitted.radio_map.models["path_loss"].matcher.exponent == pytest.approx(2.5, abs=0.15)
    assert fitted.radio_map.models["path_loss"].matcher.wall_loss == pytest.approx(8, abs=0.6)


def test_path_loss_on_real_ble_packets_holds_away_from_the_survey(datasets):
    folder = datasets / "ble_rssi_tetam"
    receivers = json.loads((folder / "cnf/tetam.dev").read_text().splitlines()[0].partition(":")[2])
    site = Site({name: Anchor(tuple(entry[0]), "ble") for name, entry in receivers.items()})

    def track(name):
        rows = list(
            csv.reader(gzip.decompress(next(folder.glob(f"trk/{name}*")).read_bytes()).decode().split())
        )
        readings = sorted((Rssi(float(row[0]), row[1], float(row[3])) for row in rows), key=lambda r: r.stamp)
        marks = np.unique(np.array([[row[0], *row[4:6]] for row in rows], float), axis=0)
        truth = Truth(marks[:, 0], marks[:, 1:])
        return replace(survey(0, 2), site=site, readings=lambda: iter(readings), truth=truth)

    fitted = calibrate([track("rectangular_without")], "path_loss").site.radio_map
    walk = fingerprints_of([track("zigzagging_without")])
    found = fitted.models["path_loss"].matcher.match(walk.levels).positions
    assert np.hypot(*(found - walk.positions).T).mean() < 2.47  # Plain 5-NN on an 81-point survey.


def test_a_scan_is_placed_where_it_was_heard():
    readings = [Rssi(8, name, -60, age=3) for name in "abc"]
    truth = Truth(np.array([0.0, 10]), np.array([[0.0, 0], [10, 0]]))
    walk = replace(survey(0, 2), readings=lambda: iter(readings), truth=truth)
    assert fingerprints_of([walk]).positions.tolist() == [[5, 0]]


@pytest.mark.parametrize(
    ("surveys", "method", "words"),
    [
        ([survey(0, 3)], None, "from 3 places"),
        ([survey(0, site=Site())], "path_loss", "among the site's anchors"),
        ([survey(0), survey(1, floor=1)], None, "some surveys name their floor"),
    ],
)
def test_a_survey_that_will_not_do_is_explained(surveys, method, words):
    with pytest.raises(InputError, match=words):
        calibrate(surveys, method)


@pytest.mark.parametrize("method", ["bayes", "knn", "network"])
def test_calibrate_then_replay_names_the_floor(tmp_path, capsys, method):
    for floor in (0, 1):
        write_folder(survey(floor, 80, floor), tmp_path / f"floor{floor}")
    write_folder(survey(7, 20, 1), tmp_path / "walk")
    surveys = [str(tmp_path / f"floor{floor}") for floor in (0, 1)]
    assert main(["calibrate", *surveys, "--out", str(tmp_path), "--method", method]) == 0
    assert "floor right in 100.0% (in use)" in capsys.readouterr().out
    options = ["--site", str(tmp_path / "site.yaml"), "--method", "snapshot", "--no-report"]
    assert main(["replay", str(tmp_path / "walk"), "--out", str(tmp_path), *options]) == 0
    rows = list(csv.DictReader((tmp_path / "poses.csv").read_text().splitlines()))
    assert [row["floor"] for row in rows] == ["1"] * 20
    found = np.array([[row["x"], row["y"]] for row in rows], float)
    assert np.hypot(*(found - survey(7, 20).truth.positions).T).mean() < 3


def test_a_stored_map_gives_the_same_fixes(radio_map, tmp_path):
    (tmp_path / "radio.npz").write_bytes(radio_map_bytes(radio_map))
    (tmp_path / "site.yaml").write_text("radio_map: radio.npz\nyaw: 0.5\n")
    site = read_site(tmp_path / "site.yaml")
    assert (site.yaw, site.radio_map.method) == (0.5, radio_map.method)
    for method in MATCHERS:
        before, after = (own.using(method).locate(SCANS[0]) for own in (radio_map, site.radio_map))
        np.testing.assert_allclose(after.position, before.position, rtol=1e-5)
        np.testing.assert_allclose(after.covariance, before.covariance, rtol=1e-4)


def test_a_damaged_pickled_or_newer_map_is_refused(radio_map, tmp_path):
    def archive(header):
        np.savez(buffer := io.BytesIO(), header=header)
        return buffer.getvalue()

    path, newer = tmp_path / "radio.npz", np.frombuffer(json.dumps({"version": 3}).encode(), np.uint8)
    for content, words in [
        (radio_map_bytes(radio_map)[:-100], "damaged"),
        (b"", "damaged"),
        (archive(np.array([{"version": 1}], object)), "damaged"),
        (archive(newer), "version 3"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=words):
            read_radio_map(path)


def walk_with_compass(headings):
    """40 m along the map's y axis."""
    readings = [
        Imu(n / 10, (0, 0, 9.81), (0, 0, 0), (0, 0, np.sin(heading / 2), np.cos(heading / 2)))
        for n, heading in enumerate(headings)
    ]
    truth = Truth(np.array([0.0, 40]), np.array([[0.0, 0], [0, 40]]))
    return Recording(Site(), WALKER, lambda: iter(readings), frozenset({Imu}), (0, 40), truth)


def test_the_sites_yaw_comes_from_the_compass_unless_it_wanders():
    noise = np.random.default_rng(0).normal(0, 1, 400)
    assert calibrate([walk_with_compass(np.pi / 2 + 3 + 0.2 * noise)]).site.yaw == pytest.approx(3, abs=0.03)
    with pytest.raises(InputError, match="does not follow the direction of travel"):
        calibrate([walk_with_compass(2 * noise)])
