"""Skipping runs of a large mesh's faces that are all out of view, or all culled.

On the CPU, set-up takes a cluster of consecutive faces at a time, one to a lane. Each cluster has a
ball around its corners and a cone around its normals, in the mesh's space.
"""

from typing import Any, NamedTuple

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import at_least, at_most, cross, dot, times, unit
from tirender.device.taichi import Ref, Void, f32, i32, rows_of, ti, tm
from tirender.shading.geometry import Faces, Geometry, Vertices, at_corners
from tirender.stage.projection import Projection

MANY = 1 << 18  # faces; with fewer, set-up is too quick to pay for compiling this
_ROUNDING = 1e-5  # of positions, which lie between -1 and 1
_LEEWAY = 0.02  # in radians: the rounding of a thin face's normal

_WORDS = 8  # the ball's centre and radius; the cone's axis, and the sine of its half-angle
_Words: Any = ti.types.vector(_WORDS, f32)
Bounds: Any = rows_of(_WORDS, f32)


@ti.dataclass
class Sight:
    """A view, in a mesh's space."""

    sides: tm.mat4  # planes, as rows, that face inward and give distances
    eye: tm.vec4  # homogeneous; negated to cull front faces, and 0 to cull none


Sights: Any = records.annotation(Sight)


class Sieve(NamedTuple):
    bounds: np.ndarray  # of each cluster
    sights: np.ndarray  # for each part


NO_SIEVE = Sieve(np.zeros((1, _WORDS), np.float32), records.table(Sight, 0, {}))


def count(geometry: Geometry) -> int:
    """How many there are. Only the first meshes have any: later ones may last just one frame."""
    faces = geometry.first_faces
    return faces // lanes.WIDTH if geometry.device.on_cpu and faces > MANY else 0


def sieve(geometry: Geometry, view: Projection, culled: np.ndarray) -> Sieve:
    """For each part, `culled` is 1 for its back faces, -1 for its front faces, or 0."""
    if not count(geometry):
        return NO_SIEVE
    to_render = geometry.stage.to_render
    sides = (view.planes[:4] + view.to_clip[3]) @ to_render  # a pixel wider, for the snapping
    sides /= np.linalg.norm(sides[..., :3], axis=-1, keepdims=True)
    eyes = np.linalg.inv(to_render) @ np.linalg.inv(view.to_clip)[:, 2]
    eyes *= (culled / np.linalg.norm(eyes, axis=1))[:, None]
    sights = records.table(Sight, len(to_render), {"sides": sides, "eye": eyes})
    return Sieve(geometry.derived(_bounds), sights)


def _bounds(geometry: Geometry) -> np.ndarray:
    bounds = geometry.device.scratch(np.float32, count(geometry), _WORDS)
    _bound(geometry.arrays.vertices, geometry.arrays.faces, bounds)
    return bounds


@ti.kernel
def _bound(vertices: Vertices, faces: Faces, bounds: Bounds) -> Void:
    ti.loop_config(block_dim=256)
    for cluster in range(bounds.shape[0]):
        corners, normals = lanes.CornerVec3s(0.0), lanes.Vec3s(0.0)
        for lane in range(lanes.WIDTH):
            rows = faces[cluster * lanes.WIDTH + lane]
            for k in range(3):
                corners[:, lane + k * lanes.WIDTH] = vertices[rows[k]][:3]
        centre, axis = tm.vec3(0), tm.vec3(0)
        for lane in range(lanes.WIDTH):
            a, b, c = at_corners(corners, lane)
            normals[:, lane] = unit(cross(b - a, c - a))
            centre, axis = centre + (a + b + c), axis + normals[:, lane]
        centre, axis, squared, cosine = centre / (3 * lanes.WIDTH), unit(axis), 0.0, 1.0
        for corner in range(3 * lanes.WIDTH):
            offset = corners[:, corner] - centre
            squared = at_least(squared, dot(offset, offset))
        for lane in range(lanes.WIDTH):
            cosine = at_most(cosine, dot(normals[:, lane], axis))
        sine = ti.sqrt(1 - at_least(cosine, 0.0) ** 2) + _LEEWAY
        bounds[cluster] = _Words(centre, ti.sqrt(squared) + _ROUNDING, axis, sine)


@ti.func
def hidden(bounds: Ref, cluster: i32, sights: Ref, part: i32) -> i32:
    result = 0
    if cluster < bounds.shape[0]:
        words, sight = bounds[cluster], records.read(Sight, sights, part)
        centre, radius, axis, sine = words[:3], words[3], words[4:7], words[7]
        heights = times(sight.sides, centre) + sight.sides[:, 3]
        way = centre * sight.eye.w - sight.eye.xyz
        least = sine * ti.sqrt(dot(way, way)) + radius * ti.abs(sight.eye.w)
        result = heights.min() < -radius or dot(way, axis) > least
    return result
