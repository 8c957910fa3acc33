"""From readings to poses, with numpy and scipy alone: no ROS, files or wall clocks."""
