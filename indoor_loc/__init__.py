"""Indoor localisation from raw ranges, light and motion sensors."""

from indoor_loc.moved import keep_old_paths

keep_old_paths()
