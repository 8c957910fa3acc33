import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[2]
NODES = {path.stem for path in ROOT.glob("indoor_loc/ros/*_node.py")}
SHARED = [path.relative_to(ROOT) for pattern in ("launch/*.py", "config/*") for path in ROOT.glob(pattern)]


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "src" / "indoor_loc"
    for name in ("indoor_loc", "launch", "config", "resource"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.py", "setup.cfg", "package.xml", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


def test_colcon_puts_everything_where_ros2_looks(source, tmp_path):
    pytest.importorskip("colcon_ros")
    subprocess.run([sys.executable, "-m", "colcon", "build"], cwd=tmp_path, check=True)
    prefix = tmp_path / "install" / "indoor_loc"
    assert {p.name for p in (prefix / "lib/indoor_loc").iterdir() if os.access(p, os.X_OK)} == {
        *NODES,
        "indoor-loc",
    }
    assert (prefix / "share/ament_index/resource_index/packages/indoor_loc").exists()
    assert [path for path in SHARED if not (prefix / "share/indoor_loc" / path).exists()] == []


def test_the_wheel_holds_every_file_of_the_package(source, tmp_path):
    pytest.importorskip("build.env")
    wanted = {str(path.relative_to(source)) for path in source.glob("indoor_loc/**/*.*")}
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert wanted - set(zipfile.ZipFile(wheel).namelist()) == set()
    assert wheel.name.split("-")[1] == ElementTree.parse(ROOT / "package.xml").findtext("version")
