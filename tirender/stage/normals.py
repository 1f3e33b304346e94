"""Vertex normals for meshes that have none: smooth, except across creases."""

import numpy as np

from tirender import chunks
from tirender.scene.objects import NormalWeighting
from tirender.stage.transforms import bounds, unit


def generate(
    positions: np.ndarray,
    faces: np.ndarray,
    crease_angle: float,
    weighting: NormalWeighting,
    groups: np.ndarray | None = None,
    merge: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split vertices along creases, or between smoothing groups, and give each a normal.

    With `merge`, vertices have nothing but a position, so copies with one normal become one.
    Returns the old vertex behind each new one, the new faces, and the new vertices' normals.
    """
    points = chunks.take(weld(positions), faces.ravel())
    measures = chunks.mapped(lambda some: _measures(positions, some, weighting), faces)
    links = _smooth_links(points, measures, np.cos(np.radians(crease_angle)) - 1e-6, groups)
    fans = _components(faces.size, links)  # of the corners that are joined around a point
    normals = _fan_normals(fans.reshape(-1, 3), measures)
    del points, measures

    # A fan becomes one vertex, or several where it spans a seam in the other attributes.
    corners = faces.ravel()
    vertex_of_fan = np.zeros(len(normals), corners.dtype)
    vertex_of_fan[fans] = corners

    def differs(fan: np.ndarray, vertex: np.ndarray) -> np.ndarray:
        usual = vertex_of_fan.take(fan)
        other = usual != vertex
        if merge:
            x, y, z = (positions.take(usual[other], 0) != positions.take(vertex[other], 0)).T
            other[other] = x | y | z
        return other

    seam = chunks.mapped(differs, fans, corners)
    pairs, extra = _ranked(fans[seam].astype(np.int64) * len(positions) + corners[seam])
    fans[seam] = len(normals) + extra
    origins = np.concatenate([vertex_of_fan, pairs % len(positions)], dtype=corners.dtype)
    return origins, fans.reshape(-1, 3), np.concatenate([normals, normals[pairs // len(positions)]])


def _measures(positions: np.ndarray, faces: np.ndarray, weighting: NormalWeighting) -> np.ndarray:
    """Rows of a unit normal, and how much it counts at each of its three corners."""
    a, b, c = (positions.take(corner, axis=0) for corner in faces.T)
    edges = (b - a, c - b, a - c)
    cross = np.cross(edges[0], edges[1])
    area = np.sqrt(np.einsum("ij,ij->i", cross, cross))[:, None]
    if weighting == "angle":
        dots = np.column_stack([-np.einsum("ij,ij->i", edges[k], edges[k - 1]) for k in range(3)])
        weights = np.arctan2(area, dots)
    else:
        weights = np.broadcast_to(area if weighting == "area" else np.ones_like(area), faces.shape)
    return np.hstack([cross / np.where(area > 0, area, 1), weights])


def _fan_normals(fans: np.ndarray, measures: np.ndarray) -> np.ndarray:
    face_normals, weights = np.hsplit(measures, 2)
    sums = np.zeros((3, fans.max() + 1))
    for span in chunks.spans(len(fans)):
        for total, axis in zip(sums, face_normals[span].T, strict=True):
            shares = weights[span] * axis[:, None]
            np.add.at(total, fans[span].ravel(), shares.ravel().astype(float))
    return chunks.mapped(lambda some: unit(some).astype(np.float32), sums.T)


def weld(positions: np.ndarray) -> np.ndarray:
    """For each vertex, a number that it shares with those at the same place."""
    low, high = bounds(positions)

    def key(some: np.ndarray) -> np.ndarray:  # one integer sorts much quicker than three floats
        cells = np.rint((some - low) / ((high - low).max() or 1) * (2**21 - 1)).astype(np.int64)
        return (cells[:, 0] << 42) | (cells[:, 1] << 21) | cells[:, 2]

    return _ranked(chunks.mapped(key, positions))[1]


def _ranked(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with its inverse, in half the memory."""
    order = np.argsort(keys)
    keys = keys.take(order)
    fresh = np.ones(len(keys), bool)
    fresh[1:] = keys[1:] != keys[:-1]
    ranks = np.empty(len(keys), np.int32)
    ranks[order] = np.cumsum(fresh, dtype=np.int32) - 1
    return keys[fresh], ranks


def _following(corners: np.ndarray) -> np.ndarray:
    """The next corner of the same face."""
    return corners + 1 - 3 * ((corners + 1) // 3 - corners // 3)


def _edge_keys(points: np.ndarray) -> np.ndarray:
    """Neighbours name their shared edge in opposite directions, and get the same key for it."""
    ends = points[:, [1, 2, 0]]
    return np.minimum(points, ends).astype(np.int64) << 32 | np.maximum(points, ends)


def _smooth_links(
    points: np.ndarray, measures: np.ndarray, least_cosine: float, groups: np.ndarray | None
) -> list[np.ndarray]:
    """Chunks of pairs of corners, shaped (2, n), that meet across a smooth edge."""
    solid = np.repeat(measures[:, :3].any(axis=1), 3)
    edges = chunks.mapped(_edge_keys, points.reshape(-1, 3)).ravel()[solid]
    order, corners = np.argsort(edges), np.arange(len(points), dtype=np.int32)[solid]
    links = []
    for span in chunks.spans(len(order) - 1):
        ranks = order[span.start : span.stop + 1]
        twins = np.flatnonzero(np.diff(edges.take(ranks)) == 0)
        one, other = corners.take(ranks[twins]), corners.take(ranks[twins + 1])
        if groups is None:
            sides = (measures.take(side // 3, axis=0)[:, :3] for side in (one, other))
            smooth = np.einsum("ij,ij->i", *sides) >= least_cosine
        else:
            smooth = (groups[one // 3] == groups[other // 3]) & (groups[one // 3] > 0)
        smooth &= points.take(one) == points.take(_following(other))
        one, other = one[smooth], other[smooth]
        links.append(np.array([[one, other], [_following(other), _following(one)]]).reshape(2, -1))
    return links


def _components(count: int, links: list[np.ndarray]) -> np.ndarray:
    """Number a graph's connected components from 0, by hooking and pointer jumping.

    The links are used up.
    """
    root = np.arange(count, dtype=np.int32)
    while links:
        for one, other in links:
            root[np.maximum(one, other)] = np.minimum(one, other)
        for span in chunks.spans(count):  # pointers lead back, to chunks that are settled
            while not np.array_equal(jumped := root.take(root[span]), root[span]):
                root[span] = jumped
        for index, pairs in enumerate(links):
            roots = root.take(pairs)
            links[index] = roots.compress(roots[0] != roots[1], axis=1)
        links[:] = [pairs for pairs in links if pairs.size]
    numbers = np.cumsum(root == np.arange(count, dtype=np.int32), dtype=np.int32)
    return chunks.take(numbers, root) - 1
