"""One Gaussian over the motion of the body and the errors of its sensors."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from indoor_loc.core import rotations
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.copying import shallow
from indoor_loc.estimators.tracker.strain import Strain

# The core of the state vector. Error terms follow it, added as their sources come into earshot.
X, Y, Z, VX, VY, VZ, ROLL, PITCH, YAW, TURN_RATE = range(10)
POSITION, VELOCITY = slice(X, Z + 1), slice(VX, VZ + 1)
ROTATION = slice(ROLL, YAW + 1)
"""A small rotation about the map's axes, moved into `State.attitude` after each correction."""
MOTION = 10
"""How many entries a step moves. The rest only fade."""
SPEED_SCALE, TURN_SCALE, TURN_BIAS = range(10, 13)
AXLE_X, AXLE_Y = 13, 14
"""Where on the body the odometry is measured."""
MOTION_LEAD = 15
"""Seconds by which odometry and IMU report a move before the stamps of the position sensors do."""
GYRO_BIAS, ACCELEROMETER_BIAS = slice(16, 19), slice(19, 22)
CORE = 22
CALIBRATION = slice(SPEED_SCALE, CORE)

# Rows of `State.traits`, which has a column for each entry of the state vector.
VARIANCE, PER_SECOND, PER_METRE, LAST_USED, OUTLIER_SHARE = range(5)

EARSHOT_TIME = 30.0
MAX_TERMS = 160
LASTING = 1e-3
"""Terms that fade by less than this in a second are remembered out of earshot."""

# Flags of BLAS, which takes them faster by position: transpose the second factor and overwrite; overwrite.
_IN_PLACE_OUTER, _IN_PLACE = (False, True, True), (True, True, True)


@dataclass(frozen=True, slots=True)
class Term:
    """An error that varies about zero, and forgets its value with time and with distance travelled."""

    sigma: float
    time: float = math.inf
    distance: float = math.inf


class Trail(NamedTuple):
    """How a state was predicted from the one before, for smoothing."""

    before: "State"
    jacobian: Array
    kept: Array
    predicted: "State"


class State:
    def __init__(self, stamp: float, mean: Array, covariance: Array) -> None:
        self.stamp = stamp
        self.mean = mean
        self.covariance = covariance
        """In C order, so that BLAS can change it in place."""
        self.attitude = np.eye(3)
        """Body to map."""
        self.oriented = False
        """Whether the yaw of `attitude` means anything. Until it does, the position is the sensors' own."""
        self.levelled = False
        """Whether an IMU is keeping the tilt of `attitude`."""
        self.coasts = False
        """Whether this state ignores odometry and IMU, in case they are wrong."""
        self.traits = np.zeros((5, CORE))
        self.strain = Strain.none(MOTION)
        self.trail: Trail | None = None
        self.levels: dict[Hashable, float] = {}
        """Learnt noise levels."""
        # Copies share these, so they are replaced and never changed.
        self.suspects: dict[str, float] = {}
        """Anchors that may not be where the site says. Above 1, they are taken not to be."""
        self.columns: dict[Hashable, int] = {}
        self._parked: dict[Hashable, tuple[float, float]] = {}

    def copy(self) -> "State":
        twin = shallow(self)
        twin.mean, twin.covariance, twin.traits = self.mean.copy(), self.covariance.copy(), self.traits.copy()
        twin.levels = self.levels.copy()
        return twin

    @property
    def yaw(self) -> float:
        return rotations.yaw_of(self.attitude)

    def column(self, name: Hashable, term: Term) -> int:
        """Where an error term sits in the state vector. Adds it, or brings it back, if need be."""
        if name not in self.columns:
            value, variance = self._parked.get(name, (0.0, term.sigma**2))
            self.columns = {**self.columns, name: len(self.mean)}
            self.mean = np.append(self.mean, value)
            self.covariance = np.pad(self.covariance, (0, 1))
            self.covariance[-1, -1] = variance
            traits = term.sigma**2, 1 / term.time, 1 / term.distance, -math.inf, 0.0
            self.traits = np.column_stack((self.traits, traits))
        return self.columns[name]

    def use(self, name: Hashable, term: Term) -> int:
        """The column of a term that a reading is about to use."""
        column = self.column(name, term)
        self.traits[LAST_USED, column] = self.stamp
        return column

    def through_terms(self, jacobian: Array) -> Array:
        """What the error terms add to each reading."""
        added: Array = jacobian[:, CORE:].dot(self.mean[CORE:])
        return added

    def reset(self, entries: int | slice, variance: float | Array) -> None:
        """Make entries independent of all else."""
        self.covariance[entries, :] = self.covariance[:, entries] = 0.0
        self._diagonal()[entries] = variance
        self.trail = None

    def transform(self, jacobian: Array) -> None:
        """Carry the covariance through a change of the motion. `jacobian` is MOTION x CORE."""
        rows = jacobian.dot(self.covariance[:CORE])
        corner = rows[:, :CORE].dot(jacobian.T)
        self.covariance[:MOTION], self.covariance[:, :MOTION] = rows, rows.T
        self.covariance[:MOTION, :MOTION] = corner

    def advance(self, stamp: float, jacobian: Array, noise: Array, growth: float) -> Array:
        """Finish a step in which a motion model has moved the mean. Gives the share kept of each term."""
        elapsed, self.stamp = stamp - self.stamp, stamp
        self.transform(jacobian)
        travelled = math.hypot(*self.mean[VELOCITY].tolist()) * elapsed
        kept: Array = np.exp(np.array((-elapsed, -travelled)).dot(self.traits[PER_SECOND : PER_METRE + 1]))
        self.mean *= kept
        both = kept[:, None].dot(kept[None])
        self.covariance *= both
        self.strain = self.strain.after(elapsed, growth)
        noise[:MOTION] *= self.strain.gains
        renewed = self.traits[VARIANCE] * (1.0 - both.diagonal())
        renewed[:CORE] = noise
        diagonal = self._diagonal()
        diagonal += renewed
        return kept

    def correct(self, residuals: Array, cross: Array) -> None:
        """With whitened residuals, and their covariance with the state."""
        step, before = residuals.dot(cross), self.covariance.diagonal()[:MOTION].copy()
        self.covariance = blas.dgemm(-1.0, cross.T, cross.T, 1.0, self.covariance.T, *_IN_PLACE_OUTER).T
        self.strain = self.strain.corrected(step[:MOTION], before - self.covariance.diagonal()[:MOTION])
        self.shift(step)

    def shift(self, step: Array) -> None:
        self.mean += step
        roll, pitch, yaw = step[ROTATION].tolist()
        if roll or pitch or yaw:
            self.attitude = rotations.from_vector(roll, pitch, yaw).dot(self.attitude)
            self.mean[ROTATION] = 0.0
        if self.levelled and yaw:
            # What is known of the tilt was learnt in the body's axes, and turns with them.
            turn = rotations.about_vertical(yaw)
            self.covariance[ROTATION] = turn.dot(self.covariance[ROTATION])
            self.covariance[:, ROTATION] = self.covariance[:, ROTATION].dot(turn.T)

    def tie(self, term: int, sensitivity: Array) -> None:
        """Add a share of a term's error to that of the first entries."""
        shares, whole = np.zeros(len(self.mean)), self.covariance.T
        shares[: len(sensitivity)] = sensitivity
        whole = blas.dger(1.0, whole[:, term].copy(), shares, 1, 1, whole, *_IN_PLACE)
        self.covariance = blas.dger(1.0, shares, whole[term].copy(), 1, 1, whole, *_IN_PLACE).T

    def tidy(self) -> None:
        """Undo the asymmetry that rounding leaves, and drop the terms that are not in use."""
        self.covariance = 0.5 * (self.covariance + self.covariance.T.copy())
        self._park_idle_terms()

    def _park_idle_terms(self) -> None:
        """Take terms out of earshot from the vector, so that the cost does not grow with the site."""
        if not self.columns:
            return
        last_used = self.traits[LAST_USED]
        oldest = last_used[CORE:].max() - EARSHOT_TIME
        if len(self.columns) > MAX_TERMS:
            oldest = max(oldest, np.sort(last_used[CORE:])[-MAX_TERMS])
        idle = {name: column for name, column in self.columns.items() if last_used[column] < oldest}
        if idle:
            self._park(idle)

    def lasting_terms(self) -> dict[Hashable, tuple[float, float]]:
        """Value and variance of each term that is worth remembering, in earshot or not."""
        return self._parked | self._lasting(self.columns)

    def start_from(self, terms: dict[Hashable, tuple[float, float]]) -> None:
        """Give terms not yet in use these values and variances."""
        self._parked = terms

    def _lasting(self, columns: dict[Hashable, int]) -> dict[Hashable, tuple[float, float]]:
        return {
            name: (float(self.mean[column]), float(self.covariance[column, column]))
            for name, column in columns.items()
            if self.traits[PER_SECOND, column] < LASTING and not self.traits[PER_METRE, column]
        }

    def _park(self, idle: dict[Hashable, int]) -> None:
        self._parked = self._parked | self._lasting(idle)
        staying = {name: column for name, column in self.columns.items() if name not in idle}
        keep = [*range(CORE), *staying.values()]
        self.columns = {name: CORE + place for place, name in enumerate(staying)}
        self.mean, self.traits = self.mean[keep], self.traits.take(keep, axis=1)
        self.covariance = np.ascontiguousarray(self.covariance[np.ix_(keep, keep)])

    def _diagonal(self) -> Array:
        return self.covariance.ravel()[:: len(self.mean) + 1]
