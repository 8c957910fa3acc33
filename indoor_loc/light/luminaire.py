"""A lamp as the site file describes it."""

from dataclasses import dataclass

from indoor_loc.measurements import Vector


@dataclass(frozen=True)
class Luminaire:
    """Points straight down. RSS = gain cos(emission)^order cos(incidence) / distance^2."""

    position: Vector
    gain: float | None = None
    order: float | None = None
    frequency: float | None = None
    """Its tone, in Hz."""
    subcarriers: tuple[float, ...] = ()
    """Its OFDM subcarriers, in Hz. `frequency` then names the one used for positioning."""
    slot: int | None = None
    """Its place in a time-division frame, from 0."""
