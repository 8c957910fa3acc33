"""What the launch files share: their arguments, and how our nodes and rviz2 are started."""

from typing import Any

from launch.actions import DeclareLaunchArgument, TimerAction
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

RESPAWN_DELAY = 1.0
_MEANT_TO_END = 0, 2
"""Exit statuses: it was asked to stop, or a parameter or file is wrong."""

_READ_BY = {
    "site": ("fusion_node", "photodiode_node", "simulator_node"),
    "robot": ("fusion_node", "photodiode_node", "simulator_node", "pdr_node"),
}
# As in Nav2's launch files: under a namespace, each robot has a TF tree of its own.
_OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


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


def node(executable: str, texts: dict[str, Any] | None = None, **options: Any) -> Node:
    """One of ours. `texts` are parameters that override params_file, and `options` go to launch_ros."""

    # launch's own respawn would also repeat a node that can never start, and bury its message.
    def respawn(event: ProcessExited, context: LaunchContext) -> TimerAction | None:
        if context.is_shutdown or event.returncode in _MEANT_TO_END:
            return None
        return TimerAction(period=RESPAWN_DELAY, actions=[node(executable, texts, **options)])

    files = {name: LaunchConfiguration(name) for name, readers in _READ_BY.items() if executable in readers}
    given = {name: ParameterValue(text, value_type=str) for name, text in (files | (texts or {})).items()}
    remappings = {"remappings": [*_OWN_TF, *options.get("remappings", ())]}
    return Node(
        package="indoor_loc",
        executable=executable,
        parameters=[LaunchConfiguration("params_file"), _clock() | given],
        output="screen",
        **{"namespace": LaunchConfiguration("namespace"), "on_exit": respawn} | options | remappings,
    )


def rviz(namespace: str | None = None) -> Node:
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or LaunchConfiguration("namespace"),
        arguments=["-d", _config("indoor_loc.rviz")],
        parameters=[_clock()],
        remappings=_OWN_TF,
        condition=when("rviz"),
    )


def when(flag: str) -> IfCondition:
    return IfCondition(LaunchConfiguration(flag))


def _clock() -> dict[str, ParameterValue]:
    return {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}


def _config(name: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("indoor_loc"), "config", name])
