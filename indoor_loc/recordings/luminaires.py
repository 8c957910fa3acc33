"""The `luminaires:` entries of the site file."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from indoor_loc.light.luminaire import Luminaire
from indoor_loc.recordings.yaml_file import Entry

_OPTIONAL: dict[str, Callable[[Entry], Any]] = {
    "gain": Entry.positive,
    "order": Entry.number,
    "frequency": Entry.positive,
    "subcarriers": lambda entry: tuple(item.positive() for item in entry.sequence()),
    "slot": Entry.whole_number,
}


def read_luminaire(entry: Entry) -> Luminaire:
    fields = entry.fields(["position"], list(_OPTIONAL))
    position = fields.pop("position").vector()
    return Luminaire(position, **{name: _OPTIONAL[name](value) for name, value in fields.items()})


def luminaire_fields(luminaire: Luminaire) -> dict[str, Any]:
    return {**asdict(luminaire), "subcarriers": tuple(luminaire.subcarriers) or None}
