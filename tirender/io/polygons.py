"""Polygons as triangles, and polylines as segments. Both come as one list of corners."""

from collections.abc import Iterator

import numpy as np


def groups(keys: np.ndarray) -> Iterator[np.ndarray]:
    """For each value among `keys`, in the order they first appear, where it is."""
    if len(keys):
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order])) + 1
        yield from sorted(np.split(order, starts), key=lambda places: places[0])


def counting(sizes: np.ndarray) -> np.ndarray:
    """0 to size - 1 for each of `sizes`, end to end."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def segments(sizes: np.ndarray) -> np.ndarray:
    """Pairs of places in the list of corners."""
    ends = np.flatnonzero(counting(sizes))
    return np.column_stack([ends - 1, ends])


def triangulate(vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Triples of places in `corners`: size - 2 for each polygon, in order and wound as it is."""
    if (sizes == 3).all():
        return np.arange(len(corners)).reshape(-1, 3)
    counts = np.maximum(sizes - 2, 0)
    starts, firsts = np.cumsum(sizes) - sizes, np.cumsum(counts) - counts
    steps = counting(counts)
    triangles = np.column_stack([np.zeros_like(steps), steps + 1, steps + 2])
    for alike in groups(sizes):
        if (size := sizes[alike[0]]) < 4:
            continue
        outlines = vertices[corners[starts[alike, None] + np.arange(size)]].astype(float)
        folded = _fan_folds(outlines)
        if size == 4:  # the other diagonal
            triangles[firsts[alike[folded], None] + [0, 1]] = [[1, 2, 3], [1, 3, 0]]
            continue
        for first, outline in zip(firsts[alike[folded]], outlines[folded], strict=True):
            ears = cut_polygon(outline)[: size - 2]
            triangles[first : first + size - 2] = 0  # corners in a straight line yield fewer
            triangles[first : first + len(ears)] = ears
    return triangles + np.repeat(starts, counts)[:, None]


def cut_polygon(outline: np.ndarray) -> np.ndarray:
    """The triangles of one polygon in space, convex or not, wound as it is."""
    import mapbox_earcut

    spokes = outline - outline[0]
    normal = np.cross(spokes[:-1], spokes[1:]).sum(axis=0)
    axis = np.abs(normal).argmax()  # seen along this, the polygon keeps its shape best
    flat = np.ascontiguousarray(spokes[:, [(axis + 1) % 3, (axis + 2) % 3]], float)
    ears = mapbox_earcut.triangulate_float64(flat, np.array([len(flat)], np.uint32))
    ears = ears.reshape(-1, 3).astype(int)
    a, b, c = spokes[ears.T]
    return np.where((np.cross(b - a, c - a) @ normal < 0)[:, None], ears[:, ::-1], ears)


def _fan_folds(outlines: np.ndarray) -> np.ndarray:
    """Whether a fan from the first corner would have a triangle that faces backwards."""
    spokes = outlines[:, 1:] - outlines[:, :1]
    blades = np.cross(spokes[:, :-1], spokes[:, 1:])
    facing = np.einsum("pbi,pi->pb", blades, blades.sum(axis=1))
    return (facing < 0).any(axis=1) & np.isfinite(facing).all(axis=1)
