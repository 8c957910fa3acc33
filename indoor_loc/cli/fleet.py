"""`indoor-loc fleet`: replay the recordings of agents that cooperate, or simulate some."""

import argparse
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from indoor_loc.cli.options import print_notices
from indoor_loc.cli.results import CAUSAL, REPORT, present
from indoor_loc.cli.simulate import add_simulation_options, checked_duration
from indoor_loc.core.ids import normalised
from indoor_loc.errors import InputError
from indoor_loc.estimate import Estimate
from indoor_loc.evaluation.fleet_replay import START_SIGMAS, replay_fleet, true_start
from indoor_loc.evaluation.run import BiasHistory, Run, drop_notices
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import PoseHint
from indoor_loc.methods import DEFAULT_METHOD, create_agent, diagnosis_of
from indoor_loc.recordings.folder import write_folder
from indoor_loc.recordings.open import open_recording
from indoor_loc.recordings.output import refuse_overwrite, require_folder
from indoor_loc.recordings.poses import written
from indoor_loc.recordings.pyfg import read_pyfg
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.text import quoted, suggestion
from indoor_loc.simulation.fleet import AISLES, simulate_fleet

OUTPUTS = *CAUSAL, REPORT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    add = actions.add_parser("replay", help="write and score each agent's poses").add_argument
    add("fleet", type=Path, metavar="FLEET", help="a folder with a recording for each agent, or a .pyfg file")
    add("--out", type=Path, required=True, metavar="DIR", help="gets a folder for each agent")
    add("--site", type=Path, metavar="FILE", help="default: FLEET/site.yaml, or else each recording's own")
    add("--method", action="append", default=[], metavar="[AGENT=]NAME", help="for one agent, or for all")
    add(
        "--start",
        action="append",
        default=[],
        metavar="[AGENT=]POSE",
        help="X,Y,YAW, truth or none (default)",
    )
    add("--alone", action="store_true", help="pass nothing between the agents, for comparison")
    add_simulation_options(actions.add_parser("simulate", help="write a seeded fleet with truth"))


def run(arguments: argparse.Namespace) -> int:
    return _replay(arguments) if arguments.action == "replay" else _simulate(arguments)


def _simulate(arguments: argparse.Namespace) -> int:
    duration = checked_duration(arguments, AISLES.duration)
    recordings = simulate_fleet(replace(AISLES, seed=arguments.seed, duration=duration))
    for name, recording in recordings.items():
        write_folder(recording, arguments.out / name)
    print(f"Wrote {duration:g} s of {', '.join(recordings)} to {arguments.out}")
    return 0


def _replay(arguments: argparse.Namespace) -> int:
    require_folder(arguments.out)
    recordings = _open(arguments.fleet, arguments.site, arguments.out)
    print_notices(dict.fromkeys(notice for r in recordings.values() for notice in r.notices))
    methods = _per_agent("--method", arguments.method, recordings, DEFAULT_METHOD)
    agents = {name: create_agent(name, r.site, r.robot, methods[name]) for name, r in recordings.items()}
    for name, start in _per_agent("--start", arguments.start, recordings, "none").items():
        if start != "none":
            agents[name].add(_start(start, name, recordings[name]))
    outputs = [arguments.out / name / file for name in agents for file in OUTPUTS]
    refuse_overwrite(outputs, [file for r in recordings.values() for file in r.files])

    poses: dict[str, list[Estimate]] = {name: [] for name in agents}
    biases = {name: BiasHistory(recording.span) for name, recording in recordings.items()}
    replayed = replay_fleet(agents, recordings, lambda *_: not arguments.alone)
    for name, pose in tqdm(replayed, unit=" poses", leave=False, disable=None):
        poses[name].append(pose)
        biases[name].sample(agents[name], pose.stamp)
    for name, own in poses.items():
        status, out = agents[name].status(), arguments.out / name
        print(f"{name}: ", end="")
        if own:
            track = Track.of(
                written(own, out / CAUSAL[0], out / CAUSAL[1], recordings[name].site.floor_label)
            )
            result = Run(name, agents[name].method, recordings[name], track, status, biases[name])
            present(replace(result, diagnosis=diagnosis_of(agents[name])), out / REPORT)
        else:
            print("found no position. It needs a --start, or more anchors or located peers in range.")
        for notice in drop_notices(status):
            print(f"  {notice}")
    if any(poses.values()):
        print(f"Wrote {', '.join(OUTPUTS)} for each located agent to {arguments.out}")
    return 0 if all(poses.values()) else 1


def _open(path: Path, site: Path | None, out: Path) -> dict[str, Recording]:
    if not path.is_dir():
        if site:
            raise InputError("--site goes with a folder of recordings; a .pyfg file lists its own landmarks")
        return read_pyfg(path)
    if site is None and (path / "site.yaml").exists():
        site = path / "site.yaml"
    folders = [
        f for f in sorted(path.iterdir()) if f.is_dir() and f.name[0] != "." and f.resolve() != out.resolve()
    ]
    if not folders:
        raise InputError(
            f"{path} holds no folders; it needs one for each agent, named as its peers' ranges name it"
        )
    try:
        names = [normalised(folder.name) for folder in folders]
    except ValueError as error:
        raise InputError(f"{path}: a folder's name {error}") from None
    return {name: open_recording(folder, site) for name, folder in zip(names, folders, strict=True)}


def _per_agent(
    option: str, choices: Sequence[str], agents: Mapping[str, Recording], default: str
) -> dict[str, str]:
    given = {name: value for name, _, value in (choice.rpartition("=") for choice in choices)}
    for name in given.keys() - {"", *agents}:
        raise InputError(f"{option}: there is no agent {quoted(name)}; {suggestion(name, agents)}")
    return {name: given.get(name, given.get("", default)) for name in agents}


def _start(text: str, name: str, recording: Recording) -> PoseHint:
    if text == "truth":
        return true_start(name, recording)
    try:
        x, y, yaw = map(float, text.split(","))
    except ValueError:
        x = y = yaw = math.nan
    if not math.isfinite(x + y + yaw):
        raise InputError(f"--start takes X,Y,YAW in metres and radians, truth or none, not {quoted(text)}")
    return PoseHint(recording.span[0], x, y, yaw, *START_SIGMAS)
