"""From a photodiode's bytes to the signal strength of each lamp."""
