"""pyogrio's writer as a program of its own, because it holds the GIL for as long as it writes.

Its argument is JSON, the batches come on standard input, and it prints JSON. It imports nothing of Melrica's.
"""

from __future__ import annotations

import json
import sys
import warnings


def main() -> None:
    sys.path[:], address, options = json.loads(sys.argv[1])
    # pyogrio would load these if it could, which takes longer than all the rest.
    sys.modules.update(dict.fromkeys(["pandas", "geopandas", "shapely", "pyproj"]))  # type: ignore[arg-type]
    import pyarrow as pa
    import pyogrio

    failure = None
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            pyogrio.write_arrow(pa.ipc.open_stream(sys.stdin.buffer), address, **options)
        except Exception as error:
            failure = str(error)
    print(json.dumps([failure, list(dict.fromkeys(str(w.message) for w in heard if w.category is RuntimeWarning))]))


if __name__ == "__main__":
    main()
