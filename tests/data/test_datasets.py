import pytest

import gifam

# The size and the exact sum of each source table.
SOURCES = {
    "air_conditioning": (15, 1819),
    "bearings": (23, 1661.08),
    "fibre_10mm": (63, 192.736),
    "fibre_20mm": (69, 169.142),
    "glass": (31, 955.154),
    "hodgkin": (15, 196.84),
    "repair_times": (40, 160.5),
}


def test_every_data_set_has_the_size_and_sum_of_its_source():
    assert gifam.list_datasets() == list(SOURCES)
    for name, (size, total) in SOURCES.items():
        values = gifam.dataset(name)
        assert (values.size, values.sum()) == (size, pytest.approx(total, rel=1e-13))


def test_changing_an_array_does_not_change_the_data_set():
    gifam.dataset("Bearings")[0] = 0
    assert gifam.dataset("bearings")[0] == 17.88


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(gifam.InputError, match="Did you mean 'fibre_10mm'"):
        gifam.dataset("fiber_10mm")
