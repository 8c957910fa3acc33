"""Walks without truth, in the simulator's office. The survey covers two sides of the corridor alone."""

import math
import re
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pytest

from indoor_loc.cli.main import main
from indoor_loc.commissioning.calibration.calibrate import calibrate, write_calibration
from indoor_loc.commissioning.calibration.growth import grow as growing
from indoor_loc.commissioning.calibration.growth.grow import grow
from indoor_loc.commissioning.calibration.growth.placing import Placer
from indoor_loc.commissioning.calibration.growth.refitting import stored_scans
from indoor_loc.commissioning.calibration.growth.storeys import floors_of
from indoor_loc.errors import InputError
from indoor_loc.measurements import Imu, Pressure, Rssi, Step
from indoor_loc.models.fingerprint.scans import scans
from indoor_loc.models.inertial.pedometer import Pedometer
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.site_file import read_site
from indoor_loc.robot import Robot
from indoor_loc.simulation.drive import Drive
from indoor_loc.simulation.office import OFFICE, OFFICE_SURVEY
from indoor_loc.simulation.onboard import Wheels
from indoor_loc.simulation.simulate import simulate
from indoor_loc.simulation.walk import Walk
from indoor_loc.simulation.walls import Walls
from indoor_loc.site import Floor, Site

TWO_SIDES = Walk(((1.5, 10.5), (1.5, 1.5), (15, 1.5), (1.5, 1.5)), speed=0.9)
RING = (1.5, 1.5), (22.5, 1.5), (22.5, 10.5), (1.5, 10.5)
NAMES = list(OFFICE.rssi.transmitters)


def with_readings(recording, readings):
    ordered = sorted(readings, key=attrgetter("stamp"))
    return replace(recording, readings=lambda: iter(ordered), kinds=frozenset(map(type, ordered)))


def changed(recording, kind, change):
    """Readings for which `change` gives None are dropped."""
    readings = (change(r) if isinstance(r, kind) else r for r in recording.readings())
    return with_readings(recording, filter(None, readings))


def blind(recording):
    return replace(recording, truth=None)


def mean_error(site, recording):
    truth, errors = recording.truth, []
    for scan in scans(recording.readings()):
        true = [np.interp(scan.heard, truth.stamps, axis) for axis in truth.positions.T[:2]]
        errors.append(math.dist(site.radio_map.locate(scan).position, true))
    return np.mean(errors)


def upstairs(reading):
    return replace(reading, anchor=f"{reading.anchor}-up")


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return simulate(replace(OFFICE_SURVEY, route=TWO_SIDES, duration=130.0), tmp_path_factory.mktemp("plan"))


@pytest.fixture(scope="module")
def site(survey):
    return calibrate([survey], "knn").site


@pytest.fixture(scope="module")
def raw_walk(survey):
    return replace(simulate(replace(OFFICE, seed=1, duration=90.0)), site=survey.site)


@pytest.fixture(scope="module")
def walk(raw_walk):
    """With its steps counted once for all."""
    pedometer = Pedometer(raw_walk.robot)
    readings = (pedometer.update(r) if isinstance(r, Imu) else [r] for r in raw_walk.readings())
    return with_readings(raw_walk, (reading for group in readings for reading in group))


@pytest.fixture(scope="module")
def visit():
    return simulate(replace(OFFICE_SURVEY, seed=9, duration=130.0))


def test_the_command_grows_the_map_over_the_unsurveyed_half(survey, site, raw_walk, visit, tmp_path, capsys):
    write_folder(survey, tmp_path / "survey")
    write_folder(blind(raw_walk), tmp_path / "walk")
    assert (
        main(["calibrate", *(str(tmp_path / n) for n in ("walk", "survey")), "--out", f"{tmp_path}/out"]) == 0
    )
    output = capsys.readouterr().out
    assert "scans added from walks without truth" in output
    assert f"{tmp_path / 'walk'}: " in output
    assert " of 45 scans placed, spread " in output
    grown = read_site(tmp_path / "out/site.yaml")
    assert mean_error(site, visit) > 6
    assert mean_error(grown, visit) < 2
    assert 0.6 < grown.radio_map.accuracy.mean_error / mean_error(grown, visit) < 1.6


def test_a_stored_map_grows_and_promises_no_more_than_its_survey_did(site, walk, visit):
    grown = calibrate([], walks={"walk": replace(blind(walk), site=site)}).site
    assert mean_error(grown, visit) < 2
    assert grown.radio_map.accuracy.mean_error > site.radio_map.accuracy.mean_error
    assert grown.radio_map.accuracy.variance > site.radio_map.accuracy.variance


@pytest.mark.parametrize("missing", ["compass", "plan"])
def test_places_a_walk_without(missing, site, survey, walk, visit):
    if missing == "compass":
        walk = changed(walk, Step, lambda step: replace(step, heading=step.heading + 2, from_east=False))
    grown = grow(replace(site, map=None) if missing == "plan" else site, [survey], {"walk": blind(walk)}).site
    assert mean_error(grown, visit) < (2 if missing == "compass" else 4)


def test_places_a_robot_by_its_odometry(site, survey):
    route, robot = Drive(RING), Robot("wheeled", height=1.2)
    ring = replace(OFFICE, robot=robot, route=route, imu=None, odometry=Wheels(), duration=100.0)
    grown = grow(site, [survey], {"drive": blind(simulate(ring))}).site
    later = simulate(replace(ring, seed=5, odometry=None))
    assert mean_error(grown, later) < 2 < 4 < mean_error(site, later)


BAD_WALKS = {
    "compass turned": (Step, lambda r: replace(r, heading=r.heading + math.pi / 2), "motion disagrees"),
    "turns mirrored": (Step, lambda r: replace(r, heading=-r.heading), "motion disagrees"),
    "scans late": (Rssi, lambda r: replace(r, stamp=r.stamp + 20), "motion disagrees"),
    "access points moved": (
        Rssi,
        lambda r: replace(r, anchor=NAMES[(3 * NAMES.index(r.anchor) + 1) % 10]),
        "motion disagrees",
    ),
    "radio stuck": (Rssi, lambda r: replace(r, rssi=-50.0 - 3 * NAMES.index(r.anchor)), "motion disagrees"),
    "through a slab": (Rssi, lambda r: replace(r, rssi=r.rssi - 18), "far fainter"),
    "another building": (Rssi, upstairs, "unlike any on the map"),
    "no steps": (Step, lambda r: None, "no steps or odometry"),
    "standing": (Step, lambda r: replace(r, length=0.0), "too short a way"),
    "absurd steps": (Step, lambda r: replace(r, length=math.nan), "no steps or odometry"),
    "nothing audible": (Rssi, lambda r: replace(r, rssi=0.0), "holds no scans"),
}


@pytest.mark.parametrize("fault", BAD_WALKS)
def test_a_bad_walk_is_named_and_leaves_the_map_as_it_was(fault, site, survey, walk):
    kind, change, reason = BAD_WALKS[fault]
    walk = with_readings(walk, (reading for reading in walk.readings() if reading.stamp < 55))
    fitted = grow(site, [survey], {"bad": blind(changed(walk, kind, change))})
    assert fitted.site.radio_map is site.radio_map
    assert not fitted.summary
    (line,) = fitted.unfitted
    assert line.startswith("bad has no truth, and was left out")
    assert reason in line


def test_scans_after_the_steps_have_stopped_are_left_out(site, survey, walk):
    fitted = grow(site, [survey], {"walk": blind(changed(walk, Step, lambda r: r if r.stamp < 40 else None))})
    assert re.search("2[34] scans with no steps or odometry", fitted.summary[-1])


def test_misplaced_scans_that_pass_as_sure_are_caught_by_the_survey(site, survey, walk, monkeypatch):
    class Misplacing(Placer):
        def place(self, stretches):
            return [replace(found, places=found.places[::-1]) for found in super().place(stretches)]

    monkeypatch.setattr(growing, "Placer", Misplacing)
    fitted = grow(site, [survey], {"walk": blind(walk)})
    assert fitted.site.radio_map is site.radio_map
    assert "were not added, since held-out surveyed scans err by" in fitted.unfitted[0]
    assert "would make the map worse" in fitted.unfitted[1]


def test_a_walk_that_climbs_to_an_unsurveyed_floor_is_cut_there(site, survey, walk):
    """Its scans are those of the floor beneath, so that the barometer alone can tell."""
    pressures = [Pressure(t, 1e5 - 48 * np.clip((t - 45) / 10, 0, 1)) for t in np.arange(0, 90, 0.5).tolist()]
    fitted = grow(site, [survey], {"walk": blind(with_readings(walk, [*walk.readings(), *pressures]))})
    assert "between floors or on one that the map lacks" in fitted.summary[-1]
    assert 10 < len(stored_scans(fitted.site.radio_map)) - len(stored_scans(site.radio_map)) <= 22


@pytest.mark.parametrize(("climbed", "is_there"), [(8.5, True), (4.0, False)])
def test_a_climb_must_fit_the_elevation_of_the_floor_that_the_scans_name(climbed, is_there):
    building = Site(floors={0: Floor(0.0), 2: Floor(8.0)})
    likeness = np.array([[0.9, 0.1], [0.3, 0.7]])
    named, on_floor = floors_of(likeness, np.array([0, 2]), np.array([0.0, climbed]), building)
    assert (named.tolist(), on_floor.tolist()) == ([0, 2], [True, is_there])


@pytest.mark.parametrize("maps", ["one for all", "one each"])
def test_each_part_of_a_walk_goes_to_its_floor_and_plan(maps, site, survey, walk, tmp_path):
    """Upstairs is the same office, 100 m further east, with access points of its own."""
    shifted = Walls(tuple(tuple((x + 100, y) for x, y in line) for line in OFFICE.walls.lines))
    truth, ones = survey.truth, np.ones(len(survey.truth.stamps), int)
    above = replace(
        changed(survey, Rssi, upstairs), truth=replace(truth, positions=np.add(truth.positions, (100, 0, 0)))
    )
    floors = {0: Floor(map=site.map), 1: Floor(name="top", map=shifted.write_map(tmp_path))}
    if maps == "one each":
        own = site.radio_map, calibrate([above], "knn").site.radio_map
        floors = {number: replace(floor, radio_map=own[number]) for number, floor in floors.items()}
    building = Site(yaw=0.0, floors=floors)
    surveys = [
        replace(one, site=building, truth=replace(one.truth, floors=number * ones))
        for number, one in enumerate([survey, above] if maps == "one for all" else [])
    ]
    again = [replace(r, stamp=r.stamp + 90) for r in changed(walk, Rssi, upstairs).readings()]
    both = replace(with_readings(walk, [*walk.readings(), *again]), site=building, truth=None, span=(0, 180))
    fitted = calibrate(surveys, "knn", {"walk": both})
    assert "placed on floor 0 and top" in fitted.summary[-1]
    for number, floor in fitted.site.floors.items():
        stored = stored_scans(floor.radio_map or fitted.site.radio_map)
        x, y = stored.positions[(stored.floors == number) | (maps == "one each")].T - [[100 * number], [0]]
        assert np.all((x > 0) & (x < 30))
        assert np.any((x > 25) & (y > 4)), "the east room is reached only with that floor's walls"


def test_floors_and_their_plans_reach_the_output(survey, tmp_path):
    low = replace(survey, site=Site(floors={0: Floor(0.0, map=survey.site.map)}))
    high = replace(survey, site=Site(floors={0: Floor(name="G"), 1: Floor(4.0, map=survey.site.map)}))
    write_calibration(calibrate([low, high], "knn"), tmp_path, [])
    assert read_site(tmp_path / "site.yaml").floors == {
        0: Floor(0.0, "G", tmp_path / "map_0.yaml"),
        1: Floor(4.0, None, tmp_path / "map_1.yaml"),
    }
    assert (tmp_path / "map_1_image.pgm").exists()
    with pytest.raises(InputError, match="disagree on the elevation of floor 1"):
        calibrate([high, replace(survey, site=Site(floors={1: Floor(5.0)}))])


def test_walks_alone_say_what_is_missing(survey, walk):
    with pytest.raises(InputError, match="or marks, and there is no radio map"):
        calibrate([], walks={"walk": blind(walk)})
    with pytest.raises(InputError, match="keeps no scans"):
        calibrate([], walks={"walk": replace(blind(walk), site=calibrate([survey], "bayes").site)})
