"""The ray through any point of the picture."""

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import times
from tirender.device.taichi import Lanes, Ref, f32, ti, tm
from tirender.stage.view import View


@ti.dataclass
class Camera:
    origin: tm.mat3  # from (x, y, 1) in pixels
    direction: tm.mat3  # likewise; it advances by one unit of depth
    converges: f32  # 1 if the rays start from one point, 0 if they are parallel


def record(view: View) -> np.ndarray:
    origin, direction = view.rays
    return records.one(Camera, origin=origin, direction=direction, converges=not view.orthographic)


@ti.func
def no_rays() -> Lanes:
    return ti.Struct(origin=lanes.Vec3s(0), direction=lanes.Vec3s(0))


@ti.func
def aim(camera: Ref, points: Ref, rays: Ref) -> None:
    for lane in range(lanes.WIDTH):
        point = tm.vec3(points[:, lane], 1)
        rays.origin[:, lane] = times(camera.origin, point)
        rays.direction[:, lane] = times(camera.direction, point)


@ti.func
def pixel_sides(camera: Ref, depth: f32) -> Lanes:
    """How far a ray has moved, at this depth, for a step of one pixel across and one down."""
    sides = camera.origin + camera.direction * depth
    return sides[:, 0], sides[:, 1]
