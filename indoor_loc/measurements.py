"""What sensors report. SI units and radians; `stamp` is the time of measurement in seconds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
"""x, y, z, w."""
RADIUS_PER_SIGMA = 1.51
"""A phone gives the accuracy of a fix as the radius that holds 68 %."""


@dataclass(frozen=True, slots=True)
class Range:
    """Distance from a tag to an anchor, or to the peer of that name. Wi-Fi may report a negative one."""

    stamp: float
    anchor: str
    distance: float
    sigma: float | None = None
    tag: str | None = None
    rssi: float | None = None


@dataclass(frozen=True, slots=True)
class RangeDifference:
    """TDoA: distance to `anchor` minus distance to `reference`."""

    stamp: float
    anchor: str
    reference: str
    difference: float
    tag: str | None = None


@dataclass(frozen=True, slots=True)
class Bearing:
    """Direction from an anchor towards the tag: anticlockwise from the anchor's facing, and upwards."""

    stamp: float
    anchor: str
    azimuth: float
    elevation: float | None = None
    tag: str | None = None


@dataclass(frozen=True, slots=True)
class GnssFix:
    """Latitude and longitude are WGS 84 degrees, as receivers give them."""

    stamp: float
    latitude: float
    longitude: float
    altitude: float | None = None
    sigma: float | None = None
    """Claimed, along each level axis."""
    hdop: float | None = None


@dataclass(frozen=True, slots=True)
class PoseFix:
    """Another estimator's pose of the body origin in the map frame, such as AMCL's."""

    stamp: float
    x: float
    y: float
    var_x: float
    cov_xy: float
    var_y: float
    yaw: float | None = None
    var_yaw: float | None = None


@dataclass(frozen=True, slots=True)
class Light:
    """Linear signal strength of one luminaire at the photodiode.

    A `weak` reading says only that the level is at most `rss`, a `saturated` one that it is at least that.
    """

    stamp: float
    luminaire: str
    rss: float
    sigma: float | None = None
    weak: bool = False
    saturated: bool = False


@dataclass(frozen=True, slots=True)
class Rssi:
    """Strength of a radio transmitter, in dBm. Its id need not be in the site."""

    stamp: float
    anchor: str
    rssi: float
    age: float = 0.0
    """Seconds before `stamp` at which it was really heard."""


@dataclass(frozen=True, slots=True)
class Imu:
    """Body-frame specific force (+9.81 on z at rest) and turn rates."""

    stamp: float
    acceleration: Vector
    angular_velocity: Vector
    orientation: Quaternion | None = None
    """Body to east-north-up, where the device provides it."""
    magnetic_field: Vector | None = None
    """In the body frame, in any one unit."""


@dataclass(frozen=True, slots=True)
class Odometry:
    """Mean body velocities over the interval that ends at `stamp`."""

    stamp: float
    vx: float
    wz: float
    vy: float = 0.0


@dataclass(frozen=True, slots=True)
class Step:
    """A walker's step, detected at `stamp`. One of no length says that the walker is standing."""

    stamp: float
    length: float
    heading: float
    """Of travel, anticlockwise from an axis that stays put but for drift."""
    from_east: bool = False
    """Whether that axis is east, as when a compass is in use."""


@dataclass(frozen=True, slots=True)
class Pressure:
    """A barometer's reading, in pascals."""

    stamp: float
    pressure: float


@dataclass(frozen=True, slots=True)
class OnFloor:
    """Tells an estimator which floor's plan and radio map hold from now on. `Storeyed` makes these."""

    stamp: float
    floor: int


@dataclass(frozen=True, slots=True)
class PoseHint:
    """An operator's guess of the pose, as from rviz. Later readings confirm or overrule it."""

    stamp: float
    x: float
    y: float
    yaw: float
    position_sigma: float
    yaw_sigma: float


@dataclass(frozen=True, slots=True)
class PeerPose:
    """Where another agent of the fleet says that its radio is, in the map frame."""

    stamp: float
    peer: str
    position: Vector
    velocity: Vector
    covariance: tuple[float, float, float, float, float, float]
    """Of x, y and yaw: the upper triangle, row by row."""
    var_z: float = 0.0
    yaw: float | None = None
    coasting: bool = False
    """Whether it is dead reckoning, so that its error stays and grows."""
    via: tuple[str, ...] = ()
    """The agents on whose poses this one rests. Empty when it comes from the peer's own sensors alone."""


@dataclass(frozen=True, slots=True)
class SharedRange:
    """A range that `peer` measured to `target`, passed on so that both ends can use it."""

    stamp: float
    peer: str
    target: str
    distance: float
    sigma: float | None = None


@dataclass(frozen=True, slots=True, eq=False)
class PeerError:
    """How the error of a peer's poses has moved on: error = transition @ previous error + noise.

    The entries are x, y, yaw, scale of speed, scale of turns and turn-rate bias.
    """

    serial: int
    """One more than that of the previous."""
    transition: NDArray[np.float64]
    noise: NDArray[np.float64]
    covariance: NDArray[np.float64]
    lasting: float
    """Sigma of a further error along x and y that the peer's own readings do not average away."""


@dataclass(frozen=True, slots=True)
class PeerRange:
    """A range joined with the pose of the peer at its far end. A fleet's `Agent` makes these."""

    stamp: float
    peer: str
    distance: float
    end: Vector
    error: PeerError
    end_variance: float = 0.0
    """Along any axis, on top of `error`, from the age of the pose."""
    var_z: float = 0.0
    age: float = 0.0
    """Seconds before `stamp` at which it was measured."""
    sigma: float | None = None
    tag: str | None = None
    relayed: bool = False
    """Whether the peer's pose rests on other agents'."""
    by_peer: bool = False
    """Whether it was the peer that measured it."""


Measurement = (
    Range
    | RangeDifference
    | Bearing
    | GnssFix
    | PoseFix
    | Light
    | Rssi
    | Imu
    | Odometry
    | Step
    | Pressure
    | OnFloor
    | PoseHint
    | PeerPose
    | SharedRange
    | PeerRange
)
