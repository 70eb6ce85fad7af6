"""Only the coordinates and the CRS change, in every version and point format; a damaged file is named."""

import struct
from pathlib import Path

import laspy
import numpy as np
import pytest

from melrica.pipelines.adapters.cloud import move
from melrica.pipelines.adapters.cloud.las import laz
from melrica.pipelines.adapters.cloud.las.write import Writer

from support.clouds import Read, patch, warnings_of, write_cloud
from support.rasters import TO_EVRF
from support.runs import MAIN_CHAIN, melrica, refusal, run, run_unprivileged, write_pipeline

FORMS = [("1.2", 0), ("1.2", 1), ("1.2", 2), ("1.2", 3), ("1.3", 4), ("1.3", 5), ("1.4", 1)]
FORMS += [("1.4", form) for form in range(6, 11)]
NOTE = laspy.VLR("a survey", 7, "kept", b"\0\xff any bytes \0\0")


def quiet(path):
    return {"path": path, "report": False}


@pytest.mark.parametrize(("version", "form"), FORMS)
def test_every_format_comes_through_byte_for_byte(version, form):
    evlrs = [NOTE] * (version == "1.4")
    for given, wanted in ((".las", ".laz"), (".laz", ".las" if form < 7 else ".laz")):
        before = Read(write_cloud(f"in{given}", 300, version, form, vlrs=[NOTE], evlrs=evlrs, extra=["echo"]))
        run(".", f"in{given}", quiet(f"out{wanted}"))
        after = Read(f"out{wanted}")
        after.holds(*MAIN_CHAIN.transform(*before.xyz.T))
        assert after.rest == before.rest and after.scales.tolist() == [0.001] * 3
        assert laspy.read(f"out{wanted}").points.array.tobytes() == after.bytes.tobytes()
        assert list(warnings_of(f"out{wanted}")) == ["waveforms-not-rotated"] * (form in (4, 5, 9, 10))


def test_neither_the_pieces_nor_the_inputs_packing_change_a_bit():
    before = Read(write_cloud("in.laz", 100_001, form=7))
    laspy.read("in.laz").write("in.las")
    run(".", "in.laz", quiet("a.laz"), flags=["--chunk-size", 1000, "--workers", 2])
    run(".", "in.las", quiet("b.laz"), flags=["--workers", 1])
    after = Read("a.laz")
    after.holds(*MAIN_CHAIN.transform(*before.xyz.T))
    assert after.rest == before.rest and after.data == Path("b.laz").read_bytes()


def test_axes_that_no_step_moves_keep_their_integers():
    before = Read(write_cloud("in.las", scale=(0.003, 0.007, 0.01)))
    run(".", "in.las", quiet("out.las"), TO_EVRF)
    after = Read("out.las")
    assert (after.bytes[:, :8] == before.bytes[:, :8]).all() and (after.offsets[:2] == before.offsets[:2]).all()
    after.holds(*before.xyz.T[:2], MAIN_CHAIN.transform(*before.xyz.T)[2])


@pytest.mark.parametrize("name", ["in.las", "in.laz"])
def test_an_empty_cloud_stays_one(name):
    write_cloud(name, 0)
    run(".", name, "out.laz")
    assert laspy.read("out.laz").header.point_count == 0 and not Read("out.laz").bounds.any()
    assert melrica("verify", "out.laz").exit_code == 0


def test_indexes_are_left_out_and_records_that_go_stale_are_named():
    vlrs = [laspy.VLR("copc", 1, "", bytes(160)), laspy.VLR("LAStools", 10, "", bytes(28))]
    evlrs = [laspy.VLR("copc", 1000, "", bytes(32)), NOTE]
    extra = ["NormalX", "Zref", "HeightAboveGround"]
    before = Read(write_cloud("in.las", vlrs=vlrs, evlrs=evlrs, extra=extra))
    Path("out.copc.lax").write_text("An index of an older file.")
    run(".", "in.las", quiet("out.copc.laz"))
    after, warnings = Read("out.copc.laz"), warnings_of("out.copc.laz")
    assert after.rest == before.rest and "copc" not in [record[0] for record in after.records]
    assert set(warnings) == {"index-left-out", "not-copc", "records-not-converted", "dimensions-not-converted"}
    assert "NormalX, Zref of" in warnings["dimensions-not-converted"] and not Path("out.copc.lax").exists()


@pytest.mark.parametrize("version", ["1.3", "1.4"])
def test_waveforms_in_the_file_can_still_be_found(version):
    packets = struct.pack("<H16sHQ32s", 0, b"LASF_Spec", 65535, 9, b"") + b"amplitude"
    size = len(Path(write_cloud("in.las", 50, version, 4)).read_bytes())
    with Path("in.las").open("ab") as file:
        file.write(packets)
    patch("in.las", 227, *(("<QQI", size, size, 1) if version == "1.4" else ("<Q", size)))
    run(".", "in.las", quiet("out.laz"))
    data = Path("out.laz").read_bytes()
    assert data[struct.unpack_from("<Q", data, 227)[0] :] == packets


def test_waveforms_beside_the_file_go_with_it_and_are_not_taken_into_degrees():
    patch(write_cloud("in.las", form=9), 6, "<H", 16 | 4)
    assert "in.wdp, which is missing" in run(".", "in.las", quiet("out.las")).output
    Path("in.wdp").write_bytes(b"amplitudes")
    run(".", "in.las", quiet("out.las"))
    assert Path("out.wdp").read_bytes() == b"amplitudes"
    assert "waveform packets" in refusal(".", "in.las", "b.las", [{"helmert": {"to": "EPSG:4258"}}])


def test_waveforms_of_several_channels_are_not_given_to_lazrs_to_spoil():
    cloud = laspy.read(write_cloud("in.las", form=9))
    cloud.scanner_channel[::2] = 0
    cloud.write("in.laz", laz_backend=laspy.LazBackend.Laszip)
    cloud.write("in.las")
    assert "End output.path with .las" in refusal(".", "in.las", "out.laz")
    for given, wanted in (("in.las", "out.las"), ("in.laz", "out.laz")):
        run(".", given, quiet(wanted))
        assert Read(wanted).rest == Read(given).rest


@pytest.mark.parametrize("name", ["in.las", "in.laz"])
@pytest.mark.parametrize(("version", "form"), [("1.2", 3), ("1.4", 8)])
def test_a_cut_or_miscounted_file_is_named(name, version, form):
    whole = Path(write_cloud(name, 300, version, form)).read_bytes()
    for size in (3, 100, 400, len(whole) // 2, len(whole) - 30):
        Path(name).write_bytes(whole[:size])
        assert name in refusal(".", name, "out.laz")
    for count in (0, 299, 301, 60_000):
        Path(name).write_bytes(whole)
        patch(name, *((247, "<Q") if version == "1.4" else (107, "<I")), count)
        message = refusal(".", name, "out.laz")
        assert name in message and "count" in message
    assert not Path("out.laz").exists()


@pytest.mark.parametrize(
    ("place", "layout", "value", "words"),
    [
        (0, "8s", b"~Version", "well log"),
        (25, "B", 5, "LAS 1.5"),
        (104, "B", 11, "no point format 11"),
        (104, "B", 128 + 6, "record that says how is missing"),
        (105, "<H", 20, "too few for format 6"),
        (107, "<I", 7, "both 7 and 200"),
        (131, "<d", 0, "its scales"),
        (243, "<I", 1, "extended records"),
        (375 + 20, "<H", 60_000, "run into its points"),
    ],
)
def test_a_header_that_cannot_be_true_is_refused(place, layout, value, words):
    patch(write_cloud("in.las"), place, layout, value)
    assert words in refusal(".", "in.las", "out.las")


def test_an_unreadable_file_is_not_called_damaged():
    Path(write_cloud("in.laz")).chmod(0)
    done = run_unprivileged("run", write_pipeline(Path.cwd(), "in.laz", "out.laz"))
    assert "Permission denied" in done.stderr and "damaged" not in done.stderr


def test_points_that_a_writer_spoils_in_silence_are_noticed(monkeypatch):
    def spoiling(header, blocks, sound=laz.encode):
        return sound(header, [np.concatenate([block[:, :12], block[:, 12:] // 2], axis=1) for block in blocks])

    monkeypatch.setattr(move.laz, "encode", spoiling)
    write_cloud("in.las")
    assert "other points than were written" in refusal(".", "in.las", "out.laz")
    assert not Path("out.laz").exists()


@pytest.mark.parametrize("byte", [0, 8, 12, 14, 22], ids=["x", "z", "intensity", "returns", "time"])
def test_a_spoilt_core_is_noticed_where_the_other_layers_are_copied(monkeypatch, byte):
    def spoiling(header, blocks, core, sound=laz.encode):
        spoilt = blocks[0].copy()
        spoilt[7, byte] ^= 1
        return sound(header, [spoilt], core)

    monkeypatch.setattr(move.laz, "encode", spoiling)
    write_cloud("in.laz", form=8)
    assert "other points than were written" in refusal(".", "in.laz", "out.laz")


def test_a_copied_layer_that_reaches_the_disk_changed_is_noticed(monkeypatch):
    def spoiling(writer, chunks, sound=Writer.write):
        sound(writer, [chunk._replace(data=chunk.data[:-9] + bytes(9)) for chunk in chunks])

    monkeypatch.setattr(Writer, "write", spoiling)
    write_cloud("in.laz", form=8)
    assert "other points than were written" in refusal(".", "in.laz", "out.laz")


def test_a_fault_in_layers_that_are_only_copied_is_laid_to_the_input():
    data = Path(write_cloud("in.laz", 50_001, form=7)).read_bytes()
    size_of_colours = struct.unpack_from("<I", data, 96)[0] + 8 + 36 + 4 + 4 * 9
    patch("in.laz", size_of_colours, "<I", 20)
    assert melrica("inspect", "in.laz").exit_code == 0
    assert "in.laz counts cannot be decoded" in refusal(".", "in.laz", "out.laz")


def test_verify_holds_the_header_against_the_points():
    write_cloud("in.las")
    run(".", "in.las", quiet("out.las"))
    assert "holds 200 points" in melrica("verify", "out.las").output
    patch("out.las", 179, "<d", 1e6)
    assert "not those of its points" in melrica("verify", "out.las").output


def test_tiles_that_would_share_an_output_are_not_told_to_form_a_mosaic():
    for name in "ab":
        write_cloud(f"in/{name}.las", 9)
    printed = refusal(".", "in", "all.laz")
    assert "For one output each" in printed and "mosaic" not in printed


def test_a_refusal_names_the_tile_once_and_with_its_folder():
    write_cloud("in/a.las", 9, crs=[])
    assert f"error: {Path('in/a.las')} has no CRS" in melrica("convert", "in/a.las", "out.las", "--to", 3763).output
