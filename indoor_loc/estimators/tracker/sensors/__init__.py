"""What each kind of reading says about the state: one model a file."""
