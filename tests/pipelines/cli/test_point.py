import json
import re
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from typer.testing import CliRunner

from melrica.pipelines.cli import app
from melrica.pipelines.commands.typed_coordinates import read_position

from support.runs import MAIN_CHAIN

MAIN = ("--from", "27493+5780", "--to", "3763+5621")
TO_TM06 = ("--from", "4258", "--to", "3763")


def point(*arguments, input=None):
    return CliRunner().invoke(app, ["point", *arguments], input=input, catch_exceptions=False)


def numbers(line):
    return [float(value) for value in line.split()]


@pytest.mark.parametrize(
    "arguments",
    [
        ["-87503.44", "-106351.71", "-95.2", *MAIN],
        [*MAIN, "-87503,44", "-106351,71", "-95,2"],
        [*MAIN[:2], "-87503.44,-106351.71,-95.2", *MAIN[2:]],
        ["-87503.44,", "-106351.71,", "-95.2", *MAIN],
        [*MAIN, "--", "-87.503,44", "-106.351,71", "−95,2"],
    ],
)
def test_the_result_stands_alone_on_standard_output(arguments):
    result = point(*arguments)
    assert numbers(result.stdout) == pytest.approx(MAIN_CHAIN.transform(-87503.44, -106351.71, -95.2), abs=1e-4)
    assert "Datum 73 to ETRS89 (5)" in result.stderr
    assert "horizontal error of the conversion: 0.45 m" in result.stderr


@pytest.mark.parametrize(
    "line",
    [
        "8°07'59.19\"W 39°40'05.73\"N 12.5",
        "39º 40' 05,73'' N 8º 07' 59,19'' O 12,5",
        "-8° 07' 59.19\" 39° 40' 05.73\" 12.5",
        "8 07 59.19 W 39 40 05.73 N 12.5",
        "N39:40:05.73 W8:07:59.19 12.5",
        "W 8° 07' 59.19\" N 39° 40' 05.73\" 12.5",
        "-8:07:59.19 39:40:05.73 12.5",
        "-8 07 59,19; 39 40 05,73; 12,5",
        "8d07m59.19sW\t39d40m05.73sN\t12.5",
        "-8°07.9865' 39°40.0955' 12.5",
    ],
)
def test_degrees_minutes_and_seconds(line):
    """The origin of PT-TM06, as DGT publishes it."""
    assert read_position(line, in_degrees=True) == (pytest.approx((-8.1331083333, 39.6682583333, 12.5), abs=1e-9), None)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=2, max_size=3),
    st.integers(0, 5),
    st.sampled_from([(".", " "), (".", ","), (".", ", "), (",", " "), (",", ";"), (",", "\t"), (".", "  ")]),
)
def test_plain_numbers_read_back_in_every_notation(values, decimals, notation):
    mark, gap = notation
    texts = [f"{value / 10**5:.{decimals}f}" for value in values]
    if gap == "," and not decimals and len(values) == 2:
        return  # 12,34 is one number.
    position, _ = read_position(gap.join(text.replace(".", mark) for text in texts), in_degrees=False)
    assert position == tuple(map(float, texts))


def test_a_comma_that_could_set_off_thousands_is_mentioned_or_refused():
    assert "taken as the decimal mark" in point("1,234", "5,678", "--from", "3763", "--to", "4258").stderr
    assert "decimals or thousands" in point("1,234", "5678.9", "--from", "3763", "--to", "4258").stderr


def test_each_line_of_standard_input_keeps_its_place():
    result = point(*TO_TM06, "--quiet", input="# marks\r\n-8.5 39.5\r\n\r\n-7,25;41,5\r\n")
    first, one, empty, two = result.stdout.splitlines()
    project = Transformer.from_crs(4258, 3763, always_xy=True).transform
    assert (first, empty, result.stderr) == ("# marks", "", "")
    assert numbers(one) + numbers(two) == pytest.approx([*project(-8.5, 39.5), *project(-7.25, 41.5)], abs=1e-4)


def test_bad_lines_are_all_named_and_nothing_is_printed():
    result = point(*TO_TM06, input="-8.5 39.5\n-8.5 north\n-8.5 39.5 3\n8 61 00W 39N\n")
    assert (result.exit_code, result.stdout) == (1, "")
    assert re.findall(r"Line (\d)", result.stderr) == ["2", "3", "4"]


def test_json_has_every_digit_with_the_operations_and_their_accuracy():
    found = json.loads(point("100", "200", "300", *MAIN, "--json").stdout)
    assert [found[axis] for axis in "xyz"] == pytest.approx(MAIN_CHAIN.transform(100, 200, 300), abs=1e-6)
    assert [operation["step"] for operation in found["operations"]] == ["helmert", "project", "heights"]
    assert (found["crs"], found["accuracy"]["horizontal"]) == ("EPSG:3763+5621", 0.45)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("1 2 --from 27493+5780 --to 3763+5621", "no height was given"),
        ("1 2 3 4 --from 27493 --to 3763", "has 4 values"),
        ("8W 39N --from 27493 --to 3763", "not a number"),
        ("8:30:00 39:30:00 --from 27493 --to 3763", "Angles need a CRS in degrees"),
        ("nan 1e999 --from 27493 --to 3763", "not a number"),
        ("1 2 3 --from 5780 --to 5621", "heights alone"),
        ("39.5 -8.5 --from 4258 --to 3763", "swapped"),
        ("1 2 --from 27493 --to 3763 --frob", "No such option"),
    ],
)
def test_refusals(arguments, words):
    result = point(*arguments.split())
    assert result.exit_code in (1, 2)
    assert (words in result.stderr, result.stdout) == (True, "")


def test_a_height_of_no_known_kind_is_not_passed_through_a_datum_change_in_silence():
    result = point("-8.5", "39.5", "100", "--from", "4274", "--to", "3763", "--quiet")
    assert numbers(result.stdout)[2] == 100
    assert result.stderr.startswith("warning: The heights have no vertical CRS")


@pytest.mark.parametrize(
    "arguments",
    ["-8.5 39.5 100 --from 7912 --to 3763", "200000 300000 --from 3763 --to 4258", "10 52 --from 4314 --to 4258"],
)
def test_the_flag_that_a_refusal_suggests_works(arguments):
    refused = point(*arguments.split())
    assert refused.exit_code
    hint = re.findall(r"`(--set [^`]+)`", refused.stderr)[0]
    hint = hint.replace("…", "".join(re.findall(r"EPSG:\d+", refused.stderr)[:1]))
    assert point(*arguments.split(), *shlex.split(hint)).exit_code == 0
