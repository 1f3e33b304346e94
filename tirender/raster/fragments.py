"""From a block's samples to fragments: one triangle in one pixel, shaded once."""

from typing import Any

from tirender.device import lanes
from tirender.device.fastmath import dot
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.raster.canvas import SUBPIXELS, Canvas, Target, block_index, sample_offset
from tirender.scene.settings import Settings
from tirender.shading import camera, geometry, surface
from tirender.stage.view import View

_NO_CEILING = 2**31 - 1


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
def _no_fragments() -> Lanes:
    return ti.Struct(
        id=lanes.Ints(0),  # a lane with no fragment borrows another's triangle
        share=lanes.Floats(0.0),  # of the pixel's samples; 0 in such a lane
        point=lanes.Vec2s(0.0),  # the centroid of those samples, which is inside the triangle
        ceiling=lanes.Ints(0),  # triangles from this id up are done
    )


@ti.func
def no_spot() -> Lanes:
    """Room for a block's fragments on one part, and all that is known about them."""
    return ti.Struct(
        pieces=_no_fragments(),
        part=geometry.Part(),
        triangles=geometry.no_triangles(),
        rays=camera.no_rays(),
        surface=surface.no_surface(),
    )


@ti.func
def locate(scene: Ref, job: Ref, ids: Ref, block: tm.ivec2, spot: Ref) -> Lanes:
    """Find a block's next fragments on their surfaces. Returns whether any were, and any remain."""
    found, more = 0, 0
    if _pixels_are_whole(job.canvas, ids, block):
        found, more = _take_centres(scene, job.canvas, ids, block, spot.part, spot.pieces)
    else:
        found, more = _take(scene, job.canvas, ids, block, spot.part, spot.pieces)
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


@ti.func
def restart(fragments: Ref) -> None:
    for lane in range(lanes.WIDTH):
        fragments.ceiling[lane] = _NO_CEILING


@ti.func
def _pixels_are_whole(canvas: Ref, ids: Ref, block: tm.ivec2) -> i32:
    """Whether all the samples of each pixel have one triangle."""
    differences = 0
    for sample in range(1, canvas.samples):
        first, other = ids[block_index(canvas, 0, block)], ids[block_index(canvas, sample, block)]
        for lane in range(lanes.WIDTH):
            differences |= i32(first[lane] ^ other[lane])
        if differences:
            break
    return differences == 0


@ti.func
def _take(scene: Ref, canvas: Ref, ids: Ref, block: tm.ivec2, part: Ref, fragments: Ref) -> Lanes:
    """Each pixel's next fragment, where that is of the last part with any left in the block.

    Returns whether there was one, and whether more remain.
    """
    best, count, left, sums = lanes.Ints(0), lanes.Ints(0), lanes.Ints(0), lanes.IVec2s(0)
    for sample in range(canvas.samples):
        found, offset = ids[block_index(canvas, sample, block)], sample_offset(canvas, sample)
        for lane in range(lanes.WIDTH):
            triangle = ti.select(i32(found[lane]) < fragments.ceiling[lane], i32(found[lane]), 0)
            kept, joins = triangle <= best[lane], triangle >= best[lane]
            count[lane] = ti.select(kept, count[lane], 0) + ti.select(joins, 1, 0)
            sums[:, lane] = ti.select(kept, sums[:, lane], 0) + ti.select(joins, offset, 0)
            best[lane] = ti.max(best[lane], triangle)
            left[lane] += ti.min(triangle, 1)

    top, more = lanes.greatest(best), 0
    if top:
        geometry.switch_part(scene, top, part)
        for lane in range(lanes.WIDTH):
            taken = best[lane] >= part.first_id
            samples = ti.select(taken, count[lane], 0)
            within = sums[:, lane] * (1 / f32(count[lane] * SUBPIXELS))
            fragments.id[lane] = ti.select(taken, best[lane], top)
            fragments.share[lane] = samples * (canvas.spacing * (1 / SUBPIXELS))
            fragments.point[:, lane] = lanes.pixel(block, lane) + within
            fragments.ceiling[lane] = ti.select(taken, best[lane], fragments.ceiling[lane])
            more |= left[lane] - samples
    return top, more


@ti.func
def _take_centres(
    scene: Ref, canvas: Ref, ids: Ref, block: tm.ivec2, part: Ref, fragments: Ref
) -> Lanes:
    """The same for whole pixels, where there is nothing to count."""
    found, top, more = ti.cast(ids[block_index(canvas, 0, block)], i32), 0, 0
    for lane in range(lanes.WIDTH):
        top = ti.max(top, ti.select(found[lane] < fragments.ceiling[0], found[lane], 0))
    if top:
        geometry.switch_part(scene, top, part)
        for lane in range(lanes.WIDTH):
            taken = (found[lane] >= part.first_id) & (found[lane] <= top)
            fragments.id[lane] = ti.select(taken, found[lane], top)
            fragments.share[lane] = ti.select(taken, 1.0, 0.0)
            fragments.point[:, lane] = lanes.pixel(block, lane) + 0.5
            more |= ti.select(found[lane] < part.first_id, found[lane], 0)
        fragments.ceiling[0] = part.first_id
    return top, more
