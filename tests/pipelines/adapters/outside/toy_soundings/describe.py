import json

import numpy as np

from melrica.pipelines.model.plan import Dataset, Part
from melrica.transforms.area import bounds_of


def describe(source, paths):
    content = json.loads(paths[0].read_bytes())
    x, y, _ = np.transpose(content["pings"])
    part = Part(
        name="pings", kind="soundings", crs=content["crs"], bounds=bounds_of(x, y), has_heights=True, count=x.size
    )
    return Dataset(path=paths[0], kind="soundings", format="Toy soundings", files=tuple(paths), parts=(part,))
