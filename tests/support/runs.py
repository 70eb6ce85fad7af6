"""What many tests share: running the command line, and the main chain worked out by hand."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from pyproj import Transformer
from typer.testing import CliRunner

COMMAND = [sys.executable, "-c", "from melrica.pipelines.cli import main; main()"]
MAIN_STEPS = [
    {"helmert": {"to": "EPSG:4258"}},
    {"project": {"to": "EPSG:3763"}},
    {"heights": {"to": "EPSG:5621"}},
]

# Datum 73 + Cascais to PT-TM06 + EVRF2007, typed from DGT's and CRS-EU's published parameters.
MAIN_CHAIN = Transformer.from_pipeline(
    "+proj=pipeline"
    " +step +inv +proj=tmerc +lat_0=39.6666666666667 +lon_0=-8.13190611111111 +x_0=180.598 +y_0=-86.99"
    " +ellps=intl +step +proj=push +v_3 +step +proj=set +v_3=0 +step +proj=cart +ellps=intl"
    " +step +proj=helmert +x=-230.994 +y=102.591 +z=25.199 +rx=0.633 +ry=-0.239 +rz=0.9 +s=1.95"
    " +convention=position_vector +step +inv +proj=cart +ellps=GRS80 +step +proj=pop +v_3"
    " +step +proj=vertoffset +lat_0=39.7833333333333 +lon_0=-8.21666666666667 +dh=-0.25"
    " +slope_lat=-0.015 +slope_lon=-0.012 +ellps=GRS80"
    " +step +proj=tmerc +lat_0=39.6682583333333 +lon_0=-8.13310833333333 +ellps=GRS80"
)


def melrica(*arguments):
    """Run the command line in this process. The result has `exit_code`, `stdout` and `output`."""
    from melrica.pipelines.cli import app

    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def write_pipeline(folder, input, output, steps=MAIN_STEPS, **more):
    content = json.dumps({"version": 1, "input": input, "steps": steps, "output": output, **more}, default=str)
    path = Path(folder) / "pipeline.yaml"
    path.write_text(yaml.safe_dump(json.loads(content), sort_keys=False, allow_unicode=True), "utf-8")
    return path


def run(folder, input, output, steps=MAIN_STEPS, flags=(), **more):
    """Write a pipeline file and run it; it must succeed."""
    result = melrica("run", write_pipeline(folder, input, output, steps, **more), *flags)
    assert result.exit_code == 0, result.output
    return result


def refusal(folder, input, output, steps=MAIN_STEPS, **more):
    """Write a pipeline file and run it; it must be refused. Returns what it printed."""
    result = melrica("run", write_pipeline(folder, input, output, steps, **more))
    assert result.exit_code in (1, 2), result.output
    assert "An unexpected" not in result.output, result.output
    return result.output


def lineage_of(output):
    return json.loads(Path(f"{output}.lineage.json").read_text("utf-8"))


def everything_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_unprivileged(*arguments):
    """The command line, in a process that file permissions bind even if the tests run as root."""
    is_root = os.getuid() == 0
    if is_root and not shutil.which("setpriv"):
        pytest.skip("root needs setpriv to give up its rights")
    prefix = ["setpriv", "--bounding-set=-dac_override,-dac_read_search,-fowner"] * is_root
    done = subprocess.run([*prefix, *COMMAND, *arguments], capture_output=True, text=True)
    if done.stderr.startswith("setpriv:"):
        pytest.skip(done.stderr)
    return done
