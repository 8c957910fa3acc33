"""A radio map as a NumPy archive of plain arrays, one of which is a JSON header."""

import io
import json
import zipfile
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.models.fingerprint.bayes import Bayes
from indoor_loc.models.fingerprint.blend import Blend
from indoor_loc.models.fingerprint.knn import Knn
from indoor_loc.models.fingerprint.network import Network
from indoor_loc.models.fingerprint.path_loss import PathLoss
from indoor_loc.models.fingerprint.radio_map import Accuracy, Model, RadioMap
from indoor_loc.models.fingerprint.scans import Scan

VERSION = 2
"""Version 1 had no `blend`, `floor_sharpness` or `familiar`, and is read as it is."""
FILE_NAME = "radio_map.npz"
MATCHERS: dict[str, Any] = {
    "bayes": Bayes,
    "knn": Knn,
    "network": Network,
    "path_loss": PathLoss,
    "blend": Blend,
}

MAX_BYTES = 2_000_000_000

_LARGEST, _MOST_FLOORS, _MOST_CELLS = 1e9, 999, 5e6
_LONGEST_REACH = 20
"""Steps of the grid. Calibration uses six at most."""


def radio_map_bytes(radio_map: RadioMap) -> bytes:
    header = {
        "version": VERSION,
        "transmitters": radio_map.transmitters,
        "has_floors": radio_map.has_floors,
        "method": radio_map.method,
        "models": {name: asdict(model.accuracy) for name, model in radio_map.models.items()},
    }
    arrays: dict[str, Any] = {
        f"{name}.{field.name}": getattr(model.matcher, field.name)
        for name, model in radio_map.models.items()
        for field in fields(MATCHERS[name])
        if field.name not in MATCHERS  # The blend's parts are stored once, as models of their own.
    }
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez_compressed(buffer := io.BytesIO(), header=text, positions=radio_map.positions, **arrays)
    return buffer.getvalue()


def read_radio_map(path: Path) -> RadioMap:
    try:
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_BYTES:
                raise InputError(f"{path} unpacks to over the limit of {MAX_BYTES:,} bytes")
            header = json.loads(arrays["header"].tobytes())
            if (version := header["version"]) in (1, VERSION):
                return _tried(_radio_map(header, arrays))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except Exception:  # Damage shows in zipfile, NumPy and the matchers as almost any kind.
        raise InputError(f"{path} is damaged, or is not a radio map; make one with calibrate") from None
    raise InputError(f"{path} is a radio map of version {version}, but this release reads up to {VERSION}")


def _radio_map(header: dict[str, Any], arrays: Any) -> RadioMap:
    models: dict[str, Model] = {}
    for name in sorted(header["models"], key=lambda name: name == "blend"):
        matcher = _blend(arrays, models) if name == "blend" else _matcher(name, arrays)
        models[name] = Model(matcher, Accuracy(**header["models"][name]))
    for model in models.values():
        accuracy = model.accuracy
        _require(np.abs(astuple(accuracy)) < _LARGEST, accuracy.spread_gain >= 0)
        _require(min(accuracy.variance, accuracy.correlation_time, accuracy.floor_sharpness) > 1 / _LARGEST)
    transmitters, positions = tuple(header["transmitters"]), arrays["positions"]
    _require([isinstance(name, str) for name in transmitters], np.abs(positions) < _LARGEST)
    return RadioMap(transmitters, positions, header["has_floors"], models, header["method"])


def _matcher(name: str, arrays: Any) -> Any:
    values = {field.name: arrays[f"{name}.{field.name}"] for field in fields(MATCHERS[name])}
    for key, value in values.items():
        _require((np.abs(value) < _LARGEST) | (np.isnan(value) & (key == "levels")))
    # These set the sizes of tables, so they are checked before any is built.
    _require(np.abs(values["floors"]) <= _MOST_FLOORS)
    if "radios" in values:
        _require(values["radios"] < values["radios"].size)
    if "step" in values:
        cells = (np.ptp(values["places"], axis=0) + 2 * values["reach"]) / max(values["step"], 1 / _LARGEST)
        _require(np.prod(cells + 1) < _MOST_CELLS, values["reach"] <= _LONGEST_REACH * values["step"])
    return MATCHERS[name](*(value if value.ndim else value.item() for value in values.values()))


def _blend(arrays: Any, models: dict[str, Any]) -> Blend:
    bandwidth, usual_distance = (arrays[f"blend.{name}"].item() for name in ("bandwidth", "usual_distance"))
    _require(0 <= bandwidth < _LARGEST, 1 / _LARGEST < usual_distance < _LARGEST)
    return Blend(models["bayes"].matcher, models["knn"].matcher, bandwidth, usual_distance)


def _tried(radio_map: RadioMap) -> RadioMap:
    """Also builds the matcher's tables now, so that the first live scan is not held up."""
    scan = Scan(0.0, 0.0, dict.fromkeys(radio_map.transmitters, -70.0), interval=1.0)
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        fix = radio_map.locate(scan)
        _require(fix and np.isfinite(radio_map.log_likelihood(scan, radio_map.positions[:1])))
    return radio_map


def _require(*conditions: Any) -> None:
    if not all(map(np.all, conditions)):
        raise ValueError
