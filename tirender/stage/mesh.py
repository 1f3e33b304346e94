"""Triangles as the engines want them: 32-bit, near the origin, and with normals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tirender import srgb
from tirender.scene.objects import NormalWeighting, Object
from tirender.stage import normals
from tirender.stage.transforms import affine, bounds, unit

_FEW_FACES = 512  # up to here, testing every vertex against every face is cheap


@dataclass(eq=False)
class Mesh:
    positions: np.ndarray  # (n, 3), within -1 to 1
    normals: np.ndarray  # (n, 3)
    uvs: np.ndarray | None  # (n, 2)
    colors: np.ndarray | None  # (n, 3), linear
    faces: np.ndarray  # (m, 3)
    to_object: np.ndarray  # undoes the centring and scaling of the positions

    @cached_property
    def bounds(self) -> np.ndarray:
        return bounds(self.positions)

    @cached_property
    def outline(self) -> np.ndarray:
        """A few vertices whose convex hull is within about 2% of the mesh's."""
        steps = range(-2, 3)
        directions = [[x, y, z] for x in steps for y in steps for z in (0, 1, 2) if x or y or z]
        extremes = []
        for start in range(0, len(self.positions), 1 << 13):  # in pieces that stay in the cache
            piece = self.positions[start : start + (1 << 13)]
            reach = np.array(directions, np.float32) @ piece.T
            extremes.append(piece[np.unique([reach.argmin(axis=1), reach.argmax(axis=1)])])
        return np.concatenate(extremes).astype(float)

    @cached_property
    def convex(self) -> bool:
        """Whether it is known to be flat, or closed and convex: unable to shade its outside."""
        if (self.bounds[0] == self.bounds[1]).any():
            return True
        if len(self.faces) > _FEW_FACES:
            return False
        a, b, c = self.positions[self.faces.T].astype(float)
        areas = np.cross(b - a, c - a)
        heights = np.einsum("fvi,fi->fv", self.positions - a[:, None], unit(areas))
        closed = np.abs(areas.sum(axis=0)).max() <= 1e-6 * np.abs(areas).sum()
        return bool(np.abs(heights).max() < 1e-6 or (closed and heights.max() < 1e-6))


def centre_of_detail(boxes: np.ndarray, face_counts: ArrayLike) -> np.ndarray:
    """A good origin for meshes, given (meshes, corners, 3) points that bound them.

    Floats are finest near the origin, so it belongs among small meshes, not on a vast floor.
    """
    sizes = np.ptp(boxes, axis=1).max(axis=1)
    weights = face_counts / np.maximum(sizes / (sizes.max() or 1), 1e-4)
    return np.average(boxes.mean(axis=1), axis=0, weights=weights)


def used_vertices(item: Object) -> np.ndarray:
    """Which vertices belong to a face. Stray ones must not affect the framing."""
    assert item.vertices is not None and item.faces is not None
    used = np.zeros(len(item.vertices), bool)
    used[item.faces.astype(np.intp, copy=False)] = True
    return used


def prepare(item: Object, centre: np.ndarray, crease: float, weighting: NormalWeighting) -> Mesh:
    """The mesh of an object that has arrays, with `centre` moved to the origin."""
    assert item.vertices is not None and item.faces is not None
    used = used_vertices(item)
    kept = np.flatnonzero(used)
    faces = (np.cumsum(used, dtype=np.int32) - 1).take(item.faces.astype(np.intp, copy=False))

    offsets = item.vertices.take(kept, axis=0) - centre
    scale = 2.0 ** np.frexp(np.abs(offsets).max())[1]  # a power of two, which adds no rounding
    positions = (offsets / scale).astype(np.float32)
    if item.normals is not None and item.normals.any():
        shading_normals = unit(item.normals.take(kept, axis=0).astype(float)).astype(np.float32)
    else:
        origins, faces, shading_normals = normals.generate(positions, faces, crease, weighting)
        positions, kept = positions.take(origins, axis=0), kept[origins]
    uvs = None if item.uvs is None else item.uvs[kept].astype(np.float32)
    colors = None if item.colors is None else _linear(item.colors[kept, :3])
    return Mesh(positions, shading_normals, uvs, colors, faces, affine(scale, centre))


def _linear(colors: np.ndarray) -> np.ndarray:
    if colors.dtype in (np.uint8, np.uint16):
        colors = srgb.decode(colors / np.iinfo(colors.dtype).max)
    return np.maximum(colors, 0).astype(np.float32)
