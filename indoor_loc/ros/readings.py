"""An epoch of readings as one sensor_msgs/PointCloud2, a point for each reading."""

from array import array
from collections.abc import Sequence

from sensor_msgs.msg import PointCloud2, PointField

from indoor_loc.measurements import Measurement
from indoor_loc.recordings.messages.clouds import to_points
from indoor_loc.ros.stamps import to_time


def to_cloud(readings: Sequence[Measurement], frame_id: str = "") -> PointCloud2:
    """One or more readings of one kind. The header takes the newest stamp."""
    fields, size, data = to_points(readings)
    cloud = PointCloud2(height=1, width=len(readings), point_step=size, row_step=size * len(readings))
    cloud.header.stamp = to_time(max(reading.stamp for reading in readings))
    cloud.header.frame_id = frame_id
    cloud.fields = [PointField(name=n, offset=o, datatype=d, count=c) for n, o, d, c in fields]
    cloud.data = array("B", data)
    return cloud
