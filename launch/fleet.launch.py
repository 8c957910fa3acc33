"""Agents that locate each other, each in a namespace of its own. Name those that run on this machine."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from indoor_loc.ros.launching import argument, common_arguments, node, rviz

AGENTS = "Comma-separated NAME or NAME=ID: a namespace, and the id by which peers' radios know the agent"


def start_agents(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    agents = [entry.strip().partition("=") for entry in given["agents"].split(",")]
    names, ids = [name for name, _, _ in agents], [radio or name for name, _, radio in agents]
    if not all(names) or len(set(names)) < len(names) or len(set(ids)) < len(ids):
        raise ValueError(
            f"agents needs distinct names and ids, as in agv1,agv2=0A41, not {given['agents']!r}"
        )
    namespaces = [f"{given['namespace'].rstrip('/')}/{name}" for name in names]
    actions = [rviz(namespaces[0])]
    for namespace, radio in zip(namespaces, ids, strict=True):
        actions.append(node("ranging_node", namespace=namespace))
        actions.append(node("fusion_node", {"agent": radio}, namespace=namespace))
    return actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common_arguments("fleet", example="agv"),
            argument("agents", "agv1,agv2", AGENTS),
            OpaqueFunction(function=start_agents),
        ]
    )
