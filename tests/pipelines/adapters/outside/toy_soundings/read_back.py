import json

from melrica.pipelines.model.outcome import Contents


def read_back(path, layer):
    content = json.loads(path.read_bytes())
    return Contents(content["crs"], len(content["pings"]))
