import math

import numpy as np
import pytest

from indoor_loc.beams import Exponential, Halo, Profile, order_of
from indoor_loc.errors import InputError
from indoor_loc.luminaire import Luminaire, ModelError
from indoor_loc.models.light.channel import predicted_rss
from indoor_loc.recordings.site_file import read_site, write_site
from indoor_loc.robot import Photodiode
from indoor_loc.site import Site

UP = (0, 0, 1)
LAMP = Luminaire((0.0, 0.0, 2.0), gain=800.0, order=2.0)
AT_45 = [[2.0, 0.0, 0.0]]


@pytest.mark.parametrize(
    ("photodiode", "normal", "expected"),
    [
        (Photodiode(), UP, 50 / math.sqrt(2)),
        (Photodiode(aimed=True), UP, 50),
        (Photodiode(), (-math.sqrt(0.5), 0, math.sqrt(0.5)), 50),
        (Photodiode(field_of_view=0.7), UP, 0),
        (Photodiode(), (1, 0, 0), 0),
    ],
)
def test_receiver(photodiode, normal, expected):
    assert predicted_rss(LAMP, photodiode, AT_45, normal) == pytest.approx([expected])


def test_nothing_shines_backwards():
    assert predicted_rss(LAMP, Photodiode(aimed=True), [[0, 0, 3], [0, 0, 2]], UP).tolist() == [0, 0]


@pytest.mark.parametrize("beam", [Exponential(math.pi / 4, 3.0), Profile((0, math.pi / 4, 1), (1, 0.5, 2))])
def test_beams_that_halve_at_45_degrees(beam):
    lamp = Luminaire(LAMP.position, 800.0, 0.0, beam=beam)
    assert predicted_rss(lamp, Photodiode(aimed=True), AT_45, UP) == pytest.approx([50], rel=1e-3)


def test_halo_gives_the_published_levels():
    h = 1.269
    halo = Halo(math.acos(h / 1.305), math.acos(h / 1.412), 0.0236 / h, 0.3831)
    lamp = Luminaire((0, 0, h), 1539.7 * h * h, order_of(math.radians(25.6)), beam=halo)
    places = [[math.sqrt(d * d - h * h), 0, 0] for d in (1.305, 1.337, 1.412)]
    levels = predicted_rss(lamp, Photodiode(aimed=True), places, UP)
    np.testing.assert_allclose(levels, [1206.82, 1100, 607.58], rtol=2e-4)


@pytest.mark.parametrize("beam", [None, Exponential(0.5, 2), Halo(0.2, 0.4, 0.02), Profile((0, 1), (1, 2))])
def test_site_file_keeps_every_field(beam, tmp_path):
    lamp = Luminaire((1, 2, 3), 5.0, 2.0, axis=(0.6, 0, -0.8), beam=beam, error=ModelError(0.1, 2, 0.03))
    write_site(Site(luminaires={"01": lamp}), tmp_path / "site.yaml")
    assert read_site(tmp_path / "site.yaml").luminaires == {"01": lamp}


@pytest.mark.parametrize(
    "text",
    [
        "half_angle: 22",
        "half_angle: 0.4, order: 2",
        "order: -1",
        "axis: [0, 0, 0]",
        "halo: {inner: 0.5, outer: 0.2, amplitude: 0.1}",
        "profile: {angles: [0, 0], factors: [1, 1]}",
        "error: {relative: 0}",
    ],
)
def test_bad_lamp_is_named_with_its_line(text, tmp_path):
    (tmp_path / "site.yaml").write_text(f"luminaires:\n  L1: {{position: [0, 0, 2], {text}}}\n")
    with pytest.raises(InputError, match=r"line 2: luminaires\.L1"):
        read_site(tmp_path / "site.yaml")
