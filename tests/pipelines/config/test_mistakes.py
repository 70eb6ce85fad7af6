"""What people write in a pipeline file: several mistakes at once, dates, and Windows' own encoding."""

import re
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from melrica.pipelines.config.dates import read_date

from support.runs import lineage_of, melrica


def test_all_mistakes_are_listed_at_once_in_the_order_of_their_lines(tmp_path):
    (tmp_path / "profile.yaml").write_text("emial: nobody\n")
    (tmp_path / "pipeline.yaml").write_text(
        """input:
  path: ${MELRICA_NOT_SET}/a.tif
  crss: EPSG:27493
  band: 0
steps:
  - helmrt: {to: EPSG:4258}
  - project: {to: nowhere, frob: 1}
ouput:
  path: b.tif
  compress: zip
outside: drop
outside: error
metadata: {profile: profile.yaml, created: 03/04/2020}
"""
    )
    result = melrica("run", tmp_path / "pipeline.yaml", tmp_path / "absent.yaml")
    assert result.exit_code == 2
    places = re.findall(r"(\w+)\.yaml, line (\d+)", result.stderr)
    assert places == [("pipeline", str(n)) for n in (2, 3, 4, 6, 7, 7, 8, 10, 12, 13)] + [("profile", "1")]
    assert "absent.yaml cannot be read" in result.stderr
    assert "is missing" not in result.stderr


@pytest.mark.parametrize(
    "written",
    [
        *("2020/03/04", "2020.3.4", "4 March 2020", "March 4th, 2020", "04-Mar-2020", "4 de março de 2020"),
        *("4 MARCO 2020", "2020-03-04T23:30:00Z", 20200304, datetime(2020, 3, 4, 10, 30)),
    ],
)
def test_dates_as_people_write_them(written):
    assert read_date(written) == date(2020, 3, 4)


@pytest.mark.parametrize(
    "written", ["04/03/20", 2020, 2020.5, "March 2020", "2021-02-29", "2020-13-01", "4 Ma 2020", True]
)
def test_what_is_no_whole_date_is_refused(written):
    with pytest.raises(ValueError, match="such as 2024-05-31"):
        read_date(written)


@settings(derandomize=True, deadline=None)
@given(st.dates(date(1600, 1, 1), date(2999, 1, 1)), st.sampled_from(["%d/%m/%Y", "%m-%d-%Y", "%d.%m.%Y"]))
def test_a_date_with_the_year_last_is_refused_only_if_it_reads_in_two_ways(day, form):
    if day.day <= 12 and day.day != day.month:
        with pytest.raises(ValueError, match=f"two dates.*{day}"):
            read_date(day.strftime(form))
    else:
        assert read_date(day.strftime(form)) == day


@pytest.mark.parametrize("in_profile", [False, True])
def test_windows_1252_is_read_with_a_warning(tmp_path, in_profile):
    (tmp_path / "a.csv").write_text("x,y\n100.5,200.5\n")
    stated = "{title: Direção – São João, created: 4 March 2020}"
    (tmp_path / "profile.yaml").write_text(stated, "cp1252")
    metadata = "{profile: profile.yaml}" if in_profile else stated
    text = f"input: {{path: a.csv, crs: 3763}}\nsteps: [project: {{to: 4258}}]\noutput: b.csv\nmetadata: {metadata}\n"
    (tmp_path / "pipeline.yaml").write_text(text, "cp1252")
    assert "read as Windows-1252" in melrica("run", tmp_path / "pipeline.yaml").stderr
    record = (tmp_path / "b.csv.iso.xml").read_text("utf-8")
    assert "Direção – São João" in record and "2020-03-04" in record
    assert "encoding-assumed" in [warning["code"] for warning in lineage_of(tmp_path / "b.csv")["warnings"]]


@pytest.mark.parametrize("content", ["title: Карта высот".encode("cp1251"), "title: São João ".encode() + b"\xe7"])
def test_other_encodings_are_not_taken_for_windows_1252(tmp_path, content):
    (tmp_path / "pipeline.yaml").write_bytes(content)
    assert "line 1: the text is not UTF-8" in melrica("run", tmp_path / "pipeline.yaml").stderr
