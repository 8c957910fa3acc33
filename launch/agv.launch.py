"""A wheeled robot with a ranging device."""

from launch import LaunchDescription

from indoor_loc.ros.launching import common_arguments, node, rviz


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [*common_arguments("agv", example="agv"), node("ranging_node"), node("fusion_node"), rviz()]
    )
