import runpy
from pathlib import Path

BENCHMARK = Path(__file__).resolve().parents[2] / "benchmarks" / "light_raw_samples.py"


def test_real_samples_are_located_as_well_as_the_baseline(datasets):
    errors = runpy.run_path(str(BENCHMARK))["errors"](datasets / "vlp_wuhan_raw_adc", "tracker")
    assert len(errors) == 106
    assert errors.mean() <= 0.197
