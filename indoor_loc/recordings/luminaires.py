"""The `luminaires:` entries of the site file."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from indoor_loc.beams import Beam, Exponential, Halo, Profile, order_of
from indoor_loc.luminaire import DOWN, Luminaire, ModelError
from indoor_loc.measurements import Vector
from indoor_loc.recordings.yaml_file import Entry


def _not_negative(entry: Entry) -> float:
    if (value := entry.number()) < 0:
        entry.fail(f"must be 0 or more, not {value:g}")
    return value


def _acute(entry: Entry) -> float:
    if not 1e-3 <= (angle := entry.angle()) < math.pi / 2:
        entry.fail(f"must be between 0.001 and pi/2 radians, not {angle:g}")
    return angle


def _axis(entry: Entry) -> Vector:
    x, y, z = entry.vector()
    if not (length := math.hypot(x, y, z)):
        entry.fail("must be a direction, such as [0, 0, -1]")
    return (x, y, z) if math.isclose(length, 1.0) else (x / length, y / length, z / length)


def _error(entry: Entry) -> ModelError:
    fields = entry.fields(["relative"], ["absolute", "position"])
    return ModelError(fields.pop("relative").positive(), **{k: _not_negative(v) for k, v in fields.items()})


def _exponential(entry: Entry) -> Exponential:
    fields = entry.fields(["half_angle", "shape"])
    fields["half_angle"].positive()
    return Exponential(fields["half_angle"].angle(), fields["shape"].positive())


def _halo(entry: Entry) -> Halo:
    fields = entry.fields(["inner", "outer", "amplitude"], ["skew"])
    skew = fields["skew"].number() if "skew" in fields else 0.0
    halo = Halo(_not_negative(fields["inner"]), _acute(fields["outer"]), fields["amplitude"].number(), skew)
    if halo.inner >= halo.outer or abs(skew) >= 1:
        entry.fail("`inner` must be less than `outer`, and `skew` between -1 and 1")
    return halo


def _profile(entry: Entry) -> Profile:
    fields = entry.fields(["angles", "factors"])
    angles = tuple(item.angle() for item in fields["angles"].sequence())
    factors = tuple(item.positive() for item in fields["factors"].sequence())
    if len(angles) < 2 or len(angles) != len(factors) or list(angles) != sorted(set(angles)):
        entry.fail("needs two or more increasing angles, and one factor for each")
    return Profile(angles, factors)


_OPTIONAL: dict[str, Callable[[Entry], Any]] = {
    "gain": Entry.positive,
    "order": _not_negative,
    "frequency": Entry.positive,
    "subcarriers": lambda entry: tuple(item.positive() for item in entry.sequence()),
    "slot": Entry.whole_number,
    "axis": _axis,
    "error": _error,
}
_BEAMS: dict[str, Callable[[Entry], Beam]] = {"exponential": _exponential, "halo": _halo, "profile": _profile}


def read_luminaire(entry: Entry) -> Luminaire:
    fields = entry.fields(["position"], [*_OPTIONAL, *_BEAMS, "half_angle"])
    values = {name: read(fields[name]) for name, read in _OPTIONAL.items() if name in fields}
    if "half_angle" in fields:
        if "order" in fields:
            entry.fail("give `order` or `half_angle`, not both")
        values["order"] = order_of(_acute(fields["half_angle"]))
    beams = [read(fields[name]) for name, read in _BEAMS.items() if name in fields]
    if len(beams) > 1:
        entry.fail(f"give only one of {', '.join(_BEAMS)}")
    return Luminaire(fields["position"].vector(), beam=beams[0] if beams else None, **values)


def luminaire_fields(luminaire: Luminaire) -> dict[str, Any]:
    fields = asdict(luminaire)
    if beam := fields.pop("beam"):
        fields[type(luminaire.beam).__name__.lower()] = beam
    axis = None if luminaire.axis == DOWN else luminaire.axis
    return {**fields, "subcarriers": tuple(luminaire.subcarriers) or None, "axis": axis}
