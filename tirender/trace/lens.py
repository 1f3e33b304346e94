"""Camera rays: through a thin lens, from a camera that may move while the shutter is open."""

import numpy as np

from tirender.bvh import poses
from tirender.bvh.traverse import CULLS, ENDLESS, no_query
from tirender.device import lanes, records
from tirender.device.fastmath import circle, cross, dot, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.scene.settings import Settings
from tirender.shading import camera
from tirender.stage.shot import Shot
from tirender.stage.view import View


@ti.dataclass
class Lens:
    camera: camera.Camera
    right: tm.vec3  # radii of the aperture
    down: tm.vec3
    has_aperture: i32
    focus: f32
    near: f32
    far: f32
    cull: i32
    moments: i32
    moves: i32
    beam: tm.vec2  # a sample's width at the lens, and its growth with distance


def record(shot: Shot, view: View, settings: Settings) -> np.ndarray:
    """`view` is a bucket of the shot's."""
    # Samples average a texture themselves, so each needs less filtering than a whole pixel.
    width = max(settings._samples**-0.5, 0.25) / np.sqrt(view.lens[0, 0] * view.lens[1, 1])
    return records.one(
        Lens,
        camera=camera.record(view),
        right=view.axes[:, 0] * shot.aperture,
        down=view.axes[:, 1] * shot.aperture,
        has_aperture=shot.aperture > 0,
        focus=shot.focus,
        near=view.near,
        far=view.far if shot.camera.far else ENDLESS,
        cull=CULLS[settings.cull],
        moments=len(shot.times),
        moves=shot.path is not None,
        beam=(width, 0) if view.orthographic else (0, width),
    )


@ti.func
def pinhole(lens: Ref, points: Ref) -> Lanes:
    """Rays through the middle of the lens as the shutter opens, and a query for what they hit."""
    rays, query = camera.no_rays(), no_query()
    camera.aim(lens.camera, points, rays)
    for lane in range(lanes.WIDTH):
        query.near[lane], query.far[lane], query.from_camera[lane] = lens.near, lens.far, 1
    return rays, query


@ti.func
def defocus(lens: Ref, points: Ref, rays: Ref) -> None:
    """Start each ray from a point of the aperture, and keep where it meets the plane of focus."""
    for lane in range(lanes.WIDTH):
        place = circle(points[0, lane]) * ti.sqrt(points[1, lane])
        shift = lens.right * place.x + lens.down * place.y
        rays.origin[:, lane] += shift
        rays.direction[:, lane] -= shift * (1 / lens.focus)


@ti.func
def expose(lens: Ref, trees: Ref, points: Ref, rays: Ref, moments: Ref) -> None:
    """Give each ray a moment, and the camera's pose at that moment."""
    for lane in range(lanes.WIDTH):
        moments[lane] = i32(points[1, lane] * (lens.moments - 1) + 0.5)
    if lens.moves:
        poses.move_rays(trees.poses, 0, moments, poses.FORWARD, rays)


@ti.func
def beam_sides(lens: Ref, rays: Ref, surface: Ref, lane: i32) -> Lanes:
    """Two vectors that span a ray's cone at a surface, along and across the surface's slant."""
    direction = rays.direction[:, lane]
    width = lens.beam[0] + lens.beam[1] * (rays.travelled[lane] + surface.distance[lane])
    level = unit(cross(direction, surface.face_normal[:, lane] + tm.vec3(1e-4, 2e-4, 3e-4)))
    return level * width, cross(level, direction) * (width * ti.rsqrt(dot(direction, direction)))
