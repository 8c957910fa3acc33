"""What the published methods assume about radios and platforms, in place of tuning."""

from dataclasses import dataclass

from indoor_loc.robot import Platform
from indoor_loc.site import Radio


@dataclass(frozen=True)
class RangeErrors:
    noise: float
    """Metres of scatter from one reading to the next."""
    bias: float
    """Metres of error that averaging does not remove."""
    bias_per_metre: float = 0.0
    """Longer paths cross more walls."""


@dataclass(frozen=True)
class Agility:
    speed: float
    """Typical, in m/s."""
    acceleration_density: float
    """m^2/s^3, for constant-velocity models."""
    jerk_density: float
    """m^2/s^5, for constant-acceleration models."""

    def staleness(self, age: float) -> float:
        """The variance that motion adds to a range in `age` seconds."""
        return (self.speed * age) ** 2 / 2


_UWB, _WIFI = RangeErrors(noise=0.1, bias=0.15), RangeErrors(noise=1.2, bias=1.2, bias_per_metre=0.25)
RANGE_ERRORS: dict[Radio, RangeErrors] = {"uwb": _UWB, "mmwave": _UWB, "wifi": _WIFI, "ble": _WIFI}

AGILITY: dict[Platform, Agility] = {
    "wheeled": Agility(0.5, 0.2, 0.5),
    "pedestrian": Agility(1.0, 0.3, 0.5),
    "free": Agility(1.0, 1.0, 4.0),
}

START_SPEED = 2.0
START_ACCELERATION = 2.0
GATE = 5.0
"""A filter skips a reading that is more standard deviations than this from its prediction."""
MAX_GAP = 5.0
"""Seconds of silence after which a filter starts afresh."""
