"""Closed outlines in the plane that may cross themselves. They come scaled to about a unit."""

import numpy as np

NEAR = 2.0**-30  # things this close are taken to touch, since rounding may have parted them


def touches_itself(outline: np.ndarray) -> bool:
    """Whether any edges meet that are not neighbours."""
    starts = outline[(outline != np.roll(outline, -1, axis=0)).any(axis=1)]
    edges = np.stack([starts, np.roll(starts, -1, axis=0)], axis=1)
    low, high = edges.min(axis=1), edges.max(axis=1) + NEAR
    # From left to right, each edge is tried against the next few: those that begin before it ends.
    order = np.argsort(low[:, 0])
    reach = np.searchsorted(low[order, 0], high[order, 0], side="right") - np.arange(len(order))
    for step in range(1, reach.max()):
        places = np.flatnonzero(reach > step)
        a, b = order[places], order[places + step]
        close = (low[a, 1] <= high[b, 1]) & (low[b, 1] <= high[a, 1])
        close &= ~np.isin(np.abs(a - b), (1, len(edges) - 1))
        one, other = edges[a[close]], edges[b[close]]
        if (_straddles(one, other) & _straddles(other, one)).any():
            return True
    return False


def even_odd(outline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vertices and anticlockwise faces for what is inside an odd number of times; maybe none."""
    import shapely

    borders = _borders(outline)
    edges = shapely.union_all(shapely.linestrings(borders), grid_size=NEAR)
    cells = shapely.get_parts(shapely.polygonize(shapely.get_parts(edges)))
    probes = shapely.get_coordinates(shapely.point_on_surface(cells))
    odd = np.array([_crossings(borders, *probe) % 2 for probe in probes], bool)
    # Unlike earcut, this keeps corners that lie in a straight line, where other cells may meet.
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(cells[odd]))
    corners = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3]
    vertices, faces = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return vertices, faces.reshape(-1, 3)


def _crossings(edges: np.ndarray, x: float, y: float) -> int:
    """How many edges a ray to the right crosses."""
    (ax, ay), (bx, by) = edges[(edges[:, 0, 1] > y) != (edges[:, 1, 1] > y)].transpose(1, 2, 0)
    return int((ax + (y - ay) * (bx - ax) / (by - ay) > x).sum())


def _straddles(edges: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each edge reaches the endless line through the other."""
    along, ends = others[:, 1:] - others[:, :1], edges - others[:, :1]
    sides = along[..., 0] * ends[..., 1] - along[..., 1] * ends[..., 0]
    sides /= np.linalg.norm(along, axis=2)
    return (sides.min(axis=1) <= NEAR) & (sides.max(axis=1) >= -NEAR)


def _borders(outline: np.ndarray) -> np.ndarray:
    """The stretches that are drawn an odd number of times. The rest have like on both sides."""
    import shapely

    corners, ahead = shapely.points(outline), np.roll(outline, -1, axis=0)
    tree = shapely.STRtree(corners)
    names = np.arange(len(outline))  # corners that coincide all go by the first of them
    np.minimum.at(names, *tree.query(corners, "dwithin", NEAR))
    # Each edge stops at every corner on its way, so that stretches which overlap become equal.
    edge, stop = tree.query(shapely.linestrings(np.stack([outline, ahead], 1)), "dwithin", NEAR)
    along = np.einsum("ij,ij->i", outline[stop] - outline[edge], (ahead - outline)[edge])
    path = names[stop[np.lexsort((along, edge))]]
    stretches = np.sort(np.column_stack([path, np.roll(path, -1)]), axis=1)
    stretches, counts = np.unique(stretches, axis=0, return_counts=True)
    return outline[stretches[(counts % 2 == 1) & (stretches[:, 0] != stretches[:, 1])]]
