from dataclasses import replace

import numpy as np
import pytest

from indoor_loc.cli.main import main
from indoor_loc.devices.photodiode.demodulator import Demodulator, Sampling
from indoor_loc.recordings.open import open_recording
from indoor_loc.simulation.presets import HALO_SURVEY, LAMPS, PRESETS
from indoor_loc.simulation.simulate import raw_samples, simulate, true_world
from indoor_loc.simulation.waveform import Adc


def test_shaded_lamps_lose_their_share_and_blocked_ones_are_weak():
    world, stamps = true_world(LAMPS), np.array([10.0, 16.0, 30.0])
    shares = LAMPS.light.rss(world, stamps) / replace(LAMPS.light, shades=()).rss(world, stamps)
    assert shares == pytest.approx(np.array([[1] * 6, [1, 0, 1, 1, 1, 1], [1, 1, 1, 0.7, 1, 1]]))
    weak = [r for r in simulate(replace(LAMPS, odometry=None, duration=30)).readings() if r.weak]
    assert {(r.luminaire, r.rss) for r in weak} == {("L2", 2.0)}
    assert len(weak) == 50


def test_a_halo_is_bright_where_the_thesis_found_it():
    world, stamps = true_world(HALO_SURVEY), np.arange(0.5, HALO_SURVEY.duration, 2)
    plain = replace(HALO_SURVEY.light, halos={})
    ratio = (HALO_SURVEY.light.rss(world, stamps) / plain.rss(world, stamps))[:, 0]
    slant = np.linalg.norm(world.motion.position(stamps) - HALO_SURVEY.site.luminaires["1"].position, axis=1)
    ring = (slant > 1.305) & (slant < 1.412)
    assert ratio[ring].min() > 1.02
    assert ratio[~ring].max() < 1.04
    assert ratio[slant.argmin()] < 0.97


def test_a_survey_reads_on_each_grid_point_and_each_subcarrier():
    readings = list(simulate(HALO_SURVEY).readings())
    points = true_world(HALO_SURVEY).motion.position(np.array([reading.stamp for reading in readings]))
    assert len(np.unique(points.round(3) + 0.0, axis=0)) == 64
    assert [reading.luminaire for reading in readings[:4]] == ["1", "1@4050", "1@4450", "1@4850"]


def test_raw_samples_demodulate_to_the_rss_along_the_route():
    scenario = replace(LAMPS, duration=3, route=replace(LAMPS.route, head_start=8))
    epochs = Demodulator(LAMPS.site.luminaires, Sampling(8000)).feed(raw_samples(scenario, Adc(8000)))
    expected = scenario.light.rss(true_world(scenario), np.array([epoch[0].stamp for epoch in epochs]))
    assert np.array([[reading.rss for reading in epoch] for epoch in epochs]) == pytest.approx(
        expected, abs=3
    )


@pytest.mark.parametrize("name", PRESETS)
def test_the_command_writes_a_recording_that_reads_back(name, tmp_path):
    assert main(["simulate", name, "--duration", "2", "--seed", "3", "--out", str(tmp_path / "run")]) == 0
    written, expected = (
        open_recording(tmp_path / "run"),
        simulate(replace(PRESETS[name], duration=2, seed=3), tmp_path / "run"),
    )
    assert (written.site, written.robot, written.kinds) == (expected.site, expected.robot, expected.kinds)
    assert len(list(written.readings())) == len(list(expected.readings()))
    assert written.truth.positions == pytest.approx(expected.truth.positions, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [([], "not empty"), (["--duration", "nan"], "--duration"), (["--seed=-1"], "--seed")],
)
def test_the_command_refuses_bad_options_and_overwrites_nothing(options, message, tmp_path, capsys):
    (tmp_path / "ranges.csv").write_text("mine")
    assert main(["simulate", "--out", str(tmp_path), *options]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "ranges.csv").read_text() == "mine"
