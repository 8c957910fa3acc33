"""From launch arguments to each node's parameters and remappings. It needs no `launch`."""

import json
from collections.abc import Mapping
from pathlib import Path

from indoor_loc.errors import InputError

Given = Mapping[str, str]

AS_AMCL = {"replace_amcl": True, "wait_for_heading": True, "tf_child": "odom"}
"""fusion_node's parameters under Nav2."""
TOPICS = {
    "odom": "Topic of the wheels' nav_msgs/Odometry",
    "imu": "Topic of sensor_msgs/Imu",
    "mag": "Topic of sensor_msgs/MagneticField",
    "pressure": "Topic of a barometer's sensor_msgs/FluidPressure",
    "fix": "Topic of a GNSS receiver's sensor_msgs/NavSatFix",
    "external_pose": "Topic of another source's geometry_msgs/PoseWithCovarianceStamped",
}
INPUTS = "odom", "imu", "pressure", "fix", "external_pose"
"""The topics that are fusion_node's."""
OVERRIDES = {
    "device": "The kind of device, such as dwm1001",
    "port": "The device's port",
    "base_frame": "The body frame",
    "memory": "A file in which to keep learnt biases and the last pose",
}
# As in Nav2's launch files: under a namespace, each robot has a TF tree of its own.
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]

_READS = {
    "fusion_node": ("site", "robot", "base_frame", "memory", *INPUTS),
    "pdr_node": ("robot", "base_frame", "imu", "mag"),
    "photodiode_node": ("site", "robot", "port"),
    "ranging_node": ("device", "port"),
    "signal_node": ("device", "port"),
    "simulator_node": ("site", "robot"),
}
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def flag(given: Given, name: str) -> bool:
    if (value := _FLAGS.get(given[name].strip().lower())) is None:
        raise InputError(f"{name} must be true or false, not {given[name]!r}")
    return value


def existing_file(given: Given, name: str) -> Path:
    """launch_ros would only warn of a missing params_file, and start the nodes on their defaults."""
    if not (path := Path(given[name]).expanduser()).is_file():
        raise InputError(f"{name}: there is no file {path}")
    return path.absolute()


def parameters_of(executable: str, given: Given) -> dict[str, object]:
    """An empty argument leaves the parameter to params_file."""
    names = [name for name in _READS[executable] if name not in TOPICS and given.get(name)]
    if executable == "signal_node" and flag(given, "ranging"):
        names = []  # The device and the port are then ranging_node's.
    return {"use_sim_time": flag(given, "use_sim_time")} | {name: given[name] for name in names}


def remappings_of(executable: str, given: Given) -> list[tuple[str, str]]:
    names = [name for name in _READS[executable] if name in TOPICS]
    return OWN_TF + [(name, given[name]) for name in names if given.get(name, name) not in ("", name)]


def write_parameters(executable: str, parameters: Mapping[str, object], path: Path) -> Path:
    """launch_ros writes text unquoted, and ROS then reads 1E10 or 0189 as a number.

    ROS applies sections in the order in which their names first appear. This odd name comes last.
    """
    values = json.dumps(parameters, ensure_ascii=False)
    path.write_text(f"/**/**/{executable}:\n  ros__parameters: {values}\n", encoding="utf-8")
    return path


def agents_of(given: Given) -> dict[str, str]:
    """The namespace of each agent, and the id by which its peers know it."""
    agents = [entry.strip().partition("=") for entry in given["agents"].split(",")]
    names, ids = [name for name, _, _ in agents], [radio or name for name, _, radio in agents]
    if not all(names) or len(set(names)) < len(names) or len(set(ids)) < len(ids):
        raise InputError(
            f"agents needs distinct names and ids, as in agv1,agv2=7F02, not {given['agents']!r}"
        )
    for name in ("port", "memory"):
        if len(names) > 1 and given.get(name):
            raise InputError(f"agents cannot share one {name}. Give each its own in params_file")
    return {f"{given['namespace'].rstrip('/')}/{name}": radio for name, radio in zip(names, ids, strict=True)}
