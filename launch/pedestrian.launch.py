"""A walker with an IMU and a Wi-Fi or BLE receiver: pdr_node, signal_node and fusion_node."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare


def config(name: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("indoor_loc"), "config", name])


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("namespace", "", "Namespace of the nodes and their topics"),
        ("site", config("pedestrian_site.yaml"), "Site file: the anchors, radio map and floor plan"),
        ("robot", config("pedestrian_robot.yaml"), "Robot file: the walker's height and stride model"),
        ("params_file", config("pedestrian.yaml"), "Parameters of the nodes, such as the scanner's port"),
        ("use_sim_time", "false", "Follow /clock"),
        ("signals", "true", "Start signal_node, for a site with a radio map"),
        ("ranging", "false", "Start ranging_node, for a site with anchors"),
    ]
    common = [
        LaunchConfiguration("params_file"),
        {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)},
    ]
    site, robot = ({n: ParameterValue(LaunchConfiguration(n), value_type=str)} for n in ("site", "robot"))
    ours = {
        "package": "indoor_loc",
        "namespace": LaunchConfiguration("namespace"),
        "output": "screen",
        "additional_env": {"OPENBLAS_NUM_THREADS": "1"},  # More threads would only burn CPU.
    }
    drivers = [
        Node(
            executable=executable,
            parameters=common,
            condition=IfCondition(LaunchConfiguration(wanted)),
            **ours,
        )
        for executable, wanted in (("signal_node", "signals"), ("ranging_node", "ranging"))
    ]
    return LaunchDescription(
        [
            *(DeclareLaunchArgument(name, default_value=v, description=why) for name, v, why in arguments),
            *drivers,
            Node(executable="pdr_node", parameters=[*common, robot], **ours),
            # The steps stand in for the IMU, whose every message would cost fusion_node time.
            Node(
                executable="fusion_node",
                parameters=[*common, site, robot],
                remappings=[("imu", "~/imu")],
                **ours,
            ),
        ]
    )
