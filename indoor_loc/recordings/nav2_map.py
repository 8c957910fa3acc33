"""The YAML file of a Nav2 occupancy map."""

from pathlib import Path

from indoor_loc.recordings.yaml_file import Entry, read_yaml


def read_map_fields(path: Path) -> dict[str, Entry]:
    return read_yaml(
        path, ("image", "resolution", "origin"), ("negate", "occupied_thresh", "free_thresh", "mode")
    )
