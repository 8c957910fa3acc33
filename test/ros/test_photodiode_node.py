import os
import socket
import time
import tty
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile
from sensor_msgs.msg import PointCloud2

from indoor_loc.luminaire import Luminaire
from indoor_loc.recordings.messages.clouds import from_cloud
from indoor_loc.recordings.site_file import write_site
from indoor_loc.simulation.waveform import Adc
from indoor_loc.site import Site

CONFIG = Path(__file__).resolve().parents[2] / "config"
LEVELS = [800.0, 200.0, 0.0]


def site_of(folder, *frequencies):
    lamps = {f"L{i}": Luminaire((i, 0.0, 3.0), frequency=f) for i, f in enumerate(frequencies)}
    write_site(Site(luminaires=lamps), folder / "site.yaml")
    return folder / "site.yaml", lamps


def counts(lamps, **adc):
    steady = lambda stamps: np.tile(LEVELS, (len(stamps), 1))  # noqa: E731
    return Adc(4000, **adc).record(lamps, steady, 2.0, np.random.default_rng(0)).astype("<i2")


def assert_levels(clouds):
    epochs = [from_cloud(cloud) for cloud in clouds]
    assert all([reading.luminaire for reading in epoch] == ["L0", "L1", "L2"] for epoch in epochs)
    assert np.median([[r.rss for r in epoch[:2]] for epoch in epochs], axis=0) == pytest.approx(
        LEVELS[:2], abs=2
    )
    assert np.median([[r.weak for r in epoch] for epoch in epochs], axis=0).tolist() == [0, 0, 1]
    assert all(0 < reading.sigma < 5 for epoch in epochs for reading in epoch)
    return np.array([epoch[0].stamp for epoch in epochs])


def test_a_wav_file_plays_in_real_time_at_its_own_rate(ros, tmp_path):
    site, lamps = site_of(tmp_path, 730, 910, 1130)
    wavfile.write(tmp_path / "light.wav", 4000, counts(lamps))
    began, clouds = time.time(), ros.listen(PointCloud2, "light")
    node = ros.start("photodiode_node", site=site, format="wav", port=tmp_path / "light.wav")
    ros.wait_for(lambda: len(clouds) >= 30, "light")
    stamps = assert_levels(clouds)
    assert began < stamps[0] < stamps[-1] - 1.3 < time.time()
    assert node.stop() == 0


def test_binary_samples_over_tcp_joined_mid_sample_with_a_fast_clock(ros, tmp_path):
    site, lamps = site_of(tmp_path, 730, 910, 1130)
    clouds = ros.listen(PointCloud2, "light")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(90)
        port = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        ros.start("photodiode_node", site=site, format="int16", sample_rate=4000, port=port)
        with server.accept()[0] as device:
            ros.diagnostic("waiting")
            device.sendall(counts(lamps, clock_error=0.01).tobytes()[1:])
            ros.wait_for(lambda: len(clouds) >= 30, "light")
            status = ros.diagnostic("lamps in view")
    assert_levels(clouds)
    values = {pair.key: pair.value for pair in status.values}
    assert float(values["clock error (ppm)"]) == pytest.approx(10000, abs=300)


@pytest.fixture
def terminal():
    device, far_end = os.openpty()
    tty.setraw(far_end)
    os.set_blocking(device, False)
    yield device, os.ttyname(far_end)
    os.close(device)
    os.close(far_end)


def sender(device, data):
    """Sends the data round and round, as far as the terminal takes it."""
    sent = 0

    def send():
        nonlocal sent
        try:
            sent = (sent + os.write(device, data[sent : sent + 1000])) % len(data)
        except BlockingIOError:
            return

    return send


def test_text_on_a_serial_port_with_glare_and_a_colliding_plan(ros, tmp_path, terminal):
    site, lamps = site_of(tmp_path, 310, 930, 1130)
    text = "".join(f"{count}\r\n" for count in counts(lamps, ambient=3000, full_scale=4095)).encode()
    clouds, send = ros.listen(PointCloud2, "light"), sender(terminal[0], text)
    ros.start("photodiode_node", site=site, sample_rate=4000, adc_bright=4095, port=terminal[1])
    ros.diagnostic("L1 (930 Hz) collides with harmonic 3 of L0 (310 Hz)")
    ros.diagnostic("saturated", each_turn=send)
    ros.wait_for(lambda: clouds, "light", each_turn=send)
    assert all(reading.saturated for reading in from_cloud(clouds[-1]))


def test_ready_levels_take_the_floor_from_the_robot_file(ros, tmp_path, terminal):
    site, _ = site_of(tmp_path, None, None)
    (tmp_path / "robot.yaml").write_text("platform: wheeled\nphotodiode: {floor: 15}\n")
    clouds = ros.listen(PointCloud2, "light")
    ros.start("photodiode_node", site=site, robot=tmp_path / "robot.yaml", format="rss", port=terminal[1])
    ros.wait_for(lambda: clouds, "light", each_turn=sender(terminal[0], b"boot\r\nL0=120.5 L1=9\r\n"))
    readings = [(r.luminaire, r.rss, r.weak) for r in from_cloud(clouds[0])]
    assert readings == [("L0", 120.5, False), ("L1", 15, True)]


def test_a_plan_that_aliases_stops_the_node_with_one_line(ros, tmp_path, terminal):
    site, _ = site_of(tmp_path, 730, 2500)
    node = ros.start("photodiode_node", site=site, sample_rate=4000, port=terminal[1])
    assert node.wait() == 2
    assert "L1 (2500 Hz) aliases" in node.output
    assert "Traceback" not in node.output
