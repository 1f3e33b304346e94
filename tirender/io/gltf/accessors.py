"""Accessors as arrays. trimesh unpacks them; it ignores `sparse` and `normalized`."""

import io
import json
from typing import Any

import numpy as np
from trimesh.exchange.gltf import load_gltf

from tirender import limits
from tirender.io.gltf.buffers import Buffers
from tirender.io.gltf.entry import Entry

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_TYPES = {width: name for name, width in _WIDTHS.items()}


def as_floats(values: np.ndarray, normalized: bool) -> np.ndarray:
    if normalized and values.dtype.kind in "iu":
        return np.maximum(values.astype(np.float32) / np.iinfo(values.dtype).max, -1)
    return values.astype(np.float32)


class Accessors:
    """Decodes each accessor once. The arrays are shared, so they must not be changed."""

    def __init__(self, buffers: Buffers) -> None:
        self.buffers = buffers
        self._floats: dict[tuple[Entry, bool], np.ndarray] = {}
        self._unpacked = 0

    def floats(self, accessor: Entry, *widths: int, normalized: bool = False) -> np.ndarray:
        """Rows of one of `widths` numbers. `normalized` overrules an accessor that denies it."""
        _check_width(accessor, widths)
        key = accessor, normalized or accessor.flag("normalized")
        if key not in self._floats:
            self._floats[key] = as_floats(self._values(accessor), key[1])
        return self._floats[key]

    def indices(self, accessor: Entry) -> np.ndarray:
        _check_width(accessor, (1,))
        _check_whole(accessor)
        return self._values(accessor)[:, 0]

    def _values(self, accessor: Entry) -> np.ndarray:
        count, width = accessor.whole("count"), accessor.choice("type", _WIDTHS)
        # Accessors may overlap or store nothing, so the file's size does not bound this.
        unpacked = self._unpacked + count * width * _dtype(accessor).itemsize
        limits.check(unpacked, limits.UNPACKED_BYTES, "bytes of accessors", "simplify it")
        self._unpacked = unpacked
        if "bufferView" in accessor:
            values = self._stored(accessor, _dtype(accessor), count, width)
        else:
            values = np.zeros((count, width), _dtype(accessor))
        return self._patched(values, accessor.child("sparse")) if "sparse" in accessor else values

    def _patched(self, values: np.ndarray, sparse: Entry) -> np.ndarray:
        count, indices = sparse.whole("count"), sparse.child("indices")
        if count > len(values):
            raise sparse.fault(f"replaces {count:,} of {len(values):,} elements")
        _check_whole(indices)
        rows = self._stored(indices, _dtype(indices), count, 1)[:, 0]
        if (outside := rows[(rows < 0) | (rows >= len(values))]).size:
            raise indices.fault(f"holds {outside[0]}, but there are {len(values)} elements")
        values = values.copy()
        values[rows] = self._stored(sparse.child("values"), values.dtype, count, values.shape[1])
        return values

    def _stored(self, source: Entry, dtype: np.dtype, count: int, width: int) -> np.ndarray:
        view = source.link("bufferView", "bufferViews")
        data = self.buffers.view(view)[source.whole("byteOffset", 0) :]
        if not count:
            return np.zeros((0, width), dtype)
        size = width * dtype.itemsize
        stride = view.whole("byteStride", 0) or size
        if not size <= stride <= max(len(data), 252):
            raise view.fault(f"{stride} does not suit elements of {size} bytes", "byteStride")
        if (length := (count - 1) * stride + size) > len(data):
            raise source.fault(f"needs {length:,} bytes, but {view.place} leaves it {len(data):,}")
        return _unpack(data[:length], dtype, count, width, stride)


def _unpack(data: memoryview, dtype: np.dtype, count: int, width: int, stride: int) -> np.ndarray:
    """trimesh gets a document of one checked accessor, as points, whose values it leaves alone.

    Given the whole file, it would allocate every accessor, used or not, and drop most attributes.
    """
    component = next(code for code, name in _COMPONENTS.items() if dtype == name)
    document = {
        "buffers": [{"uri": "data"}],
        "bufferViews": [{"buffer": 0, "byteLength": len(data), "byteStride": stride}],
        "accessors": [
            {"bufferView": 0, "componentType": component, "count": count, "type": _TYPES[width]}
        ],
        "meshes": [{"primitives": [{"mode": 0, "attributes": {"POSITION": 0}}]}],
    }
    files: Any = {"data": data}  # all that it can open
    loaded = load_gltf(io.BytesIO(json.dumps(document).encode()), files, skip_materials=True)
    (points,) = loaded["geometry"].values()
    return points["vertices"].reshape(count, width)


def _dtype(source: Entry) -> np.dtype:
    return np.dtype(source.choice("componentType", _COMPONENTS))


def _check_width(accessor: Entry, widths: tuple[int, ...]) -> None:
    accessor.choice("type", {_TYPES[width]: width for width in widths})


def _check_whole(source: Entry) -> None:
    if _dtype(source).kind == "f":
        raise source.fault("holds floats where indices are needed")
