import numpy as np
import pytest

from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.fingerprints import Fingerprints

PLACES = np.column_stack([np.arange(20.0), np.zeros(20)])
LEVELS = np.column_stack([-40 - 2 * PLACES[:, 0], -80 + 2 * PLACES[:, 0]]).astype(np.float32)


def scores(names, columns, scan):
    zeros = np.zeros(20, np.int64)
    survey = Fingerprints(names, LEVELS[:, columns], PLACES, zeros, zeros, np.arange(20.0))
    return Bayes.fit(survey, 10.0).scores(np.array([scan], np.float32))


def test_the_addresses_of_one_access_point_count_once_whichever_are_heard():
    once = scores(("06:74:9c:00:00:01", "door"), [0, 1], [-50, -70])
    twins = "06:74:9c:00:00:01", "0a:74:9c:00:00:01", "door"
    assert scores(twins, [0, 0, 1], [-48, -52, -70]) == pytest.approx(once, rel=1e-4)
    assert scores(twins, [0, 0, 1], [np.nan, -50, -70]) == pytest.approx(once, rel=1e-4)
    strangers = "06:74:9c:00:00:01", "06:74:9c:00:00:02", "door"
    assert scores(strangers, [0, 0, 1], [-50, -50, -70]) != pytest.approx(once, rel=0.1)
