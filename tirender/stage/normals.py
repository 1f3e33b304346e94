"""Vertex normals for meshes that have none: smooth, except across creases."""

import numpy as np

from tirender.scene.objects import NormalWeighting
from tirender.stage.transforms import bounds, unit


def generate(
    positions: np.ndarray,
    faces: np.ndarray,
    crease_angle: float,
    weighting: NormalWeighting,
    groups: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split vertices along creases, or between smoothing groups, and give each a normal.

    Returns the old vertex behind each new one, the new faces, and the new vertices' normals.
    """
    face_normals, weights = _face_normals(positions, faces, weighting)
    points = weld(positions)[faces]
    fans = _smooth_fans(points, face_normals, np.cos(np.radians(crease_angle)) - 1e-6, groups)
    sums = [np.bincount(fans, (weights * axis[:, None]).ravel()) for axis in face_normals.T]

    # A fan becomes one vertex, or several where it spans a seam in the other attributes.
    corners = faces.ravel()
    count = len(sums[0])
    vertex_of_fan = np.zeros(count, corners.dtype)
    vertex_of_fan[fans] = corners
    seam = vertex_of_fan[fans] != corners
    pairs = fans[seam].astype(np.int64) * len(positions) + corners[seam]
    pairs, extra = np.unique(pairs, return_inverse=True)
    fans[seam] = count + extra
    origins = np.concatenate([vertex_of_fan, pairs % len(positions)])
    normals = unit(np.column_stack(sums)).astype(np.float32)
    return origins, fans.reshape(-1, 3), np.concatenate([normals, normals[pairs // len(positions)]])


def _face_normals(
    positions: np.ndarray, faces: np.ndarray, weighting: NormalWeighting
) -> tuple[np.ndarray, np.ndarray]:
    """Unit normals, and how much each counts at each of its three corners."""
    a, b, c = (positions.take(corner, axis=0) for corner in faces.T)
    edges = (b - a, c - b, a - c)
    cross = np.cross(edges[0], edges[1])
    area = np.sqrt(np.einsum("ij,ij->i", cross, cross))[:, None]
    if weighting == "angle":
        dots = np.column_stack([-np.einsum("ij,ij->i", edges[k], edges[k - 1]) for k in range(3)])
        weights = np.arctan2(area, dots)
    else:
        weights = np.broadcast_to(area if weighting == "area" else 1.0, faces.shape)
    return cross / np.where(area > 0, area, 1), weights


def weld(positions: np.ndarray) -> np.ndarray:
    """For each vertex, a number that it shares with those at the same place."""
    # Sorting one integer is much quicker than sorting three floats.
    low, high = bounds(positions)
    cells = np.rint((positions - low) / ((high - low).max() or 1) * (2**21 - 1)).astype(np.int64)
    keys = (cells[:, 0] << 42) | (cells[:, 1] << 21) | cells[:, 2]
    return np.unique(keys, return_inverse=True)[1].astype(np.int32)


def _smooth_fans(
    points: np.ndarray, face_normals: np.ndarray, least_cosine: float, groups: np.ndarray | None
) -> np.ndarray:
    """Number the corners, so that those joined around a point by smooth edges share a number."""
    corners = np.arange(points.size, dtype=np.int32)
    following = corners.reshape(-1, 3)[:, [1, 2, 0]].ravel()
    start, end = points.ravel(), points.ravel()[following]

    # Neighbours name their shared edge in opposite directions; sorting brings them together.
    edge = np.minimum(start, end).astype(np.int64) * points.size + np.maximum(start, end)
    solid = corners[np.repeat(face_normals.any(axis=1), 3)]
    order = solid[np.argsort(edge[solid])]
    ranked = edge[order]
    twins = np.flatnonzero(ranked[:-1] == ranked[1:])
    one, other = order[twins], order[twins + 1]
    if groups is None:
        sides = face_normals.take(one // 3, 0), face_normals.take(other // 3, 0)
        smooth = np.einsum("ij,ij->i", *sides) >= least_cosine
    else:
        smooth = (groups[one // 3] == groups[other // 3]) & (groups[one // 3] > 0)
    smooth &= start[one] == end[other]
    one, other = one[smooth], other[smooth]

    links = np.concatenate([one, other]), np.concatenate([following[other], following[one]])
    return _components(points.size, *links)


def _components(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Number a graph's connected components from 0, by hooking and pointer jumping."""
    root = np.arange(count, dtype=np.int32)
    while len(one):
        root[np.maximum(one, other)] = np.minimum(one, other)
        while not np.array_equal(jumped := root.take(root), root):
            root = jumped
        one, other = root.take(one), root.take(other)
        apart = one != other
        one, other = one[apart], other[apart]
    return (np.cumsum(root == np.arange(count), dtype=np.int32) - 1).take(root)
