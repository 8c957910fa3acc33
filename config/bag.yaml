# Parameters for bag.launch.py. The bag, and the site and robot files, are launch arguments.
/**/fusion_node:
  ros__parameters:
    method: auto
    rate: 20.0
    odom_frame: odom
    base_frame: base_link
