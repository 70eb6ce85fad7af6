"""A cell that a file does not have is never 0, and a real 0 is never lost."""

import gzip
import re
import sqlite3
import tarfile
import zipfile
from contextlib import closing

import numpy as np
import pytest
import rasterio
from rasterio.vrt import WarpedVRT

from support.rasters import TM06, north_up, read_raster, write_raster
from support.runs import lineage_of, melrica, refusal, run

OUT = {"path": "out.tif", "report": False}
STAY = [{"project": {"to": "EPSG:3763"}}]
ESRI = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n"
GRASS = "north: 20\nsouth: 0\neast: 30\nwest: 0\nrows: 2\ncols: 3\n"
NAN = np.nan


def cells(folder, path, **more):
    run(folder, {"path": path, "crs": TM06, **more}, OUT, STAY)
    return read_raster(folder / "out.tif")[0]


def vrt(path, *sources, band="", width=6, kind="SimpleSource", more=""):
    """Sources of 2 × 2 cells, each as its name and its first column."""
    placed = "".join(
        f'<{kind}><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>{more}'
        f'<SrcRect xOff="0" yOff="0" xSize="{size}" ySize="2"/>'
        f'<DstRect xOff="{left}" yOff="0" xSize="{size}" ySize="2"/>'
        f"</{kind}>"
        for name, left, size in ((*source, 2)[:3] for source in sources)
    )
    path.write_text(
        f'<VRTDataset rasterXSize="{width}" rasterYSize="2"><GeoTransform>0,10,0,20,0,-10</GeoTransform>'
        f'<VRTRasterBand dataType="Int16" band="1">{band}{placed}</VRTRasterBand></VRTDataset>'
    )
    return path


def tile(path, row=(0, 113), crs=None, **options):
    return write_raster(path, np.array([row, row], "int16"), crs=crs, **options)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.asc", ESRI + "0.5 NA 0\n3 4 5\n", [[0.5, NAN, 0], [3, 4, 5]]),
        ("a.asc", ESRI + "nan 0 2\n3 -1.#IND 5\n", [[NAN, 0, 2], [3, NAN, 5]]),
        ("a.asc", ESRI + "NODATA_value NA\r\nNA 0 2\r\n3 4 -\r\n\x1a", [[NAN, 0, 2], [3, 4, NAN]]),
        ("a.asc", ESRI + "NODATA_value -1\n1,5 -1 null\n1.5D+02 4\n5\n", [[1.5, NAN, NAN], [150, 4, 5]]),
        ("a.asc", ESRI + "0 1 2 3\n4 5\n", [[0, 1, 2], [3, 4, 5]]),
        ("a.asc", ESRI + "NODATA_value nan\nnan 0 2,5\n3 4 nan\n", [[NAN, 0, 2.5], [3, 4, NAN]]),
        ("a.asc", ESRI + "NODATA_value -2147483648\n0 1 2\n3 4 -2147483648\n", [[0, 1, 2], [3, 4, NAN]]),
        ("a.asc", ESRI + "units metres above the sea\nnull 0 2\n3 4 5\n", [[NAN, 0, 2], [3, 4, 5]]),
        ("a.xyz", '"x","y","z"\r"5","15","0"\r"15","5","4"\r', [[0, NAN], [NAN, 4]]),
        ("a.asc.gz", ESRI + "0 NA 2\n3 4 5\n", [[0, NAN, 2], [3, 4, 5]]),
        ("a.asc", GRASS + "multiplier: 0.5\n0 * 2\n3 4 5\n", [[0, NAN, 1], [1.5, 2, 2.5]]),
        ("a.xyz", "5 15 0\n15 15 1\n25 15 2\n5 5 3\n25 5 5\n", [[0, 1, 2], [3, NAN, 5]]),
        ("a.xyz", "5,15,NaN\n15,15,0\n5,5,\n15,5,4.5\n", [[NAN, 0], [NAN, 4.5]]),
        ("a.xyz", "X;Y;Z\n15;5;4,5\n5;15;0\n35;5;7\n5;5;3\n", [[0, NAN, NAN, NAN], [3, 4.5, NAN, 7]]),
        ("a.xyz", "north east H\n15 5 0\n25 5 1\n15 15 2\n25 15 3\n", [[1, 3], [0, 2]]),
    ],
)
def test_grids_of_text(tmp_path, name, text, expected):
    (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    np.testing.assert_array_equal(cells(tmp_path, name), expected)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.asc", ESRI + "1 2 3 9\n4 5 6 9\n", "holds 8 values, but its header says 2 rows of 3"),
        ("a.asc", ESRI + "1 2\n3 4 5 6\n", "Row 1 of"),
        ("a.asc", ESRI + "1 2 3\n4 l5 6\n", "'l5' at row 2, column 2"),
        ("a.xyz", "5 15 0\n5 15 1\n15 5 2\n", "two values for the point (5, 15)"),
        ("a.xyz", "5 15 0\n15 15 1\n29 5 2\n5 5 NA\n", "not on a regular grid"),
    ],
)
def test_text_that_is_no_grid(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    message = refusal(tmp_path, {"path": name, "crs": TM06}, OUT, STAY)
    assert words in message and "damaged" not in message


def test_gaps_in_a_vrt_at_any_depth(tmp_path):
    tile(tmp_path / "a.tif")
    expected = [[0, 113, NAN, NAN, 0, 113]] * 2
    inner = vrt(tmp_path / "inner.vrt", ("a.tif", 0), ("a.tif", 4))
    np.testing.assert_array_equal(cells(tmp_path, inner), expected)
    outer = vrt(tmp_path / "outer.vrt", ("inner.vrt", 0, 6), band="<NoDataValue>-1</NoDataValue>")
    np.testing.assert_array_equal(cells(tmp_path, outer), expected)
    hidden = "<NoDataValue>7</NoDataValue><HideNoDataValue>1</HideNoDataValue>"
    np.testing.assert_array_equal(cells(tmp_path, vrt(inner, ("a.tif", 0), ("a.tif", 4), band=hidden)), expected)


@pytest.mark.parametrize("options", [{}, {"kind": "ComplexSource", "more": "<NODATA>-1</NODATA>"}])
def test_a_sources_own_nodata_behind_a_vrt(tmp_path, options):
    tile(tmp_path / "a.tif", (0, -1), nodata=-1)
    source = vrt(tmp_path / "in.vrt", ("a.tif", 0), width=2, **options)
    np.testing.assert_array_equal(cells(tmp_path, source), [[0, NAN]] * 2)


def test_the_corners_of_a_warped_vrt(tmp_path):
    source = write_raster(tmp_path / "a.tif", np.full((20, 20), 50, "int16"), north_up(500_000, 4_400_000), 25829)
    with rasterio.open(source) as file, WarpedVRT(file, crs="EPSG:3035") as warped:
        rasterio.shutil.copy(warped, tmp_path / "in.vrt", driver="VRT")
    run(tmp_path, "in.vrt", OUT, [{"project": {"to": "EPSG:3035"}}])
    values = read_raster(tmp_path / "out.tif")[0]
    assert set(values[np.isfinite(values)]) == {50} and np.isnan(values[0, 0])


def test_the_blocks_that_a_sparse_tiff_lacks(tmp_path):
    values = np.zeros((16, 32), "float32")
    values[0, 0] = 9
    write_raster(tmp_path / "in.tif", values, crs=None, tiled=True, blockxsize=16, blockysize=16, sparse_ok=True)
    np.testing.assert_array_equal(cells(tmp_path, "in.tif"), np.where(np.arange(32) < 16, values, NAN))
    assert "sparse-blocks" in str(lineage_of(tmp_path / "out.tif"))
    np.testing.assert_array_equal(cells(tmp_path, "in.tif", nodata=NAN), values)


def test_what_a_vrt_would_misread_is_refused(tmp_path):
    def pack(file):
        file.scales = (0.1,)

    tile(tmp_path / "plain.tif", edit=lambda file: file.set_band_unit(1, "m"), crs="EPSG:3763")
    tile(tmp_path / "packed.tif", edit=pack)
    tile(tmp_path / "feet.tif", edit=lambda file: file.set_band_unit(1, "ft"))
    tile(tmp_path / "old.tif", crs="EPSG:27493")
    (tmp_path / "na.asc").write_text(ESRI + "1 NA 2\n3 4 5\n")
    for name, words in {"packed.tif": "scale", "feet.tif": "is in ft", "old.tif": "same CRS", "na.asc": "as 0"}.items():
        source = vrt(tmp_path / "in.vrt", ("plain.tif", 0), (name, 2))
        message = refusal(tmp_path, {"path": source, "crs": TM06}, OUT, STAY)
        assert words in message and name in message
    assert cells(tmp_path, vrt(source, ("feet.tif", 0)))[0, 1] == pytest.approx(113 * 0.3048)


def test_every_file_behind_a_vrt_is_in_the_lineage(tmp_path):
    def deliver(height):
        with zipfile.ZipFile(tmp_path / "sheet.zip", "w") as archive:
            archive.write(tile(tmp_path / "made" / "a.tif", (height, height)), "a.tif")
            archive.write(vrt(tmp_path / "made" / "a.vrt", ("a.tif", 0)), "a.vrt")

    deliver(100)
    (tmp_path / "b.asc.gz").write_bytes(gzip.compress((ESRI + "1 2 3\n4 5 6\n").encode()))
    tile(tmp_path / "c.tif")
    (tmp_path / "c.tif.aux.xml").write_text("<PAMDataset/>")
    names = f"/vsizip/{tmp_path}/sheet.zip/a.vrt", f"/vsigzip/{tmp_path}/b.asc.gz", "c.tif"
    source = vrt(tmp_path / "in.vrt", *zip(names, (0, 2, 4), strict=True))
    assert cells(tmp_path, source)[0].tolist() == [100, 100, 1, 2, 0, 113]
    listed = {entry["path"] for entry in lineage_of(tmp_path / "out.tif")["sources"]}
    assert listed == {"in.vrt", "sheet.zip", "b.asc.gz", "c.tif", "c.tif.aux.xml"}
    deliver(500)
    assert cells(tmp_path, source)[0, 0] == 500
    (tmp_path / "c.tif").unlink()
    message = melrica("run", tmp_path / "pipeline.yaml").output
    assert "c.tif" in message and "missing file" in message and "damaged" not in message


def test_heights_with_an_alpha_band_of_bytes_in_a_tar(tmp_path):
    with tarfile.open(tmp_path / "sheets.tar", "w") as archive:
        archive.add(tile(tmp_path / "made" / "a.tif"), "a.tif")
    source = vrt(tmp_path / "in.vrt", (f"/vsitar/{tmp_path}/sheets.tar/a.tif", 0), width=2)
    _, band = source.read_text().removesuffix("</VRTDataset>").split('<VRTRasterBand dataType="Int16" band="1">')
    alpha = f'<VRTRasterBand dataType="Byte" band="2"><ColorInterp>Alpha</ColorInterp>{band}'
    source.write_text(source.read_text().replace("</VRTDataset>", f"{alpha}</VRTDataset>"))
    np.testing.assert_array_equal(cells(tmp_path, source), [[NAN, 113]] * 2)
    assert "sheets.tar" in [entry["path"] for entry in lineage_of(tmp_path / "out.tif")["sources"]]


@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("a.gpkg", "GPKG", {"BLOCKSIZE": 64}),
        ("a.img", "HFA", {}),
        ("a.img", "HFA", {"COMPRESSED": "YES"}),
        ("a.mrf", "MRF", {"BLOCKSIZE": 64, "COMPRESS": "DEFLATE"}),
    ],
)
def test_the_blocks_that_other_formats_lack(tmp_path, name, driver, options):
    expected = np.full((100, 130), NAN)
    expected[:64, 64:128] = np.arange(64)
    shape = {"height": 100, "width": 130, "count": 1, "dtype": "float32"}
    with rasterio.open(tmp_path / name, "w", driver, crs="EPSG:3763", transform=north_up(), **shape, **options) as file:
        file.write(expected[:64, 64:128], 1, window=((0, 64), (64, 128)))
    np.testing.assert_array_equal(cells(tmp_path, name), expected)
    if driver == "MRF":
        assert {"a.idx", "a.pzp"} <= {file["path"] for file in lineage_of(tmp_path / "out.tif")["sources"]}
    if driver == "GPKG":
        # The raster may start anywhere in the matrix of tiles.
        with closing(sqlite3.connect(tmp_path / name)) as database, database:
            database.execute("UPDATE gpkg_contents SET min_x = min_x + 300, max_y = max_y - 50")
        np.testing.assert_array_equal(cells(tmp_path, name), expected[5:, 30:])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("0 NA 2\n\n3 4 1.70141e38\n", [[3, 4, NAN], [0, NAN, 2]]),
        ("0 1,5 2\n3 4 5\n", [[3, 4, 5], [0, 1.5, 2]]),
        ("0.0,1.5,2.0\n3.0,4.0,5.0\n", [[3, 4, 5], [0, 1.5, 2]]),
    ],
)
def test_surfer_text(tmp_path, rows, expected):
    (tmp_path / "a.grd").write_text("DSAA\n3 2\n0 20\n0 10\n0 5\n" + rows)
    np.testing.assert_array_equal(cells(tmp_path, "a.grd"), expected)


def test_what_a_saga_header_says_of_its_values(tmp_path):
    write_raster(tmp_path / "a.sdat", np.array([[-5, 0], [10, -2]], "int16"), crs=None, driver="SAGA")
    text = (header := tmp_path / "a.sgrd").read_text()
    text = re.sub(r"(?m)^(Z_FACTOR|NODATA_VALUE|UNIT)\b.*\n", "", text)
    header.write_text(f"{text}Z_FACTOR\t= 0.5\nZ_OFFSET\t= 100\nUNIT\t= feet\nNODATA_VALUE\t= -9.0;-1.0\n")
    np.testing.assert_allclose(cells(tmp_path, "a.sdat"), np.array([[NAN, 100], [105, NAN]]) * 0.3048, rtol=1e-6)


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.img", "HFA")])
@pytest.mark.parametrize(("own", "other", "warned"), [(7, 8, True), (-9999, -32768, False)])
def test_a_file_and_its_aux_xml_with_different_nodata(tmp_path, name, driver, own, other, warned):
    tile(tmp_path / name, (own, other, 0), driver=driver, nodata=own)
    band = f'<PAMRasterBand band="1"><NoDataValue>{other}</NoDataValue></PAMRasterBand>'
    (tmp_path / f"{name}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    np.testing.assert_array_equal(cells(tmp_path, name)[0], [NAN, NAN, 0])
    assert ("auxiliary-differs" in str(lineage_of(tmp_path / "out.tif"))) == warned


@pytest.mark.parametrize(
    ("name", "driver", "data"), [("a.bil", "EHdr", "a.bil"), ("a.ers", "ERS", "a"), ("a.grd", "RRASTER", "a.gri")]
)
def test_a_raw_file_that_is_cut_short_is_not_filled_with_zeros(tmp_path, name, driver, data):
    tile(tmp_path / name, (5, 6), driver=driver)
    np.testing.assert_array_equal(cells(tmp_path, name), [[5, 6], [5, 6]])
    (tmp_path / data).write_bytes((tmp_path / data).read_bytes()[:-2])
    assert "cut short" in refusal(tmp_path, {"path": name, "crs": TM06}, OUT, STAY)


def test_nor_is_one_in_an_archive_or_behind_a_vrt(tmp_path):
    short = tile(tmp_path / "a.bil", (5, 6), driver="EHdr")
    short.write_bytes(short.read_bytes()[:-2])
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("a.bil", "a.hdr"):
            archive.write(tmp_path / name, name)
    text = vrt(tmp_path / "a.vrt", band="<SourceFilename>a.bil</SourceFilename>", width=2).read_text()
    (tmp_path / "a.vrt").write_text(text.replace('band="1"', 'band="1" subClass="VRTRawRasterBand"'))
    for name in ("a.zip", "a.vrt"):
        assert "cut short" in refusal(tmp_path, {"path": name, "crs": TM06}, OUT, STAY)


@pytest.mark.parametrize("word", ["NA", "*******", "", "1E30"])
def test_a_word_in_a_zmap_grid_is_refused(tmp_path, word):
    text = (
        "! Synthetic\n@a, GRID, 2\n7, -9999.0, , 1, 1\n2, 2, 0, 10, 0, 10\n0, 0, 0\n@\n{:>7}    2.0\n-9999.0-1234.5\n"
    )
    (source := tmp_path / "a.zmap").write_text(text.format("0.0"))
    np.testing.assert_array_equal(cells(tmp_path, source), [[0, NAN], [2, -1234.5]])
    source.write_text(text.format(word))
    assert f"misread: {word!r}" in refusal(tmp_path, {"path": source, "crs": TM06}, OUT, STAY)
