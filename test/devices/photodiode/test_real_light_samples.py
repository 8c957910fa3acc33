from benchmarks import light_raw_samples


def test_real_samples_are_located_as_well_as_the_baseline(datasets):
    errors = light_raw_samples.errors(datasets, "tracker")
    assert len(errors) == 106
    assert errors.mean() <= 0.197
