"""The README's offline example is honest, and gives about what the README says."""

import re
from pathlib import Path

import pytest

from indoor_loc.cli.main import main

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")


def test_the_offline_example_prints_what_the_readme_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    simulate, replay = (line.split() for line in re.findall(r"(?m)^    indoor-loc (.*)", README))
    assert main(simulate) == main([*replay, "--no-report"]) == 0
    printed = re.search(r"(?s)RMSE +([\d.]+) m.*ellipse +([\d.]+) %", capsys.readouterr().out)
    stated = re.search(r"RMSE of ([\d.]+) m, with ([\d.]+) %", README)
    assert float(printed[1]) == pytest.approx(float(stated[1]), rel=0.1)
    assert float(printed[2]) == pytest.approx(float(stated[2]), abs=3)
    assert float(printed[2]) >= 90
