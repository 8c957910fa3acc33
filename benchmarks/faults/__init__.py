"""A seeded campaign of faults in the simulator. docs/faults.md has the rules and the results."""
