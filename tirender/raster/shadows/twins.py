"""Which faces share each edge, for finding silhouettes.

A face has a row of six words: its corners, welded across seams, and a link for the edge that runs
from each. All the faces on one edge form a chain. A link is the next face's edge in the chain,
numbered face * 3 + corner, shifted left by LINK_BITS, or else negative; its low bits are flags.
"""

from typing import Any

import numpy as np

from tirender.device.shelf import Shelf
from tirender.shading.geometry import Geometry
from tirender.stage.mesh import Mesh
from tirender.stage.normals import weld

LEADS, REVERSED, LINK_BITS = 1, 2, 2  # first in its chain; runs against the first


class Twins:
    """Rows in the order of the geometry's faces."""

    def __init__(self, geometry: Geometry) -> None:
        self._shelf = Shelf(geometry.device, _rows(geometry.first_meshes, 0, 0))
        self._vertices = sum(len(mesh.positions) for mesh in geometry.first_meshes)
        self._later: list[Mesh] = []

    def array(self, geometry: Geometry) -> Any:
        if geometry.later_meshes != self._later:
            self._shelf.top_up(_rows(geometry.later_meshes, self._vertices, self._shelf.base))
            self._later = geometry.later_meshes
        return self._shelf.array


def _rows(meshes: list[Mesh], first_vertex: int, first_face: int) -> np.ndarray:
    tables = [np.zeros((0, 6), np.int32)]
    for mesh in meshes:
        points = weld(mesh.positions)
        chosen = np.zeros(points.max() + 1, np.int64)
        chosen[points] = np.arange(len(points))
        faces = chosen[points][mesh.faces]
        tables.append(np.hstack([faces + first_vertex, _links(faces, first_face)]).astype(np.int32))
        first_vertex, first_face = first_vertex + len(points), first_face + len(faces)
    return np.concatenate(tables)


def _links(faces: np.ndarray, first_face: int) -> np.ndarray:
    start, end = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    keys = np.minimum(start, end) << 32 | np.maximum(start, end)
    order = np.argsort(keys, kind="stable")
    leads = np.append(True, keys[order][1:] != keys[order][:-1])
    leaders = order[leads][np.cumsum(leads) - 1]
    following = np.where(np.roll(leads, -1), -1, np.roll(order, -1) + 3 * first_face)
    links = np.empty(len(order), np.int64)
    links[order] = (
        following << LINK_BITS | LEADS * leads | REVERSED * (start[order] != start[leaders])
    )
    return links.reshape(-1, 3)
