"""A lamp as the site file describes it."""

from collections.abc import Mapping
from dataclasses import dataclass

from indoor_loc.beams import Beam, Exponential
from indoor_loc.errors import InputError
from indoor_loc.measurements import Vector

DOWN: Vector = (0.0, 0.0, -1.0)


@dataclass(frozen=True)
class ModelError:
    """How far readings stray from the model: variance = (relative x RSS)^2 + absolute^2."""

    relative: float
    absolute: float = 0.0
    position: float = 0.0
    """Metres an axis: error that the lamps share. It looks like a move, so more lamps cannot cancel it."""


@dataclass(frozen=True)
class Luminaire:
    """RSS = gain cos(emission)^order cos(incidence) / distance^2, unless `beam` reshapes it."""

    position: Vector
    gain: float | None = None
    order: float | None = None
    frequency: float | None = None
    """Its tone, in Hz."""
    subcarriers: tuple[float, ...] = ()
    """Its OFDM subcarriers, in Hz. `frequency` then names the one used for positioning."""
    slot: int | None = None
    """Its place in a time-division frame, from 0."""
    axis: Vector = DOWN
    """Unit vector along its beam."""
    beam: Beam | None = None
    error: ModelError | None = None
    """Measured by `calibrate` at points left out of the fit."""

    @property
    def calibrated(self) -> bool:
        return self.gain is not None and (self.order is not None or isinstance(self.beam, Exponential))


def require_calibrated(luminaires: Mapping[str, Luminaire]) -> None:
    """Raises InputError naming every lamp whose RSS cannot be predicted."""
    if names := [name for name, luminaire in luminaires.items() if not luminaire.calibrated]:
        raise InputError(
            f"no gain and order for luminaire {', '.join(names)}: record a survey, run "
            "`indoor-loc calibrate SURVEY --out DIR` and use DIR/site.yaml; or leave it out of the site file"
        )
