"""Real ADC samples, through the photodiode driver, to 3-D positions scored against a total station.

    python -m benchmarks.light_raw_samples DOWNLOADS

The data are from Xiao Sun and Haoyu Wu's VLPtoolbox (Wuhan University). Lamp constants and clock offsets are
theirs; nothing is fitted to the truth.
"""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.real_data.download import (
    Download,
    Folder,
    content,
    downloads_parser,
    exit_with,
    github,
    lines,
)
from indoor_loc.core.interpolation import interpolate
from indoor_loc.devices.photodiode.demodulator import Sampling
from indoor_loc.devices.photodiode.receivers import Receiver
from indoor_loc.estimate import Array
from indoor_loc.luminaire import Luminaire
from indoor_loc.measurements import Light
from indoor_loc.methods import create_estimator
from indoor_loc.replay import replay
from indoor_loc.robot import Robot
from indoor_loc.site import Site

_SOURCE = github("ShawnSun95/VLPtoolbox", "442f7c53fe68912037660887bbd47886893240b4", "data/20251127")
DOWNLOAD = Download("vlp_wuhan_raw_adc", _SOURCE)
BASELINE = 0.197
"""Mean 3-D error of an FFT and least squares, with the authors' weights."""
PER_AMPLITUDE = 1.27
"""The authors divide a tone's amplitude by this before they apply their gains."""
LAMPS = {
    name: Luminaire((x, y, 2.99), gain=PER_AMPLITUDE * gain, order=order, frequency=frequency)
    for name, x, y, frequency, gain, order in [
        ("LED1", 4.5604, 0.7996, 735, 152.1205, 0.4313),
        ("LED2", 4.2862, 2.1105, 215, 138.0382, 0.3485),
        ("LED3", 4.5802, 3.4361, 640, 167.5161, 0.5762),
        ("LED4", 6.5215, 3.1602, 305, 138.3205, 0.7756),
        ("LED5", 6.5806, 2.1225, 865, 121.9980, 0.5558),
        ("LED6", 6.6521, 0.9161, 520, 133.0103, 0.9801),
    ]
}
IMU_START, TRUTH_START = 5.7, 17.8
TRUTH_POINTS = {f"TPS_Auto_{number}" for number in range(1363, 1469)}


def demodulate(folder: Folder) -> list[Light]:
    data = content(folder.find("20251127_173203_57.txt"))
    receiver = Receiver("text", LAMPS, Sampling(sample_rate=2000)).parser()
    epochs = [epoch for at in range(0, len(data), 512) for epoch in receiver.feed(data[at : at + 512])]
    return [reading for epoch in epochs for reading in epoch.readings]


def truth(folder: Folder) -> tuple[Array, Array]:
    """Stamps on the ADC's clock, and positions of the photodiode."""
    rows = [row for line in lines(folder.find("WU1127.txt")) if (row := line.split(","))[0] in TRUTH_POINTS]
    stamps = np.array([row[4].split(":") for row in rows], dtype=float) @ [3600, 60, 1]
    stamps += TRUTH_START - stamps[0]
    prism = np.array([[row[2], row[1], row[3]] for row in rows], dtype=float) + np.array([0, 0, 1.5963])
    imu = np.loadtxt([line for line in lines(folder.find("MT_07782A2B_012-001.txt")) if line[:1].isdigit()])
    yaws = np.interp(stamps, IMU_START + (imu[:, 1] - imu[0, 1]) * 1e-4, np.unwrap(np.radians(imu[:, -1])))
    return stamps, prism + Rotation.from_rotvec(np.outer(yaws + np.pi, [0, 0, 1])).apply([0.11, 0.10, -0.02])


def errors(downloads: Path, method: str) -> Array:
    folder = Folder(downloads, DOWNLOAD)
    estimator = create_estimator(Site(luminaires=LAMPS), Robot("free"), method)
    stamps, positions = truth(folder)
    poses = list(replay(estimator, (r for r in demodulate(folder) if r.stamp < stamps[-1] + 1)))
    track = np.array([[pose.stamp, *pose.position] for pose in poses])
    found = interpolate(stamps, track[:, 0], track[:, 1:])
    return np.asarray(np.linalg.norm(found - positions, axis=1))


def main() -> int:
    downloads, means = downloads_parser("light_raw_samples", __doc__).parse_args().downloads, []
    for method in ("snapshot", "tracker"):
        error = errors(downloads, method)
        means.append(error.mean())
        print(f"{method:9} 3-D mean {error.mean():.3f} m, 95 % {np.percentile(error, 95):.3f} m")
    print(f"baseline  3-D mean {BASELINE} m")
    return int(min(means) > BASELINE)


if __name__ == "__main__":
    exit_with(main)
