"""The topics on which the agents of a fleet tell each other their poses and ranges."""

from collections.abc import Sequence
from functools import partial

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2

from indoor_loc.estimators.fleet.agent import Offer
from indoor_loc.recordings.messages.clouds import from_cloud
from indoor_loc.recordings.messages.layouts import OFFERS
from indoor_loc.ros.inputs import NEVER, Inputs
from indoor_loc.ros.readings import to_cloud


class FleetTopics:
    """Best effort, so that an agent out of reach holds up nobody, and gets no backlog when it returns."""

    def __init__(self, node: Node, inputs: Inputs, map_frame: str) -> None:
        self._map_frame = map_frame
        self._publishers = {
            kind: node.create_publisher(PointCloud2, layout.topic, qos_profile_sensor_data)
            for kind, layout in OFFERS.items()
        }
        for kind, layout in OFFERS.items():
            inputs.subscribe(PointCloud2, layout.topic, partial(from_cloud, kind=kind), silent_after=NEVER)

    def publish(self, offers: Sequence[Offer]) -> None:
        for kind, publisher in self._publishers.items():
            if of_kind := [offer for offer in offers if type(offer) is kind]:
                publisher.publish(to_cloud(of_kind, self._map_frame))
