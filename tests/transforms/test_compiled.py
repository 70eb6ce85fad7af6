"""The kernels' cache saves time, and can never stop a run."""

import runpy

import pytest

SOURCE = "from melrica.transforms.compiled import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
def test_a_cache_file_that_was_cut_short_is_made_again(tmp_path, monkeypatch, pattern):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def loads_from_cache():
        double = runpy.run_path(str(tmp_path / "doubling.py"), run_name=__name__)["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    assert (loads_from_cache(), loads_from_cache()) == (False, True)
    [file] = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:20])
    assert (loads_from_cache(), loads_from_cache()) == (False, True)
