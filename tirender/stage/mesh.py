"""Triangles as the engines want them: 32-bit, near the origin, and with normals."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tirender import chunks, srgb
from tirender.scene.objects import PER_VERTEX, NormalWeighting, Object
from tirender.stage import normals
from tirender.stage.transforms import affine, bounds, unit

_FEW_FACES = 512  # up to here, testing every vertex against every face is cheap


@dataclass(eq=False)
class Mesh:
    positions: np.ndarray  # (n, 3), within about -1 to 1
    faces: np.ndarray  # (m, 3); or (m, 2) for lines and (m, 1) for points, until they are drawn
    to_object: np.ndarray  # undoes the centring and scaling of the positions
    normals: Any = None  # (n, 3); triangles have them by the time that they are drawn
    tangents: np.ndarray | None = None  # (n, 4)
    uvs: np.ndarray | None = None  # (n, 2)
    uvs2: np.ndarray | None = None
    colors: np.ndarray | None = None  # (n, 4), linear
    labels: np.ndarray | None = None  # (m,): each face's id, if that is not its index
    is_mark: bool = False  # whether its triangles stand for points or lines

    @property
    def rows(self) -> dict[str, np.ndarray]:
        """All that it has for each vertex."""
        names = "positions", *PER_VERTEX
        return {name: rows for name in names if (rows := getattr(self, name)) is not None}

    def taking(self, vertices: np.ndarray, **changes: Any) -> "Mesh":
        taken: dict[str, Any] = {k: chunks.take(rows, vertices) for k, rows in self.rows.items()}
        return replace(self, **taken | changes)

    def face_ids(self) -> np.ndarray:
        return np.arange(len(self.faces), dtype=np.int32) if self.labels is None else self.labels

    @property
    def is_surface(self) -> bool:
        return self.faces.shape[1] == 3

    @property
    def is_lit(self) -> bool:
        """Points and lines can be lit only if they come with normals."""
        return self.normals is not None

    @cached_property
    def least_alpha(self) -> float:
        return 1.0 if self.colors is None else min(float(self.colors[:, 3].min()), 1.0)

    @cached_property
    def bounds(self) -> np.ndarray:
        return bounds(self.positions)

    @cached_property
    def outline(self) -> np.ndarray:
        """A few vertices whose convex hull is within about 2% of the mesh's."""
        steps = range(-2, 3)
        directions = [[x, y, z] for x in steps for y in steps for z in (0, 1, 2) if x or y or z]
        extremes = []
        for span in chunks.spans(len(self.positions), 1 << 13):
            piece = self.positions[span]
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


def _faces_of(item: Object) -> np.ndarray:
    assert item.vertices is not None
    faces = np.arange(len(item.vertices))[:, None] if item.faces is None else item.faces
    return faces.astype(np.int32) if faces.dtype.kind == "f" else faces


def _used_vertices(item: Object) -> np.ndarray:
    """Which vertices belong to a face. Stray ones must not affect the framing."""
    assert item.vertices is not None
    used = np.zeros(len(item.vertices), bool)
    used[_faces_of(item)] = True
    return used


def _kept(rows: np.ndarray, used: np.ndarray) -> np.ndarray:
    return rows if used.all() else rows[used]


def box(item: Object) -> np.ndarray:
    """The bounds of an object that has arrays."""
    assert item.vertices is not None
    return bounds(_kept(item.vertices, _used_vertices(item)))


def gather(item: Object, centre: np.ndarray) -> Mesh:
    """The mesh of an object that has arrays, with `centre` moved to the origin."""
    assert item.vertices is not None
    used = _used_vertices(item)
    vertices = _kept(item.vertices, used)
    reach = np.abs(bounds(vertices) - centre).max()
    scale = 2.0 ** np.frexp(reach)[1]  # a power of two, which adds no rounding
    rows: dict[str, Any] = {
        name: _kept(getattr(item, name), used) for name in item._given(*PER_VERTEX)
    }
    if "normals" in rows and not rows["normals"].any():
        del rows["normals"]
    rows = {name: chunks.mapped(partial(_attribute, name), own) for name, own in rows.items()}
    return Mesh(
        chunks.mapped(lambda some: ((some - centre) / scale).astype(np.float32), vertices),
        chunks.take(np.cumsum(used, dtype=np.int32) - 1, _faces_of(item)),
        affine(scale, centre),
        **rows,
        labels=None if item.face_ids is None else item.face_ids.astype(np.int32),
    )


def _attribute(name: str, rows: np.ndarray) -> np.ndarray:
    if name == "normals":
        rows = unit(rows.astype(float))
    return (_linear(rows) if name == "colors" else rows).astype(np.float32)


def _linear(colors: np.ndarray) -> np.ndarray:
    if colors.dtype in (np.uint8, np.uint16):
        colors = colors / np.float32(np.iinfo(colors.dtype).max)
        colors[:, :3] = srgb.decode(colors[:, :3])
    return np.pad(np.maximum(colors, 0), [(0, 0), (0, 4 - colors.shape[1])], constant_values=1)


def end_to_end(meshes: list[Mesh]) -> tuple[np.ndarray, np.ndarray]:
    """The positions of meshes that share a centre, at one scale; and where each mesh's start."""
    largest = max(mesh.to_object[0, 0] for mesh in meshes)
    positions = [mesh.positions * np.float32(mesh.to_object[0, 0] / largest) for mesh in meshes]
    return np.concatenate(positions), np.cumsum([0, *map(len, positions)])


def with_normals(
    meshes: list[Mesh], crease: float, weighting: NormalWeighting, groups: np.ndarray | None = None
) -> list[Mesh]:
    """The pieces of one surface, with normals that are as smooth across its seams as within."""
    if len(meshes) == 1:
        (whole,) = meshes
        origins, faces, generated = normals.generate(
            whole.positions, whole.faces, crease, weighting, groups, merge=len(whole.rows) == 1
        )
        return [whole.taking(origins, faces=faces, normals=generated)]
    positions, starts = end_to_end(meshes)
    faces = np.concatenate([m.faces + int(at) for m, at in zip(meshes, starts, strict=False)])
    origins, faces, generated = normals.generate(positions, faces, crease, weighting, groups)
    pieces = np.split(faces, np.cumsum([len(mesh.faces) for mesh in meshes])[:-1])
    smoothed = []
    for mesh, start, piece in zip(meshes, starts, pieces, strict=False):
        kept, corners = np.unique(piece, return_inverse=True)
        own = corners.reshape(-1, 3).astype(np.int32)
        smoothed.append(mesh.taking(origins[kept] - start, faces=own, normals=generated[kept]))
    return smoothed
