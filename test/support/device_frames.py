"""What the device tests share."""

import time


def pairs(epochs):
    ranges = [(reading.anchor, reading.distance) for epoch in epochs for reading in epoch.ranges]
    return ranges + [(reading.anchor, reading.azimuth) for epoch in epochs for reading in epoch.bearings]


def wait_until(condition, meanwhile=lambda: None, timeout=40.0):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        meanwhile()
        time.sleep(0.02)
