import io
import math
import wave

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from indoor_loc.devices.photodiode.ready import ReadyLevels
from indoor_loc.devices.photodiode.samples import BinaryDecoder, TextDecoder, WavDecoder
from indoor_loc.errors import InputError

COUNTS = np.round(2000 + 900 * np.sin(np.arange(1000) * 0.7))


def decode(decoder, data, size=37):
    return np.concatenate([decoder.feed(data[at : at + size]) for at in range(0, len(data), size)])


@pytest.mark.parametrize("separator", [",", "\r\n", " ", ";", ", ", "\t"])
def test_text_drops_only_the_ends_which_may_be_fragments(separator):
    assert list(decode(TextDecoder(), separator.join(map(str, COUNTS)).encode())) == list(COUNTS[1:-1])


def test_text_may_be_utf_16():
    assert list(TextDecoder().feed("10\r\n11\r\n12\r\n".encode("utf-16"))) == [11, 12]


def test_a_garbled_number_keeps_its_place():
    decoder = TextDecoder()
    assert list(decoder.feed(b"0,11,1\xff2,nan,14,")) == [11, 11, 11, 14]
    assert decoder.faults == 2


@pytest.mark.parametrize("name", ["int16", "uint16"])
def test_binary_finds_its_step_at_the_start_and_after_a_lost_byte(name):
    data, decoder = COUNTS.astype("<u2").tobytes(), BinaryDecoder(name)
    samples = decode(decoder, data[1:900] + data[901:], size=150)
    assert list(samples[:300]) == list(COUNTS[1:301])
    assert samples[-300:].tobytes() in COUNTS.tobytes()
    assert decoder.faults == 2


@pytest.mark.parametrize(("kind", "scale"), [("int16", 1), ("int32", 1000), ("float32", 2.0**-12)])
def test_wav_gives_its_first_channel_and_its_rate(kind, scale):
    file, decoder, left = io.BytesIO(), WavDecoder(), (COUNTS - 2000) * scale
    wavfile.write(file, 44100, np.column_stack([left, -left]).astype(kind))
    assert list(decode(decoder, file.getvalue() + b"LIST\x04\0\0\0INFO")) == list(left)
    assert decoder.sample_rate == 44100


@pytest.mark.parametrize(
    ("width", "frames", "expected"),
    [
        (1, b"\x00\x80\xff", [-128, 0, 127]),
        (3, b"\0\0\x80\xff\xff\xff\xff\xff\x7f", [-(2**23), -1, 2**23 - 1]),
    ],
)
def test_wav_of_8_and_24_bits_reaches_its_rails(width, frames, expected):
    file, decoder = io.BytesIO(), WavDecoder()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, width, 8000, 0, "NONE", ""))
        writer.writeframes(frames)
    assert list(decoder.feed(file.getvalue())) == expected
    assert decoder.rails == (expected[0], expected[-1])


def test_what_is_not_wav_is_refused():
    with pytest.raises(InputError, match="WAV header"):
        WavDecoder().feed(b"1624,1673,1588,1552")


@pytest.mark.parametrize(
    "line", [b"A=120 B=3 C=4095", b"A:120, B: 3, C:4095", b"120,3,4095", b"120\t3\t4095"]
)
def test_ready_levels_are_named_and_flagged(line):
    (epoch,) = ReadyLevels("ABC", floor=15, ceiling=4095).feed(b"5\r\n" + line + b"\r\n")
    flags = [(r.luminaire, r.rss, r.weak, r.saturated) for r in epoch.readings]
    assert flags == [("A", 120, False, False), ("B", 15, True, False), ("C", 4095, False, True)]


def test_ready_levels_learn_their_noise_while_moving():
    levels = np.linspace(100, 5000, 400) + np.random.default_rng(0).normal(0, 2.0, 400)
    epochs = ReadyLevels("A", 0, math.inf).feed("".join(f"\nA={level}" for level in levels).encode())
    assert np.median([epoch.readings[0].sigma for epoch in epochs[40:]]) == pytest.approx(2.0, rel=0.2)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.binary(max_size=200) | st.sampled_from([b"\n", b"A=", b"inf,", b"1e999 ", b"7,"])))
def test_no_bytes_raise_or_give_a_value_that_is_not_finite(pieces):
    text, binary, ready = TextDecoder(), BinaryDecoder("int16"), ReadyLevels("A", 0, math.inf)
    for piece in pieces:
        levels = [reading.rss for epoch in ready.feed(piece) for reading in epoch.readings]
        assert np.isfinite([*text.feed(piece), *binary.feed(piece), *levels]).all()
