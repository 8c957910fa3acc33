"""Opens a recording, whatever its format."""

from dataclasses import replace
from pathlib import Path

from indoor_loc.errors import InputError
from indoor_loc.recordings.folder import read_folder
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.single_file import read_single_file

MAX_HEIGHT_DIFFERENCE = 25.0


def open_recording(
    path: Path, site: Path | None = None, robot: Path | None = None, origin: tuple[float, float] | None = None
) -> Recording:
    """`site` and `robot` stand in for the recording's own files. Show the result's `notices` to the user.

    `origin` serves where the site has none, so that several phone logs can share a frame.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist")
    recording = (
        read_folder(path, site, robot) if path.is_dir() else read_single_file(path, site, robot, origin)
    )
    return replace(recording, notices=(*recording.notices, *_check_height(recording)))


def _check_height(recording: Recording) -> list[str]:
    site, height = recording.site, recording.robot.height
    mounted = [a.position[2] for a in site.anchors.values()] + [
        m.position[2] for m in site.luminaires.values()
    ]
    if height is None or not mounted or min(abs(z - height) for z in mounted) < MAX_HEIGHT_DIFFERENCE:
        return []
    return [f"the robot's height of {height:g} m is far from all that the site lists; are both in metres?"]
