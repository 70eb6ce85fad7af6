import hashlib
import os
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest
import rasterio

from melrica.pipelines.grids.store import OFFICIAL_GRIDS, find_grid, has_grid
from melrica.transforms.errors import InputError

from support.runs import melrica

NAME = "pt_dgt_GeodPT08.tif"
SPANISH = "es_ign_SPED2ETV2.tif"
CONTENT = b"a synthetic stand-in for a grid" * 100
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        folder = self.path.split("/")[1]
        self.send_response(404 if folder == "absent" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write({"short": CONTENT[:100], "altered": CONTENT[::-1]}.get(folder, CONTENT))

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def mirror(monkeypatch):
    """A loopback server, set as the address for every test so that none can reach the real one."""
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("MELRICA_GRIDS_URL", f"{server.url}/good/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.005]).start()
        yield server
        server.shutdown()


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setitem(OFFICIAL_GRIDS, NAME, replace(OFFICIAL_GRIDS[NAME], sha256=CHECKSUM))


def synthetic_geoid(path, height=50):
    layout = {"width": 3, "height": 3, "count": 1, "dtype": "float32", "crs": "EPSG:4258"}
    with rasterio.open(path, "w", transform=rasterio.Affine(1, 0, -9, 0, -1, 41), **layout) as grid:
        grid.write(np.full((1, 3, 3), height, "float32"))
    return path


def test_the_real_grids_have_the_published_checksums(official_grids):
    assert [Path(find_grid(name).path).name for name in OFFICIAL_GRIDS] == list(OFFICIAL_GRIDS)
    assert Path(find_grid("D73_ETRS89_geo.gsb").path).name == "pt_dgt_D73_ETRS89_geo.tif"


def test_a_missing_grid_gives_the_command_that_gets_it(mirror):
    assert not has_grid(NAME)
    with pytest.raises(InputError, match=f"`melrica grids fetch {NAME}`"):
        find_grid("GeodPT08.dat")
    with pytest.raises(InputError, match=r"`melrica grids add pt_2019z\.asc`"):
        find_grid("pt_2019z.asc")
    assert mirror.requests == []


def test_folders_are_searched_in_order_and_then_projs_own(stand_in, grid_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("MELRICA_GRIDS", os.pathsep.join([str(tmp_path / "a"), str(tmp_path / "b")]))
    for folder in (grid_folder / "proj", tmp_path / "b", tmp_path / "a"):
        folder.mkdir()
        (folder / NAME).write_bytes(CONTENT)
        assert (find_grid(NAME).path, find_grid(NAME).sha256) == (str(folder / NAME), CHECKSUM)


def test_another_countrys_grid_is_found_by_either_name(grid_folder):
    (grid_folder / "SPED2ETV2.gsb").write_bytes(CONTENT)
    assert find_grid(SPANISH) == find_grid("SPED2ETV2.gsb")
    (grid_folder / "rgf93_ntf.gsb").write_bytes(CONTENT)
    assert not has_grid("fr_ign_ntf_r93.tif"), "that file runs the other way"


def test_a_damaged_grid_is_refused_listed_and_mended_by_a_fetch(stand_in, grid_folder, mirror):
    (grid_folder / NAME).write_bytes(CONTENT[:-1])
    with pytest.raises(InputError, match="damaged"):
        find_grid(NAME)
    assert "damaged" in melrica("grids").output
    assert "Fetched" in melrica("grids", "fetch", NAME).output
    assert (grid_folder / NAME).read_bytes() == CONTENT
    assert "verified" in melrica("grids", "list").output
    assert "Already present" in melrica("grids", "fetch", NAME).output
    assert mirror.requests == [f"/good/{NAME}"]


@pytest.mark.parametrize(("folder", "says"), [("altered", "damaged"), ("short", "cut short"), ("absent", "404")])
def test_a_failed_download_leaves_nothing(stand_in, grid_folder, mirror, folder, says):
    result = melrica("grids", "fetch", NAME, "--url", f"{mirror.url}/{folder}")
    assert result.exit_code == 1
    assert says in " ".join(result.output.split())
    assert list(grid_folder.iterdir()) == []


@pytest.mark.parametrize(
    "arguments",
    [
        [SPANISH],
        [NAME, "unheard_of.tif"],
        ["../up.tif", "--sha256", CHECKSUM],
        [NAME, "--sha256", CHECKSUM],
        [SPANISH, "--sha256", "abc"],
        [SPANISH, NAME, "--sha256", CHECKSUM],
        [NAME, "--url", "a/local/folder"],
    ],
)
def test_a_wrong_call_fetches_nothing(mirror, arguments):
    assert melrica("grids", "fetch", *arguments).exit_code == 2
    assert mirror.requests == []


def test_another_grid_is_fetched_with_its_checksum():
    assert melrica("grids", "fetch", "SPED2ETV2.gsb", "--sha256", CHECKSUM.upper()).exit_code == 0
    assert Path(find_grid(SPANISH).path).read_bytes() == CONTENT
    assert SPANISH in melrica("grids").output


def test_an_official_grid_is_added_by_its_content_not_its_name(stand_in, grid_folder, tmp_path):
    (tmp_path / NAME).write_bytes(CONTENT[1:])
    assert melrica("grids", "add", tmp_path / NAME).exit_code == 1
    assert not has_grid(NAME)
    (tmp_path / "download (1).tif").write_bytes(CONTENT)
    assert melrica("grids", "add", tmp_path / "download (1).tif").exit_code == 0
    assert [path.name for path in grid_folder.iterdir()] == [NAME]


def test_an_own_grid_is_added_but_never_replaced(tmp_path):
    own = synthetic_geoid(tmp_path / "own.tif")
    first = own.read_bytes()
    assert melrica("grids", "add", own).exit_code == 0
    assert "Already present" in melrica("grids", "add", own).output
    assert melrica("grids", "add", synthetic_geoid(own, 51)).exit_code == 1
    assert Path(find_grid("own.tif").path).read_bytes() == first


def test_what_is_no_grid_is_not_added(grid_folder, tmp_path):
    (tmp_path / "page.tif").write_text("<html>Not found</html>")
    for path in (tmp_path / "page.tif", tmp_path / "absent.tif", tmp_path):
        assert melrica("grids", "add", path).exit_code == 1
    assert list(grid_folder.iterdir()) == []
