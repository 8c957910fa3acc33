import termios
import threading
from contextlib import closing

import pytest
import yaml
from device_frames import wait_until

from benchmarks.fuzz.frames import FRAMES, device_of
from indoor_loc.cli.main import main
from indoor_loc.devices.epoch import Epoch
from indoor_loc.devices.tally import Tally
from indoor_loc.devices.transports import CaptureFile
from indoor_loc.measurements import Range


def probe_capture(tmp_path, capsys, data):
    (tmp_path / "capture").write_bytes(data)
    return main(["probe", str(tmp_path / "capture")]), *capsys.readouterr()


@pytest.mark.parametrize("name", {device_of(name): name for name in FRAMES if "aoa" not in name}.values())
def test_each_ranging_device_is_recognised(tmp_path, capsys, name):
    frame, expected = FRAMES[name]
    status, out, _ = probe_capture(tmp_path, capsys, frame * 3)
    assert (status, out.split()[0]) == (0, device_of(name))
    rows = [line.split() for line in out.splitlines()[2 : 2 + len(expected)]]
    assert [(row[0], float(row[2])) for row in rows] == expected


def test_anchor_positions_are_offered_as_a_site_file(tmp_path, capsys):
    out = probe_capture(tmp_path, capsys, FRAMES["dwm1001 lec"][0])[1]
    assert yaml.safe_load(out.split("\n\n")[2]) == {
        "anchors": {"0A01": {"position": [1, 2, 3]}, "1200": {"position": [5, -6, 0.5]}}
    }


def test_unset_anchor_positions_are_not(tmp_path, capsys):
    status, out, _ = probe_capture(tmp_path, capsys, b"0001[0.00,0.00,0.00]=1.00 0002[0.00,0.00,0.00]=2.00\n")
    assert status == 0
    assert "site.yaml" not in out


def test_an_unknown_device_is_quoted_safely(tmp_path, capsys):
    status, _, error = probe_capture(tmp_path, capsys, b"\x1b[2Jhello\n")
    assert status == 2
    assert r"no known device; it sent b'\x1b[2Jhello" in error


def test_a_missing_port_is_one_line(tmp_path, capsys):
    assert main(["probe", str(tmp_path / "ttyGONE")]) == 2
    assert "ttyGONE: not found" in capsys.readouterr().err.splitlines()[-1]


def test_the_baud_rate_is_found_by_listening_alone(cable, capsys):
    def transmit():
        in_step = termios.tcgetattr(cable.terminal)[4] == termios.B921600
        cable.send(FRAMES["linktrack tag"][0] if in_step else b"\xfe\x80")

    probe = threading.Thread(target=main, args=(["probe", cable.port, "--seconds", "0.2"],))
    probe.start()
    wait_until(lambda: not probe.is_alive(), transmit)
    assert f"linktrack on {cable.port} at 921600 baud" in capsys.readouterr().out
    assert cable.received() == b""


def test_rates_ignore_motion_and_fall_to_zero():
    tally = Tally()
    for tick in range(100):
        tally.add(Epoch((Range(0, "a", tick * 0.1),)), tick / 10)
    [row] = tally.rows(10.0)
    assert (row.rate, row.spread) == pytest.approx((10, 0), abs=1e-6)
    assert tally.rows(20.0)[0].rate == 0


def test_an_angle_anchor_is_recognised_and_shown_in_degrees(tmp_path, capsys):
    (tmp_path / "capture").write_bytes(FRAMES["ublox_aoa event"][0])
    assert main(["probe", str(tmp_path / "capture")]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert shown.startswith("ublox_aoa on")
    assert "112233445566 azimuth (deg) 0A1B2C3D4E5F -24.000" in shown


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-8"])
def test_a_capture_reads_alike_in_any_unicode_encoding(tmp_path, capsys, encoding):
    line = '{"ranges": [{"anchor": "Tu\u0308r", "range": 4.25}]}'
    status, out, _ = probe_capture(tmp_path, capsys, f"\ufeff{line}\r\n{line}".encode(encoding))
    assert (status, out.splitlines()[2].split()[:3]) == (0, ["Tür", "-", "4.250"])


def test_binary_that_starts_like_utf16_is_played_as_it_is(tmp_path):
    (tmp_path / "capture").write_bytes(data := b"\xff\xfe" + bytes(range(100)))
    with closing(CaptureFile(tmp_path / "capture", 115200)) as capture:
        assert capture.read(1.0) == data
