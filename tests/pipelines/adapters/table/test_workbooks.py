"""Synthetic Excel workbooks as input."""

import datetime
import zipfile

import openpyxl
import pytest

from melrica.pipelines.adapters.table.read.xlsx import read_workbook
from melrica.pipelines.adapters.table.read_points import read_points
from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError

ROWS = [["Survey of 2024"], [], ["id", "M", "P", "Cota"], [7, 12.345, -107.25, 100], ["A", 1, 2, 3.5]]


def saved(folder, change=lambda workbook: None, **options):
    workbook = openpyxl.Workbook()
    for row in ROWS:
        workbook.active.append(row)
    workbook.active["A4"].number_format = "000"
    change(workbook)
    workbook.save(folder / "book.xlsx")
    return Input(path=folder / "book.xlsx", crs="EPSG:3763+5780", **options)


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = members["xl/worksheets/sheet1.xml"]
    assert old in sheet
    members["xl/worksheets/sheet1.xml"] = sheet.replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("decimal", [None, ","])
def test_numbers_are_exact_and_ids_are_as_shown(tmp_path, decimal):
    table = read_points(saved(tmp_path, decimal=decimal))
    assert (table.ids, table.lines.tolist()) == (("007", "A"), [4, 5])
    assert (table.points.x.tolist(), table.points.z.tolist()) == ([12.345, 1], [100, 3.5])


def test_dates_and_booleans_become_plain_text(tmp_path):
    def extend(workbook):
        for cell, value in {"E3": "note", "E4": datetime.date(2024, 2, 1), "E5": True}.items():
            workbook.active[cell] = value

    source = saved(tmp_path, extend)
    assert next(iter(read_workbook(source, source.path))).columns[4].tolist() == ["2024-02-01", "TRUE"]


def test_a_formula_needs_its_stored_result(tmp_path):
    source = saved(tmp_path, lambda workbook: workbook.active.cell(5, 4, "=D4+1"))
    with pytest.raises(InputError, match="cell D5 holds a formula"):
        read_points(source)
    rewrite(source.path, b"</f><v></v>", b"</f><v>101</v>")
    assert read_points(source).points.z.tolist() == [100, 101]


def test_a_wrongly_stated_extent_loses_no_rows(tmp_path):
    source = saved(tmp_path)
    rewrite(source.path, b'ref="A1:D5"', b'ref="A1:D4"')
    assert read_points(source).ids == ("007", "A")


def test_a_bad_cell_is_named_by_its_row(tmp_path):
    with pytest.raises(InputError, match=r"row 5, column 2 \(M\).*#N/A"):
        read_points(saved(tmp_path, lambda workbook: workbook.active.cell(5, 2, "#N/A")))


def test_the_only_worksheet_with_numbers_is_taken_and_two_need_a_choice(tmp_path):
    def add_notes(workbook):
        workbook.create_sheet("Notes", 0).append(["Read me"])

    def add_more(workbook):
        more = workbook.create_sheet("More")
        more.append(["x", "y"])
        more.append([5, 6])

    assert read_points(saved(tmp_path, add_notes)).remarks[0].code == "worksheet-chosen"
    with pytest.raises(InputError, match=r"Sheet, More.*input\.layers"):
        read_points(saved(tmp_path, add_more))
    assert read_points(saved(tmp_path, add_more, layers="More")).points.x.tolist() == [5]


def test_a_truncated_workbook_is_refused(tmp_path):
    source = saved(tmp_path)
    source.path.write_bytes(source.path.read_bytes()[:-200])
    with pytest.raises(InputError, match=r"book\.xlsx cannot be read"):
        read_points(source)
