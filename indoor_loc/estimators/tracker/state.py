"""One Gaussian over the body's motion and its sensors' errors. Nothing else writes its covariance."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from indoor_loc.core import rotations
from indoor_loc.core.linear_algebra import blas, lapack
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.copying import shallow
from indoor_loc.estimators.tracker.parameters import LEARNING, Bias
from indoor_loc.estimators.tracker.process_noise import Whiteness

Columns = NDArray[np.intp]
Entries = int | slice | Sequence[int] | Columns

# The core of the state vector. Biases follow it, added as their sources are heard.
X, Y, Z, VX, VY, VZ, ROLL, PITCH, YAW, TURN_RATE = range(10)
POSITION, VELOCITY, TRANSLATION = slice(X, Z + 1), slice(VX, VZ + 1), slice(X, VZ + 1)
ROTATION = slice(ROLL, YAW + 1)
"""A small rotation about the map's axes, moved into `State.attitude` after each correction."""
MOTION = 10
"""How many entries a step moves. The rest only decay."""
SPEED_SCALE, TURN_SCALE, TURN_BIAS = range(10, 13)
AXLE_X, AXLE_Y = 13, 14
"""Where on the body the odometry is measured."""
TIME_OFFSET = 15
"""Seconds by which odometry and IMU report a move before the stamps of the position sensors do."""
GYRO_BIAS, ACCELEROMETER_BIAS = slice(16, 19), slice(19, 22)
CORE = 22
CALIBRATION = slice(SPEED_SCALE, CORE)

# Rows of `State.biases`, which has a column for each entry of the state vector.
PRIOR_MEAN, PRIOR_VARIANCE, PER_SECOND, PER_METRE = range(4)
"""The Gauss-Markov process: where it settles, and how fast."""
LAST_USED, OUTLIER_RATE, WAS_OUTLIER = range(4, 7)
"""Of the readings of the link that owns the bias."""
NLOS_PROBABILITY, LOG_PRIOR = 7, 8
"""From the last refit of the priors: whether the link is blocked, and how unusual its bias is."""
STEPPED_IN = 9
"""1 once the bias has jumped up, as when something steps into the path. It falls as the link looks clear."""

MAX_BIASES = 160
_NO_CORRECTION = np.zeros(MOTION)
_SHARP = 0.12
"""Metres. At a range of 2 m, an error of this size bends it by under 4 mm."""
_FLAT = 1e4
"""A prior this many times the variance says nothing."""
_LASTING = 1e-3
"""Biases that decay by less than this in a second are remembered while their source is not heard."""
# Flags of BLAS, which takes them faster by position: transpose the second factor, and overwrite.
_IN_PLACE_OUTER = False, True, True


class Trail(NamedTuple):
    """How a state was predicted from the one before, for smoothing."""

    before: "State"
    jacobian: Array
    decay: Array
    predicted: "State"


class Curvature(NamedTuple):
    """How the directions that ranges leave free turn as the estimate moves. See `curvature.py`."""

    tensor: Array
    """36 x 6: times a correction of position and velocity, it gives the 6 x 6 change of their errors."""
    scale: Hashable
    """The name of the range scale, which stretches every correction."""


def prior_behind(value: float, variance: float) -> float:
    """The least variance of a prior from which readings could have led to this estimate of a bias."""
    return 2 * variance + value * value


class State:
    def __init__(self, stamp: float, mean: Array, covariance: Array) -> None:
        self.stamp = stamp
        self.mean = mean
        self._covariance = covariance
        """In C order, so that BLAS can change it in place."""
        self.attitude = np.eye(3)
        """Body to map."""
        self.oriented = False
        """Whether the yaw of `attitude` means anything. Until it does, the position is the sensors' own."""
        self.levelled = False
        """Whether an IMU is keeping the tilt of `attitude`."""
        self.ignores_inputs = False
        """Whether this state runs at constant velocity, in case odometry or IMU are wrong."""
        self.ignores_imu = False
        """Whether it turns by the wheels although there is a gyro."""
        self.biases = np.zeros((STEPPED_IN + 1, CORE))
        self._unaged = 0.0, 0.0
        """Minus the seconds and the metres by which the biases lag."""
        self.whiteness = Whiteness()
        self.curvature: Curvature | None = None
        self.trail: Trail | None = None
        self.numerical_faults = 0
        # Copies share all below, so they are replaced and never changed.
        self.correction = _NO_CORRECTION
        """Of the motion, since the last prediction."""
        self.tested: Sequence[int] = ()
        """The entries whose corrections `whiteness` tests. They depend on what made the last prediction."""
        self.predicted_variances: Sequence[float] = ()
        """Of those, after that prediction."""
        self.mean_square_speeds: tuple[float, float] | None = None
        """Recent, along one level axis and upwards."""
        self.last_step_from = 0.0, 0.0
        """Where a walker was when the pedometer was last up to date."""
        self.sensors: Mapping[Hashable, Any] = {}
        """Each sensor's own immutable record of what it has learnt, under a key of that sensor."""
        self.columns: dict[Hashable, int] = {}
        self._marginalised: dict[Hashable, tuple[float, float]] = {}

    def copy(self) -> "State":
        twin = shallow(self)
        twin.mean, twin._covariance = self.mean.copy(), self._covariance.copy()
        return twin

    @property
    def covariance(self) -> Array:
        """Read-only."""
        view = self._covariance.view()
        view.setflags(write=False)
        return view

    def variance(self, entry: int) -> float:
        return self._covariance.item(entry, entry)

    def variances(self, entries: Sequence[int]) -> list[float]:
        return [*map(self._covariance.item, entries, entries)]

    @property
    def yaw(self) -> float:
        return rotations.yaw_of(self.attitude)

    @property
    def is_sharp(self) -> bool:
        """Whether the position is known so well, in every direction, that ranges are linear in its error."""
        x, y, z = self._covariance.diagonal()[POSITION].tolist()
        return bool(x + y + z < _SHARP**2)

    @property
    def drifts(self) -> bool:
        """Whether the corrections of a tested entry have kept pointing one way, by more than two sigma."""
        (x, y, z), (of_x, of_y, of_z) = self.whiteness.drifts, self.whiteness.variances
        return x * x > 4 * of_x or y * y > 4 * of_y or z * z > 4 * of_z

    @property
    def is_reckoned(self) -> bool:
        """Whether wheels or steps made the last prediction."""
        return YAW in self.tested

    def keep(self, key: Hashable, record: object) -> None:
        self.sensors = {**self.sensors, key: record}

    def column(self, name: Hashable, bias: Bias) -> int:
        """Where a bias sits in the state vector. Adds it, or brings it back, if need be."""
        if name not in self.columns:
            value, variance = self._marginalised.get(name, (0.0, bias.sigma**2))
            prior_variance = max(bias.sigma**2, prior_behind(value, variance) * bool(value))
            self.columns = {**self.columns, name: len(self.mean)}
            self.mean = np.append(self.mean, value)
            grown = np.zeros((len(self.mean),) * 2)
            grown[:-1, :-1], grown[-1, -1] = self._covariance, variance
            prior = 0.0, prior_variance, 1 / bias.time, 1 / bias.distance
            self._covariance, self.biases = (
                grown,
                np.column_stack((self.biases, (*prior, -math.inf, 0, 0, 0, 0, 0))),
            )
        return self.columns[name]

    def use(self, name: Hashable, bias: Bias) -> int:
        """The column of a bias that a reading is about to use."""
        column = self.column(name, bias)
        self.biases[LAST_USED, column] = self.stamp
        return column

    def through_biases(self, jacobian: Array) -> Array:
        """What the biases add to each reading."""
        added: Array = jacobian[:, CORE:].dot(self.mean[CORE:])
        return added

    def project_one(self, row: Array) -> tuple[Array, float]:
        cross = self._covariance.dot(row)
        return cross, float(cross.dot(row))

    def project(self, jacobian: Array) -> tuple[Array, Array]:
        """HP and HPH'."""
        cross = jacobian.dot(self._covariance)
        return cross, cross.dot(jacobian.T)

    def reset(self, entries: int | slice, variance: float | Array) -> None:
        """Make entries independent of all else."""
        self._covariance[entries, :] = self._covariance[:, entries] = 0.0
        self._diagonal()[entries] = variance
        self.trail = None

    def inflate(self, entries: Entries, variance: float | Array) -> None:
        """Add independent noise to entries."""
        self._diagonal()[entries] += variance

    def propagate(self, entries: Sequence[int] | Columns, transition: Array, noise: Array) -> None:
        """A linear prediction of some entries alone."""
        self.mean[entries] = transition @ self.mean[entries]
        self._covariance[entries] = transition @ self._covariance[entries]
        self._covariance[:, entries] = self._covariance[:, entries] @ transition.T
        self._covariance[np.ix_(np.asarray(entries), np.asarray(entries))] += noise

    def redraw(self, column: int, jacobian: Array, innovation: float, noise: float) -> None:
        """Forget a bias that has jumped, and set it by one reading with this row and this noise."""
        others = -jacobian / jacobian.item(column)
        others[column] = 0.0
        cross = others.dot(self._covariance)
        cross[column] = cross.dot(others) + noise
        self._covariance[column] = self._covariance[:, column] = cross
        self.mean[column] += innovation / jacobian.item(column)
        self.biases[: PRIOR_VARIANCE + 1, column] = self.mean.item(column), _FLAT * cross.item(column)

    def transform(self, jacobian: Array) -> None:
        """Carry the covariance through a change of the motion, by its derivatives by the first entries."""
        covariance, width = self._covariance, jacobian.shape[1]
        covariance[:MOTION] = jacobian.dot(covariance[:width])
        covariance[:, :MOTION] = covariance[:, :width].dot(jacobian.T)

    def predict(self, stamp: float, jacobian: Array, noise: Array, travelled: float) -> None:
        """Finish a step in which a motion model has moved the mean. The biases wait for `age_biases`."""
        self.transform(jacobian)
        stride = len(self.mean) + 1
        diagonal = self._covariance.ravel()[: CORE * stride : stride]
        diagonal += noise
        self._unaged = self._unaged[0] - (stamp - self.stamp), self._unaged[1] - travelled
        self.stamp, self.correction = stamp, _NO_CORRECTION

    def age_biases(self) -> Array:
        """Bring the biases up to the state's stamp, and give the decay of each entry.

        Call it before readings are applied: it also makes `biases` this state's own to write.
        """
        self.biases = biases = self.biases.copy()
        decay: Array = np.exp(np.array(self._unaged).dot(biases[PER_SECOND : PER_METRE + 1]))
        self._unaged = 0.0, 0.0
        # Both the mean and the covariance decay towards the prior's.
        settled, settled_variance, diagonal = biases[PRIOR_MEAN], biases[PRIOR_VARIANCE], self._diagonal()
        self.mean = settled + decay * (self.mean - settled)
        diagonal -= settled_variance
        self._covariance *= decay[:, None].dot(decay[None])
        diagonal += settled_variance
        return decay

    def update(self, innovations: Array, cross: Array) -> None:
        """The Kalman update, from whitened innovations and their covariance with the state.

        It works in place on a Cholesky factor, in under half the time of `core.kalman.update`.
        """
        step = innovations.dot(cross)
        self._covariance = blas.dgemm(-1.0, cross.T, cross.T, 1.0, self._covariance.T, *_IN_PLACE_OUTER).T
        self.shift(step)

    def update_by_one(self, cross: Array, precision: float, innovation: float) -> None:
        """The same for one reading, from PH' and the inverse of the innovation's variance."""
        self._covariance = blas.dger(-precision, cross, cross, 1, 1, self._covariance.T, 1, 1, 1).T
        self.shift(cross * (precision * innovation))

    def update_partly(self, innovations: Array, cross: Array, entries: Columns, withheld: Array) -> None:
        """The partial-update Schmidt filter: each of `entries` forgoes that share of its correction."""
        forgone = cross[:, entries] * withheld
        self.update(innovations, cross)
        self.mean[entries] -= innovations.dot(forgone)
        self._covariance[np.ix_(entries, entries)] += forgone.T.dot(forgone)

    def revise(self, step: Array, reduction: Array) -> None:
        """Move the mean and reduce the covariance by what no reading gave: a constraint, or hindsight."""
        self._covariance -= 0.5 * (reduction + reduction.T)
        self.shift(step)

    def replace_priors(self, columns: Columns, means: Array, variances: Array) -> None:
        """Divide by the present priors of these biases, and multiply by new ones."""
        old_means, old_variances = self.biases[: PRIOR_VARIANCE + 1].take(columns, 1)
        mean, rows = self.mean[columns], self._covariance[columns]
        precisions = 1 / variances - 1 / old_variances
        pulls = (means - mean) / variances - (old_means - mean) / old_variances
        inner = rows.take(columns, 1) * precisions
        inner.ravel()[:: len(columns) + 1] += 1.0
        _, _, solved, failed = lapack.dgesv(inner, rows)
        if failed:
            self.numerical_faults += 1
            return
        self.revise(pulls.dot(solved), (rows.T * precisions).dot(solved))
        self.biases[: PRIOR_VARIANCE + 1, columns] = means, variances

    def shift(self, step: Array) -> None:
        self.mean += step
        self.correction = self.correction + step[:MOTION]
        roll, pitch, yaw = step[ROTATION].tolist()
        if roll or pitch or yaw:
            turn = rotations.from_vector(roll, pitch, yaw) if roll or pitch else rotations.about_vertical(yaw)
            self.attitude = turn.dot(self.attitude)
            self.mean[ROTATION] = 0.0
        if self.levelled and yaw:
            # What is known of the tilt was learnt in the body's axes, and turns with them.
            turn = rotations.about_vertical(yaw)
            self._covariance[ROTATION] = turn.dot(self._covariance[ROTATION])
            self._covariance[:, ROTATION] = self._covariance[:, ROTATION].dot(turn.T)

    def tidy(self) -> None:
        """Undo what rounding does to the covariance, and marginalise the biases that are not in use."""
        self._covariance = 0.5 * (self._covariance + self._covariance.T.copy())
        if self._diagonal().min() < -1e-12:
            self.repair()
        if self.columns:
            last_used = self.biases[LAST_USED, CORE:]
            oldest = last_used.max() - LEARNING.active_time
            if len(self.columns) > MAX_BIASES:
                oldest = max(oldest, np.sort(last_used)[-MAX_BIASES])
            if last_used.min() < oldest:
                self._marginalise({n: c for n, c in self.columns.items() if last_used[c - CORE] < oldest})

    def repair(self) -> None:
        """Count a covariance that is not positive semi-definite, and flip its negative eigenvalues."""
        self.numerical_faults += 1
        live = np.ix_(*[self._diagonal() != 0] * 2)
        values, vectors = np.linalg.eigh(np.nan_to_num(self._covariance[live]))
        self._covariance[live] = (vectors * abs(values)) @ vectors.T

    def lasting_biases(self) -> dict[Hashable, tuple[float, float]]:
        """Value and variance of each bias that is worth remembering, in the state or not."""
        return self._marginalised | self._lasting(self.columns)

    def start_from(self, biases: dict[Hashable, tuple[float, float]]) -> None:
        """Give biases not yet in use these values and variances."""
        self._marginalised = biases

    def _lasting(self, columns: dict[Hashable, int]) -> dict[Hashable, tuple[float, float]]:
        return {
            name: (float(self.mean[column]), self.variance(column))
            for name, column in columns.items()
            if self.biases[PER_SECOND, column] < _LASTING and not self.biases[PER_METRE, column]
        }

    def _marginalise(self, idle: dict[Hashable, int]) -> None:
        self._marginalised = self._marginalised | self._lasting(idle)
        staying = {name: column for name, column in self.columns.items() if name not in idle}
        keep = [*range(CORE), *staying.values()]
        self.columns = {name: CORE + place for place, name in enumerate(staying)}
        self.mean, self.biases = self.mean[keep], self.biases.take(keep, axis=1)
        self._covariance = np.ascontiguousarray(self._covariance[np.ix_(keep, keep)])

    def _diagonal(self) -> Array:
        return self._covariance.ravel()[:: len(self.mean) + 1]
