"""Things that move while the shutter is open. Each lane is at its own moment.

A path is a run of poses, one for each moment. A pose is two rows: a matrix, and its inverse.
"""

from typing import Any

from tirender.device import lanes
from tirender.device.fastmath import cross, dot, times, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, rows_of, ti, tm
from tirender.shading.geometry import measure

Affine: Any = ti.types.matrix(3, 4, f32)
Poses: Any = rows_of(12, f32)
FORWARD, BACKWARD = range(2)


@ti.func
def _gather(poses: Ref, path: i32, moments: Ref, way: i32) -> Lanes:
    matrices = ti.types.matrix(12, lanes.WIDTH, f32)(0.0)
    for lane in range(lanes.WIDTH):
        if lanes.one_by_one(moments[lane]):
            break
        matrices[:, lane] = poses[2 * (path + moments[lane]) + way]
    return matrices


@ti.func
def move_rays(poses: Ref, path: i32, moments: Ref, way: i32, rays: Ref) -> None:
    matrices = _gather(poses, path, moments, way)
    for lane in range(lanes.WIDTH):
        matrix = Affine(*matrices[:, lane])
        origin, direction = rays.origin[:, lane], rays.direction[:, lane]
        rays.origin[:, lane] = times(matrix, origin) + matrix[:, 3]
        rays.direction[:, lane] = times(matrix, direction)


@ti.func
def move_triangles(poses: Ref, path: i32, moments: Ref, triangles: Ref) -> f32:
    """Take loaded triangles from their mesh's space to where they are. Returns the handedness."""
    forward, backward = (
        _gather(poses, path, moments, FORWARD),
        _gather(poses, path, moments, BACKWARD),
    )
    for k in range(3):
        for lane in range(lanes.WIDTH):
            corner, matrix = lane + k * lanes.WIDTH, Affine(*forward[:, lane])
            position, normal = triangles.corners[:, corner], triangles.normals[:, corner]
            inverse = Affine(*backward[:, lane])
            turned = tm.vec3([dot(inverse[:, axis], normal) for axis in ti.static(range(3))])
            triangles.corners[:, corner] = times(matrix, position) + matrix[:, 3]
            triangles.normals[:, corner] = unit(turned)
    measure(triangles)
    triangles.id = lanes.Ints(0)  # so that they are loaded afresh next time
    matrix = Affine(*forward[:, 0])
    return ti.select(dot(cross(matrix[:, 0], matrix[:, 1]), matrix[:, 2]) < 0, -1.0, 1.0)
