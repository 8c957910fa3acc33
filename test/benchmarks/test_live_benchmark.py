import math

import numpy as np
import pytest

from benchmarks.live import latencies


def test_a_reading_waits_for_the_next_pose_that_really_came():
    stamps, arrivals = np.array([0.05, 0.15]), np.array([0.057, 0.152])
    beyond_period = latencies(np.array([0.001, 0.049, 0.051, 0.16]), stamps, arrivals)
    assert beyond_period == pytest.approx([0.006, -0.042, 0.051, math.inf])
