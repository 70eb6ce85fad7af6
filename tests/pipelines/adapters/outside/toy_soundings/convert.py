import json

import numpy as np

from melrica.pipelines.model.outcome import Outcome, Written
from melrica.transforms.area import bounds_of
from melrica.transforms.points import Points


def convert(plan, workspace):
    [chain] = plan.chains
    moved = chain.apply(Points(*np.transpose(json.loads(plan.dataset.path.read_bytes())["pings"])))
    pings = np.transpose([moved.x, moved.y, moved.z]).tolist()
    workspace.path.write_text(json.dumps({"crs": chain.target.wkt, "pings": pings}))
    return Outcome(parts=(Written(name="pings", count=len(pings), bounds=bounds_of(moved.x, moved.y)),))
