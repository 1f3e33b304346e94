"""The scene as rays see it.

Each mesh's tree is built once, in the mesh's own space. Moving a part rebuilds only the small tree
over the parts, and moving a camera or a light rebuilds nothing.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tirender import chunks
from tirender.bvh import build
from tirender.bvh.poses import Affine, Poses
from tirender.device import records
from tirender.device.shelf import Shelf
from tirender.device.taichi import i32, rows_of, ti
from tirender.shading.geometry import STILL, Geometry, SceneArrays
from tirender.stage.mesh import Mesh
from tirender.stage.parts import GROUND_ID
from tirender.stage.transforms import apply

EMPTY = -(2**31)  # a link to nothing
ONE_SIDED, CASTS, MASKED, TRANSPARENT, GROUND, FLAT = 1, 2, 4, 8, 16, 32
_PADDING = 1e-6  # of boxes, relative to their coordinates: more than the triangle test's rounding


@ti.dataclass
class Instance:
    """A leaf of the tree over the parts. It is as wide as a node, and stored after them."""

    to_mesh: Affine
    root: i32
    part: i32
    path: i32
    flags: i32


@ti.dataclass
class Entry:
    root: i32
    first_instance: i32


Nodes: Any = rows_of(build.NODE_WORDS, i32)
Triangles: Any = rows_of(10, i32)  # the bits of three corners, and the face's index in its mesh


class TreeArrays(NamedTuple):
    top: Nodes
    nodes: Nodes
    triangles: Triangles
    poses: Poses


class World(NamedTuple):
    scene: SceneArrays
    trees: TreeArrays
    entry: np.ndarray
    paths: np.ndarray  # each part's first pose, or STILL


class Trees:
    def __init__(self, geometry: Geometry) -> None:
        self._device = geometry.device
        self._roots: dict[Mesh, int] = {}
        self._shelves = [
            Shelf(self._device, rows) for rows in self._grow(geometry.first_meshes, 0, 0)
        ]
        self._later: list[Mesh] = []
        self._top: tuple[bytes, build.Forest] | None = None

    def _grow(self, meshes: list[Mesh], first_node: int, first_row: int) -> list[np.ndarray]:
        """The nodes and the triangles of some meshes, to go at these rows."""
        counts = [len(mesh.faces) for mesh in meshes] or [1]
        boxes = np.zeros((sum(counts), 6), np.float32)
        for span, _, (a, b, c) in _triangles(meshes):
            boxes[span] = _padded(np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c))
        forest = build.build(self._device, boxes, counts, 1 << build.LEAF_BITS)
        del boxes
        for links in (forest.roots, forest.nodes[:, build.LINKS : build.LINKS + 2]):
            links += np.where(links >= 0, first_node, -(first_row << build.LEAF_BITS)).astype(
                links.dtype
            )
        self._roots |= zip(meshes, forest.roots, strict=False)

        places = np.empty_like(forest.order)
        places[forest.order] = np.arange(len(places), dtype=np.int32)
        rows = np.zeros((len(places), 10), np.int32)
        for span, faces, corners in _triangles(meshes):
            rows[places[span]] = np.column_stack([*corners.view(np.int32), faces])
        return [forest.nodes, rows]

    def _follow(self, geometry: Geometry) -> None:
        if geometry.later_meshes is not self._later and geometry.later_meshes:
            self._roots = {mesh: self._roots[mesh] for mesh in geometry.first_meshes}
            arrays = self._grow(geometry.later_meshes, *(shelf.base for shelf in self._shelves))
            for shelf, rows in zip(self._shelves, arrays, strict=True):
                shelf.top_up(rows)
            self._later = geometry.later_meshes

    def world(
        self,
        geometry: Geometry,
        times: np.ndarray,
        camera_path: np.ndarray | None,
        solid_glass: bool = False,
    ) -> World:
        """For a shutter that is open at these times. A camera's path is the first.

        With `solid_glass`, what refracts stops shadow rays.
        """
        self._follow(geometry)
        stage = geometry.stage
        paths = [] if camera_path is None else [camera_path]
        to_render, starts = stage.to_render.copy(), np.full(len(stage.parts), STILL)
        low, high = stage.corners.min(axis=1), stage.corners.max(axis=1)
        for row, path in stage.paths(times).items():
            if (path != path[0]).any():
                swept = apply(path, stage.mesh_corners[row])
                low[row], high[row] = swept.min(axis=(0, 1)), swept.max(axis=(0, 1))
                to_render[row], starts[row] = np.eye(4), len(paths) * len(times)
                paths.append(path)
        matrices = np.concatenate(paths or [np.eye(4)[None]])
        poses = np.stack([matrices, np.linalg.inv(matrices)], axis=1)[:, :, :3].reshape(-1, 12)
        top, entry = self._over_parts(geometry, _padded(low, high), to_render, starts, solid_glass)
        scene = geometry.placed(to_render, starts) if paths else geometry.arrays
        arrays = (shelf.array for shelf in self._shelves)
        return World(
            scene, TreeArrays._make([top, *arrays, poses.astype(np.float32)]), entry, starts
        )

    def _over_parts(
        self,
        geometry: Geometry,
        boxes: np.ndarray,
        to_render: np.ndarray,
        starts: np.ndarray,
        solid_glass: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        parts = geometry.stage.parts
        if not parts:
            return records.table(Instance, 0, {}), records.one(Entry, root=EMPTY, first_instance=0)
        if self._top is None or self._top[0] != boxes.tobytes():
            self._top = boxes.tobytes(), build.build(self._device, boxes, [len(parts)], 1)
        nodes, (root,), order = self._top[1]
        columns = {
            "to_mesh": np.linalg.inv(to_render)[:, :3],
            "root": [self._roots[part.mesh] for part in parts],
            "part": np.arange(len(parts)),
            "path": starts,
            "flags": [
                ONE_SIDED * (not part.material.double_sided)
                + GROUND * (part.object_id == GROUND_ID)
                + FLAT * (part.mesh.bounds[0] == part.mesh.bounds[1]).any()
                + CASTS * casts
                + MASKED * part.has_holes
                + TRANSPARENT * part.look.translucent * (not (solid_glass and part.look.refracts))
                for part, casts in zip(parts, geometry.stage.casters, strict=True)
            ],
        }
        instances = records.table(Instance, len(parts), columns)[order]
        return np.vstack([nodes, instances]), records.one(
            Entry, root=root, first_instance=len(nodes)
        )


def _triangles(meshes: list[Mesh]) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Chunks of faces: their places among all, their indices in their mesh, and their corners."""
    first = 0
    for mesh in meshes:
        for span in chunks.spans(len(mesh.faces)):
            faces = np.arange(span.start, span.stop, dtype=np.int32)
            corners = mesh.positions.take(mesh.faces[span].T, axis=0)
            yield slice(first, first := first + len(faces)), faces, corners


def _padded(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    boxes = np.hstack([low, high]).astype(np.float32, copy=False)
    reach = np.abs(boxes)
    reach = np.maximum(reach[:, :3], reach[:, 3:])
    padding = np.float32(_PADDING) * (reach[:, :1] + reach[:, 1:2] + reach[:, 2:])
    boxes[:, :3] -= padding
    boxes[:, 3:] += padding
    return boxes
