"""What is assumed about each kind of platform before anything has been learnt."""

from dataclasses import dataclass

from indoor_loc.robot import Platform


@dataclass(frozen=True)
class Agility:
    speed: float
    """Typical, in m/s."""
    least_speed: float
    """Assumed even after a long standstill, which may end at any time."""
    velocity_memory: float
    """Seconds for which a velocity typically lasts."""
    turn_rate: float
    height_drift: float | None
    """Typical change of height in a second, in m; None where the body flies."""


AGILITY: dict[Platform, Agility] = {
    "wheeled": Agility(speed=1.0, least_speed=0.25, velocity_memory=5.0, turn_rate=0.7, height_drift=0.005),
    "pedestrian": Agility(speed=0.8, least_speed=0.2, velocity_memory=8.0, turn_rate=1.5, height_drift=0.03),
    "free": Agility(speed=1.0, least_speed=0.2, velocity_memory=6.0, turn_rate=1.0, height_drift=None),
}
