"""The default estimator. Plain numpy: no ROS, files or wall clocks."""
