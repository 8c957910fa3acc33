"""A robot with a photodiode under modulated lamps: photodiode_node and fusion_node."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare


def config(name: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("indoor_loc"), "config", name])


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("namespace", "", "Namespace of the nodes and their topics"),
        ("site", config("light_site.yaml"), "Site file: the lamps, their tones and their calibration"),
        ("robot", config("light_robot.yaml"), "Robot file: its height and where its photodiode is"),
        ("params_file", config("light.yaml"), "Parameters of the nodes, such as the port and its format"),
    ]
    files = {name: ParameterValue(LaunchConfiguration(name), value_type=str) for name in ("site", "robot")}
    nodes = [
        Node(
            package="indoor_loc",
            executable=executable,
            namespace=LaunchConfiguration("namespace"),
            parameters=[LaunchConfiguration("params_file"), files],
            output="screen",
            additional_env={"OPENBLAS_NUM_THREADS": "1"},  # More threads would only burn CPU.
        )
        for executable in ("photodiode_node", "fusion_node")
    ]
    declared = [DeclareLaunchArgument(name, default_value=v, description=why) for name, v, why in arguments]
    return LaunchDescription([*declared, *nodes])
