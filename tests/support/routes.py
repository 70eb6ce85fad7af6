"""Planning steps for one point or box, with no file."""

import numpy as np

from melrica.pipelines.model.plan import Part
from melrica.pipelines.planning.routes import resolve_route
from melrica.pipelines.steps import STEPS
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.points import Points


def route_at(crs, place, *steps):
    part = Part(name="the data", kind="vector", bounds=(*place, *place)[:4], has_heights=True)
    resolved = [STEPS[name].model_validate(options) for step in steps for name, options in step.items()]
    return resolve_route(part, recognise(str(crs)), resolved)


def codes_of(route):
    return [link.operation.about.code for link in route.chain.links if "inverse" in link.operation.about.parameters]


def warnings_of(route):
    remarks = [*route.remarks, *(remark for step in route.chain.operations for remark in step.about.remarks)]
    return {remark.code: remark.message for remark in remarks if remark.warning}


def result_of(route, z=100.0):
    moved = route.chain.apply(Points(*np.array([[*route.part.bounds[:2], z]], dtype=float).T))
    return moved.x[0], moved.y[0], moved.z[0]
