"""What the tracker and the command line cost in time and memory."""
