"""A recording in one file: a phone's log, an NMEA log or a table of scans, told apart by content."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

from indoor_loc.errors import InputError
from indoor_loc.recordings import competition_trace, nmea, sensor_data_log, wide_table, wifi_rtt_scan
from indoor_loc.recordings.phone_log import Contents, lines_of
from indoor_loc.recordings.recording import Recording
from indoor_loc.recordings.robot_file import read_robot
from indoor_loc.recordings.site_file import read_site, site_files, site_notices
from indoor_loc.recordings.table_file import MAX_SPAN
from indoor_loc.robot import Robot
from indoor_loc.site import Datum, Site

_PHONE = Robot("pedestrian", height=1.2)
_LINES_TO_RECOGNISE = 200


def read_single_file(
    path: Path, site: Path | None = None, robot: Path | None = None, origin: Datum | None = None
) -> Recording:
    building, body = read_site(site) if site else Site(), read_robot(robot) if robot else _PHONE
    datum = building.datum or origin
    contents = _contents(path, building, datum[:2] if datum else None)
    readings = contents.readings
    notices = tuple(f"{path}: {notice}" for notice in contents.notices)
    if not readings:
        raise InputError("\n".join([f"{path}: holds no readings", *notices]))
    first, last = readings.first, readings.last
    if last - first > MAX_SPAN:
        raise InputError(f"{path}: stamps run from {first:.0f} to {last:.0f} s, over the limit of 30 days")
    return Recording(
        replace(building, datum=building.datum or (Datum(*contents.origin) if contents.origin else None)),
        body,
        lambda: iter(readings),
        frozenset(readings.kinds),
        (first, last),
        contents.truth,
        (*site_notices(site), *notices),
        files=tuple(file for file in (path, *site_files(site), robot) if file),
    )


def _contents(path: Path, site: Site, origin: tuple[float, float] | None) -> Contents:
    if not path.stat().st_size:
        raise InputError(f"{path} is empty")
    for line in islice(lines_of(path), _LINES_TO_RECOGNISE):
        if competition_trace.RECORD.match(line):
            return competition_trace.read_competition_trace(path, site)
        if sensor_data_log.RECORD.match(line):
            return sensor_data_log.read_sensor_data_log(path, origin)
        if wifi_rtt_scan.HEADER.search(line):
            return wifi_rtt_scan.read_wifi_rtt_scan(path)
        if nmea.SENTENCE.search(line):
            return nmea.read_nmea(path)
        if not line.startswith("%") and wide_table.header_of(line):
            return wide_table.read_wide_table(path)
    raise InputError(
        f"{path} is neither a phone log, an NMEA log nor a table of scans with x and y columns; "
        "for other tables, give the folder that holds them"
    )
