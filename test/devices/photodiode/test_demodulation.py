import numpy as np
import pytest

from indoor_loc.devices.photodiode.demodulator import Demodulator, Sampling
from indoor_loc.errors import InputError
from indoor_loc.luminaire import Luminaire
from indoor_loc.simulation.waveform import Adc

SPOT = (0.0, 0.0, 3.0)


def tones(*frequencies):
    return {f"L{i}": Luminaire(SPOT, frequency=frequency) for i, frequency in enumerate(frequencies)}


TONES = tones(1130, 1370, 1610, 1850)
SLOTS = {f"L{i}": Luminaire(SPOT, slot=i) for i in range(4)}
OFDM = {
    f"L{i}": Luminaire(SPOT, subcarriers=tuple(2000.0 + 50 * (i + 4 * k) for k in range(3))) for i in range(4)
}
LEVELS = [900.0, 300.0, 40.0, 120.0]


def record(lamps, levels, duration=2.0, **adc):
    steady = lambda stamps: np.tile(levels, (len(stamps), 1))  # noqa: E731
    return Adc(**{"sample_rate": 16000, **adc}).record(lamps, steady, duration, np.random.default_rng(1))


def demodulate(lamps, samples, floor=0.0, rails=(0, 32767)):
    return Demodulator(lamps, Sampling(16000, rails=rails), floor).feed(samples)


def table(epochs, field, lamps=TONES):
    return np.array([[getattr(r, field) for r in epoch if r.luminaire in lamps] for epoch in epochs])


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize(
    ("lamps", "clock_error"), [(TONES, 0), (TONES, 0.015), (SLOTS, 0), (SLOTS, -0.015), (OFDM, 0.004)]
)
def test_levels_come_through_daylight_flicker_and_clock_error(lamps, clock_error, mains):
    demodulator = Demodulator(lamps, Sampling(16000))
    epochs = demodulator.feed(record(lamps, LEVELS, clock_error=clock_error, mains=mains))
    assert len(epochs) >= 38
    assert table(epochs, "rss") == pytest.approx(np.tile(LEVELS, (len(epochs), 1)), rel=0.005, abs=4)
    assert demodulator.clock_error == pytest.approx(clock_error, abs=2e-4)
    assert demodulator.elapsed == pytest.approx(2.0, abs=1e-3)


@pytest.mark.parametrize("noise", [10, 60])
@pytest.mark.parametrize("lamps", [TONES, SLOTS, OFDM])
def test_sigma_matches_the_scatter(lamps, noise):
    epochs = demodulate(lamps, record(lamps, LEVELS, duration=6, noise=noise, flicker=50))
    scores = (table(epochs, "rss") - LEVELS) / table(epochs, "sigma")
    assert np.sqrt(np.mean(scores**2)) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("lamps", [TONES, SLOTS])
@pytest.mark.parametrize("visible", range(4))
def test_a_lone_lamp_is_named_rightly_and_the_rest_are_weak(lamps, visible):
    epochs = demodulate(lamps, record(lamps, 200 * np.eye(4)[visible], duration=1, clock_error=0.01))
    assert table(epochs, "rss")[:, visible] == pytest.approx(200, rel=0.03)
    assert np.delete(table(epochs, "weak"), visible, axis=1).mean() > 0.9


def test_the_floor_and_the_rails_set_the_flags():
    epochs = demodulate(TONES, record(TONES, LEVELS), floor=50)
    assert (table(epochs, "weak") == [False, False, True, False]).all()
    assert (table(epochs, "rss")[:, 2] == 50).all()
    assert not table(epochs, "saturated").any()
    glare = demodulate(TONES, record(TONES, LEVELS, full_scale=7500), rails=(0, 7500))
    assert table(glare, "saturated").all()


def test_an_inverting_amplifier_is_declared_by_its_rails():
    epochs = demodulate(SLOTS, 32767 - record(SLOTS, LEVELS), rails=(32767, 0))
    assert table(epochs, "rss").mean(axis=0) == pytest.approx(LEVELS, rel=0.02)


def test_stamps_are_the_middle_of_the_window_however_the_samples_arrive():
    rising = lambda stamps: np.outer(1 + stamps, LEVELS)  # noqa: E731
    samples = Adc(16000).record(TONES, rising, 2.0, np.random.default_rng(0))
    whole, piecewise = demodulate(TONES, samples), Demodulator(TONES, Sampling(16000, rails=(0, 32767)))
    assert [epoch for part in np.array_split(samples, 97) for epoch in piecewise.feed(part)] == whole
    assert table(whole, "rss")[:, 0] == pytest.approx(900 * (1 + table(whole, "stamp")[:, 0]), abs=3)


def test_each_subcarrier_is_reported_until_one_is_chosen():
    samples = record(OFDM, LEVELS)
    assert {"L1", "L1@2050", "L1@2250", "L1@2450"} < {r.luminaire for r in demodulate(OFDM, samples)[0]}
    chosen = {**OFDM, "L1": Luminaire(SPOT, frequency=2250, subcarriers=OFDM["L1"].subcarriers)}
    (reading,) = (r for r in demodulate(chosen, samples)[0] if r.luminaire.startswith("L1"))
    assert reading.rss == pytest.approx(300, abs=2)


def test_a_near_harmonic_is_cancelled_and_one_dead_on_widens_sigma():
    near = tones(410, 1236)
    epochs = demodulate(near, record(near, [900, 50], square=True))
    assert table(epochs, "rss")[:, 1] == pytest.approx(50, abs=3)
    dead_on = tones(410, 1230)
    demodulator = Demodulator(dead_on, Sampling(16000))
    assert "L1 (1230 Hz) collides with harmonic 3 of L0 (410 Hz)" in demodulator.warnings[0]
    epochs = demodulator.feed(record(dead_on, [900, 2000], square=True))
    assert table(epochs, "sigma")[:, 1] == pytest.approx(300 / np.sqrt(2), rel=0.1)


@pytest.mark.parametrize(
    ("lamps", "message"),
    [
        (tones(1000, 9000), r"L1 \(9000 Hz\) aliases"),
        (tones(1000, 1001), r"L0 \(1000 Hz\) and L1 \(1001 Hz\)"),
        (tones(1000, 120), r"L1 \(120 Hz\) lies on mains flicker"),
        (tones(1000, None), "L1 needs a frequency"),
        ({**SLOTS, "L9": Luminaire(SPOT, slot=1)}, "L1 and L9 share slot 1"),
        ({**SLOTS, "L9": Luminaire(SPOT, frequency=900)}, "L9 needs a slot"),
    ],
)
def test_a_plan_that_cannot_work_names_the_lamps(lamps, message):
    with pytest.raises(InputError, match=message):
        Demodulator(lamps, Sampling(16000))


@pytest.mark.parametrize("mains", [50, 60])
def test_flicker_alone_is_not_taken_for_lamps_and_a_clock_error(mains):
    lamps = tones(590, 710, 830, 1130)
    demodulator = Demodulator(lamps, Sampling(16000))
    epochs = demodulator.feed(record(lamps, [0, 0, 0, 0], mains=mains))
    assert demodulator.clock_error == 0
    assert table(epochs, "weak").mean() > 0.95
