"""fusion_node on the readings of a bag."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, OpaqueFunction

from indoor_loc.ros.launching import argument, common_arguments, node, rviz

OUTPUTS = "pose", "odometry", "fused_fix", "markers", "tf", "/diagnostics"


def play(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    if not given["bag"]:
        return []
    command = ["ros2", "bag", "play", given["bag"], "--clock", "100", "--delay", "3"]
    command += ["--loop"] if given["loop"] == "true" else []
    # What was worked out during the recording must not mix with what is worked out now.
    prefix = f"/{given['namespace'].strip('/')}".rstrip("/")
    topics = [name if name.startswith("/") else f"{prefix}/{name}" for name in OUTPUTS]
    command += ["--remap", *(f"{topic}:=/recorded{topic}" for topic in topics)]
    return [ExecuteProcess(cmd=command, output="screen")]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common_arguments("bag", example="agv", use_sim_time="true"),
            argument("bag", "", "The bag to play. Leave it empty to play one yourself, with --clock"),
            argument("loop", "false", "Play it again and again"),
            node("fusion_node"),
            rviz(),
            OpaqueFunction(function=play),
        ]
    )
