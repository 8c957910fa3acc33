"""The particle filter, which keeps to the walls of a floor plan."""
