"""What the tracker assumes. The numbers depend on the platform and the radio, never on the site.

Units are metres, seconds and radians. docs/tracker.md has the equations in which they appear.
"""

import math
from dataclasses import dataclass, replace

from indoor_loc.robot import Platform
from indoor_loc.site import Radio


@dataclass(frozen=True, eq=False)
class Bias:
    """A Gauss-Markov error, which decorrelates with time and with distance travelled."""

    sigma: float
    time: float = math.inf
    distance: float = math.inf


@dataclass(frozen=True)
class Dynamics:
    """A platform's motion where no sensor measures it."""

    speed: float
    """Typical, along one axis."""
    least_speed: float
    """Assumed even after a long standstill, which may end at any time."""
    velocity_time: float
    """Correlation time of the velocity."""
    slope: float | None
    """Random walk of the height after one metre on the ground; None where the body flies."""
    tilt: float
    """Typical lean from upright."""
    most_tilt: float = math.pi
    """Beyond this lean the gyro is not believed, and the tilt is taken from gravity again."""
    speed_rise_time: float = 0.5
    """In which the assumed speed follows a higher one."""
    turn_rate: float = 1.0
    turn_time: float = 2.0
    """Correlation time of the turn rate."""


DYNAMICS: dict[Platform, Dynamics] = {
    "wheeled": Dynamics(speed=1.0, least_speed=0.12, velocity_time=12.0, slope=0.2, tilt=0.01, most_tilt=0.3),
    "pedestrian": Dynamics(speed=0.8, least_speed=0.6, velocity_time=3.0, slope=0.2, tilt=0.15),
    "free": Dynamics(speed=1.0, least_speed=0.25, velocity_time=6.0, slope=None, tilt=0.15),
}


@dataclass(frozen=True)
class DeadReckoning:
    """Errors of wheels or of steps. Random walks are given as the sigma after one unit."""

    scale: float
    """Sigma of the relative error of distances."""
    slip_per_metre: float
    slip_per_second: float
    veer_per_metre: float
    veer_per_radian: float
    scale_drift: float
    """Per second."""
    speed_noise: float
    """Of the latest speed, and in rad/s of the latest turn rate."""
    turn_scale: float = 0.03
    turn_bias: float = 0.005
    """Sigma, in rad/s."""
    axle: float = 0.05
    """Sigma of the place on the body at which the odometry is measured."""


WHEELS = DeadReckoning(
    scale=0.02,
    slip_per_metre=0.02,
    slip_per_second=0.002,
    veer_per_metre=0.01,
    veer_per_radian=0.03,
    scale_drift=1e-4,
    speed_noise=0.02,
)
STEPS = DeadReckoning(
    scale=0.15,
    slip_per_metre=0.2,
    slip_per_second=0.12,
    veer_per_metre=0.03,
    veer_per_radian=0.05,
    scale_drift=0.003,
    speed_noise=0.2,
)


@dataclass(frozen=True)
class Inertial:
    """A consumer MEMS unit. Noise and drift are random walks: the sigma after one second."""

    gyro_bias: float = 0.01
    gyro_noise: float = 0.002
    gyro_scale: float = 0.02
    accelerometer_bias: float = 0.4
    accelerometer_noise: float = 0.03
    drift: float = 0.01
    """Of each bias, as a share of its sigma."""
    ground_acceleration: float = 0.5
    """What a wheeled robot's manoeuvres add to gravity."""
    compass: float = 0.4
    """Sigma of a heading from east."""
    time_offset: float = 0.05
    """Sigma of the time by which odometry and IMU lead the position sensors."""


IMU = Inertial()


@dataclass(frozen=True)
class RadioErrors:
    """How one radio's ranges go wrong. The sizes are where learning starts."""

    min_noise: float
    """White noise is not learnt to be less: what a radio smooths away between readings is still there."""
    offset: Bias
    """Antenna and circuit delay that all anchors share."""
    anchor_bias: Bias
    """Each anchor's own delay, and each tag's."""
    multipath: Bias
    """The bias of one link in line of sight."""
    unlearnt: float
    """Sigma of a short, clear range with its biases in it, for a search that has no states for them."""
    clear_distance: float
    """Mean distance that a signal travels before something blocks it."""
    excess: float
    """Typical NLOS bias of a mildly blocked link, close to the anchor."""
    excess_per_metre: float
    evidence_time: float
    """Time in which a link gives one independent opinion on which hypothesis is right."""
    nlos_share: float = 0.2
    """Share of the links that are blocked, close to the anchor."""
    spike_share: float = 0.2
    """Share of the readings that come by a longer path just once."""
    scale: Bias = Bias(0.008)
    """Relative. A looser one would soak up the errors of an IMU or of the motion model."""
    ruled_scale: float = 0.04
    """Its sigma where odometry measures it."""
    nlos_persistence: float = 0.9
    """Probability that a link whose bias was seen to jump up is still blocked."""
    nlos_lasting: float = 6.0
    """How many times further an NLOS bias lasts than multipath."""


_DRIFT = 7200.0
"""Correlation time of a delay, which drifts with temperature."""
_UWB = RadioErrors(
    min_noise=0.05,
    offset=Bias(0.16),
    anchor_bias=Bias(0.045, _DRIFT),
    multipath=Bias(0.09, 20.0, 0.3),
    unlearnt=0.26,
    clear_distance=math.inf,
    excess=0.14,
    excess_per_metre=0.003,
    evidence_time=0.5,
)
_WIFI = RadioErrors(
    min_noise=0.35,
    offset=Bias(1.4),
    anchor_bias=Bias(0.25, _DRIFT),
    multipath=Bias(0.45, 40.0, 2.0),
    unlearnt=2.0,
    clear_distance=10.0,
    excess=0.4,
    excess_per_metre=0.07,
    evidence_time=3.0,
    nlos_share=0.05,
    ruled_scale=0.01,
    nlos_persistence=0.0,
)
_BLE = replace(_WIFI, clear_distance=6.0, excess=1.0, multipath=Bias(0.8, 40.0, 2.0), unlearnt=1.0)
RADIOS: dict[Radio, RadioErrors] = {"uwb": _UWB, "mmwave": _UWB, "wifi": _WIFI, "ble": _BLE}

# The anchors' common clock adds its errors to each link's, and a jump in a pair may be either end's.
_SYNCHRONISED = replace(_UWB, multipath=Bias(0.13, 40.0, 0.25), excess=0.15, nlos_persistence=0.0)
TDOA_RADIOS: dict[Radio, RadioErrors] = RADIOS | {"uwb": _SYNCHRONISED, "mmwave": _SYNCHRONISED}


@dataclass(frozen=True)
class LightErrors:
    common_gain: Bias = Bias(0.05, 3600.0)
    lamp_gain: Bias = Bias(0.02, 3600.0)
    mount_tilt: Bias = Bias(0.02)
    beam: Bias = Bias(1.0, 60.0, 1.5)
    """In units of each lamp's model error, as is `min_noise`."""
    min_noise: float = 0.2
    shaded_share: float = 0.15
    shades: tuple[float, ...] = 0.15, 0.4, 0.8
    """Shares of the light that something in the way takes."""
    shade_time: float = 6.0
    evidence_time: float = 0.5


LIGHT = LightErrors()


@dataclass(frozen=True)
class BearingErrors:
    mounting: Bias = Bias(math.radians(3))
    compression: Bias = Bias(0.3)
    """About a half: 0 is an array that reports the azimuth, and 1 one that reports its sine."""
    multipath: Bias = Bias(math.radians(8), 120.0, 2.0)
    near_reflectors: float = 2.0
    """Distance within which reflections from the tag's carrier outweigh the room's."""
    noise: float = math.radians(9)
    """Scale of a Student's t distribution, for the readings of one second together."""
    learning_speed: float = 0.5
    """Speed at which the mounting gets half of its Kalman step."""


BEARINGS = BearingErrors()


@dataclass(frozen=True)
class FixErrors:
    """A position from GNSS or from another estimator. Sigmas are in units of the one that it claims."""

    bias: Bias
    noise: float
    evidence_time: float


FIXES = FixErrors(Bias(0.9, 10.0, 5.0), noise=0.5, evidence_time=0.5)
SCANS = replace(FIXES, bias=Bias(0.45, 300.0), noise=0.6)
"""Fixes from a radio map. The bias is in units of the map's mean error, or of the claim if that is more."""
GNSS = FixErrors(Bias(1.0, 60.0, 100.0), noise=0.25, evidence_time=5.0)


@dataclass(frozen=True)
class Learning:
    prior_count: float = 7.0
    """Independent samples that a starting size is worth."""
    memory: float = 100.0
    """Independent samples after which a learnt size has forgotten its past."""
    noise_memory: float = 500.0
    """Likewise for white noise, in readings. Much less, and it would explain the lag of a manoeuvre."""
    interval: float = 0.4
    """Between refits of the priors of the biases."""
    most_growth: float = 2.0
    """Multipath and range scale are learnt to be at most this many times their starting size."""
    nlos_odds: tuple[float, float] = 0.2, 10.0
    """The odds of a blocked link are learnt between these multiples of the usual."""
    wild_share: float = 0.005
    """Share of the readings that mean nothing."""
    outlier_gate: float = 3.5
    """Sigmas."""
    jump_gate: float = 3.0
    """Sigmas, twice running, after which a link's bias is taken to have jumped."""
    recent: float = 3.0
    """Time over which corrections are tested for whiteness, and speed is averaged."""
    recent_readings: float = 5.0
    """Over which the rate of outliers is averaged."""
    active_time: float = 30.0
    """Silence after which a source's biases are marginalised."""


LEARNING = Learning()


@dataclass(frozen=True)
class Adaptation:
    """Of the process noise of wheels and steps, by a whiteness statistic that is 1 on average."""

    tolerated: float = 1.5
    slipping: float = 2.0
    """From here on, a hypothesis that does without them runs too."""
    rate: float = 0.15
    """Of the log of the noise, per second and per unit of the statistic."""
    most_gain: float = 100.0


ADAPTATION = Adaptation()


@dataclass(frozen=True)
class GaussianSum:
    """Log-weights are in nats."""

    prune_below: float = 12.0
    bias_evidence: float = 0.25
    """A link's bias outlasts its readings, so its prior counts for this share of a reading."""
    branch_cost: float = 6.0
    """A new hypothesis starts this far below the best."""
    search_margin: float = 11.0
    """How much better than the best hypothesis a place must explain the latest readings."""
    search_interval: float = 5.0
    search_window: float = 2.5
    """Age up to which a reading takes part in a search."""
    start_sigma: float = 0.5
    """A start this loose lets the filter work out for itself how position and biases trade off."""
    suspect_outlier_rate: float = 0.4
    """From here on, the search is urgent, and wheels or steps are in doubt."""


MIXTURE = GaussianSum()


@dataclass(frozen=True)
class RoomShape:
    overhead: float = 1.5
    """Sources above this height are taken to be near the ceiling."""
    flatness: float = 0.1
    """Sources are in one plane when they stray from it by less than this share of their extent."""
    tolerance: float = 0.1
    """Of a floor or a ceiling that is known."""
    margin: float = 1.0
    """Beyond the sources, where it is not."""


ROOM = RoomShape()


@dataclass(frozen=True)
class Output:
    inflation: float = 2.5
    """The variance of the position grows by this times the outlier rate."""
    kidnapping: float = 1.0
    """Sigma that is added as the outlier rate goes from a half to one."""
    lost_outlier_rate: float = 0.85
    tilt: float = 0.05
    """Sigma of a wheeled robot's roll and pitch without an IMU."""
    vaguest_yaw: float = 0.7
    """A heading with a larger sigma is unknown."""


OUTPUT = Output()
