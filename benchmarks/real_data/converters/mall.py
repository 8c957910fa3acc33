"""Indoor Location Competition 2.0, site 1, floor F1: phone traces and the outlines of a mall's shops."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from benchmarks.real_data.converters.mall_split import SURVEYS, WALKS
from benchmarks.real_data.data_set import DataSet, Plan, Runs, recording_of
from benchmarks.real_data.download import Download, Folder, content, github
from indoor_loc.commissioning.true_poses import truth_of
from indoor_loc.estimate import Array
from indoor_loc.measurements import Imu
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording
from indoor_loc.robot import Robot
from indoor_loc.site import Site

RESOLUTION = 0.2
_FREE, _CLOSED = 254, 0


def convert(folder: Folder) -> Runs:
    # Every floor has files of the same names, so a trace shows which are this floor's.
    floor = folder.find(f"{WALKS[0]}.txt").parents[1]
    surveys = [_trace(folder, name) for name in SURVEYS]
    return Runs(walks(folder), surveys, _plan(floor))


def walks(folder: Folder) -> dict[str, Recording]:
    return {name: _trace(folder, name) for name in WALKS}


def _trace(folder: Folder, name: str) -> Recording:
    """The heading comes from the phone's own attitude, so its raw magnetometer is left out."""
    trace = open_recording(folder.find(f"{name}.txt"))
    readings = (replace(r, magnetic_field=None) if isinstance(r, Imu) else r for r in trace.readings())
    return recording_of(Site(), Robot("pedestrian", 1.2), readings, truth_of(trace))


def _plan(floor: Path) -> Plan:
    """The first shape is the floor's outline and spans the map. The others are closed to walkers."""
    size = json.loads(content(floor / "floor_info.json"))["map_info"]
    features = json.loads(content(floor / "geojson_map.json"))["features"]
    outline, *shops = (_rings(feature["geometry"]) for feature in features)
    corners = np.vstack(outline)
    cells = np.array([size["width"], size["height"]]) / RESOLUTION
    image = Image.new("L", (math.ceil(cells[0]), math.ceil(cells[1])), _CLOSED)
    pen = ImageDraw.Draw(image)
    for rings, shade in (outline, _FREE), *((shop, _CLOSED) for shop in shops):
        for ring in rings:
            pen.polygon(
                ((ring - corners.min(axis=0)) / np.ptp(corners, axis=0) * cells).ravel().tolist(), shade
            )
    return Plan(ImageOps.flip(image), RESOLUTION)


def _rings(geometry: dict[str, Any]) -> list[Array]:
    """The outer ring of each polygon, in degrees."""
    polygons = geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]
    return [np.array(polygon[0]) for polygon in polygons]


_SOURCE = github(
    "location-competition/indoor-location-competition-20",
    "8ab177cd7be2700442714b7d13fa452bedc685f5",
    "data/site1/F1",
)
_TITLE = f"Hangzhou mall, {len(WALKS)} walks, calibrated on {len(SURVEYS)} others"
DATA_SET = DataSet(_TITLE, "Steps, Wi-Fi, floor plan", Download("ilc2020_site1_f1", _SOURCE), convert)
