"""What the launch files share: their arguments, and how our nodes and rviz2 are started."""

import uuid
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown, TimerAction
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from indoor_loc.errors import InputError
from indoor_loc.recordings.site_file import read_site
from indoor_loc.ros import launch_settings as settings
from indoor_loc.ros.rviz_view import write_view
from indoor_loc.site import Site

RESPAWN_DELAY = 1.0
_REFUSED = 2
"""The exit status for a wrong parameter or file."""
Ending = Literal["never", "if_refused", "always"]
"""Whether the launch ends when a node does."""


def argument(name: str, default: Any, description: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=default, description=description)


def common_arguments(
    parameters: str, example: str, use_sim_time: str = "false"
) -> list[DeclareLaunchArgument]:
    """The defaults are `parameters`.yaml, `example`_site.yaml and `example`_robot.yaml in config/."""
    return [
        argument("namespace", "", "Namespace of the nodes, their topics and TF"),
        argument("site", _config(f"{example}_site.yaml"), "Site file: the anchors, lamps and maps"),
        argument("robot", _config(f"{example}_robot.yaml"), "Robot file: its platform and sensor mounts"),
        argument("params_file", _config(f"{parameters}.yaml"), "Parameters of the nodes, such as ports"),
        argument("use_sim_time", use_sim_time, "Follow /clock"),
        argument("rviz", "false", "Start rviz2"),
    ]


def sensor_arguments(*further: str) -> list[DeclareLaunchArgument]:
    """fusion_node's input topics, body frame and memory, and those named."""
    return [
        argument(name, name, settings.TOPICS[name])
        if name in settings.TOPICS
        else argument(name, "", f"{settings.OVERRIDES[name]}. Overrides params_file")
        for name in (*settings.INPUTS, "base_frame", "memory", *further)
    ]


def node(
    executable: str,
    parameters: Mapping[str, object] | None = None,
    *,
    namespace: str | None = None,
    remappings: Sequence[tuple[str, str]] = (),
    when: str | None = None,
    ends_launch: Ending = "never",
) -> OpaqueFunction:
    """One of ours, if the argument named by `when` is true."""

    def prepare(context: LaunchContext) -> list[Action]:
        given = context.launch_configurations
        if when and not settings.flag(given, when):
            return []
        values = settings.parameters_of(executable, given) | dict(parameters or {})
        overrides = settings.write_parameters(executable, values, _scratch_file(".yaml"))
        options = {
            "executable": executable,
            "namespace": namespace or given["namespace"],
            "parameters": [settings.existing_file(given, "params_file"), overrides],
            "remappings": [*remappings, *settings.remappings_of(executable, given)],
        }
        return [_respawning(options, ends_launch)]

    return OpaqueFunction(function=prepare)


def rviz(namespace: str | None = None) -> OpaqueFunction:
    def prepare(context: LaunchContext) -> list[Action]:
        given = context.launch_configurations
        if not settings.flag(given, "rviz"):
            return []
        template = Path(_config("indoor_loc.rviz").perform(context))
        view = write_view(template, site_of(given), _scratch_file(".rviz"))
        program = Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace or given["namespace"],
            arguments=["-d", str(view)],
            parameters=[{"use_sim_time": settings.flag(given, "use_sim_time")}],
            remappings=settings.OWN_TF,
        )
        return [program]

    return OpaqueFunction(function=prepare)


def site_of(given: settings.Given) -> Site:
    try:
        return read_site(Path(given["site"]).expanduser())
    except (InputError, OSError):  # fusion_node says what is wrong.
        return Site()


def _respawning(options: Mapping[str, Any], ends_launch: Ending) -> Node:
    # launch's own respawn would also repeat a node that can never start, and bury its message.
    def after_exit(event: ProcessExited, context: LaunchContext) -> Action | None:
        if context.is_shutdown:
            return None
        if ends_launch == "always" or (ends_launch == "if_refused" and event.returncode == _REFUSED):
            return Shutdown()
        if event.returncode in (0, _REFUSED):
            return None
        return TimerAction(period=RESPAWN_DELAY, actions=[_respawning(options, ends_launch)])

    return Node(package="indoor_loc", output="screen", on_exit=after_exit, **options)


@cache
def _scratch() -> TemporaryDirectory[str]:
    """Removed when launch ends."""
    return TemporaryDirectory(prefix="indoor_loc_")


def _scratch_file(suffix: str) -> Path:
    return Path(_scratch().name, uuid.uuid4().hex[:8] + suffix)


def _config(name: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("indoor_loc"), "config", name])
