"""Fingerprinting on UJIIndoorLoc: `python -m benchmarks.fingerprints DOWNLOADS`.

The map is built as `indoor-loc calibrate` builds it, from the training table alone. Exits with status 1
if the model that it chose misses a target on the validation table.
"""

import time
from collections.abc import Sequence

import numpy as np

from benchmarks.real_data.download import Download, Folder, downloads_parser, exit_with
from benchmarks.tables import Check, Table
from indoor_loc.commissioning.calibration.calibrate import calibrate
from indoor_loc.commissioning.true_poses import truth_of
from indoor_loc.measurements import Rssi
from indoor_loc.models.fingerprint.radio_map import RadioMap, squared_distances
from indoor_loc.models.fingerprint.scans import Scan
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.recording import Recording

DOWNLOAD = Download("wifi_ujiindoorloc", "the archive at https://doi.org/10.24432/C5MS59")
MEAN_ERROR, FLOORS_RIGHT = 6.4, 0.95
CHI2_95 = 5.991


def row(radio_map: RadioMap, test: Recording, judged: bool) -> list[str | Check]:
    rows: dict[float, dict[str, float]] = {}
    for reading in test.readings():
        assert isinstance(reading, Rssi)
        rows.setdefault(reading.stamp, {})[reading.anchor] = reading.rssi
    truth, started = truth_of(test), time.process_time()
    fixes = [fix for stamp, levels in rows.items() if (fix := radio_map.locate(Scan(stamp, stamp, levels)))]
    each = (time.process_time() - started) / len(fixes)
    if len(fixes) != len(truth.stamps):
        raise SystemExit(f"only {len(fixes)} of {len(truth.stamps)} rows gave a fix")
    errors = np.array([fix.position for fix in fixes]) - truth.positions
    distances, floors = np.hypot(*errors.T), np.mean([fix.floor for fix in fixes] == truth.floors)
    inside = np.mean(squared_distances(errors, np.array([fix.covariance for fix in fixes])) <= CHI2_95)
    mean, right = f"{distances.mean():.2f}", f"{floors:.1%}"
    return [
        radio_map.method + " (chosen)" * judged,
        f"{radio_map.accuracy.mean_error:.2f}",
        Check(mean, distances.mean() < MEAN_ERROR) if judged else mean,
        f"{np.median(distances):.2f}",
        Check(right, bool(floors >= FLOORS_RIGHT)) if judged else right,
        f"{inside:.1%}",
        f"{1e3 * each:.1f}",
    ]


def main(argv: Sequence[str] | None = None) -> int:
    folder = Folder(downloads_parser("fingerprints", __doc__).parse_args(argv).downloads, DOWNLOAD)
    training, validation = folder.find("trainingData.csv"), folder.find("validationData.csv")
    started = time.process_time()
    radio_map = calibrate([open_recording(training)]).site.radio_map
    assert radio_map is not None
    built, test = time.process_time() - started, open_recording(validation)
    table = Table(
        f"Built in {built:.0f} s of CPU. Targets: under {MEAN_ERROR} m, {FLOORS_RIGHT:.0%} of floors right.",
        [
            "Model",
            "Held-out mean (m)",
            "Mean (m)",
            "Median (m)",
            "Floor right",
            "In 95 % ellipse",
            "ms a scan",
        ],
        [row(radio_map.using(name), test, name == radio_map.method) for name in radio_map.models],
    )
    print(table.markdown())
    return 0 if all(table.verdicts()) else 1


if __name__ == "__main__":
    exit_with(main)
