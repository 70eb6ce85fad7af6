"""GDAL's programs by way of its Python bindings, as the wheel has the library but not the programs.

`python gdal_programs.py PROGRAM OPTION... SOURCE TARGET`. Given folders, it converts their files two at a time.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from osgeo import gdal

gdal.UseExceptions()


def run(program: str, options: list[str], source: Path, target: Path) -> None:
    function = {"gdalwarp": gdal.Warp, "gdal_translate": gdal.Translate, "ogr2ogr": gdal.VectorTranslate}[program]
    function(str(target), str(source), options=options).Close()


if __name__ == "__main__":
    program, *options, source, target = sys.argv[1:]
    if Path(source).is_dir():
        sources = sorted(Path(source).iterdir())
        with ProcessPoolExecutor(2) as pool:
            list(pool.map(partial(run, program, options), sources, [Path(target, path.name) for path in sources]))
    else:
        run(program, options, Path(source), Path(target))
