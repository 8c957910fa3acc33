import csv
from dataclasses import replace

import numpy as np

from indoor_loc.estimate import Estimate
from indoor_loc.recordings.poses import written


def test_floors_are_written_by_their_labels_as_text(tmp_path):
    labels = {-1: "-1", 0: 'Hall "A", east', 1: "=1+1"}
    pose = Estimate.of_position(1.0, np.zeros(3), np.eye(3))
    poses = [replace(pose, floor=floor) for floor in (-1, 0, 1, None)]
    list(written(poses, tmp_path / "poses.csv", tmp_path / "poses.tum", labels.__getitem__))
    with open(tmp_path / "poses.csv", newline="") as file:
        assert [row["floor"] for row in csv.DictReader(file)] == ["-1", 'Hall "A", east', "'=1+1", ""]
