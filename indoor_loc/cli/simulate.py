"""`indoor-loc simulate`: write a seeded recording with truth."""

import argparse
from dataclasses import replace
from pathlib import Path

from indoor_loc.errors import InputError
from indoor_loc.recordings.bags.detection import require_rosbags
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.output import require_empty_folder
from indoor_loc.simulation.presets import PRESETS
from indoor_loc.simulation.simulate import simulate

LONGEST = 4 * 3600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", default="warehouse", choices=PRESETS, help="default: warehouse"
    )
    add_simulation_options(parser)
    parser.add_argument("--mcap", action="store_true", help="also write recording.mcap, a ROS 2 bag")


def add_simulation_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder")
    parser.add_argument("--seed", type=int, default=0, help="the same seed gives the same files (default: 0)")
    parser.add_argument("--duration", type=float, metavar="SECONDS", help="default: the scenario's own")


def checked_duration(arguments: argparse.Namespace, default: float) -> float:
    """Also refuses a bad `--seed` or `--out`."""
    duration: float = default if arguments.duration is None else arguments.duration
    if not 1 <= duration <= LONGEST:
        raise InputError(f"--duration must be from 1 to {LONGEST:.0f} seconds, not {duration:g}")
    if arguments.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {arguments.seed}")
    require_empty_folder(arguments.out)
    return duration


def run(arguments: argparse.Namespace) -> int:
    preset = PRESETS[arguments.scenario]
    duration = checked_duration(arguments, preset.duration)
    if arguments.mcap:
        require_rosbags()
    scenario = replace(preset, seed=arguments.seed, duration=duration)
    recording = simulate(scenario, map_folder=arguments.out)
    write_folder(recording, arguments.out)
    if arguments.mcap:
        from indoor_loc.recordings.bags.writing import write_mcap

        for notice in write_mcap(recording, arguments.out / "recording.mcap"):
            print(notice)
    print(f"Wrote {duration:g} s of the {arguments.scenario} scenario to {arguments.out}")
    return 0
