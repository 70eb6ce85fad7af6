"""What stopped a first-time user. Each hint is followed to the letter."""

import re
import shlex
from pathlib import Path

import geopandas
import pytest
import shapely

from support.rasters import write_height_grid, write_plane
from support.runs import lineage_of, melrica, run

GNSS = "Ponto;Descrição;Latitude;Longitude;{}\n1;Estação;39,29;-7,43;532,418\n"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """With a synthetic geoid of 50 m, as the default from ETRS89 to Cascais."""
    monkeypatch.chdir(tmp_path)
    write_height_grid(tmp_path / "flat.tif", lambda lon, lat: 50 + 0 * lon)
    Path("own.toml").write_text(
        'version = 1\n[[operation]]\nid = "flat"\nname = "Flat"\nkind = "geoid"\nsource = "EPSG:4258"\n'
        'target = "EPSG:5780"\npublisher = "Test"\ngrid = "flat.tif"\ndefault = true\narea = [-10, 36, -6, 43]\n'
    )
    monkeypatch.setenv("MELRICA_GRIDS", str(tmp_path))
    monkeypatch.setenv("MELRICA_CATALOGUE", str(tmp_path / "own.toml"))


def convert(arguments, status=0, report=False):
    result = melrica("convert", "--set", f"output.report={report}", *shlex.split(arguments))
    assert result.exit_code == status, result.output
    return result.output


def hints(said):
    return re.findall("`(.*?)`", said)


def table(header="Altura elipsoidal (m)", encoding="utf-8"):
    Path("in.csv").write_text(GNSS.format(header), encoding)


def height_in(path):
    return float(Path(path).read_text("utf-8").split(";")[-1].replace(",", "."))


def survey(name, **fields):
    Path("survey").mkdir(exist_ok=True)
    frame = geopandas.GeoDataFrame(fields, geometry=[shapely.Point(260000, 260000)], crs=20790)
    frame.to_file(f"survey/{name}.shp")


@pytest.mark.parametrize(("declared", "to"), [("ETRS89", "3763+5780"), ("4258+5780", "3763+5780"), ("4258", "5621")])
def test_a_column_of_ellipsoidal_heights_is_never_offered_another_kind(declared, to):
    table()
    first = hints(said := convert(f"in.csv out.csv --from {declared} --to {to}", 1))[0]
    assert first == "EPSG:4258+ellipsoidal" and "+5780" not in said
    convert(f"in.csv out.csv --from {first} --to 3763+5780")
    assert height_in("out.csv") == pytest.approx(482.418)
    # The header is now untrue, and the lineage knows better.
    assert "looks like" not in convert("out.csv again.csv --to 5621 --set input.columns.z=5")


def test_the_heights_that_are_wanted_are_offered_last():
    table("z")
    said = convert("in.csv out.csv --from 4258 --to 3763+5780", 1)
    assert hints(said) == ["EPSG:4258+ellipsoidal", "EPSG:4258+5780"] and "only if they are that already" in said
    table("Altitude ortométrica")
    assert hints(convert("in.csv out.csv --from 4258 --to 5621", 1)) == ["EPSG:4258+5780"]


@pytest.mark.parametrize(
    ("header", "crs"),
    [("Altura elipsoidal (m)", "4258+5780"), ("h elip. GNSS", "4258+5780"), ("H_ortho", "4258+ellipsoidal")],
)
def test_a_named_column_that_contradicts_the_crs_is_warned_of(header, crs):
    table(header)
    said = convert(f"in.csv out.csv --from {crs} --to 3763+5780 --set input.columns.z=5")
    assert f"warning: in: {header} looks like" in said


def test_a_wrong_header_can_be_overruled_as_the_hint_says():
    table()
    command = "in.csv out.csv --from 4258+5780 --to 3763"
    convert(f"{command} {hints(convert(command, 1))[-1]}")
    assert height_in("out.csv") == 532.418


def test_a_height_field_that_contradicts_the_crs_is_warned_of():
    survey("marks", h_elip=[532.4])
    said = convert("survey/marks.shp out.gpkg --from Cascais --to 3763+5621 --set input.height_fields=h_elip")
    assert "warning: marks: h_elip looks like ellipsoidal heights" in said


def test_no_crs_is_offered_where_none_can_be_known(tmp_path):
    write_plane(tmp_path / "in.tif", (4, 4), crs=None)
    said = convert("in.tif out.tif --to 3763", 1)
    assert "cannot tell" in said and "EPSG" not in said
    assert "--from" in melrica("inspect", "in.tif").output
    assert "EPSG:27493" in melrica("inspect", "in.tif", "--from", 27493).output


def test_a_change_of_heights_alone_is_not_called_nothing():
    table("z")
    said = convert("in.csv out.csv --from 4258+5780 --to 4258+5621")
    assert "leaves the positions as they are" in said and "nothing" not in said


@pytest.mark.parametrize(("read", "written"), [("cp1252", "Windows-1252"), ("utf-8-sig", None)])
def test_a_table_for_excel(read, written):
    table("z", read)
    command = "in.csv out.csv --from 4258+5780 --to 3763"
    said = convert(command)
    assert Path("out.csv").read_bytes().startswith("Ponto;Descrição".encode())
    assert ("“Descrição”" in said) == (read == "cp1252")
    hint = next(hint for hint in hints(said) if "output.encoding" in hint)
    convert(f"{command} {f'--set output.encoding={written}' if written else hint}")
    assert Path("out.csv").read_bytes().startswith("Ponto;Descrição".encode(read))
    assert Path("out.csv").read_text(read).splitlines()[1].startswith("1;Estação;")
    assert melrica("verify", "out.csv").exit_code == 0


def test_an_encoding_is_refused_where_it_cannot_serve(tmp_path):
    table("Δh")
    flags = "--from 4258+5780 --to 3763 --set output.encoding=cp1252"
    said = convert(f"in.csv out.csv {flags}", 1)
    assert "“Δh”" in said and not Path("out.csv").exists()
    convert(f"in.csv out.csv {flags} {hints(said)[0]}")
    assert "does not apply" in convert(f"in.csv out.gpkg {flags}", 2)
    write_plane(tmp_path / "in.tif", (4, 4))
    assert "output.encoding" in convert("in.tif out.tif --to 3763 --set output.encoding=cp1252", 2)


@pytest.mark.parametrize(("given", "meant"), [("survey", "out/new"), ("survey/a.shp", "out"), ("survey", "v1.2")])
def test_a_folder_without_its_slash(given, meant):
    survey("a"), survey("b")
    assert hints(convert(f"{given} {meant} --to 3763", 2)) == [f"{meant}/"]
    convert(f"{given} {meant}/ --to 3763")
    assert Path(meant, "a.shp").exists()


@pytest.mark.parametrize(
    ("accuracy", "advice"),
    [
        ("{horizontal: 0,5, vertical: 0,3}", ["0.5", "0.3"]),
        ("{horizontal: 0,5, vertical: 1,5}", ["0.5", "1.5"]),
        ("\n    horizontal: 0,25", ["0.25"]),
    ],
)
def test_decimal_commas_in_a_pipeline_file(accuracy, advice):
    Path("p.yaml").write_text(
        f"input:\n  path: in.csv\n  accuracy: {accuracy}\nsteps: [project: {{to: 3763}}]\noutput: out.csv"
    )
    said = melrica("plan", "p.yaml").output
    assert re.findall(r"Write (\S+), with a point", said) == advice and "key" not in said


def test_only_the_files_that_were_used_are_sources(tmp_path):
    for name in "abc":
        survey(name, Id=[1])
    said = run(tmp_path, {"path": "survey", "layers": ["c", "b"]}, "out.gpkg", [{"helmert": {"to": 3763}}]).output
    assert said.count("cannot hold the width") == 1
    assert {Path(file["path"]).stem for file in lineage_of("out.gpkg")["sources"] if file["role"] == "input"} == {*"bc"}
    assert "made from b.shp, c.shp by" in Path("out.gpkg.iso.xml").read_text("utf-8")
    assert "<b>b.shp, c.shp</b>" in Path("out.gpkg.report.html").read_text("utf-8")
    assert "metadata.namespace" in melrica("verify", "out.gpkg").output


@pytest.mark.parametrize("name", ["Elevation", "Cota (m)"])
def test_the_field_that_looks_like_a_height_is_named(name):
    survey("contours", **{name: [500.0]}, z_max=[510.0])
    command = "survey/contours.shp out.gpkg --from Cascais --to 3763+5621"
    said = convert(f"{command} {hints(convert(command, 1))[0]}")
    said = convert(f"{command} {next(hint for hint in hints(said) if 'z_max' in hint)}")
    assert "looks like" not in said
    written = geopandas.read_file("out.gpkg").iloc[0]
    assert written[name] == pytest.approx(499.75, abs=0.03) and written.z_max == pytest.approx(written[name] + 10)


def test_a_datum_given_for_a_projected_file():
    survey("a", z=[500.0])
    command = "survey/a.shp out.gpkg --to 3763+5621 --set input.height_fields=z"
    said = convert(f"{command} --from 4207+5780", 1)
    assert "metres, not degrees" in said and "override" not in said
    convert(f"{command} {hints(said)[-1]}")
    assert "metres, not degrees" in convert(f"{command} --from 4207+5780 --set input.override_crs=true", 1)


def test_latitude_first():
    said = melrica("point", "39,293", "-7,431", "--from", 4258, "--to", 3763).output
    assert "exchange the two" in said and "--from" not in said and "column" not in said


def test_the_second_run_from_a_global_geoid_keeps_the_wanted_projection(tmp_path):
    write_height_grid(tmp_path / "us_nga_egm96_15.tif", lambda lon, lat: 53 + 0 * lon, crs="EPSG:4326")
    table("z")
    said = convert("in.csv out.csv --from 4326+5773 --to 3763+5780", 2)
    first, second = hints(said)[:2]
    assert f"`{first}`, which needs us_nga_egm96_15.tif." in said and second == "--to EPSG:3763+5780"
    convert(f"in.csv between.csv --from 4326+5773 {first}")
    convert(f"between.csv out.csv {second}")
    assert height_in("out.csv") == pytest.approx(535.418, abs=1e-3)


def test_a_batch_states_its_worst_accuracy_once():
    Path("in").mkdir()
    for name, crs, place in (("a", 27493, 1000), ("b", 20790, 260000), ("c", 27493, 2000)):
        geopandas.GeoDataFrame(geometry=[shapely.Point(place, place)], crs=crs).to_file(f"in/{name}.gpkg")
    said = convert("in out/ --to 3763")
    assert re.findall("accuracy of those written: (.*)", said) == ["horizontal 1.7 m (conversion only)"]
    assert said.count("is not stated") == 1


@pytest.mark.parametrize(
    "command", ["convert", "point", "init", "plan", "run", "inspect", "verify", "fit", "operations", "grids fetch"]
)
def test_help_has_none_of_typers_notation(command):
    said = melrica(*command.split(), "-h").output
    assert "Options:" in said and not re.search(r"[<>\\]|\{[A-Z]|None|\.\.\.\]?\.\.\.", said)


def test_a_wrong_choice():
    assert "'--datum': 'grid' is not one of" in convert("in.csv out.csv --to 3763 --datum grid", 2)
