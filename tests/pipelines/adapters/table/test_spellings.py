"""One synthetic station table, saved in the ways that people and spreadsheets save it."""

import bz2
import gzip
import lzma

import pytest
from hypothesis import given
from hypothesis import strategies as st

from melrica.pipelines.adapters.table import sheet
from melrica.pipelines.adapters.table.columns.notation import angle, number
from melrica.pipelines.adapters.table.read_points import read_points
from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError, PipelineError

CLEAN = "id,lat,lon,H,g\n007,38.5,-7.875,245.25,980012.5\nÉvora,40.125,-8.25,1993.0,979750.25\n"
BODY = CLEAN.partition("\n")[2]
SPACED = CLEAN.replace(",", "   ")
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content, name="stations.csv", crs="EPSG:4258+5780", needs=("z", "gravity"), **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_points(Input(path=path, crs=crs, **options), needs)


def assert_clean(table):
    assert table.ids == ("007", "Évora")
    assert table.points.x.tolist() == pytest.approx([-7.875, -8.25], abs=1e-12)
    assert table.points.y.tolist() == pytest.approx([38.5, 40.125], abs=1e-12)
    assert table.points.z.tolist() == [245.25, 1993.0]
    assert table.points.columns["gravity"].tolist() == pytest.approx([980012.5, 979750.25], abs=1e-8)


def codes(table):
    return {remark.code for remark in table.remarks}


def with_positions(*cells):
    return "id;lat;lon;H;g\n007;{};{};245.25;980012.5\nÉvora;{};{};1993.0;979750.25\n".format(*cells)


SPELLINGS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "ctrl-z": CLEAN + "\x1a",
    "no last newline": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CONTINENTAL,
    "excel's hint": "sep=;\n" + CONTINENTAL,
    "tabs and decimal commas": CONTINENTAL.replace(";", "\t"),
    "spaces and decimal commas": CONTINENTAL.replace(";", " "),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in CONTINENTAL.split()),
    "thousands": CONTINENTAL.replace("980012", "980.012").replace("979750", "979 750").replace("1993", "1.993"),
    "pipes": CLEAN.replace(",", "|"),
    "space after commas": CLEAN.replace(",", ", "),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "aligned": SPACED,
    "aligned, with units": SPACED.replace("H", "H (m)").replace("g\n", "g [mGal]\n"),
    "aligned, with a rule": SPACED.replace("g\n", "g\n--- ---- ---\n"),
    "hashed header": "# Survey of 2024\n# " + SPACED,
    "headerless": BODY,
    "headerless, under a title": "Gravity stations of the 2024 survey\n" + BODY.replace(",", " "),
    "title": "Rede gravimétrica,,,,\nExported,2024,,,\n,,,,\n" + CLEAN,
    "row of units": "id,lat,lon,H,g\n,deg,deg,m,mGal\n" + BODY,
    "row of dashes": "id,lat,lon,H,g\n,-,-,-,-\n" + BODY,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,,\n"),
    "comment": CLEAN.replace("Évora", "# checked twice\nÉvora"),
    "capitals": "ID,LATITUDE,LONGITUDE,HEIGHT,GRAVITY\n" + BODY,
    "portuguese": "Estação,Latitude (°),Longitude (°),Altitude ortométrica (m),Gravidade (mGal)\n" + BODY,
    "0 to 360": CLEAN.replace("-7.875", "352.125").replace("-8.25", "351.75"),
    "true minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("980012.5", "9.800125E+05").replace("979750.25", "9.7975025D5"),
    "gal": CLEAN.replace("980012.5", "980.0125").replace("979750.25", "979.75025"),
    "m/s2": CLEAN.replace("980012.5", "9.800125").replace("979750.25", "9.7975025"),
    "dms": with_positions("38°30'00\"N", "7°52'30\"W", "40º 07′ 30,0″ N", "8° 15' O"),
    "dms, bare": with_positions("38 30 00", "-7 52 30.0", "N40:07:30", "W 8d15m"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_reads_as_the_clean_table(tmp_path, spelling):
    assert_clean(read(tmp_path, SPELLINGS[spelling]))


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("XZ", lzma)])
def test_compressed_tables_read_as_they_lie_unless_cut_short(tmp_path, suffix, module):
    content = module.compress(CLEAN.encode())
    assert_clean(read(tmp_path, content, f"stations.csv.{suffix}"))
    with pytest.raises(InputError, match=r"cut\.csv.* cut short"):
        read(tmp_path, content[:-9], f"cut.csv.{suffix}")


def test_tabs_that_only_line_columns_up_make_no_blank_cells(tmp_path):
    assert_clean(read(tmp_path, CLEAN.replace(",", "\t").replace("007", "007\t"), "stations.txt"))


@pytest.mark.parametrize(
    ("spelling", "code"),
    [
        ("cp1252", "encoding-assumed"),
        ("title", "title-skipped"),
        ("comment", "comments-skipped"),
        ("gal", "gravity-unit"),
    ],
)
def test_what_was_assumed_or_left_out_is_said(tmp_path, spelling, code):
    assert codes(read(tmp_path, SPELLINGS[spelling])) == {code, "columns-recognised"}


def test_a_stated_encoding_is_used_and_checked(tmp_path):
    assert_clean(read(tmp_path, CLEAN.encode("cp850"), encoding="cp850"))
    with pytest.raises(InputError, match=r"line 3 .*input\.encoding"):
        read(tmp_path, CLEAN.encode("cp850"))
    with pytest.raises(PipelineError, match="not a known text encoding"):
        read(tmp_path, CLEAN, encoding="ansi 9")


@pytest.mark.parametrize("name", ["Évora Praça".encode() + b"\xe9", "Москва".encode("cp1251")])
def test_text_that_is_plainly_not_western_is_not_guessed_at(tmp_path, name):
    with pytest.raises(InputError, match=r"line 3 is not UTF-8.*input\.encoding"):
        read(tmp_path, CLEAN.encode().replace("Évora".encode(), name))


def test_an_unusual_delimiter_is_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"input\.delimiter"):
        read(tmp_path, CLEAN.replace(",", "~"))
    assert_clean(read(tmp_path, CLEAN.replace(",", "~"), delimiter="~"))


@pytest.mark.parametrize(
    ("content", "as_point", "as_comma"),
    [("x;y\n12.345;-107.250\n", 12.345, 12345), ("x\ty\n12,345\t-107,250\n", 12345, 12.345)],
)
def test_a_mark_that_may_set_off_thousands_is_asked_for(tmp_path, content, as_point, as_comma):
    with pytest.raises(InputError, match=r"line 2, column 1 \(x\).*input\.decimal"):
        read(tmp_path, content, crs="EPSG:3763", needs=())
    assert read(tmp_path, content, crs="EPSG:3763", needs=(), decimal=".").points.x[0] == as_point
    assert read(tmp_path, content, crs="EPSG:3763", needs=(), decimal=",").points.x[0] == as_comma


def test_a_customary_mark_is_taken_with_a_warning(tmp_path):
    table = read(tmp_path, "x;y\n12,345;-107,250\n", crs="EPSG:3763", needs=())
    assert table.points.x[0] == 12.345
    assert "decimal-assumed" in codes(table)


def test_a_stray_point_among_decimal_commas_is_not_taken_for_thousands(tmp_path):
    with pytest.raises(InputError, match=r"line 3, column 4 \(H\).*'1\.993'.*input\.decimal"):
        read(tmp_path, CONTINENTAL.replace("1993,0", "1.993"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04\x00\x00" + bytes(range(1, 120)), "binary data"),
        (CLEAN.replace("007", '"007'), "line 2 has a quotation mark"),
        (CLEAN + "a" * 200_000, "line 4 has a cell of more than"),
        ("1.5 " * 20_000, "line 1 has more than 16,384 values"),
    ],
    ids=["empty", "binary", "open quote", "long cell", "long line"],
)
def test_what_is_no_table_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"stations\.csv.*{message}"):
        read(tmp_path, content)


def test_the_size_limit_counts_unpacked_text(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="more than 1 MiB"):
        read(tmp_path, gzip.compress(b"1 2\n" * 2**19), "large.xyz.gz", columns={"x": 1, "y": 2})


def test_a_changed_file_is_read_again(tmp_path):
    read(tmp_path, CLEAN)
    assert read(tmp_path, CLEAN.replace("245.25", "99")).points.z[0] == 99


@given(st.integers(-(10**12), 10**12), st.sampled_from(["", " ", "'", "other"]), st.sampled_from(".,"))
def test_grouped_numbers_come_back(hundredths, group, mark):
    group = {".": ",", ",": "."}[mark] if group == "other" else group
    text = f"{hundredths / 100:,.2f}".translate({ord(","): group, ord("."): mark})
    assert number(text, mark) == hundredths / 100


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 59_999),
    st.sampled_from(["{}°{}'{}\"W", "-{} {} {}", "W{}:{}:{}", "{}d{}m{}s O"]),
)
def test_western_angles_come_back_negative_even_under_one_degree(degrees, minutes, milliseconds, form):
    expected = -(degrees * 3_600_000 + minutes * 60_000 + milliseconds) / 3_600_000
    assert angle(form.format(degrees, minutes, milliseconds / 1000), "x") == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("content", "crs"),
    [
        ("id,lat,lon,H,g\n,deg,deg,ft,mGal\n" + BODY, "EPSG:4258+5780"),
        ("id lat lon H g\ndeg deg ft mGal\n" + BODY.replace(",", " "), "EPSG:4258+5780"),
        ("id,lat (gon),lon (gon),H,g\n" + BODY, "EPSG:4258+5780"),
        ("id,N (km),E (km),H,g\n" + BODY, "EPSG:3763+5780"),
    ],
)
def test_a_stated_unit_that_is_not_the_crs_s_is_an_error(tmp_path, content, crs):
    with pytest.raises(InputError, match="states a unit of"):
        read(tmp_path, content, crs=crs)


def test_a_first_row_that_is_cut_short_is_no_title(tmp_path):
    with pytest.raises(InputError, match="line 1 has 2 values"):
        read(tmp_path, "A1 38.5\n" + BODY.replace(",", " "))
    assert_clean(read(tmp_path, "Survey 2020\n" + BODY.replace(",", " ")))


def test_an_old_workbook_is_told_how_to_be_saved(tmp_path):
    with pytest.raises(InputError, match=r"Save it as \.xlsx"):
        read(tmp_path, b"\xd0\xcf\x11\xe0", "stations.xls")
