"""A wheeled robot with a ranging device: ranging_node, fusion_node and, if asked for, rviz2."""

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
        ("site", config("agv_site.yaml"), "Site file: where the anchors are"),
        ("robot", config("agv_robot.yaml"), "Robot file: its height and where its tags are"),
        ("params_file", config("agv.yaml"), "Parameters of the nodes, such as the device and its port"),
        ("use_sim_time", "false", "Follow /clock"),
        ("rviz", "false", "Start rviz2"),
    ]
    namespace, params_file = LaunchConfiguration("namespace"), LaunchConfiguration("params_file")
    clock = {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
    files = {name: ParameterValue(LaunchConfiguration(name), value_type=str) for name in ("site", "robot")}
    # The matrices are small: more BLAS threads would only burn CPU.
    ours = {"package": "indoor_loc", "output": "screen", "additional_env": {"OPENBLAS_NUM_THREADS": "1"}}
    return LaunchDescription(
        [
            *(DeclareLaunchArgument(name, default_value=v, description=why) for name, v, why in arguments),
            Node(executable="ranging_node", namespace=namespace, parameters=[params_file, clock], **ours),
            Node(
                executable="fusion_node", namespace=namespace, parameters=[params_file, clock, files], **ours
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=namespace,
                arguments=["-d", config("indoor_loc.rviz")],
                parameters=[clock],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
