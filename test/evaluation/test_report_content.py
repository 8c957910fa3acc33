import base64
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from reports import HOSTILE, ORIGIN, crossing, data_in, map_file, page_of, run_of, two_floors, with_recording

from indoor_loc.estimate import Finding, SourceStatus
from indoor_loc.estimators.checker.diagnosis import Diagnosis
from indoor_loc.evaluation import moments, track, verdict
from indoor_loc.evaluation.page.plan import storeys
from indoor_loc.evaluation.site_report import MAX_PATHS, Paths
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Range
from indoor_loc.recordings.poses import written
from indoor_loc.recordings.recording import Truth
from indoor_loc.site import Anchor, Site

RUN = run_of(two_floors(), crossing())
TRUTH = RUN.recording.truth
CHECKED = Diagnosis(RUN.recording.site, RUN.recording.robot, path=np.zeros((5, 2)))


def with_truth(**fields):
    return replace(with_recording(RUN, truth=replace(TRUTH, **fields)), diagnosis=CHECKED)


@pytest.mark.parametrize(
    ("run", "tone", "title"),
    [
        (with_truth(), "good", "All is well"),
        (replace(with_recording(RUN, truth=None), diagnosis=CHECKED), "good", "All is well"),
        (RUN, "good", "as good as they claim"),
        (with_recording(RUN, truth=None), "unknown", "little could be checked"),
        (with_truth(positions=np.add(TRUTH.positions, (0, 1, 0))), "doubt", "further off"),
        (with_truth(positions=np.add(TRUTH.positions, (0, 0, 1))), "doubt", "further off"),
        (with_truth(floors=0 * TRUTH.floors), "doubt", "further off"),
        (run_of(Site(), crossing(), sources={"a": SourceStatus(0, 1, 0, 0, True)}), "doubt", "misplaced"),
        (run_of(Site(), crossing(), phase="lost"), "fault", "lost"),
        (run_of(Site(), crossing(), findings=(Finding("imu", "Upside down."),)), "fault", "has a fault"),
    ],
)
def test_the_verdict_claims_no_more_than_is_known(run, tone, title):
    told = verdict.of_run(run)
    assert (told.tone, title in told.title) == (tone, True)


def test_floors_are_scored_and_anchors_have_residuals_on_their_own_floor_only(tmp_path):
    assert RUN.figures()["On the right floor"] == f"{100 * 141 / 151:.1f} %"
    assert "On the right floor" not in with_truth(floors=None).figures()
    sources = data_in(page_of(RUN, tmp_path))["sources"]
    assert [(s["t"].min(), s["t"].max()) for s in sources] == [(0, 14.9)] * 4 + [(15, 20)] * 2
    for k, source in enumerate(sources):
        assert source["name"] == HOSTILE[k]
        np.testing.assert_allclose(source["value"], 0.1 * k, atol=1e-3)


def test_a_thinned_run_shows_the_peaks_and_gaps_of_the_poses_that_were_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(moments, "EVEN_POSES", 5)
    monkeypatch.setattr(moments, "STRETCHES", 4)
    monkeypatch.setattr(track, "BLOCK", 64)
    poses, site = crossing(), two_floors()
    poses[33] = replace(poses[33], covariance=100 * poses[33].covariance)
    poses[177] = replace(poses[177], position=np.array([17.7, 50, 4]))
    del poses[81:101]
    whole = with_recording(run_of(site, poses), truth=None)
    passing = written(poses, tmp_path / "poses.csv", tmp_path / "poses.tum", site.floor_label)
    thinned = replace(whole, track=Track.of(passing, around=np.empty(0)), poses_csv=tmp_path / "poses.csv")
    data = data_in(page_of(thinned, tmp_path))
    shown = data["poses"]
    assert len(thinned.track.stamps) == 2 < len(shown["t"]) < 40
    assert (shown["t"][shown["bound"].argmax()], shown["y"].max()) == (3.3, 50)
    assert shown["t"][shown["followsGap"] > 0].tolist() == [10.1]
    assert shown["t"][np.flatnonzero(np.diff(shown["floor"])) + 1].tolist() == [15]
    assert sum(len(source["t"]) for source in data["sources"]) == 4 * 130 + 2 * 51


def test_ten_hours_among_hundreds_of_anchors_on_a_huge_plan_take_under_five_megabytes(tmp_path):
    chance, times = np.random.default_rng(0), np.arange(36_000.0)
    places = chance.uniform(0, 300, (500, 3))
    true = 150 + 140 * np.sin(times[:, None] / (170, 230, 310))
    table = np.column_stack((ORIGIN + times, true + chance.normal(0, 0.3, true.shape)))
    turns, variances = (
        chance.uniform(0, 3, len(times)),
        chance.uniform(0.1, 1, (len(times), 6)) * (1, 0.1, 1, 1, 1, np.nan),
    )
    table = np.column_stack((table, 0 * turns, 0 * turns, np.sin(turns), np.cos(turns), variances))
    table[20_001, 1] += 25
    rows = np.repeat(np.arange(0, len(times), 3), 11)
    heard = (rows // 60 + np.arange(len(rows)) % 11) % 500
    ranges = np.linalg.norm(true[rows] - places[heard], axis=1) + chance.normal(0, 1, len(rows))
    ranges[70_007] += 90
    plan = map_file(tmp_path / "map.yaml", 254 * (chance.random((2600, 2600)) > 0.1), 0.12, (0, 0, 0.3))
    run = with_recording(
        replace(RUN, track=Track.of_table(table)),
        site=Site({f"anchor-{k}": Anchor(tuple(place)) for k, place in enumerate(places.tolist())}, map=plan),
        readings=lambda: map(Range, table[rows, 0].tolist(), map("anchor-{}".format, heard), ranges.tolist()),
        span=(ORIGIN, table[-1, 0]),
        truth=Truth(table[:, 0], true, 0 * times),
    )
    curve = np.column_stack((table[::200, 0], chance.normal(size=180))).ravel()
    biases = type(run.biases)(run.recording.span)
    biases.samples = dict.fromkeys(run.recording.site.anchors, curve)
    page = page_of(replace(run, biases=biases), tmp_path)
    # Debian's plotly.js is not minified, and takes this much.
    assert len(re.sub(r'id="library">[^<]*', "", page)) + 2_550_000 < 5e6
    assert len(page) < 5e6
    data = data_in(page)
    assert data["errors"]["horizontal"].max() == pytest.approx(25, abs=1)
    assert np.nanmax(data["poses"]["dx"]) == pytest.approx(25, abs=1)
    assert max(source["value"].max() for source in data["sources"]) == pytest.approx(90, abs=4)


def test_a_thin_wall_of_a_large_turned_plan_is_drawn_in_its_place(tmp_path):
    pixels = np.full((300, 6001), 254)
    pixels[:100, 4000] = 0
    site = Site(map=map_file(tmp_path / "map.yaml", pixels, 0.01, (3, 4, 0.5)))
    (image,) = storeys(site, [])[0]["images"]
    with Image.open(io.BytesIO(base64.b64decode(image["source"].partition(",")[2]))) as picture:
        rows, columns = np.nonzero(np.asarray(picture) == 1)
    middle = complex(image["x"], image["y"]) + image["pixel"] * complex(columns.mean(), -rows.mean())
    assert abs(middle - (3 + 4j + (40 + 2.5j) * np.exp(0.5j))) < 0.06


def test_the_paths_of_a_long_check_are_an_even_sample():
    paths = Paths()
    for k in range(1000):
        paths.add(np.full((3, 2), k))
    assert [path[0, 0] for path in paths.kept] == list(range(0, 1000, 32))
    assert len(paths.kept) <= MAX_PATHS
