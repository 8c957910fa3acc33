"""Indoor localisation from raw ranges, light and motion sensors."""
