"""From a file's arrays to objects, with one piece for each material."""

from typing import Any

import numpy as np

from tirender import limits, srgb
from tirender.errors import InputError
from tirender.io import polygons
from tirender.io.files import Note
from tirender.io.from_trimesh import check_indices
from tirender.scene.objects import PER_VERTEX, Object

Arrays = dict[str, Any]  # keys of an Object


def check_size(vertices: float = 0, triangles: float = 0) -> None:
    limits.check(vertices, limits.VERTICES, "vertices", "simplify the model")
    limits.check(triangles, limits.TRIANGLES, "triangles", "simplify the model")


def whole(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f" and not (np.abs(values) < 2**53).all() & (values % 1 == 0).all():
        raise InputError("has an index or a count that is not a whole number; export it again")
    return values.astype(np.int64, copy=False)


def triangles(
    vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray, note: Note
) -> tuple[np.ndarray, np.ndarray]:
    """Triples of places in `corners`, and the polygon that each came from."""
    counts = np.maximum(sizes - 2, 0)
    check_size(len(vertices), counts.sum())
    check_indices(corners, len(vertices))
    if not counts.all():
        note("faces with fewer than 3 corners were left out")
    return polygons.triangulate(vertices, corners, sizes), np.repeat(np.arange(len(sizes)), counts)


def vertex_colors(values: np.ndarray) -> np.ndarray:
    """sRGB colours that run to 1, 255 or 65535, in a type that says which."""
    if values.shape[1] == 4 and not values[:, 3].any():  # an alpha that nobody filled in
        values = values[:, :3]
    values = np.maximum(np.nan_to_num(values, posinf=0), 0)
    top = values[:, :3].max(initial=0)
    if values.dtype.kind == "f" and top < 2:
        alpha = values[:, 3:] / (255 if values[:, 3:].max(initial=0) >= 2 else 1)
        return np.hstack([srgb.decode(np.minimum(values[:, :3], 1)), np.minimum(alpha, 1)])
    kind = np.uint8 if values.max(initial=0) < 256 else np.uint16
    return values if values.dtype == kind else np.minimum(np.rint(values * 1.0), 65535).astype(kind)


def rows(arrays: Arrays, chosen: np.ndarray) -> Arrays:
    """The chosen vertices, with all that goes with them."""
    keys = [key for key in ("vertices", *PER_VERTEX) if arrays.get(key) is not None]
    return {key: arrays[key][chosen] for key in keys}


def subset(arrays: Arrays, faces: np.ndarray) -> Arrays:
    """These faces and only the vertices that they use, in time that suits their number."""
    low, high = faces.min(), faces.max()
    if high - low > 8 * faces.size:
        used, renumbered = np.unique(faces, return_inverse=True)
    else:
        marks = np.zeros(high - low + 1, bool)
        marks[faces - low] = True
        used, renumbered = np.flatnonzero(marks) + low, (np.cumsum(marks) - 1)[faces - low]
    return rows(arrays, used) | {"faces": renumbered.reshape(faces.shape)}


def by_material(keys: np.ndarray) -> list[tuple[np.ndarray, np.ndarray | None]]:
    """The faces that have each key, and their `face_ids` unless the order already gives them."""
    found = list(polygons.groups(keys))
    mixed = any(places[-1] - places[0] >= len(places) for places in found)
    return [(places, places if mixed else None) for places in found]


def joined(name: str, pieces: list[Object]) -> Object:
    if len(pieces) == 1:
        return pieces[0].model_copy(update={"name": name})
    return Object.model_construct(name=name, children=pieces)
