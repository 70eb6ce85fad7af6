import pytest

from melrica.pipelines.config.spelling import Spelling


@pytest.mark.parametrize(
    ("message", "spelt"),
    [
        ("Give it in input.crs.", "Give it in dem.crs."),
        ("Set `input.nodata: -1`, or (input.band).", "Set `dem.nodata: -1`, or (dem.band)."),
        ("input.crs.csv, data/input.band and my_input.crs", "input.crs.csv, data/input.band and my_input.crs"),
        ("input.tif has no CRS.", "input.tif has no CRS."),
    ],
)
def test_keys_are_respelt_and_file_names_are_not(message, spelt):
    assert Spelling.of_input("dem").of(message) == spelt


def test_backticks_are_not_doubled():
    assert Spelling({"input.crs": "`crs`"}).of("input.crs or `input.crs`") == "`crs` or `crs`"
