import numpy as np
import pytest

from indoor_loc.estimators.tracker import correction
from indoor_loc.estimators.tracker.sensors.detours import Detours
from indoor_loc.estimators.tracker.sensors.radios import RADIOS
from indoor_loc.estimators.tracker.state import CORE, State


@pytest.mark.parametrize("error", [0.0, -0.1, 0.25, 1.5, -4.0, 1e6])
@pytest.mark.parametrize("sigma", [0.0, 0.01, 1.0])
def test_the_shortcut_for_one_reading_agrees_with_the_general_correction(error, sigma):
    rng = np.random.default_rng(0)
    root, jacobian = sigma * rng.normal(size=(CORE, CORE)), 0.2 * rng.normal(size=(1, CORE))
    short, general = (State(0.0, np.zeros(CORE), root @ root.T) for _ in range(2))
    reading = (
        np.array([error]),
        jacobian,
        Detours(RADIOS["uwb"]).mixture(np.array([7.0]), 0.01),
        np.array([0.2]),
    )
    fits = correction.correct(short, *reading), correction._correct_by_many(general, *reading)
    for ours, theirs in (
        *zip(*fits, strict=True),
        (short.mean, general.mean),
        (short.covariance, general.covariance),
    ):
        assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-9)
