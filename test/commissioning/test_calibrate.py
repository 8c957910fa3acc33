import shutil
from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.beams import Exponential
from indoor_loc.cli.main import main
from indoor_loc.commissioning.calibration.calibrate import calibrate
from indoor_loc.commissioning.calibration.light import fit_lamps
from indoor_loc.commissioning.calibration.samples import light_samples
from indoor_loc.errors import InputError
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.site_file import read_site
from indoor_loc.simulation.grid import Grid
from indoor_loc.simulation.presets import HALO_SURVEY, LAMP_SURVEY, LAMPS, WAREHOUSE
from indoor_loc.simulation.simulate import simulate
from indoor_loc.site import Site

TRUE = LAMPS.site.luminaires["L2"]
ONE_LAMP = replace(LAMP_SURVEY, site=Site(luminaires={"L2": LAMP_SURVEY.site.luminaires["L2"]}))


def fit(scenario, method=None):
    survey = simulate(scenario)
    return next(iter(fit_lamps(survey.site, [survey], method)[0].values()))


def on_grid(*shape):
    grid = Grid(*shape)
    return replace(ONE_LAMP, route=grid, duration=grid.duration)


def shining(lamp):
    return replace(ONE_LAMP, light=replace(ONE_LAMP.light, true_lamps={"L2": lamp}))


@pytest.mark.parametrize("method", [None, "datasheet", "two-point"])
def test_recovers_a_lambertian_lamp(method):
    found = fit(replace(ONE_LAMP, site=Site(luminaires={"L2": replace(TRUE, gain=None)})), method)
    assert found.method == (method or "fitted")
    assert (found.lamp.gain, found.lamp.order) == pytest.approx((TRUE.gain, TRUE.order), rel=0.03)
    assert 0.005 < found.lamp.error.relative < 0.02


def test_recovers_tilt_and_exponential_beams():
    axis = (0.08, 0.0, -np.sqrt(1 - 0.08**2))
    assert fit(shining(replace(TRUE, axis=axis))).lamp.axis == pytest.approx(axis, abs=0.01)
    beam = fit(shining(replace(TRUE, beam=Exponential(0.7, 4.0))), "exponential").lamp.beam
    assert (beam.half_angle, beam.shape) == pytest.approx((0.7, 4.0), rel=0.03)


def test_finds_the_ring_and_the_quietest_subcarrier():
    survey = simulate(replace(HALO_SURVEY, site=Site(luminaires={"2": HALO_SURVEY.site.luminaires["2"]})))
    quiet, rng = survey.site.luminaires["2"].subcarriers[1], np.random.default_rng(0)
    readings = [
        r if r.luminaire == f"2@{quiet:g}" else replace(r, rss=r.rss * rng.normal(1, 0.1))
        for r in survey.readings()
    ]
    lamp = fit_lamps(survey.site, [replace(survey, readings=lambda: iter(readings))], "halo")[0]["2"].lamp
    assert lamp.frequency == quiet
    assert 0.1 < lamp.beam.inner < HALO_SURVEY.light.halos["2"].angle < lamp.beam.outer < 0.6


def test_a_drive_is_held_out_in_stretches():
    drive = replace(
        LAMPS,
        site=Site(luminaires={"L2": TRUE}),
        light=replace(LAMPS.light, shades=LAMPS.light.shades[:1]),
        duration=35,
    )
    folds = light_samples([simulate(drive)])["L2"].folds()
    assert len(set(folds)) == 5
    assert np.mean(folds[1:] != folds[:-1]) < 0.15
    assert fit(drive).lamp.gain == pytest.approx(TRUE.gain, rel=0.03)


@pytest.mark.parametrize(
    ("grid", "lack"),
    [
        (((3, 1), 0.5, 2, 1), "needs 5"),
        (((8, 1), 0.2, 3, 3), "never seen"),
        (((5, 1), 0.06, 3, 3), "every place"),
    ],
)
def test_poor_survey_is_told_where_to_measure(grid, lack):
    with pytest.raises(InputError, match=rf"L2: .*{lack}.*measure at and around \(3.50, 1.00\)"):
        calibrate([simulate(on_grid(*grid))])


def test_surveys_add_up():
    halves = [simulate(on_grid((x, 1), 0.5, 3, 1)) for x in (2, 3.5)]
    assert calibrate(halves).site.luminaires["L2"].order == pytest.approx(TRUE.order, rel=0.1)


def test_range_offsets_ignore_blocked_paths():
    ranging = replace(WAREHOUSE.ranging, scale=1.0)
    for name, anchor in calibrate([simulate(replace(WAREHOUSE, ranging=ranging))]).site.anchors.items():
        assert anchor.range_offset == pytest.approx(ranging.offset + ranging.anchor_bias[name], abs=0.025)


def test_command_writes_a_folder_that_stands_alone_and_spares_its_inputs(tmp_path, capsys):
    survey, out = tmp_path / "survey", tmp_path / "out"
    write_folder(simulate(ONE_LAMP), survey)
    (survey / "floor.pgm").write_bytes(b"P5 1 1 255 x")
    (survey / "floor.yaml").write_text("image: floor.pgm\nresolution: 0.05\norigin: [0, 0, 0]\n")
    before = (survey / "site.yaml").read_text() + "map: floor.yaml\n"
    (survey / "site.yaml").write_text(before)

    assert main(["calibrate", str(survey), "--out", str(survey), "--method", "fitted"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert (survey / "site.yaml").read_text() == before

    assert main(["calibrate", str(survey), "--out", str(out), "--method", "fitted"]) == 0
    shutil.rmtree(survey)
    site = read_site(out / "site.yaml")
    assert site.luminaires["L2"].calibrated
    assert "image: map_image.pgm" in site.map.read_text()
    assert (out / "map_image.pgm").read_bytes() == b"P5 1 1 255 x"
    assert (out / "plots/1_L2.png").read_bytes().startswith(b"\x89PNG")
