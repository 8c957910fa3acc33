"""`indoor-loc calibrate`."""

import argparse
import sys
from pathlib import Path

from indoor_loc.cli.options import add_recording_options, print_notices, recording_at
from indoor_loc.commissioning.calibration.calibrate import calibrate, write_calibration
from indoor_loc.commissioning.calibration.lamp_models import MODELS
from indoor_loc.errors import InputError
from indoor_loc.measurements import Rssi
from indoor_loc.recordings.output import refuse_overwrite, require_folder
from indoor_loc.recordings.radio_map_file import MATCHERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "surveys", nargs="+", type=Path, metavar="RECORDING", help="surveys with truth, and walks without"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for site.yaml and the plots")
    add_recording_options(parser)
    parser.add_argument(
        "--method",
        choices=[*MODELS, *MATCHERS],
        help="lamp model or fingerprint matcher (default: the least held-out error)",
    )


def run(arguments: argparse.Namespace) -> int:
    require_folder(arguments.out)
    surveys, walks, inputs = [], {}, list[Path]()
    origin = None
    for path in arguments.surveys:
        survey = recording_at(path, arguments, origin)
        if survey.truth is not None:
            origin = origin or survey.site.datum
            surveys.append(survey)
        elif Rssi in survey.kinds:
            walks[str(path)] = survey
        else:
            raise InputError(
                f"{path} has no truth.csv or marks, which say where each reading was taken; "
                "for a bag, name a topic or a file with --truth"
            )
        print_notices(survey.notices, "note: ")
        inputs += survey.files
    refuse_overwrite([arguments.out / "site.yaml"], inputs)  # Before the fit, which may take minutes.
    fitted = calibrate(surveys, arguments.method, walks)
    write_calibration(fitted, arguments.out, inputs)
    print(*fitted.summary, f"wrote {arguments.out / 'site.yaml'}", sep="\n")
    for reason in fitted.unfitted:
        print(f"not fitted: {reason}", file=sys.stderr)
    return 0
