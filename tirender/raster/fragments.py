"""From a block's samples to fragments: one triangle in one pixel, shaded once."""

from typing import Any

from tirender.device import lanes
from tirender.device.fastmath import dot
from tirender.device.taichi import Lanes, Ref, i32, ti, tm
from tirender.raster import pieces
from tirender.raster.canvas import Canvas, Target, block_index
from tirender.scene.settings import Settings
from tirender.shading import camera, geometry, surface
from tirender.stage.view import View


@ti.dataclass
class Job:
    """The part of a kernel's job that `locate` reads."""

    canvas: Canvas
    camera: camera.Camera
    shading: i32
    affine_depth: tm.vec4  # from a point to its depth, to interpolate on the screen; or else zero


def job_members(view: View, target: Target, settings: Settings) -> dict[str, Any]:
    return {
        "canvas": target.record(),
        "camera": camera.record(view),
        "shading": surface.SHADINGS[settings.shading],
        "affine_depth": view.to_clip[3] * (settings.interpolation == "screen"),
    }


@ti.func
def no_spot() -> Lanes:
    """Room for a block's fragments on one part, and all that is known about them."""
    return ti.Struct(
        pieces=pieces.no_pieces(),
        part=geometry.Part(),
        triangles=geometry.no_triangles(),
        rays=camera.no_rays(),
        surface=surface.no_surface(),
    )


@ti.func
def locate(scene: Ref, job: Ref, ids: Ref, block: tm.ivec2, spot: Ref, may_lend: Ref) -> Lanes:
    """Find a block's next fragments on their surfaces. Returns whether any were, and any remain.

    If it `may_lend` lanes, the job's `lends` decides, and the caller must give them back.
    """
    found, more = 0, 0
    if pieces.pixels_are_whole(job.canvas, ids, block):
        found, more = pieces.take_centres(scene, job.canvas, ids, block, spot.part, spot.pieces)
    else:
        found, more = pieces.take(scene, job.canvas, ids, block, spot.part, spot.pieces)
        if ti.static(may_lend and lanes.WIDTH > 1):
            if more and job.lends:
                more = pieces.lend(job.canvas, ids, block, spot.part, spot.pieces)
    if found:
        geometry.load_triangles(scene, spot.part, spot.pieces.id, 0, spot.triangles)
        camera.aim(job.camera, spot.pieces.point, spot.rays)
        surface.locate(spot.triangles, spot.rays, spot.surface)
        if job.affine_depth.any():
            _interpolate_on_screen(job.affine_depth, spot.triangles, spot.surface)
        surface.blend_normals(spot.triangles, job.shading, spot.surface)
    return found, more


@ti.func
def _interpolate_on_screen(to_depth: tm.vec4, triangles: Ref, surface: Ref) -> None:
    """Undo perspective correction: on the screen, a corner counts for more by its depth.

    A corner behind the eye has no place on the screen, so its triangle is left correct.
    """
    for lane in range(lanes.WIDTH):
        a, b, c = geometry.at_corners(triangles.corners, lane)
        ahead = to_depth.xyz
        depths = tm.vec3(dot(a, ahead), dot(b, ahead), dot(c, ahead)) + to_depth.w
        weights = surface.weights[:, lane] * ti.select(ti.min(*depths) > 0, depths, 1.0)
        surface.weights[:, lane] = weights / (weights.x + weights.y + weights.z)


@ti.func
def any_in_run(canvas: Ref, ids: Ref, row: i32, first_column: i32, end_column: i32) -> i32:
    """Reading a run's ids in one sweep also fetches them far sooner than block by block."""
    found = lanes.Ints(0)
    for sample in range(canvas.samples):
        start = block_index(canvas, sample, tm.ivec2(0, row))
        for index in range(start + first_column, start + end_column):
            if lanes.one_by_one(index):
                break
            found = found | ti.cast(ids[index], i32)
    return lanes.greatest(found)
