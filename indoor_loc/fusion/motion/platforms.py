"""What is assumed about each kind of platform before anything has been learnt."""

from dataclasses import dataclass

from indoor_loc.robot import Platform


@dataclass(frozen=True)
class Agility:
    speed: float
    """Typical, in m/s."""
    speed_change: float
    """Typical change of velocity in a second, in m/s."""
    turn_rate_change: float
    """Typical change of turn rate in a second, in rad/s."""
    height_drift: float | None
    """Typical change of height in a second, in m; None where the body flies."""


AGILITY: dict[Platform, Agility] = {
    "wheeled": Agility(speed=1.0, speed_change=0.5, turn_rate_change=0.7, height_drift=0.005),
    "pedestrian": Agility(speed=0.8, speed_change=0.3, turn_rate_change=1.5, height_drift=0.03),
    "free": Agility(speed=1.0, speed_change=0.7, turn_rate_change=1.0, height_drift=None),
}
