"""Opens a recording, whatever its format."""

from dataclasses import replace
from pathlib import Path

from indoor_loc.errors import InputError
from indoor_loc.estimators.floors.finder import has_floors
from indoor_loc.measurements import Pressure
from indoor_loc.recordings.bags.detection import is_bag, require_rosbags
from indoor_loc.recordings.datum import with_datum
from indoor_loc.recordings.folder import read_folder
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.single_file import read_single_file
from indoor_loc.recordings.truth_source import TruthSource
from indoor_loc.site import Datum

MAX_HEIGHT_DIFFERENCE = 25.0


def open_recording(
    path: Path,
    site: Path | None = None,
    robot: Path | None = None,
    origin: Datum | None = None,
    mapping: Path | None = None,
    truth: str | None = None,
    most_truth: int | None = None,
    amcl: bool = False,
) -> Recording:
    """`site` and `robot` stand in for the recording's own files. Show the result's `notices` to the user.

    `origin` serves where the site has none, so that several phone logs can share a frame.
    `mapping` is for bags. `truth` names a file, or a bag's topic. Truth with more than `most_truth` rows
    is thinned evenly. With `amcl`, a bag's amcl_pose gives the external poses if no other topic does.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if is_bag(path):
        require_rosbags()
        from indoor_loc.recordings.bags.reading import read_bag

        recording = read_bag(path, site, robot, mapping, truth, most_truth, amcl)
    elif mapping:
        raise InputError(f"{path} is not a bag, so --mapping does not apply")
    else:
        recording = (
            read_folder(path, site, robot, most_truth)
            if path.is_dir()
            else read_single_file(path, site, robot, origin)
        )
        recording = _with_truth(recording, Path(truth), most_truth) if truth else recording
    recording = with_datum(recording)
    return replace(
        recording, notices=(*recording.notices, *_check_height(recording), *_check_barometer(recording))
    )


def _with_truth(recording: Recording, path: Path, most_rows: int | None) -> Recording:
    truth, notices = TruthSource(most_rows=most_rows).read_file(
        path, level=recording.robot.height is not None
    )
    return replace(
        recording, truth=truth, notices=(*recording.notices, *notices), files=(*recording.files, path)
    )


def _check_barometer(recording: Recording) -> list[str]:
    site = recording.site
    # A survey's floors are in its truth, and those of its site are yet to come.
    has_own = recording.truth is not None and recording.truth.floors is not None and not site.radio_map
    if Pressure not in recording.kinds or has_floors(site) or has_own:
        return []
    return ["the barometer is not used, since the site has no `floors` and no radio map of several"]


def _check_height(recording: Recording) -> list[str]:
    site, height = recording.site, recording.robot.height
    mounted = [a.position[2] for a in site.anchors.values()] + [
        m.position[2] for m in site.luminaires.values()
    ]
    if height is None or not mounted or min(abs(z - height) for z in mounted) < MAX_HEIGHT_DIFFERENCE:
        return []
    return [f"the robot's height of {height:g} m is far from all that the site lists; are both in metres?"]
