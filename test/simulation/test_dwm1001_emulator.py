from dataclasses import replace

import serial

from indoor_loc.simulation.dwm1001 import Dwm1001Emulator, Shell, lec_lines
from indoor_loc.simulation.presets import DWM1001
from indoor_loc.simulation.simulate import simulate


def test_the_shell_opens_on_two_returns_within_a_second():
    shell = Shell()
    assert shell.answer(b"lec", 0.0) == b"\x40\x01\x01"
    assert shell.answer(b"\r", 1.0) + shell.answer(b"\r", 2.5) == b""
    assert shell.answer(b"\r", 3.0).endswith(b"dwm> ")
    assert not shell.streaming


def test_lec_toggles_and_outlives_quit_but_not_reset():
    shell = Shell()
    typed = [b"\r\rlec\r", b"lec\r", b"\r", b"quit\r", b"\r\r", b"reset\r", b"\r\r"]
    states = [bool(shell.answer(keys, 0.0)) and shell.streaming for keys in typed]
    assert states == [True, False, True, False, True, False, False]


def test_lines_come_at_10_hz_with_at_most_four_anchors():
    lines = list(lec_lines(simulate(replace(DWM1001, duration=10))))
    assert [due for due, _ in lines] == [tick / 10 for tick in range(1, 101)]
    for _, line in lines:
        fields = line.split(b",")
        assert int(fields[1]) <= 4
        assert len(fields) == 2 + 6 * int(fields[1])


def test_a_serial_client_gets_the_lines_over_the_terminal():
    recording = simulate(DWM1001)
    with Dwm1001Emulator(recording) as tag, serial.Serial(tag.port, 115200, timeout=30) as port:
        port.write(b"\r\r")
        assert port.read_until(b"dwm> ").endswith(b"dwm> ")
        port.write(b"lec\r")
        assert port.read_until(b"dwm> ") == b"lec\r\ndwm> "
        assert port.readline() in {line for _, line in lec_lines(recording)}
