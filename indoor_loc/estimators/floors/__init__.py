"""Which floor the robot is on, and how high it is on the way between two."""
