"""Our rotations against transforms3d, whose quaternions are (w, x, y, z)."""

import math

import numpy as np
import pytest
from transforms3d import axangles, euler, quaternions

from indoor_loc.core import rotations
from indoor_loc.core.rigid import Rigid
from indoor_loc.estimate import Estimate

RANDOM = np.random.default_rng(0)
HALF_TURNS, TINY = math.pi * np.eye(3), np.array([(3e-7, -2e-7, 1e-7), (3e-10, 0, 0)])
VECTORS = np.vstack([RANDOM.normal(0, 2, (40, 3)), HALF_TURNS, TINY])
MATRICES = [axangles.axangle2mat(vector, np.linalg.norm(vector)) for vector in VECTORS]
QUATERNIONS = [tuple(np.roll(quaternions.mat2quat(matrix), -1)) for matrix in MATRICES]
EULER_ANGLES = RANDOM.uniform(-1, 1, (20, 3)) * (math.pi, math.pi / 2, math.pi)
POINT = (0.3, -1.2, 2.0)


def close(expected):
    return pytest.approx(np.asarray(expected), abs=1e-12)


def matrix_of(quaternion):
    assert math.hypot(*quaternion) == pytest.approx(1)
    return quaternions.quat2mat(np.roll(quaternion, 1))


def test_rotation_vectors():
    for vector, matrix in zip(VECTORS, MATRICES, strict=True):
        assert rotations.from_vector(*vector) == close(matrix)
        assert matrix_of(rotations.quaternion_from_vector(*vector)) == close(matrix)
    assert rotations.from_vector(0, 0, 0) == close(np.eye(3))
    assert rotations.quaternion_from_vector(0, 0, 0) == (0, 0, 0, 1)


@pytest.mark.parametrize("turn", [0.0, 2.5])
def test_a_matrix_becomes_a_quaternion_with_positive_w(turn):
    for matrix in MATRICES:
        quaternion = rotations.to_quaternion(matrix, turn)
        assert matrix_of(quaternion) == close(euler.euler2mat(0, 0, turn) @ matrix)
        assert quaternion[3] >= 0


def test_quaternion_algebra():
    for outer, inner in zip(QUATERNIONS, reversed(QUATERNIONS), strict=True):
        assert matrix_of(rotations.compose(outer, inner)) == close(matrix_of(outer) @ matrix_of(inner))
        assert matrix_of(rotations.inverse(outer)) == close(matrix_of(outer).T)
        assert rotations.rotate(outer, POINT) == close(quaternions.rotate_vector(POINT, np.roll(outer, 1)))


def test_euler_angles_are_roll_then_pitch_then_yaw_about_fixed_axes():
    for angles in EULER_ANGLES:
        roll, pitch, yaw = (axangles.axangle2mat(*turn) for turn in zip(np.eye(3), angles, strict=True))
        assert rotations.from_euler(*angles) == close(yaw @ pitch @ roll)


def test_yaw_and_levelling():
    for roll, pitch, yaw in EULER_ANGLES:
        matrix = euler.euler2mat(roll, pitch, yaw)
        assert rotations.yaw_of(matrix) == pytest.approx(yaw)
        assert Estimate(0, np.zeros(3), rotations.to_quaternion(matrix), np.eye(6)).yaw == pytest.approx(yaw)
        assert rotations.levelled(9.81 * matrix[2], yaw) == close(matrix)


def test_turns_about_the_vertical():
    yaws = EULER_ANGLES[:, 2]
    for yaw, row in zip(yaws, rotations.yaw_quaternions(yaws), strict=True):
        matrix = euler.euler2mat(0, 0, yaw)
        assert rotations.about_vertical(yaw) == close(matrix)
        assert matrix_of(rotations.yaw_quaternion(yaw)) == close(matrix)
        assert matrix_of(row) == close(matrix)


def test_the_twist_ignores_a_swing_about_a_level_axis():
    swing = quaternions.axangle2quat((1, 2, 0), 0.9)
    rotation = quaternions.qmult(swing, euler.euler2quat(0, 0, -2.0))
    assert rotations.twist_angle(tuple(np.roll(rotation, -1))) == pytest.approx(-2.0)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_a_track_of_rotations_turns_one_vector_or_one_each(count):
    track, matrices = np.array(QUATERNIONS)[:count], np.array(MATRICES)[:count]
    assert rotations.rotate_each(track, POINT) == close(matrices @ POINT)
    points = VECTORS[::-1][:count].copy()
    assert rotations.rotate_each(track, points) == close(np.einsum("nij,nj->ni", matrices, points))


def test_angles_wrap_singly_and_in_arrays():
    angles = np.linspace(-20, 20, 41)
    assert rotations.wrapped(angles) == close(np.angle(np.exp(1j * angles)))
    assert rotations.wrapped(7.0) == pytest.approx(7.0 - math.tau)


def test_the_cross_matrix():
    assert rotations.cross_matrix(*VECTORS[0]) @ POINT == close(np.cross(VECTORS[0], POINT))


def test_only_what_is_near_unit_length_is_a_rotation():
    assert rotations.unit(0, 0, 0.66, 0.88) == close((0, 0, 0.6, 0.8))
    assert [rotations.unit(0, 0, 0, w) for w in (0, 5, math.nan)] == [None] * 3


def test_rigid_transforms_compose_and_invert_as_matrices_do():
    def homogeneous(rigid):
        return np.block([[matrix_of(rigid.rotation), np.array([rigid.translation]).T], [np.eye(4)[3:]]])

    one, other = Rigid(POINT, QUATERNIONS[0]), Rigid((4.0, 0.5, -1.0), QUATERNIONS[1])
    assert homogeneous(one @ other) == close(homogeneous(one) @ homogeneous(other))
    assert homogeneous(one.inverse()) == close(np.linalg.inv(homogeneous(one)))
