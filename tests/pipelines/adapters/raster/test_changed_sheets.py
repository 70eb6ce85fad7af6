"""A tiled mosaic redoes only the tiles whose sources changed, and ends as a full run does."""

import itertools
import shutil

import numpy as np
import pytest

from melrica import pipelines
from melrica.pipelines.adapters.raster import describe
from melrica.pipelines.adapters.raster.read import header_cache
from melrica.pipelines.adapters.raster.write import tiles

from support.rasters import D73, north_up, write_raster, write_shift_grid
from support.runs import MAIN_STEPS, everything_in, lineage_of, melrica, write_pipeline

SIDE = 128
HEIGHTS = [{"heights": {"to": 5621}}]


class Country:
    """Three rows of five sheets, into tiles of twice their side."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.made, sound = folder, [], tiles.write_file
        monkeypatch.setattr(tiles, "write_file", lambda path, *more: self.made.append(path.stem) or sound(path, *more))
        for place in itertools.product(range(3), range(5)):
            self.deliver(*place)

    def sheet(self, row, column):
        return self.folder / "sheets" / f"{row}_{column}.tif"

    def deliver(self, row, column, level=300):
        heights = np.random.default_rng([row, column, level]).normal(level, 3, (SIDE, SIDE)).astype("float32")
        place = north_up(44_000 + 10 * SIDE * column, 72_600 - 10 * SIDE * row)
        write_raster(self.sheet(row, column), heights, place)

    def run(self, steps=MAIN_STEPS, to="out", force=False, **output):
        """The tiles that were worked out, by their names' ends."""
        self.made.clear()
        output = {"path": f"{to}/dem.vrt", "tile_size": 2 * SIDE, "report": False, **output}
        path = write_pipeline(self.folder, {"path": "sheets", "crs": D73, "mosaic": True}, output, steps)
        pipelines.run(path, force=force, workers=1)
        return sorted(name.removeprefix("dem_") for name in self.made)

    def check_against_a_full_run(self, steps=MAIN_STEPS, **output):
        assert melrica("verify", self.folder / "out" / "dem.vrt").exit_code == 0
        assert not list((self.folder / "out").rglob(".*"))
        shutil.rmtree(self.folder / "full", ignore_errors=True)
        self.run(steps, "full", **output)
        ours, full = (self._results(self.folder / name) for name in ("out", "full"))
        assert ours == full

    def _results(self, folder):
        files = {name: content for name, content in everything_in(folder).items() if name.endswith((".tif", ".vrt"))}
        lineage = lineage_of(folder / "dem.vrt")
        told = {key: lineage[key] for key in ("layers", "accuracy", "warnings", "notes", "extent", "sources")}
        return files, told, (folder / "dem.vrt.tiles.json").read_text()


@pytest.fixture
def country(tmp_path, monkeypatch):
    return Country(tmp_path, monkeypatch)


@pytest.mark.parametrize("steps", [MAIN_STEPS, HEIGHTS], ids=["resampled", "heights only"])
def test_a_changed_removed_or_added_sheet_redoes_the_tiles_that_it_touches(country, steps):
    assert len(country.run(steps)) == 6
    far = country.folder / "out" / "dem_tiles" / "dem_r001_c002.tif"
    before = far.stat()
    for change in (lambda: country.deliver(0, 0, 500), country.sheet(0, 0).unlink, lambda: country.deliver(0, 0, 7)):
        change()
        assert country.run(steps) == ["r000_c000"]
        country.check_against_a_full_run(steps)
    assert (far.stat().st_ino, far.stat().st_ctime_ns) == (before.st_ino, before.st_ctime_ns)


def test_a_tile_is_redone_for_a_sheet_that_only_its_filter_reaches(country):
    country.run(resampling="cubic")
    country.deliver(1, 1, 500)
    assert country.run(resampling="cubic") == ["r000_c000", "r000_c001", "r001_c000", "r001_c001"]
    country.check_against_a_full_run(resampling="cubic")


def test_tiles_come_and_go_as_the_mosaic_grows_and_shrinks(country):
    country.deliver(0, 6)
    country.run()
    country.deliver(2, 8)
    assert not {"r000_c000", "r001_c000", "r000_c001", "r001_c001"} & {*country.run()}
    country.check_against_a_full_run()
    country.sheet(2, 8).unlink()
    assert "r000_c000" not in country.run()
    country.check_against_a_full_run()


def test_a_sheet_beyond_the_west_edge_moves_every_tile(country):
    country.run()
    for row in range(3):
        country.sheet(row, 0).unlink()
    country.run()
    country.check_against_a_full_run()


def test_other_settings_another_grid_and_force_redo_every_tile(country):
    grid = country.folder / "shift.tif"
    steps = [{"gridshift": {"to": 3763, "grid": write_shift_grid(grid)}}]
    country.run(steps)
    assert len(country.run(steps, force=True)) == 6
    assert len(country.run(steps, compress="lzw")) == 6
    write_shift_grid(grid, edit=lambda offsets: np.add(offsets, 1e-4, out=offsets))
    assert len(country.run(steps, compress="lzw")) == 6


def test_a_damaged_or_missing_tile_is_made_again_alone(country):
    country.run()
    (country.folder / "out" / "dem_tiles" / "dem_r000_c001.tif").unlink()
    (country.folder / "out" / "dem_tiles" / "dem_r001_c002.tif").write_bytes(b"half")
    assert country.run() == ["r000_c001", "r001_c002"]
    shutil.rmtree(country.folder / "out" / "dem.vrt.replaced")
    country.check_against_a_full_run()


@pytest.mark.parametrize("changed_again", [False, True])
def test_a_bad_sheet_fails_by_name_and_the_finished_tiles_are_kept_for_the_next_run(country, changed_again):
    country.run()
    earlier = everything_in(country.folder / "out")
    country.deliver(0, 0, 500)
    country.sheet(2, 4).write_bytes(country.sheet(2, 4).read_bytes()[:-9000])
    with pytest.raises(pipelines.InputError, match=r"2_4\.tif"):
        country.run()
    assert everything_in(country.folder / "out").items() >= earlier.items()
    country.deliver(2, 4)
    if changed_again:
        country.deliver(0, 0, 700)
    assert country.run() == ["r000_c000"] * changed_again
    country.check_against_a_full_run()


def test_a_killed_first_run_keeps_its_tiles_unless_they_were_touched(country, monkeypatch):
    def killed(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tiles, "write_index", killed)
        country.run()
    [stored] = (country.folder / "out").rglob("dem_r001_c001.tif")
    stored.write_bytes(stored.read_bytes()[:-1])
    assert country.run() == ["r001_c001"]
    country.check_against_a_full_run()


def test_only_the_headers_of_changed_sheets_are_read_again(country, monkeypatch):
    read, sound = [], describe.read_header
    monkeypatch.setattr(header_cache, "FEWEST_SHEETS", 2)
    monkeypatch.setattr(describe, "read_header", lambda *given: read.append(given[1].name) or sound(*given))
    country.run()
    read.clear()
    country.deliver(0, 0, 500)
    scaled = '<PAMDataset><PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand></PAMDataset>'
    (country.folder / "sheets" / "1_4.tif.aux.xml").write_text(scaled)
    country.run()
    assert read == ["0_0.tif", "1_4.tif"]
    monkeypatch.setattr(header_cache, "FEWEST_SHEETS", 100)
    country.check_against_a_full_run()
