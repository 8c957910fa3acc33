"""What the nodes allow of stamps and clocks, in seconds. It needs no ROS, so simulations can share it."""

GRACE = 0.002
"""How long a pose waits for readings that are still on their way."""
MAX_SKEW = 5.0
"""A stamp further than this from the node's clock is from another clock."""
MAX_LEAD = 0.25
"""A reading stamped further ahead than this is timed on arrival."""
MAX_STEP_BACK, MAX_STEP_FORWARD = 1.0, 30.0
"""After a larger jump of its clock, fusion_node starts afresh."""
