"""A radio map as a NumPy archive of plain arrays, one of which is a JSON header."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from indoor_loc.errors import InputError
from indoor_loc.fingerprint.bayes import Bayes
from indoor_loc.fingerprint.knn import Knn
from indoor_loc.fingerprint.network import Network
from indoor_loc.fingerprint.path_loss import PathLoss
from indoor_loc.fingerprint.radio_map import Accuracy, Model, RadioMap

VERSION = 1
FILE_NAME = "radio_map.npz"
MATCHERS: dict[str, Any] = {"bayes": Bayes, "knn": Knn, "network": Network, "path_loss": PathLoss}

_DAMAGE = (ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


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
    }
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez_compressed(buffer := io.BytesIO(), header=text, positions=radio_map.positions, **arrays)
    return buffer.getvalue()


def read_radio_map(path: Path) -> RadioMap:
    try:
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            if (version := header["version"]) == VERSION:
                return _radio_map(header, arrays)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except _DAMAGE:
        raise InputError(f"{path} is damaged, or is not a radio map; make one with calibrate") from None
    raise InputError(f"{path} is a radio map of version {version}, but this release reads version {VERSION}")


def _radio_map(header: dict[str, Any], arrays: Any) -> RadioMap:
    models = {}
    for name, accuracy in header["models"].items():
        values = (arrays[f"{name}.{field.name}"] for field in fields(MATCHERS[name]))
        matcher = MATCHERS[name](*(value if value.ndim else value.item() for value in values))
        models[name] = Model(matcher, Accuracy(**accuracy))
    transmitters, method = tuple(header["transmitters"]), header["method"]
    # Also builds the matcher's tables now, so that the first live scan is not held up.
    models[method].matcher.match(np.full((1, len(transmitters)), -70, np.float32))
    return RadioMap(transmitters, arrays["positions"], header["has_floors"], models, method)
