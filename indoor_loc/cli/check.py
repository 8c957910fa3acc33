"""`indoor-loc check`: find mistakes in an installation, and write corrected files."""

import argparse
from dataclasses import replace
from pathlib import Path

from indoor_loc.cli.findings import FINDINGS, print_findings, refusal, write_findings
from indoor_loc.cli.options import (
    add_recording_options,
    print_notices,
    progress_bar,
    recording_at,
    with_stand_in,
)
from indoor_loc.cli.results import REPORT
from indoor_loc.commissioning.check import changes, diagnoses, with_known_poses
from indoor_loc.commissioning.one_storey import on_one_storey
from indoor_loc.commissioning.unlisted import Unlisted
from indoor_loc.errors import UnitError
from indoor_loc.evaluation.site_report import Paths, SiteReport
from indoor_loc.evaluation.verdict import of_findings
from indoor_loc.recordings.output import refuse_overwrite, require_folder
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.robot_file import write_robot
from indoor_loc.recordings.site_file import radio_map_files, site_files, write_site
from indoor_loc.site import Site

SITE, ROBOT = "site.yaml", "robot.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="a drive: a folder of CSV tables, a bag or a log")
    add("--out", type=Path, required=True, metavar="DIR", help="for findings, corrected files and the report")
    add_recording_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Returns 1 if anything was found."""
    require_folder(out := arguments.out)
    try:
        recording = _open(arguments)
    except UnitError as error:
        write_findings([refusal(error)], out)
        print_findings([refusal(error)])
        return 1
    names = [FINDINGS, SITE, ROBOT, REPORT]
    refuse_overwrite([out / name for name in (*names, *radio_map_files(recording.site))], recording.files)
    print_notices(recording.notices)
    flat, restack = on_one_storey(recording)
    readings = (unlisted := Unlisted(recording.site)).left_out_of(flat.readings())
    if arguments.truth and recording.truth:
        readings = iter(with_known_poses(readings, recording.truth))
    with progress_bar(recording.span) as bar:
        paths = Paths()
        for diagnosis in diagnoses(flat.site, recording.robot, readings):
            paths.add(diagnosis.path)
            bar.update(diagnosis.stamp - recording.span[0] - bar.n)
    findings, (site, robot) = [*recording.findings, *diagnosis.findings], diagnosis.files(recording.robot)
    site = restack(site)
    if arguments.truth:  # Its frame says nothing of that of external poses.
        robot = replace(
            robot,
            corrections=replace(robot.corrections, external_frame=recording.robot.corrections.external_frame),
        )
    changed = changes((recording.site, recording.robot), (site, robot))
    write_findings(findings, out)
    write_site(site, out / SITE)
    write_robot(robot, out / ROBOT)
    SiteReport(
        name=arguments.recording.resolve().name,
        summary=f"A check of {recording.span[1] - recording.span[0]:,.0f} s of readings.",
        verdict=of_findings(findings, [diagnosis.basis]),
        listed=recording.site,
        found=site,
        paths=[path * (1, -1 if diagnosis.mirrored else 1) for path in paths.kept],
        notices=[*recording.notices, *unlisted.notices()],
        changes=changed,
    ).write(out / REPORT)
    print_notices(unlisted.notices())
    print_findings(findings)
    print(*[] if findings else ["No mistake was found."], diagnosis.basis, sep="\n")
    print(*(f"Changed in {line}" for line in changed), f"Wrote {', '.join(names)} to {out}", sep="\n")
    return int(bool(findings))


def _open(arguments: argparse.Namespace) -> Recording:
    """A site that is refused for its unit is read all the same, since the ranges will tell the unit."""
    try:
        return recording_at(arguments.recording, arguments)
    except UnitError as error:
        if not isinstance(site := error.parsed, Site) or not site.anchors:
            raise
    own = (
        [arguments.site]
        if arguments.site
        else [*arguments.recording.glob("*"), *arguments.recording.parent.glob("site.*")]
    )
    recording = with_stand_in(
        Site(unplaced={**site.anchors, **site.unplaced}),
        lambda file: recording_at(
            arguments.recording, argparse.Namespace(**vars(arguments) | {"site": file})
        ),
    )
    return replace(recording, site=site, files=(*recording.files, *own, *site_files(arguments.site)))
