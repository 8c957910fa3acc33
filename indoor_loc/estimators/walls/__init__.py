"""The tracker within the walls of a floor plan."""
