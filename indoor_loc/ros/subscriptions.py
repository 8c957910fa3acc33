"""fusion_node's input topics, and the readings that their messages become."""

from functools import partial

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from sensor_msgs.msg import FluidPressure, NavSatFix, PointCloud2
from sensor_msgs.msg import Imu as ImuMessage
from sensor_msgs.msg import Range as RangeMessage

from indoor_loc.measurements import Rssi
from indoor_loc.recordings.messages import standard
from indoor_loc.recordings.messages.clouds import from_cloud
from indoor_loc.recordings.messages.layouts import LAYOUTS
from indoor_loc.recordings.messages.odometry import OdometryReader
from indoor_loc.ros import messages
from indoor_loc.ros.diagnostics import OK, WARN
from indoor_loc.ros.fusion_settings import Settings
from indoor_loc.ros.inputs import COMMANDS, NEVER, SCANS_SILENT_AFTER, SILENT_AFTER, Inputs


def subscribe_to_readings(inputs: Inputs, settings: Settings, odometry: OdometryReader) -> None:
    map_frame, platform = settings.frames.map, settings.robot.platform
    for layout in LAYOUTS.values():
        patience = SCANS_SILENT_AFTER if layout.kind is Rssi else SILENT_AFTER
        convert = partial(from_cloud, kind=layout.kind)
        inputs.subscribe(PointCloud2, layout.topic, convert, patience, if_misnamed=WARN)
    # Other topics of this type are sonars'.
    inputs.subscribe(RangeMessage, "range", lambda message: [standard.from_range(message)])
    inputs.subscribe(
        OdometryMessage,
        "odom",
        lambda message: [odometry.read(message)],
        if_misnamed={"wheeled": WARN, "pedestrian": None}.get(platform, OK),
    )
    inputs.subscribe(ImuMessage, "imu", lambda message: [standard.from_imu(message)], if_misnamed=OK)
    inputs.subscribe(
        FluidPressure,
        "pressure",
        lambda message: [standard.from_pressure(message)],
        if_misnamed=OK if settings.site.floors else None,
    )
    # Indoors it is no fault for a receiver to have no fix.
    inputs.subscribe(
        NavSatFix,
        "fix",
        lambda fix: [standard.from_fix(fix)] if fix.status.status >= 0 else [],
        if_misnamed=OK,
    )
    inputs.subscribe(
        PoseWithCovarianceStamped,
        "external_pose",
        lambda message: [standard.from_pose(message, map_frame)],
        silent_after=NEVER,
        if_misnamed=OK,
    )
    inputs.subscribe(
        PoseWithCovarianceStamped,
        "initialpose",
        lambda message: [messages.from_initial_pose(message, map_frame)],
        silent_after=NEVER,
        qos=COMMANDS,
    )
