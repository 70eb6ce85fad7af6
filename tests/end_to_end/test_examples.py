"""The examples in the README, the docs and `configs/` all run, on synthetic files of the names that they use."""

import re
import shlex
import shutil
import typing
from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from pydantic import BaseModel

from melrica.pipelines.commands.sample_dem import synthetic_terrain
from melrica.pipelines.files.checksums import sha256
from melrica.pipelines.grids import store
from melrica.pipelines.planning.pipeline import Pipeline

from support.rasters import north_up, write_height_grid, write_raster, write_shift_grid
from support.runs import MAIN_CHAIN, lineage_of, melrica, run

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CONFIGS = sorted(path.name for path in (ROOT / "configs").glob("*.yaml") if path.stem != "publisher")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("configs", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("out"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def named_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    shutil.copy(ROOT / "data" / "dem_d73.tif", folder)
    shutil.copy(ROOT / "configs" / "publisher.yaml", folder)
    write_raster(folder / "dem.tif", np.full((20, 20), 500, "float32"), crs=None)
    for index in range(2):
        write_raster(
            folder / "sheets" / f"{index}.tif", np.full((20, 20), 500, "float32"), north_up(44_000 + 200 * index)
        )
    record = {"title": "Synthetic sheet", "abstract": "Synthetic."}
    run(folder, "sheets/0.tif", "sheet.tif", [], metadata=record)
    for index in range(2):
        shutil.copy(folder / "sheet.tif.iso.xml", folder / "sheets" / f"{index}.xml")

    spots = geopandas.read_file(ROOT / "data" / "survey_d73.gpkg", layer="spot_heights")
    for name in ("parcels.gpkg", "survey.shp"):
        spots.to_file(folder / name)
    spots.set_geometry(spots.translate(200_000, 300_000)).set_crs(20790, allow_override=True).to_file(
        folder / "contours.shp"
    )
    write_harmonisation_inputs(folder, spots)
    x, y = spots.geometry.x.values, spots.geometry.y.values
    east, north, height = MAIN_CHAIN.transform(x, y, synthetic_terrain(x, y))
    save(folder / "benchmarks.csv", "M,P,H_EVRF", east, north, height)
    lon, lat = spots.to_crs(4274).get_coordinates().values.T
    save(
        folder / "marks.csv",
        "id,x1,y1,z1,x2,y2,z2",
        np.arange(60),
        x,
        y,
        height,
        lon + 0.0009,
        lat + 0.0008,
        height + 55,
    )
    save(folder / "gnss.csv", "lon,lat,h", lon, lat, height)
    write_height_grid(folder / "egm96.tif", lambda lon, lat: 55 + 0 * lon)

    lon, lat, height, gravity = np.genfromtxt(ROOT / "data" / "stations_synthetic.csv", delimiter=",", skip_header=1).T[
        -4:
    ]
    for name in ("stations.csv", "southern-africa-gravity.csv.xz"):
        save(folder / name, "lon,lat,H,g", lon, lat, height, gravity)
    np.savetxt(folder / "stations.dat", np.transpose([lat, lon, height, gravity]), "%.6f")
    topography = np.full((10, 10), 600, "float32")
    write_raster(folder / "topography.tif", topography, north_up(-7.65, 40.35, 0.005), "EPSG:4326")
    run(folder, "topography.tif", "south-africa-topography.nc", [])
    return folder


def write_harmonisation_inputs(folder, spots):
    (folder / "survey").mkdir()
    spots.to_file(folder / "survey" / "spots.shp")
    squares = geopandas.GeoSeries([shapely.box(x, 72_000, x + 100, 72_100) for x in (44_000, 44_100)])
    contours = {"Elevation": [500.0, 510.0], "Kind": ["M", "N"]}
    geopandas.GeoDataFrame(contours, geometry=squares.boundary, crs=27493).to_file(folder / "survey" / "contours.shp")
    parishes = {"DICOFRE": ["990101", "990102"], "DICO": "9901", "Freguesia": ["A", "B"], "Municipio": "C"}
    geopandas.GeoDataFrame(parishes, geometry=squares, crs=3763).to_file(folder / "parishes.gpkg")


def save(path, header, *columns):
    np.savetxt(path, np.transpose(columns), "%.8f", ",", header=header, comments="")


@pytest.mark.parametrize("name", CONFIGS)
def test_every_example_pipeline_runs_and_verifies(checkout, name):
    result = melrica("run", f"configs/{name}")
    assert result.exit_code == 0, result.output
    [lineage] = (checkout / "configs" / "out").glob("*.lineage.json")
    assert melrica("verify", str(lineage).removesuffix(".lineage.json")).exit_code == 0


def test_the_readme_shows_the_real_file():
    [pipeline] = blocks(PAGES[0], "yaml")
    assert pipeline in (ROOT / "configs" / "dem.yaml").read_text("utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES[1:] if blocks(page, "yaml") and page.stem != "recipes"], ids=lambda page: page.stem
)
def test_the_pipelines_in_the_docs_run(page, named_files, tmp_path, grid_folder, monkeypatch):
    shutil.copytree(named_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    # A synthetic grid stands in for DGT's.
    name = write_shift_grid(grid_folder / "pt_dgt_D73_ETRS89_geo.tif").name
    monkeypatch.setitem(
        store.OFFICIAL_GRIDS, name, replace(store.OFFICIAL_GRIDS[name], sha256=sha256(grid_folder / name))
    )
    for command in re.findall(r"^melrica (fit .*)", "".join(blocks(page, "sh")), re.MULTILINE):
        assert melrica(*shlex.split(command)).exit_code == 0
    for pipeline in blocks(page, "yaml"):
        Path("example.yaml").write_text(pipeline, "utf-8")
        result = melrica("run", "example.yaml")
        assert (result.exit_code, "wrote" in result.output) == (0, True), pipeline + result.output


def test_the_catalogue_in_the_docs_loads(tmp_path, monkeypatch):
    [catalogue] = blocks(ROOT / "docs" / "operations.md", "toml")
    (tmp_path / "own.toml").write_text(catalogue, "utf-8")
    monkeypatch.setenv("MELRICA_CATALOGUE", str(tmp_path / "own.toml"))
    assert "town-survey" in melrica("operations").output


def test_the_feature_type_in_the_docs_loads(tmp_path):
    from melrica.pipelines.adapters.features.mapping.feature_types import load_types

    (tmp_path / "own.toml").write_text(*blocks(ROOT / "docs" / "harmonisation.md", "toml"), "utf-8")
    assert load_types((tmp_path / "own.toml",)).find("Pillar", ())[0] == "gp:Pillar"


def test_the_python_in_the_docs_runs(checkout):
    exec("\n".join(blocks(ROOT / "docs" / "python-api.md", "python")), {})
    assert lineage_of("configs/out/dem.tif")["cell_size"] == 50


def test_the_new_operation_in_the_docs_works():
    from melrica.pipelines.model.plan import Part
    from melrica.pipelines.planning.routes import resolve_route
    from melrica.transforms.crs.recognition import recognise
    from melrica.transforms.points import Points

    names = {}
    exec(*blocks(ROOT / "CONTRIBUTING.md", "python"), names)
    part = Part(name="points", kind="vector", has_heights=True)
    route = resolve_route(part, recognise("EPSG:3763+5780"), [names["LiftStep"](metres=2)])
    assert route.chain.apply(Points(*np.ones((3, 2)))).z.tolist() == [3, 3]
    assert route.chain.apply(Points(*np.ones((2, 2)))).z is None


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from () if name == "fit" else keys_of(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys_of(argument)


def test_every_key_is_in_the_docs_and_every_link_leads_somewhere():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    code = " ".join(re.findall(r"```.*?```|`[^`\n]+`", manual, re.DOTALL))
    assert [key for key in set(keys_of(Pipeline)) if not re.search(rf"\b{key}\b", code)] == []
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), target
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
