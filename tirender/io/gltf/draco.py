"""Compressed primitives. trimesh would leave zeros where DracoPy is missing or fails."""

from typing import NamedTuple

import numpy as np

from tirender import limits
from tirender.errors import InputError
from tirender.io.gltf.buffers import Buffers
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.extensions import DRACO


class Decoded(NamedTuple):
    attributes: dict[str, np.ndarray]
    indices: np.ndarray | None


def decode(primitive: Entry, buffers: Buffers) -> Decoded:
    """Empty if the primitive is to be read from its accessors."""
    if not primitive.extended(DRACO):
        return Decoded({}, None)
    try:
        import DracoPy
    except ImportError:
        if "bufferView" in primitive.child("attributes").link("POSITION", "accessors"):
            return Decoded({}, None)
        raise InputError(
            f'uses {DRACO}, which needs DracoPy; run pip install ".[draco]" in tirender\'s folder'
        ) from None

    extension = primitive.extension(DRACO)
    data = bytes(buffers.view(extension.link("bufferView", "bufferViews")))
    try:
        mesh = DracoPy.decode(data)
        by_id = {item["unique_id"]: item["data"] for item in mesh.attributes}
        indices = np.ravel(mesh.faces) if hasattr(mesh, "faces") else None
    except Exception:  # DracoPy's errors share no base class
        raise extension.fault("the compressed data is damaged") from None
    if indices is not None:
        limits.check(len(indices) // 3, limits.TRIANGLES, "triangles", "simplify it")

    ids = extension.child("attributes")
    attributes = {name: by_id.get(ids.whole(name)) for name in ids.keys}
    if lacking := [name for name, values in attributes.items() if values is None]:
        raise ids.fault(f"the compressed data has no {lacking[0]!r}")
    return Decoded({name: np.asarray(values) for name, values in attributes.items()}, indices)
