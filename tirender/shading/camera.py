"""The ray through any point of the picture."""

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import times
from tirender.device.taichi import Lanes, Ref, i32, ti, tm
from tirender.stage.view import View


@ti.dataclass
class Camera:
    origin: tm.mat3  # from (x, y, 1) in pixels
    direction: tm.mat3  # likewise; it advances by one unit of depth
    converges: i32  # whether the rays start from one point; if not, they are parallel


def record(view: View) -> np.ndarray:
    origin, direction = view.rays
    return records.one(Camera, origin=origin, direction=direction, converges=not view.orthographic)


@ti.func
def no_rays() -> Lanes:
    return ti.Struct(origin=lanes.Vec3s(0.0), direction=lanes.Vec3s(0.0))


@ti.func
def aim(camera: Ref, points: Ref, rays: Ref) -> None:
    if camera.converges:
        _spread(camera.direction, camera.origin[:, 2], points, rays.direction, rays.origin)
    else:
        _spread(camera.origin, camera.direction[:, 2], points, rays.origin, rays.direction)


@ti.func
def _spread(matrix: Ref, constant: tm.vec3, points: Ref, varying: Ref, shared: Ref) -> None:
    for lane in range(lanes.WIDTH):
        point = tm.vec3(points[:, lane], 1)
        varying[:, lane], shared[:, lane] = times(matrix, point), constant


@ti.func
def pixel_sides(camera: Ref, _: Ref, surface: Ref, lane: i32) -> Lanes:
    """How far a ray has moved, at the surface, for a step of one pixel across and one down."""
    sides = camera.origin + camera.direction * surface.distance[lane]
    return sides[:, 0], sides[:, 1]
