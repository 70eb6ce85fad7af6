"""Not every band is a height: `input.values`, and the file's own evidence."""

import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import rasterio
from affine import Affine

from support.rasters import D73, HORIZONTAL, north_up, read_raster, write_hills, write_raster
from support.runs import lineage_of, melrica, refusal, run

OUT = {"path": "out.tif", "report": False}
CODES = [111, 211, 311, 512]
PATCHES = np.random.default_rng(0).choice(CODES, (8, 8)).repeat(5, 0).repeat(5, 1).astype("int16")


def table(columns, rows, kind="thematic"):
    fields = "".join(
        f'<FieldDefn index="{at}"><Name>{name}</Name><Type>{form}</Type><Usage>{usage}</Usage></FieldDefn>'
        for at, (name, form, usage) in enumerate(columns)
    )
    lines = "".join(
        f'<Row index="{at}">{"".join(f"<F>{cell}</F>" for cell in row)}</Row>' for at, row in enumerate(rows)
    )
    return f'<GDALRasterAttributeTable tableType="{kind}">{fields}{lines}</GDALRasterAttributeTable>'


def describe(path, band):
    path.with_name(f"{path.name}.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>', "utf-8"
    )


def named(codes):
    columns = [("Value", 0, 5), ("Count", 0, 1), ("Class", 2, 2)]
    return table(columns, [(code, 77_777, f"Sobreiro &amp; &lt;é&gt; {code}") for code in codes])


def as_gdal_sees(path):
    rasterio.shutil.copy(path, copy := path.with_name("seen.vrt"), driver="VRT")
    return copy.read_text("utf-8")


def found(path):
    with rasterio.open(path) as file:
        return file.dtypes[0], set(file.read(1, masked=True).compressed().tolist())


@pytest.mark.parametrize("output", [OUT, {**OUT, "profile": "cog"}, {"path": "out.vrt", "tile_size": 32}])
def test_a_thematic_table_makes_classes_and_is_kept_without_its_counts(tmp_path, output):
    describe(write_raster(tmp_path / "in.tif", PATCHES), named(CODES))
    run(tmp_path, "in.tif", output, HORIZONTAL)
    assert found(path := tmp_path / output["path"]) == ("int16", set(CODES))
    assert "Sobreiro &amp; &lt;é&gt; 512" in (seen := as_gdal_sees(path)) and "77777" not in seen
    assert melrica("verify", path).exit_code == 0


def test_category_names_flags_and_esri_tables_are_evidence_too(tmp_path):
    describe(write_raster(tmp_path / "a.tif", PATCHES), "<CategoryNames><Category>oak</Category></CategoryNames>")
    write_raster(tmp_path / "b.tif", PATCHES, edit=lambda file: file.update_tags(1, flag_meanings="oak"))
    write_raster(tmp_path / "c.tif", PATCHES)
    pyogrio.write_arrow(pa.table({"Value": CODES, "Name": ["oak", "b", "c", "d"]}), tmp_path / "c.tif.vat.dbf")
    for name in ("a.tif", "b.tif", "c.tif"):
        run(tmp_path, name, OUT, HORIZONTAL)
        assert found(tmp_path / "out.tif") == ("int16", set(CODES)) and ">oak<" in as_gdal_sees(tmp_path / "out.tif")
    assert "c.tif.vat.dbf" in [entry["path"] for entry in lineage_of(tmp_path / "out.tif")["sources"]]
    assert "input.values" in refusal(tmp_path, "a.tif", {**OUT, "resampling": "bilinear"}, HORIZONTAL)
    assert "input.values: heights" in refusal(tmp_path, {"path": "a.tif", "crs": D73}, OUT)
    run(tmp_path, {"path": "a.tif", "crs": D73, "values": "heights"}, OUT)
    assert found(tmp_path / "out.tif")[0] == "float32" and not (tmp_path / "out.tif.aux.xml").exists()


def test_a_table_of_values_and_counts_is_no_evidence(tmp_path):
    heights = read_raster(write_hills(tmp_path / "in.tif", (40, 40)))[0].astype("int16")
    describe(write_raster(tmp_path / "in.tif", heights), table([("Value", 0, 5), ("Count", 0, 1)], [(300, 4)]))
    assert "input.values" not in run(tmp_path, "in.tif", OUT, HORIZONTAL).output
    assert found(tmp_path / "out.tif")[0] == "float32"


@pytest.mark.parametrize("values", [PATCHES, PATCHES.astype("int32") + 123_456_000])
def test_in_doubt_cells_are_heights_with_a_warning(tmp_path, values):
    write_raster(tmp_path / "in.tif", values)
    assert "input.values: classes" in run(tmp_path, "in.tif", OUT, HORIZONTAL).output
    assert "input.values" not in run(tmp_path, {"path": "in.tif", "values": "classes"}, OUT, HORIZONTAL).output
    run(tmp_path, "out.tif", {**OUT, "path": "again.tif"}, [{"project": {"to": "EPSG:25829"}}])
    for name in ("out.tif", "again.tif"):
        assert found(tmp_path / name) == (values.dtype, set(values.ravel().tolist()))


@pytest.mark.parametrize(("dtype", "code"), [("uint32", 2**32 - 2), ("int64", -(2**52) - 1), ("uint64", 2**53 - 1)])
def test_large_codes_stay_exact(tmp_path, dtype, code):
    write_raster(tmp_path / "in.tif", np.array([[0, code]] * 2, dtype))
    run(tmp_path, {"path": "in.tif", "values": "classes"}, OUT, HORIZONTAL)
    assert found(tmp_path / "out.tif") == (dtype, {0, code})


def test_codes_too_large_for_gdals_type_or_for_ours(tmp_path):
    (tmp_path / "in.asc").write_text("ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 12345678901\n")
    run(tmp_path, {"path": "in.asc", "crs": "EPSG:27493", "values": "classes"}, OUT, HORIZONTAL)
    assert found(tmp_path / "out.tif") == ("int64", {1, 12345678901})
    write_raster(tmp_path / "in.tif", np.full((2, 2), 2**53 + 1))
    assert "cannot keep exact" in refusal(tmp_path, {"path": "in.tif", "values": "classes"}, OUT, HORIZONTAL)


@pytest.mark.parametrize(
    ("unit", "tags", "values", "expected", "warned"),
    [
        ("mm", {}, None, 0.85, True),
        ("mm", {}, "heights", 0.85, False),
        ("mm", {}, "continuous", 850, False),
        ("mm", {"standard_name": "lwe_thickness_of_precipitation_amount"}, None, 850, False),
        ("hPa", {}, None, 850, False),
    ],
)
def test_another_quantity_keeps_its_unit(tmp_path, unit, tags, values, expected, warned):
    def label(file):
        file.set_band_unit(1, unit)
        file.update_tags(1, **tags)

    write_raster(tmp_path / "in.tif", np.full((9, 9), 850, "float32"), edit=label)
    result = run(tmp_path, {"path": "in.tif", "values": values}, "out.tif", HORIZONTAL)
    assert ("input.values" in result.output) == warned
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.read(1, masked=True).mean() == pytest.approx(expected)
        assert file.units == (unit if expected == 850 else "metre",)


def test_several_bands_of_ellipsoidal_heights_are_not_relabelled(tmp_path):
    bands, steps = np.full((2, 9, 9), 200, "float32"), [{"helmert": {"to": "EPSG:4274"}}]
    write_raster(tmp_path / "in.tif", bands, Affine(1e-4, 0, -8, 0, -1e-4, 39), "EPSG:4937")
    assert "input.band" in refusal(tmp_path, "in.tif", OUT, steps)
    assert "input.band" in refusal(tmp_path, {"path": "in.tif", "values": "heights"}, OUT, steps)
    for asked, height in (({"band": 1}, 145.684), ({"values": "continuous"}, 200)):
        run(tmp_path, {"path": "in.tif", **asked}, OUT, steps)
        assert np.nanmean(read_raster(tmp_path / "out.tif")[0]) == pytest.approx(height, abs=0.005)


def test_input_values_is_for_rasters_alone(tmp_path):
    (tmp_path / "in.csv").write_text("x,y\n0,0\n")
    (tmp_path / "in.geojson").write_text('{"type": "Point", "coordinates": [-8, 39]}')
    for name in ("in.csv", "in.geojson"):
        assert "input.values does not apply" in refusal(tmp_path, {"path": name, "values": "classes"}, "out.gpkg")


def sheets(folder, *described):
    for number, (values, dtype, options) in enumerate(described):
        write_raster(
            folder / "in" / f"{number}.tif", np.array(values, dtype), north_up(44_000 + 20 * number), **options
        )
    return {"path": "in", "mosaic": True}


def joined(folder, source):
    run(folder, source, OUT, [{"project": {"to": "EPSG:27493"}}])
    with rasterio.open(folder / "out.tif") as file:
        return (file.read(1, masked=True).astype(float) * file.scales[0] + file.offsets[0]).filled(np.nan)[0]


def labelled(**labels):
    return {"edit": lambda file: [setattr(file, name, value) for name, value in labels.items()]}


def test_each_sheet_of_a_mosaic_is_read_by_its_own_description(tmp_path):
    source = sheets(
        tmp_path,
        ([[[10_000, -1]]] * 2, "int16", {"nodata": -1, **labelled(scales=(0.01, 1))}),
        ([[[900, 0]]] * 2, "uint16", {"nodata": 0, **labelled(scales=(0.1, 1), offsets=(10, 0))}),
    )
    np.testing.assert_allclose(joined(tmp_path, source), [100, np.nan, 100, np.nan])
    sheets(tmp_path, ([[100, 0]], "int16", labelled(units=("ft",))), ([[1.5, 0]], "float64", {"nodata": 0}))
    np.testing.assert_allclose(joined(tmp_path, source), [30.48, 0, 1.5, np.nan])
    sheets(tmp_path, ([[-1, 0]], "int8", {"nodata": 0}), ([[0, 200]], "uint8", {"nodata": 255}))
    for number, codes in enumerate([(-1, 0), (0, 200)]):
        describe(tmp_path / "in" / f"{number}.tif", named(codes))
    np.testing.assert_array_equal(joined(tmp_path, source), [-1, np.nan, 0, 200])
    assert as_gdal_sees(tmp_path / "out.tif").count("Sobreiro") == 3
    describe(tmp_path / "in" / "1.tif", named([0]).replace("Sobreiro", "Pinheiro"))
    assert "legend" in refusal(tmp_path, source, OUT, HORIZONTAL)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (labelled(units=("K", "K")), labelled(units=("K", "degC")), "units in band 2"),
        (labelled(descriptions=("h", "sigma")), labelled(descriptions=("sigma", "h")), "different order"),
        ({}, {"edit": lambda file: file.update_tags(1, flag_values="1")}, "classes"),
    ],
)
def test_sheets_whose_bands_mean_different_things_are_refused(tmp_path, first, second, words):
    source = sheets(tmp_path, *((np.ones((2, 1, 2)), "int16", options) for options in (first, second)))
    assert words in refusal(tmp_path, source, OUT, HORIZONTAL)


@pytest.mark.parametrize(
    ("band", "name", "value"),
    [(1, "LAYER_TYPE", "thematic"), (0, "DataType", "Thematic"), (0, "PCRASTER_VALUESCALE", "VS_NOMINAL")],
)
def test_a_thematic_mark_is_a_doubt_and_is_not_copied_onto_heights(tmp_path, band, name, value):
    slope = np.arange(400, dtype="int16").reshape(20, 20)
    write_raster(tmp_path / "in.tif", slope, edit=lambda file: file.update_tags(band, **{name: value}))
    for more, doubted in (({}, True), ({"values": "heights"}, False)):
        run(tmp_path, {"path": "in.tif", **more}, OUT, HORIZONTAL)
        assert (f"{name}={value}" in str(lineage_of(tmp_path / "out.tif")["warnings"])) == doubted
        with rasterio.open(tmp_path / "out.tif") as file:
            assert file.dtypes[0] == "float32" and name not in file.tags(band)
