"""A table must come out the same whether it is read whole by our own code, or streamed with pyarrow."""

import random
import subprocess
import sys
from contextlib import contextmanager
from decimal import ROUND_HALF_EVEN, Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from melrica.pipelines.adapters.table import parsed, sheet
from melrica.pipelines.adapters.table.read import delimited, encoding, regular
from melrica.pipelines.adapters.table.read.splitter import Splitter, lines_of
from melrica.pipelines.adapters.table.write.regular import fixed_point

from support.runs import lineage_of, melrica, write_pipeline

TO_EVRF = [{"heights": {"to": "EPSG:5621"}}]
TO_MAP = [{"project": {"to": "EPSG:3763"}}, *TO_EVRF]
TEXTS = ["a", "007", "Évora", "", " ", "a b", "=1+2", " -A1", "\u00a0@x", "-12.5", "1,5", "a;b", 'a"b', "#1", "a\tb"]
ODD_NUMBERS = ["", "x", "nan", "1e999", " 39 ", "+39", "39.", "−8", "39°30'", "1,234.5", "-9999", "-999", "400", "0"]
ODD_LINES = ["", " ", "# remark", ",,,,", "Total,1,2,3,4", "a,1", "a,1,2,3,4,5", '"open', '"a"b,1,2,3,4']


@contextmanager
def streamed(block):
    """Even a tiny table is then read as a huge one is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "ARROW_BYTES", 0)
        patch.setattr(delimited, "KEPT_BYTES", 0)
        patch.setattr(sheet, "KEPT_BYTES", 0)
        patch.setattr(encoding, "BLOCK_BYTES", block)
        yield


def outcome(folder, source, output, steps):
    parsed._remembered.cache_clear()
    result = melrica("run", write_pipeline(folder, source, {"report": False, **output}, steps), "--force")
    assert "An unexpected" not in result.output, result.output
    if result.exit_code:
        return result.output
    lineage = lineage_of(path := folder / output["path"])
    assert melrica("verify", path).exit_code == 0
    return path.read_bytes(), *(lineage[key] for key in ("warnings", "notes", "statistics", "layers"))


def messy_table(chance):
    delimiter, mark = chance.choice([",.", ",.", ";,", ";.", "\t.", " .", " ,", "|."])
    odd, between = chance.choice([0, 0.01, 0.04]), delimiter + chance.choice(["", "", "", " "])

    def cell(text):
        needs_quotes = delimiter in text or "\n" in text or (delimiter == " " and text.split() != [text])
        return '"' + text.replace('"', '""') + '"' if needs_quotes or chance.random() < odd else text

    def number(low, high):
        usual = f"{chance.uniform(low, high):.{chance.choice([0, 3, 6])}f}".replace(".", mark)
        return chance.choice(ODD_NUMBERS) if chance.random() < odd else usual

    def text():
        return "two\nlines" if chance.random() < odd else chance.choice(TEXTS) if chance.random() < 0.2 else "P1"

    lines = ["Survey"] * chance.randrange(2) + [between.join(["id", "lon", "lat", "z", "note"])]
    ending = chance.choice(["", "", "", delimiter])
    for _ in range(chance.randrange(60)):
        lines.append(between.join(map(cell, [text(), number(-9, -7), number(38, 41), number(0, 900), text()])) + ending)
        if chance.random() < odd:
            lines.append(chance.choice(ODD_LINES).replace(",", delimiter))
    lines += [between.join(["Total", "1", "2", "3", "4"])] * (chance.random() < 3 * odd)
    content = chance.choice(["\n", "\r\n", "\r"]).join(lines + [""] * chance.randrange(3))
    return content.encode(chance.choice(["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16"]), "replace")


@pytest.mark.parametrize("seed", range(30))
def test_both_routes_give_the_same_bytes_remarks_and_errors(tmp_path, seed):
    chance = random.Random(seed)
    (tmp_path / "in.csv").write_bytes(messy_table(chance))
    source = {"path": "in.csv", "crs": "EPSG:4258+5780", "bad_rows": chance.choice(["error", "skip", "skip"])}
    source |= chance.choice([{}, {"nodata": -9999}])
    output = {"path": chance.choice(["o.csv", "o.csv", "o.tsv", "o.txt"]), "decimals": chance.choice([None, 0, 3, 12])}
    steps = chance.choice([TO_EVRF, TO_MAP])
    whole = outcome(tmp_path, source, output, steps)
    with streamed(chance.choice([7, 100, 400, 10_000])):
        assert outcome(tmp_path, source, output, steps) == whole


@settings(derandomize=True, max_examples=100)
@given(st.randoms(use_true_random=True), st.sampled_from(",; "), st.booleans())
def test_a_block_that_pyarrow_takes_is_split_as_pythons_reader_splits_it(chance, delimiter, spaced):
    pieces = [*"aaaaaaaa11é", '"a"', '""', '"', " ", "\t", "#", "\u00a0", "\x0c", "\ufeff", "\n", "\r", ","]
    for _ in range(10):
        rows = (delimiter.join("".join(chance.choices(pieces, k=chance.randrange(3))) for _ in "ab") for _ in "ab")
        block = "".join(row + chance.choice(["\n", "\r\n", "\r"]) for row in rows).encode()
        splitter = Splitter(Path("in.csv"), delimiter, spaced)
        if columns := regular.regular_columns(block, splitter, 2):
            found = list(enumerate(map(list, zip(*(column.tolist() for column in columns), strict=True)), 1))
            assert found == list(splitter.rows(lines_of(block)))
            assert len(found) == len(block.splitlines())


@pytest.mark.parametrize(
    ("block", "delimiter", "spaced"),
    [
        (b"a,1\r\n,2\r\n", ",", False),
        (b'"a, ""b""",1\n38"N,2', ",", False),
        (b"a; 1,5\n b; 2\n", ";", True),
        ("  Évora\t 1 \nb 2\n".encode(), " ", True),
    ],
)
def test_the_usual_forms_are_regular(block, delimiter, spaced):
    assert regular.regular_columns(block, Splitter(Path("in.csv"), delimiter, spaced), 2)


@pytest.mark.parametrize("decimals", [0, 3, 9, 14])
def test_pyarrow_writes_numbers_correctly_rounded(decimals):
    chance = np.random.default_rng(decimals)
    halves = (chance.integers(-(10**6), 10**6, 1000) + 0.5) / 10**decimals + chance.integers(-2, 2, 1000)
    values = np.concatenate([chance.normal(size=2000) * 10.0 ** chance.integers(-7, 8, 2000), halves, [0.9999999, -1]])
    cells, left = fixed_point(values, decimals, ",")
    step = Decimal(10) ** -decimals
    expected = (f"{Decimal(value).quantize(step, ROUND_HALF_EVEN) + 0:f}" for value in values[~left])
    assert cells[~left].tolist() == [text.replace(".", ",") for text in expected]
    assert left.mean() < 0.6


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        ("a;-8;39;1.234", "b;-8;39;2.345,5", b";1233,7"),
        ("a;-8;39;1;", "b;-8;39;1;late", b";late\n"),
        ("a;-8;39;1", "Évora;-8;39;1", "Évora".encode()),
    ],
)
def test_the_last_row_can_settle_how_the_first_is_read(tmp_path, first, last, expected):
    rows = ["id;lon;lat;z" + ";" * first.endswith(";"), *[first] * 20, last]
    (tmp_path / "in.csv").write_bytes("\n".join(rows).encode("cp1252"))
    with streamed(40):
        written = outcome(tmp_path, {"path": "in.csv", "crs": "EPSG:4258+5780"}, {"path": "o.csv"}, TO_EVRF)
    assert expected in written[0]


@pytest.mark.parametrize(
    ("content", "name", "columns"),
    [
        ("lon,lat,2019,2020\n-8,39,1,2\n", "o.txt", {"x": 1, "y": 2, "z": 3}),
        ("id,lon,lat,z\n" + '"#1",-8,39,1\n' * 2, "o.dat", None),
        ('lon,lat,z,"a;b"\n-8,39,1,"c;\nd"\n', "o.csv", None),
        ("-8 39 1\n-8 39 2\n", "o.dat", {"x": 1, "y": 2, "z": 3}),
    ],
)
def test_verify_counts_the_rows_that_were_written(tmp_path, content, name, columns):
    (tmp_path / "in.csv").write_text(content)
    source = {"path": "in.csv", "crs": "EPSG:4258+5780", "columns": columns}
    written = outcome(tmp_path, source, {"path": name}, TO_EVRF)[0]
    (tmp_path / name).write_bytes(written[: written.rindex(b"-8") + 2])
    for route in (streamed(100), pytest.MonkeyPatch.context()):
        with route:
            assert "rows, and the lineage gives" in " ".join(melrica("verify", tmp_path / name).output.split())


def test_a_small_table_needs_no_pyarrow_and_a_large_one_no_pandas(tmp_path):
    (tmp_path / "in.csv").write_text('id,lon,lat,z\n"a,b",-8,39,1\nc,-8,39,\n')
    source = {"path": "in.csv", "crs": "EPSG:4258+5780", "bad_rows": "skip"}
    script = """
import sys
from melrica.pipelines import run
from melrica.pipelines.adapters.table import parsed
from melrica.pipelines.adapters.table.read import delimited
run(sys.argv[1])
assert "pyarrow" not in sys.modules
delimited.ARROW_BYTES = 0
parsed._remembered.cache_clear()
run(sys.argv[1], force=True)
assert "pyarrow" in sys.modules and "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, write_pipeline(tmp_path, source, "o.csv", TO_MAP)], check=True)
