"""Displacement maps: cut the triangles up, and move their corners along the normals."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tirender import limits
from tirender.errors import warn
from tirender.io import images
from tirender.scene.material import Material
from tirender.stage import mesh, normals
from tirender.stage.looks import Map
from tirender.stage.mesh import Mesh
from tirender.stage.transforms import unit

_AUTOMATIC = 2**16, 2**20  # triangles: the least and the most that a map may ask for
_CREASE = 75  # degrees; a displaced surface is rough everywhere, and only real edges are sharper


class Relief(NamedTuple):
    material: Material
    heights: Map | None


def apply(pieces: list[Mesh], reliefs: list[Relief], levels: int | None, room: int) -> list[Mesh]:
    """The pieces of one surface, displaced. `room` is for how many more triangles."""
    maps = [relief.heights for relief in reliefs if relief.heights]
    if not maps:
        if levels:
            warn("subdivisions has no effect; it needs a material with a displacement_texture")
        return pieces
    count = sum(len(piece.faces) for piece in pieces)
    if levels is None:
        texels = max(np.prod(heights.image.pixels.shape[:2]) for heights in maps)
        wanted = min(int(np.clip(2 * texels, *_AUTOMATIC)), count + room)
        levels = max(int(np.log2(wanted / count) / 2), 0)
    total = limits.TRIANGLES - room + count * (4**levels - 1)
    limits.check(total, limits.TRIANGLES, "triangles", "use fewer subdivisions")
    for _ in range(levels):
        pieces = [_subdivided(piece) for piece in pieces]

    # A point has copies along seams and sharp edges. Moving them all alike leaves no crack.
    positions, starts = mesh.end_to_end(pieces)
    points = normals.weld(positions)
    shifts = np.concatenate([_shifts(*pair) for pair in zip(pieces, reliefs, strict=True)])
    shared = np.column_stack([np.bincount(points, axis) for axis in shifts.T])
    shifts = (shared / np.bincount(points)[:, None])[points]
    moved = [
        replace(piece, positions=piece.positions + (own / piece.to_object[0, 0]).astype(np.float32))
        for piece, own in zip(pieces, np.split(shifts, starts[1:-1]), strict=True)
    ]
    return mesh.with_normals(moved, _CREASE, "angle")


def _subdivided(piece: Mesh) -> Mesh:
    """Each triangle as four, cut at the middles of its edges."""
    count, faces = len(piece.positions), piece.faces
    following = faces[:, [1, 2, 0]]
    keys = np.minimum(faces, following).astype(np.int64) * count + np.maximum(faces, following)
    edges, middles = np.unique(keys, return_inverse=True)
    start, end = np.divmod(edges, count)
    rows: dict[str, Any] = {
        name: np.vstack([r, (r[start] + r[end]) / 2]) for name, r in piece.rows.items()
    }
    corners = np.hstack([faces, count + middles.reshape(-1, 3)]).astype(np.int32)
    quarters = corners[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3)
    return replace(piece, **rows, faces=quarters, labels=piece.face_ids().repeat(4))


def _shifts(piece: Mesh, relief: Relief) -> np.ndarray:
    material, heights = relief
    uvs = (piece.uvs, piece.uvs2)[heights.how.uv_set] if heights else None
    if heights and uvs is None:
        warn("a mesh has no uvs, so its displacement_texture is left out")
    if heights is None or uvs is None:
        return np.zeros_like(piece.positions)
    height = material.displacement_offset + material.displacement_scale * _sample(heights, uvs)
    return unit(piece.normals) * height[:, None]


def _sample(heights: Map, uvs: np.ndarray) -> np.ndarray:
    values, how = images.plane(heights.image.pixels, heights.channel or "r")[::-1], heights.how
    matrix = how._matrix
    point = np.clip((uvs @ matrix[:, :2].T + matrix[:, 2]) * values.shape[::-1] - 0.5, -1e15, 1e15)
    low = np.floor(point).astype(int)
    part = np.rint(point - low) if how.filter == "nearest" else point - low
    total = np.zeros(len(uvs))
    for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
        x, y = map(_wrapped, (low + step).T, values.shape[::-1], how.wrap)
        total += values[y, x] * np.where(step, part, 1 - part).prod(axis=1)
    return total


def _wrapped(index: np.ndarray, size: int, wrap: str) -> np.ndarray:
    if wrap == "mirror":
        return np.minimum(index % (2 * size), ~index % (2 * size))
    return index % size if wrap == "repeat" else np.clip(index, 0, size - 1)
