"""One pure, incremental parser a device: `feed(bytes)` returns the epochs that those bytes complete."""
