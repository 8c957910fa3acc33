"""`indoor-loc survey`."""

import argparse
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from indoor_loc.cli.findings import print_findings
from indoor_loc.cli.options import add_recording_options, print_notices, with_stand_in
from indoor_loc.cli.results import REPORT
from indoor_loc.commissioning.check import diagnoses
from indoor_loc.commissioning.corrected import corrected
from indoor_loc.commissioning.one_storey import on_one_storey
from indoor_loc.commissioning.survey.external_poses import survey_external, survey_known
from indoor_loc.commissioning.survey.findings import Findings
from indoor_loc.commissioning.survey.pairs import read_pairs
from indoor_loc.commissioning.survey.priors import Priors
from indoor_loc.commissioning.survey.satellites import survey_gnss
from indoor_loc.commissioning.survey.survey import survey_drive, survey_pairs
from indoor_loc.commissioning.unlisted import Unlisted
from indoor_loc.errors import InputError
from indoor_loc.estimate import Array, Finding
from indoor_loc.evaluation.site_report import Paths, SiteReport
from indoor_loc.evaluation.verdict import Verdict, of_findings
from indoor_loc.measurements import GnssFix, Odometry, PoseFix
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.output import refuse_overwrite, require_folder
from indoor_loc.recordings.radio_map_file import FILE_NAME
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.site_file import RADIOS, TABLE_SUFFIXES, read_site, site_files, write_site
from indoor_loc.site import Site, raised

SURVEYS = {"truth": survey_known, "external": survey_external, "gnss": survey_gnss, "odometry": survey_drive}
SITE_NAMES = ("site.yaml", "site.yml", "anchors.csv")
MAX_HEIGHT = 1e4
OWN_FRAME = (
    "This site has a frame of its own, which is not that of any map: {frame}. For a map's frame, survey "
    "a drive with that map's poses (amcl_pose, external_pose or --truth), or list two anchors measured in it."
)
AT_ODDS = (
    "Most of the listed anchors are not where the ranges put them, so the site file may have another frame "
    "than {frame}. They are kept as listed, and any others are in that frame. Do not use the two together."
)


@dataclass(frozen=True)
class _Survey:
    listed: Site
    found: Findings
    notices: Sequence[str]
    faults: Sequence[Finding] = ()
    paths: Sequence[Array] = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="INPUT", help="a recording, or a CSV table of anchor, other, range")
    add("--out", type=Path, required=True, metavar="DIR", help="for site.yaml and the report")
    add_recording_options(parser)
    add("--poses", choices=SURVEYS, help="where the drive's poses come from (default: the first available)")
    add("--height", type=_height, action="append", default=[], metavar="[ID=]M", help="of one anchor or all")
    add(
        "--frame", nargs="+", default=[], metavar="ID", help="anchors at the origin, along x, and to the left"
    )
    add("--radio", choices=RADIOS, help="of the anchors to survey (default: as listed, or uwb)")


def run(arguments: argparse.Namespace) -> int:
    """Returns 1 if the site was written but an anchor was not determined."""
    if len(arguments.frame) not in (0, 2, 3) or len(set(arguments.frame)) < len(arguments.frame):
        raise InputError("--frame takes two or three different anchors")
    require_folder(arguments.out)
    is_table = arguments.source.suffix.lower() in TABLE_SUFFIXES
    output = arguments.out / "site.yaml"
    outputs = [output, arguments.out / FILE_NAME, report := arguments.out / REPORT]
    survey = _from_table(arguments, outputs) if is_table else _from_recording(arguments, outputs)
    found = survey.found
    warning = (OWN_FRAME if found.own_frame else AT_ODDS * found.at_odds).format(frame=found.frame)
    write_site(found.site, output, warning)
    _report(arguments.source.resolve().name, survey, warning).write(report)
    print(*_table(found), f"frame: {found.frame}", *found.notes, f"wrote {output} and {report}", sep="\n")
    for name, why in found.undetermined.items():
        print(f"not determined: {name}: {why}", file=sys.stderr)
    if warning:
        print(f"warning: {warning}", file=sys.stderr)
    return int(bool(found.undetermined))


def _report(name: str, survey: _Survey, warning: str) -> SiteReport:
    found = survey.found
    remarks = [*(f"{anchor}: {why}." for anchor, why in found.undetermined.items()), warning]
    remarks += [f"{note[:1].upper()}{note[1:]}." for note in found.notes]
    placed, heard = len(found.spreads), len(found.spreads) + len(found.undetermined)
    if survey.faults:
        verdict = of_findings(survey.faults, remarks)
    elif found.undetermined:
        verdict = Verdict("doubt", f"{placed} of {heard} anchors were determined", remarks)
    else:
        verdict = Verdict("good", f"All {placed} anchors were determined", remarks)
    site = replace(found.site, map=None, radio_map=None) if found.own_frame else found.site
    disputed = {anchor: replace(site.anchors[anchor], position=at) for anchor, at in found.disputed.items()}
    return SiteReport(
        name,
        summary=f"A survey of anchors. Frame: {found.frame}.",
        verdict=verdict,
        listed=survey.listed,
        found=replace(site, anchors={**site.anchors, **disputed}),
        paths=survey.paths,
        notices=survey.notices,
        sigmas={anchor: spread.position for anchor, spread in found.spreads.items()},
        undetermined=list(found.undetermined),
    )


def _height(text: str) -> tuple[str, float]:
    name, _, metres = text.rpartition("=")
    try:
        height = float(metres)
    except ValueError:
        height = math.nan
    if not abs(height) < MAX_HEIGHT:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 2.4 or A1=2.4, in metres")
    return name, height


def _priors(arguments: argparse.Namespace, site: Site) -> Priors:
    heights = dict(arguments.height)
    radios = Counter(anchor.radio for anchor in (site.unplaced or site.anchors).values())
    height = heights.pop("", None)
    radio = arguments.radio or (radios.most_common(1)[0][0] if radios else "uwb")
    return Priors(site, radio, heights, height, arguments.frame)


def _from_table(arguments: argparse.Namespace, outputs: list[Path]) -> _Survey:
    if arguments.poses or arguments.robot or arguments.mapping or arguments.truth:
        raise InputError(
            "--poses, --robot, --mapping and --truth apply to a recording, not to ranges between anchors"
        )
    site = read_site(arguments.site) if arguments.site else Site()
    refuse_overwrite(outputs, [arguments.source, *site_files(arguments.site)])
    pairs, notices = read_pairs(arguments.source)
    print_notices(notices, "note: ")
    return _Survey(site, survey_pairs(pairs, _priors(arguments, site)), notices)


def _from_recording(arguments: argparse.Namespace, outputs: list[Path]) -> _Survey:
    recording, restack = on_one_storey(whole := corrected(_open(arguments)))
    unlisted = Unlisted(whole.site)
    if whole.site.floors:  # Nothing would tell the floor of an anchor that no floor lists.
        recording = replace(recording, readings=list(unlisted.left_out_of(recording.readings())).__iter__)
    inputs = (*recording.files, _own_site(arguments.source))
    refuse_overwrite(outputs, [path for path in inputs if path])
    notices = [*recording.notices, *(finding.message for finding in recording.findings), *unlisted.notices()]
    print_notices(notices, "note: ")
    if arguments.truth and recording.truth is None and not arguments.poses:
        raise InputError(f"--truth {arguments.truth} holds no valid pose")
    present = {
        "truth": recording.truth is not None,
        "external": PoseFix in recording.kinds and (not arguments.frame or arguments.poses == "external"),
        "gnss": GnssFix in recording.kinds and recording.site.datum is not None,
        "odometry": Odometry in recording.kinds,
    }
    if not (usable := [name for name in SURVEYS if present[name] and arguments.poses in (None, name)]):
        wanted = (arguments.poses or " or ".join(SURVEYS)).replace("external", "external poses")
        hint = "; GNSS fixes need a datum in the site file" if GnssFix in recording.kinds else ""
        raise InputError(f"{arguments.source} has no {wanted} to tell how the tag moved{hint}")
    if arguments.frame and (usable[0] != "odometry" or len(recording.site.anchors) > 1):
        raise InputError("--frame has no effect where known poses or two listed anchors set the frame")
    found = _surveyed(recording, usable, arguments)
    paths = Paths()
    for diagnosis in diagnoses(found.site, recording.robot, recording.readings()):
        paths.add(diagnosis.path)
    # The survey has had its own say on frames and on anchors that it could not place.
    print_findings(faults := [f for f in diagnosis.findings if f.part not in ("external_pose", "geometry")])
    elevations = {name: whole.site.floor(found.site.anchors[name].floor).elevation for name in found.disputed}
    disputed = {name: raised(place, elevations[name] or 0.0) for name, place in found.disputed.items()}
    return _Survey(
        whole.site, replace(found, site=restack(found.site), disputed=disputed), notices, faults, paths.kept
    )


def _surveyed(recording: Recording, usable: list[str], arguments: argparse.Namespace) -> Findings:
    file = arguments.site or _own_site(arguments.source)
    site, datum = recording.site, read_site(file).datum if file else None
    if usable[0] != "gnss":  # a datum guessed from the first fix says nothing of any other frame
        site = replace(site, datum=datum)
    found = SURVEYS[usable[0]](recording, priors := _priors(arguments, site))
    if usable[0] == "gnss" and datum is None and not site.anchors:
        return replace(found, frame="its origin is the first GNSS fix", own_frame=True)
    if found.at_odds and usable[0] == "external" and "odometry" in usable and len(site.anchors) > 1:
        found = survey_drive(recording, priors)
        note = "the external poses are left out, as their frame is not that of the listed anchors"
        return replace(found, notes=[*found.notes, note])
    return found


def _own_site(source: Path) -> Path | None:
    folder = source if source.is_dir() else source.parent
    return next((file for file in folder.glob("*") if file.name.lower() in SITE_NAMES), None)


def _open(arguments: argparse.Namespace) -> Recording:
    """Unlike any other command, a survey may start with no site at all."""
    source, amcl = arguments.source, not arguments.truth and arguments.poses in (None, "external")
    opened = partial(
        open_recording, robot=arguments.robot, mapping=arguments.mapping, truth=arguments.truth, amcl=amcl
    )
    if arguments.site or _own_site(source):
        return opened(source, arguments.site)
    return with_stand_in(Site(), partial(opened, source))


def _table(found: Findings) -> Iterator[str]:
    width = max(map(len, ["anchor", *found.spreads]))
    titles = "".join(f"{title:>9}{'+/-':>6}" for title in ("x", "y", "z", "offset"))
    yield f"{'anchor':<{width}}{titles}{'shape':>8}   (metres, one standard deviation)"
    for name, errors in found.spreads.items():
        anchor = found.site.anchors[name]
        values, sigmas = (*anchor.position, anchor.range_offset), (*errors.position, errors.range_offset)
        cells = "".join(f"{value:9.2f}{sigma:6.2f}" for value, sigma in zip(values, sigmas, strict=True))
        yield f"{name:<{width}}{cells}{errors.shape:8.2f}"
