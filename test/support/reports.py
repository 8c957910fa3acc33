"""Runs that are made by hand, with known errors, and what a report holds of them."""

import base64
import json
import math
import re
import zlib
from dataclasses import replace

import numpy as np
from PIL import Image

from indoor_loc.core.rotations import yaw_quaternion
from indoor_loc.estimate import Estimate, Status
from indoor_loc.evaluation.report import write_report
from indoor_loc.evaluation.run import BiasHistory, Run
from indoor_loc.evaluation.track import Track
from indoor_loc.measurements import Range
from indoor_loc.recordings.recording import Recording, Truth
from indoor_loc.robot import Robot
from indoor_loc.site import Anchor, Floor, Site

HOSTILE = ["</script>", "<b>x</b>", "$x$", "007", "&amp;", "<img src=x onerror=alert(1)>"]
ORIGIN = 1.7e9


def two_floors(lower_map=None, upper_map=None):
    """The first four anchors are downstairs."""
    places = [(0, 0, 2), (20, 0, 2), (20, 10, 2), (0, 10, 2), (5, 9, 6), (15, 1, 6)]
    anchors = {
        name: Anchor(place, floor=int(place[2] > 4)) for name, place in zip(HOSTILE, places, strict=True)
    }
    return Site(anchors, floors={0: Floor(0.0, "<i>G", lower_map), 1: Floor(4.0, "=Up", upper_map)})


def crossing():
    """20 s at 1 m/s along y = 5, upstairs from 15 s, with a sigma of 0.4 m along x and 0.2 m along y."""
    covariance = np.diag([0.16, 0.04, 0.01, 1, 1, 0.01])
    return [
        Estimate(
            ORIGIN + t, np.array([t, 5, 4.0 * (t >= 15)]), yaw_quaternion(0), covariance, floor=int(t >= 15)
        )
        for t in (np.arange(201) / 10).tolist()
    ]


def run_of(site, poses, **status):
    """Truth is off by 1 cm a second along y, 0.1 m in height and 2 degrees, and is upstairs from 14 s.

    Every anchor is heard on every floor, and reads 0.1 m longer than the one before it.
    """
    track = Track.of(poses)
    times = track.stamps - ORIGIN
    true = track.positions - np.outer(times, (0, 0.01, 0)) - (0, 0, 0.1)
    truth = Truth(track.stamps, true, np.full(len(times), math.radians(-2)), (times >= 14).astype(float))
    readings = [
        Range(pose.stamp, name, math.dist(pose.position, anchor.position) + 0.1 * k)
        for pose in poses
        for k, (name, anchor) in enumerate(site.anchors.items())
    ]
    span = poses[0].stamp, poses[-1].stamp
    recording = Recording(site, Robot("free"), lambda: iter(readings), frozenset([Range]), span, truth)
    return Run(
        "<u>run", "by hand", recording, track, Status(**{"phase": "tracking"} | status), BiasHistory(span)
    )


def with_recording(run, **fields):
    return replace(run, recording=replace(run.recording, **fields))


def map_file(path, pixels, resolution, origin):
    Image.fromarray(np.asarray(pixels, dtype=np.uint8)).save(path.with_suffix(".pgm"))
    path.write_text(f"image: {path.stem}.pgm\nresolution: {resolution}\norigin: {list(origin)}\n")
    return path


def page_of(run, folder):
    write_report(run, folder / "report.html")
    return (folder / "report.html").read_text()


def data_in(page):
    def unpacked(entry):
        if "steps" not in entry:
            return entry
        steps = np.array(entry["steps"], dtype=float)
        return np.where(np.isnan(steps), np.nan, np.nancumsum(steps)) / 10 ** entry["digits"]

    text = re.search(r'id="data">([^<]*)<', page)[1]
    return json.loads(zlib.decompress(base64.b64decode(text)), object_hook=unpacked)
