"""What ROS messages mean, for nodes and bags alike. Messages are read by attribute, so no ROS is needed."""
