"""Synthetic point clouds, written by laspy and read by LASzip: neither is the code under test."""

import struct
from pathlib import Path

import laspy
import laszip
import numpy as np
from pyproj import CRS

from .rasters import D73, plane
from .runs import lineage_of

PROJECTION = "LASF_Projection"


def wkt_record(crs, user=PROJECTION):
    text = CRS(crs).to_wkt("WKT1_GDAL") if crs.startswith("EPSG:") else crs
    return laspy.VLR(user, 2112, "", text.encode() + b"\0")


def key_records(keys, citation=None):
    """Keys that are plain numbers, and the vertical citation."""
    entries = [(key, 0, 1, value) for key, value in keys.items()]
    entries += [(4097, 34737, len(citation) + 1, 0)] if citation else []
    directory = np.array([(1, 1, 0, len(entries)), *sorted(entries)], "<u2").tobytes()
    texts = [laspy.VLR(PROJECTION, 34737, "", f"{citation}|\0".encode())] if citation else []
    return [laspy.VLR(PROJECTION, 34735, "", directory), *texts]


def write_cloud(path, points=200, version="1.4", form=6, crs=None, scale=0.001, vlrs=(), evlrs=(), extra=(), flag=None):
    """`points` is a count, or x, y and z. `crs` is a list of records. Every other dimension is random bytes."""
    random = np.random.default_rng(form)
    if isinstance(points, int):
        x, y = random.uniform((44_000, 72_000), (44_800, 72_600), (points, 2)).T
        points = x, y, plane(x, y)
    header = laspy.LasHeader(version=version, point_format=form)
    header.add_extra_dims([laspy.ExtraBytesParams(name, "u2") for name in extra])
    header.scales = np.broadcast_to(scale, 3).astype(float)
    header.offsets = [np.round(np.median(axis)) if len(axis) else 0 for axis in points]
    if crs is None:
        crs = [wkt_record(D73)] if version == "1.4" else key_records({1024: 1, 3072: 27493, 4096: 5780})
    header.vlrs.extend([*crs, *vlrs])
    header.global_encoding.value = 16 * (version == "1.4" if flag is None else flag)
    noise = bytearray(random.bytes(len(points[0]) * header.point_format.size))
    cloud = laspy.LasData(header, laspy.PackedPointRecord.from_buffer(noise, header.point_format))
    cloud.x, cloud.y, cloud.z = map(np.asarray, points)
    if "gps_time" in header.point_format.dimension_names:
        cloud.gps_time = 3e8 + np.sort(random.uniform(0, 100, len(cloud.points)))
    if form in (9, 10):
        cloud.scanner_channel[:] = 1
    cloud.evlrs = laspy.vlrs.vlrlist.VLRList(evlrs)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    cloud.write(path, laz_backend=laspy.LazBackend.Laszip)
    return path


def patch(path, place, layout, *values):
    data = bytearray(Path(path).read_bytes())
    struct.pack_into(layout, data, place, *values)
    Path(path).write_bytes(data)


class Read:
    """A file's points as `bytes` and as `xyz`, and its records as they are stored, by the specification's tables."""

    def __init__(self, path):
        self.data = data = Path(path).read_bytes()
        size, start, vlrs, form, length, count = struct.unpack_from("<HIIBHI", data, 94)
        evlrs_start, evlrs, count = struct.unpack_from("<QIQ", data, 235) if data[25] == 4 else (0, 0, count)
        self.scales, self.offsets = np.frombuffer(data, "<f8", 6, 131).reshape(2, 3)
        self.bounds = np.frombuffer(data, "<f8", 6, 179).reshape(3, 2)
        self.wkt_flag = bool(data[6] & 16)
        self.records = [*self._records(size, vlrs, "<H16sHH32s"), *self._records(evlrs_start, evlrs, "<H16sHQ32s")]
        points = bytearray(data[start : start + count * length])
        if form > 127:
            with Path(path).open("rb") as file:
                laszip.LasUnZipper(file).decompress_into(points := bytearray(count * length))
        self.bytes = np.frombuffer(points, "u1").reshape(count, length)
        self.xyz = self.bytes[:, :12].copy().view("<i4") * self.scales + self.offsets

    def _records(self, start, count, layout):
        for _ in range(count):
            _, user, number, size, _ = struct.unpack_from(layout, self.data, start)
            data_start = start + struct.calcsize(layout)
            yield user.partition(b"\0")[0].decode(), number, self.data[start:data_start], self.data[data_start:][:size]
            start = data_start + size

    @property
    def crs(self):
        return {(user, number): data for user, number, _, data in self.records if user in (PROJECTION, "liblas")}

    @property
    def keys(self):
        entries = np.frombuffer(self.crs[PROJECTION, 34735], "<u2").reshape(-1, 4)[1:].tolist()
        return {key: value for key, place, _, value in entries if not place}

    @property
    def rest(self):
        """All that a conversion must leave as it is."""
        changing = (PROJECTION, "liblas", "laszip encoded", "copc")
        records = [record for record in self.records if record[0] not in changing]
        header = self.data[:6], self.data[6] & 15, self.data[7:94], self.data[104] & 63, self.data[105:131]
        return header, self.data[247:375] if self.data[25] == 4 else b"", records, self.bytes[:, 12:].tobytes()

    def holds(self, *axes):
        """To half a stored step, and a micrometre for the patches; and the header's bounds are exact."""
        expected = np.column_stack(axes)
        slack = np.where(self.scales < 1e-6, 1e-11, 1e-6)
        assert (np.abs(self.xyz - expected).max(axis=0) <= self.scales / 2 + slack).all()
        assert self.bounds.tolist() == np.column_stack([self.xyz.max(axis=0), self.xyz.min(axis=0)]).tolist()


def warnings_of(output):
    return {
        entry["code"]: entry["message"] for entry in lineage_of(output)["warnings"] if "metadata" not in entry["code"]
    }
