import math

import numpy as np
import pytest

from indoor_loc.cli.main import main
from indoor_loc.models.angles.spectrum import SIGNATURES, arrival

FREQUENCY = 2.44e9
PANEL = np.array([(0, y, z) for y in (0, 0.05, 0.1) for z in (0, 0.05, 0.1)])
RING = np.array([(0.06 * math.cos(a), 0.06 * math.sin(a), 0) for a in np.arange(8) * math.tau / 8])


def wave(elements, azimuth, elevation):
    """From the true path lengths to a far transmitter, and not from a steering vector."""
    tag = 500 * np.array([math.cos(azimuth), math.sin(azimuth), math.tan(elevation)])
    return np.exp(-1j * math.tau * FREQUENCY * np.linalg.norm(tag - elements, axis=1) / 299_792_458)


@pytest.mark.parametrize("method", SIGNATURES)
@pytest.mark.parametrize(
    ("elements", "true", "expected"),
    [
        (PANEL, (0.7, -0.3), (0.7, -0.3)),
        (PANEL[::3], (-0.5, 0), (-0.5, None)),
        (RING, (2.5, -0.5), (2.5, None)),
    ],
    ids=["panel", "row", "ring"],
)
def test_the_direction_of_a_noisy_wave(method, elements, true, expected):
    random = np.random.default_rng(1)
    samples = np.outer(wave(elements, *true), np.exp(1j * random.uniform(0, 7, 40)))
    samples += random.normal(0, 0.1, (*samples.shape, 2)) @ [1, 1j]
    assert arrival(elements, samples, FREQUENCY, method) == pytest.approx(expected, abs=0.02)


@pytest.fixture
def files(tmp_path):
    """A Bluetooth tone: eight reference samples, then the elements in turn, 30 kHz off frequency."""
    order = [0] * 8 + [*range(9)] * 4
    delays = np.append(np.arange(8), 9 + 2 * np.arange(36)) * 1e-6
    values = np.round(100 * wave(PANEL, -0.4, 0.25)[order] * np.exp(1j * math.tau * 280e3 * delays))
    rows = [
        f"1.5,0100,{e},{v.real},{v.imag},{d * 1e6:.0f}" for e, v, d in zip(order, values, delays, strict=True)
    ]
    (tmp_path / "iq.csv").write_text("\n".join(["t,anchor,element,i,q,delay (us)", *rows]))
    (tmp_path / "array.csv").write_text(
        "element,y,z\n" + "".join(f"{n},{y},{z}\n" for n, (_, y, z) in enumerate(PANEL))
    )
    return tmp_path


def convert(files):
    return main(
        ["angles", str(files / "iq.csv"), "--array", str(files / "array.csv"), "--out", str(files / "b.csv")]
    )


def test_switched_samples_become_a_bearing(files):
    assert convert(files) == 0
    stamp, anchor, *angles, _ = (files / "b.csv").read_text().splitlines()[1].split(",")
    assert (stamp, anchor) == ("1.5", "0100")
    assert [float(angle) for angle in angles] == pytest.approx([-0.4, 0.25], abs=0.01)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("iq.csv", "0100,8,", "0100,9,", "line 18: the array has no element '9'"),
        ("iq.csv", "delay (us)", "note", "packet from line 2: every sample needs a delay"),
        ("array.csv", "0.05", "50", "for millimetres"),
    ],
)
def test_bad_tables_are_explained(files, capsys, name, old, new, message):
    (files / name).write_text((files / name).read_text().replace(old, new))
    assert convert(files) == 2
    assert message in capsys.readouterr().err
    assert not (files / "b.csv").exists()
