"""The layers of docs/architecture.md."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "indoor_loc"
LAYERS = [
    "cli ros",
    "evaluation simulation",
    "commissioning",
    "methods replay",
    "recordings devices",
    "published",
    "estimators",
    "models",
    "core",
    "__init__ moved errors measurements estimate beams luminaire robot site",
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer.split()}
MODULES = {path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}
PACKAGES = {module[0] for module in MODULES if len(module) > 1}


def imported_by(path):
    """Wherever they stand: in a function, or for annotations alone."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ((*node.module.split("."), alias.name) for alias in node.names)


IMPORTS = [(module, name) for module, path in MODULES.items() for name in imported_by(path)]
OWN = [(module, name[1:]) for module, name in IMPORTS if name[0] == "indoor_loc"]


def test_every_part_has_a_layer_and_the_packages_are_few():
    assert {module[0] for module in MODULES} == DEPTH.keys()
    assert len(PACKAGES) <= 12


def test_imports_point_down():
    def allowed(importer, imported):
        vocabulary = DEPTH[importer] == DEPTH[imported] == len(LAYERS) - 1
        return importer == imported or vocabulary or DEPTH[importer] < DEPTH[imported]

    assert [(module, name) for module, name in OWN if not allowed(module[0], name[0])] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = TopologicalSorter()
    for module, name in OWN:
        graph.add(module, name if name in MODULES else name[:-1])
    assert list(graph.static_order())


def test_only_the_nodes_import_rclpy():
    assert {module[0] for module, name in IMPORTS if name[0] == "rclpy"} == {"ros"}


def test_only_the_list_of_methods_knows_the_theses():
    assert [module for module, name in OWN if name[0] == "published" != module[0]] == []


@pytest.mark.parametrize("scenario", ["warehouse", "office-rtt"])
def test_the_default_path_loads_no_thesis(scenario, tmp_path):
    script = f"""
import sys
from indoor_loc.cli.main import main
import indoor_loc.ros.fusion_node
assert main(["simulate", "{scenario}", "--duration", "3", "--out", "run"]) == 0
assert main(["replay", "run", "--out", "result", "--no-report"]) == 0
assert not [name for name in sys.modules if name.startswith("indoor_loc.published")]
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_folders_of_the_tests_mirror_the_packages():
    folders = {path.relative_to(ROOT / "test").parent for path in (ROOT / "test").rglob("test_*.py")}
    strays = {str(folder) for folder in folders if not (PACKAGE / folder).is_dir()}
    assert strays <= {"benchmarks", "release"}
