import numpy as np

from melrica.pipelines.adapters.vector.geometry.wkb import Wkb
from melrica.pipelines.adapters.vector.model.layer import FeatureBatch, Layer, Opened
from melrica.pipelines.adapters.vector.model.scan import scanned


class HexLayer(Layer):
    def read(self, rows, names):
        shapes = [bytes.fromhex(line) for line in self.path.read_text().split()]
        yield FeatureBatch(np.arange(len(shapes)), Wkb.from_list(shapes), {})


def open_layers(source, path):
    crs = path.with_suffix(".crs").read_text("utf-8")
    return Opened((scanned(HexLayer(name=path.stem, path=path, fields=(), crs=crs)),))
