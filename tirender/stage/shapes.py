"""The built-in shapes. Each spans -1 to 1 and has exact normals and texture coordinates."""

from functools import lru_cache

import numpy as np

from tirender.errors import InputError
from tirender.io.polygons import cut_polygon
from tirender.scene.objects import Object
from tirender.stage import outlines
from tirender.stage.transforms import facing, unit

SEGMENTS = 128  # keeps a silhouette within a fifth of a pixel at 1080p
TUBE = 0.3  # the radius of the torus's tube

Patch = tuple[np.ndarray, np.ndarray, np.ndarray]  # grids of positions, normals and uvs


@lru_cache(maxsize=32)  # objects that get the same arrays share one mesh
def shape(name: str, segments: int = SEGMENTS) -> Object:
    if name == "plane":
        return _join(_square([0, 1, 0], up=[0, 0, -1], distance=0))
    if name == "box":
        walls = [_square(n, up=[0, 1, 0]) for n in ([0, 0, 1], [1, 0, 0], [0, 0, -1], [-1, 0, 0])]
        return _join(*walls, _square([0, 1, 0], [0, 0, -1]), _square([0, -1, 0], [0, 0, 1]))
    if name == "sphere":
        arc = _arc(-90, 90, max(segments // 2, 2))
        return _join(_revolve(arc, arc, segments))
    if name == "torus":
        circle = _arc(-180, 180, max(segments // 2, 3))
        return _join(_revolve(circle * TUBE + [1 - TUBE, 0], circle, segments))
    if name == "cylinder":
        wall = _revolve(np.array([[1, -1], [1, 1]]), np.array([1, 0]), segments)
        return _join(_lid(-1, segments), wall, _lid(1, segments))
    # One ring would be enough for the cone's shape, but not for its normals and texture.
    side = np.linspace([1, -1], [0, 1], 9)
    return _join(_lid(-1, segments), _revolve(side, unit([2.0, 1.0]), segments))


def polygon(points: np.ndarray) -> Object:
    """A flat outline, filled by the even-odd rule. Points with two coordinates lie in XY."""
    vertices = np.pad(points.astype(float), [(0, 0), (0, 3 - points.shape[1])])
    if len(vertices) < 3:
        raise InputError("points: a polygon needs at least 3; add more")
    centre = vertices.mean(axis=0)
    spokes = vertices - centre
    normal = np.cross(spokes, np.roll(spokes, -1, axis=0)).sum(axis=0)
    size, axes = _plane(spokes, normal)
    outline = spokes @ axes[:, :2] / size
    if outlines.touches_itself(outline):
        flat, faces = outlines.even_odd(outline)
        vertices = centre + size * flat @ axes[:, :2].T
    else:
        flat, faces = (spokes @ facing(-normal, [0, 1, 0]))[:, :2], cut_polygon(vertices)
    if not len(faces):
        raise InputError("points: the outline retraces itself and has no area; go round once")
    return Object(vertices=vertices, faces=faces, uvs=(flat - flat.min(0)) / np.ptp(flat, axis=0))


def _plane(spokes: np.ndarray, winding: np.ndarray) -> tuple[float, np.ndarray]:
    """An outline's size, and the axes of the plane that fits it best, with Z to its front."""
    _, spreads, directions = np.linalg.svd(spokes, full_matrices=False)
    if spreads[1] <= 1e-12 * spreads[0]:
        raise InputError("points: they lie in one line, so the outline has no area; move one aside")
    normal = directions[2]
    side = normal @ winding
    if abs(side) <= outlines.NEAR * spreads[0] * spreads[1]:  # a bow tie winds neither way
        side = normal[np.abs(normal).argmax()]
    return np.abs(spokes).max(), facing(-np.sign(side) * normal, [0, 1, 0])


def _arc(first: float, last: float, steps: int) -> np.ndarray:
    angles = np.radians(np.linspace(first, last, steps + 1))
    return np.round(np.column_stack([np.cos(angles), np.sin(angles)]), 15)  # so seams close


def _unit_grid(rows: int, columns: int) -> np.ndarray:
    return np.dstack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows)))


def _square(normal: list[int], up: list[int], distance: float = 1) -> Patch:
    uvs = _unit_grid(2, 2)
    positions = (uvs * 2 - 1) @ [np.cross(up, normal), up] + np.multiply(normal, distance)
    return positions, np.broadcast_to(normal, positions.shape), uvs


def _revolve(profile: np.ndarray, normals: np.ndarray, segments: int) -> Patch:
    """Sweep (radius, height) pairs about Y. The texture's seam is at the back."""
    cos, sin = _arc(-180, 180, segments).T

    def sweep(pairs: np.ndarray) -> np.ndarray:
        radius, height = np.broadcast_to(pairs, profile.shape).T[..., None]
        return np.dstack(np.broadcast_arrays(radius * sin, height, radius * cos))

    return sweep(profile), sweep(normals), _unit_grid(len(profile), segments + 1)


def _lid(height: int, segments: int) -> Patch:
    profile = np.array([[0, height], [1, height]])[::-height]
    positions, normals, _ = _revolve(profile, np.array([0, height]), segments)
    return positions, normals, (positions[..., ::2] * [1, -height] + 1) / 2


def _join(*patches: Patch) -> Object:
    vertices, normals, uvs = (
        np.concatenate([grid.reshape(-1, grid.shape[2]) for grid in grids]).astype(float)
        for grids in zip(*patches, strict=True)
    )
    triangles, first = [], 0
    for grid, _, _ in patches:
        index = first + np.arange(grid[..., 0].size).reshape(grid.shape[:2])
        a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
        triangles.append(np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3))
        first += index.size
    faces = np.concatenate(triangles)
    a, b, c = vertices[faces.T]
    solid = np.cross(b - a, c - a).any(axis=1)  # at a pole, half of each quad has no area
    return Object(vertices=vertices, faces=faces[solid], normals=normals, uvs=uvs)
