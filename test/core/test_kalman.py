"""The Kalman update and the constant-velocity filter, against FilterPy."""

import numpy as np
import pytest

from indoor_loc.core import kalman
from indoor_loc.core.constant_velocity import ConstantVelocity

reference = pytest.importorskip("filterpy.kalman")
Q_continuous_white_noise = pytest.importorskip("filterpy.common").Q_continuous_white_noise


def covariances(random, *shape):
    roots = random.normal(size=(*shape, shape[-1] + 2))
    return roots @ roots.swapaxes(-1, -2)


@pytest.mark.parametrize("batch", [(), (4,), (2, 3)])
@pytest.mark.parametrize("readings", [1, 3, 6])
@pytest.mark.parametrize("shared_model", [False, True])
def test_each_filter_of_a_batch_agrees_with_filterpy(batch, readings, shared_model):
    random, models = np.random.default_rng(readings), () if shared_model else batch
    mean, covariance = random.normal(size=(*batch, 4)), covariances(random, *batch, 4)
    jacobian, noise = random.normal(size=(*models, readings, 4)), covariances(random, *models, readings)
    measured = random.normal(size=(*batch, readings))
    innovation = measured - (jacobian @ mean[..., None])[..., 0]

    new_mean, new_covariance = kalman.update(mean, covariance, innovation, jacobian, noise)

    assert np.array_equal(new_covariance, new_covariance.swapaxes(-1, -2))
    for one in np.ndindex(batch):
        model = () if shared_model else one
        expected = reference.update(mean[one], covariance[one], measured[one], noise[model], jacobian[model])
        assert new_mean[one] == pytest.approx(expected[0], abs=1e-10)
        assert new_covariance[one] == pytest.approx(expected[1], abs=1e-10)


def test_the_constant_velocity_filter_agrees_with_filterpy():
    random, stamp = np.random.default_rng(0), 0.0
    ours = ConstantVelocity(stamp, np.array([1.0, 2.0]), np.eye(2), speed=3.0, density=0.5)
    mean, covariance = np.array([1.0, 2.0, 0.0, 0.0]), np.diag([1.0, 1.0, 9.0, 9.0])
    for interval in random.uniform(0.05, 1.0, 20):
        stamp, position, noise = stamp + interval, random.normal(size=2), covariances(random, 2)
        ours.predict(stamp)
        ours.update(position, noise)
        transition = np.eye(4) + interval * np.eye(4, k=2)
        process = np.kron(Q_continuous_white_noise(2, interval, 0.5), np.eye(2))
        mean, covariance = reference.predict(mean, covariance, transition, process)
        mean, covariance = reference.update(mean, covariance, position, noise, np.eye(2, 4))
    assert ours.mean == pytest.approx(mean, abs=1e-10)
    assert ours.covariance == pytest.approx(covariance, abs=1e-10)
