from dataclasses import replace

import pytest

from indoor_loc.errors import InputError
from indoor_loc.measurements import Pressure
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.site_file import read_site, site_files, write_site

SITE = """\
anchors:
  X: {position: [1, 1, 6.9]}
floors:
  Roof deck: {elevation: 8.1}
  -1: {elevation: -3.3, anchors: cellar.csv}
  Ground: {elevation: 0, map: ground.yaml}
  1:
    elevation: 4.2
    anchors:
      A: {position: [0, 0, 2.7]}
      B: {}
"""


def read(tmp_path, text):
    (tmp_path / "cellar.csv").write_text("id,x,y,z\nC,5,5,2.1\n")
    (tmp_path / "site.yaml").write_text(text)
    return read_site(tmp_path / "site.yaml")


def test_floors_are_numbered_upwards_and_their_anchors_raised(tmp_path):
    site = read(tmp_path, SITE)
    assert [(n, site.floor_label(n)) for n in site.floors] == [
        (-1, "-1"),
        (0, "Ground"),
        (1, "1"),
        (2, "Roof deck"),
    ]
    assert {n: (a.floor, a.position[2]) for n, a in site.anchors.items()} == {
        "X": (1, 6.9),
        "C": (-1, -1.2),
        "A": (1, 6.9),
    }
    assert site.unplaced["B"].floor == 1
    assert (site.map_on(0), site.map_on(1)) == (tmp_path / "ground.yaml", None)
    assert {tmp_path / "cellar.csv", tmp_path / "ground.yaml"} < set(site_files(tmp_path / "site.yaml"))


@pytest.mark.parametrize(
    "text", [SITE, "floors: {cellar: , shop: {number: 5, anchors: cellar.csv}, attic: }"]
)
def test_floors_survive_being_written(tmp_path, text):
    site = read(tmp_path, text)
    write_site(site, tmp_path / "again.yaml")
    assert read_site(tmp_path / "again.yaml") == site


def test_names_without_elevations_count_from_the_first(tmp_path):
    assert list(read(tmp_path, "floors: {cellar: , shop: {number: 5}, attic: }").floors) == [4, 5, 6]


@pytest.mark.parametrize(
    ("floors", "words"),
    [
        ("{0: {elevation: 0}, 1: {}}", "floors.1: 'elevation' is missing"),
        ("{0: {elevation: 4}, 1: {elevation: 0}}", "numbers must rise"),
        (
            "{0: {elevation: 0}, M: {elevation: 2}, 1: {elevation: 4}}",
            "give each floor that has a name a `number`",
        ),
        ("{0: {elevation: 0}, 1: {elevation: 0.1}}", "list the two as one floor"),
        ("{0: {elevation: 0}, 1: {elevation: 3500}}", "give elevations in metres"),
        ("{0: {number: 1}}", "only for a floor that has a name"),
        ("{top: {number: 1.5}}", "must be whole"),
        ("{0: {anchors: cellar.csv}, 1: {anchors: cellar.csv}}", "'C' is listed twice"),
        ("{0: {elevaton: 0}}", "elevation"),
        ("{1: {elevation: 4, anchors: {A: {position: [0, 0, 6.7]}}}, 2: {elevation: 8}}", "from this floor"),
        ("[0, 1]", "key: value"),
    ],
)
def test_a_mistake_in_the_floors_is_explained(tmp_path, floors, words):
    with pytest.raises(InputError, match=f"site.yaml, line 1: .*{words}"):
        read(tmp_path, f"floors: {floors}")


def folder_with(tmp_path, table, site="floors: {0: , 1: }"):
    read(tmp_path, site)
    (tmp_path / "robot.yaml").write_text("platform: pedestrian")
    (tmp_path / "pressure.csv").write_text(table)
    return open_recording(tmp_path)


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("pressure", 97680),
        ("pressure (hPa)", 976.8),
        ("baro_mbar", 976.8),
        ("pressure in kilopascals", 97.68),
    ],
)
def test_pressure_is_read_in_any_usual_unit(tmp_path, heading, value):
    [reading] = folder_with(tmp_path, f"t,{heading}\n1,{value}\n").readings()
    assert replace(reading, pressure=round(reading.pressure, 6)) == Pressure(1, 97680)


def test_hectopascals_with_no_unit_are_refused(tmp_path):
    with pytest.raises(InputError, match="hPa"):
        folder_with(tmp_path, "t,pressure\n1,976.8\n")


def test_a_barometer_with_no_floors_to_tell_gets_a_notice(tmp_path):
    notice = folder_with(tmp_path, "t,pressure\n1,97680\n", site="yaw: 0").notices[-1]
    assert notice.startswith("the barometer is not used")
