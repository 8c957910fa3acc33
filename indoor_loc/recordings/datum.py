"""GNSS fixes in a recording whose site does not say where on the Earth it is."""

from dataclasses import replace

from indoor_loc.measurements import GnssFix
from indoor_loc.models.gnss.frame import placed
from indoor_loc.recordings.recording import Recording


def with_datum(recording: Recording) -> Recording:
    if recording.site.datum or GnssFix not in recording.kinds:
        return recording
    fixes = (reading for reading in recording.readings() if isinstance(reading, GnssFix))
    if (first := next((f for f in fixes if abs(f.latitude) <= 90 and abs(f.longitude) <= 180), None)) is None:
        return recording
    site, notice = placed(recording.site, first, recording.robot.height)
    return replace(recording, site=site, notices=(*recording.notices, notice))
