"""Triangle set-up: transform, clip, snap and cull, and file what is left for covering.

A thread takes a batch of triangles and owns enough slots for every piece that clipping can make
of them, so no list can overflow.
"""

from typing import Any

from tirender.device import lanes, records
from tirender.device.fastmath import times
from tirender.device.taichi import Void, Array, Lanes, Ref, f32, i32, ti, tm
from tirender.raster import clip, edges
from tirender.raster.canvas import Canvas
from tirender.shading.geometry import Faces, Vertices, find_row


@ti.dataclass
class Placement:
    """A part, as one drawing sees it."""

    first_id: i32
    end_id: i32
    first_face: i32
    drawn: i32
    culled_turn: f32  # the sign of the area of its culled faces; 0 if none is culled
    to_clip: tm.mat4


Placements: Any = records.annotation(Placement)
Canvases: Any = records.annotation(Canvas)
_DROPPED, _WHOLE, _CLIPPED = range(3)


@ti.kernel
def set_up(
    first_id: i32,
    end_id: i32,
    batch_size: i32,
    canvases: Canvases,
    placements: Placements,
    vertices: Vertices,
    faces: Faces,
    slots: edges.ScreenTriangles,
    counts: Array,
    bins: Array,
    file: Ref,
) -> Void:
    """Fill `slots`, leave each batch's total in `counts`, and `file` each piece in `bins`."""
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for batch in range((end_id - first_id + batch_size - 1) // batch_size):
        canvas = records.read(Canvas, canvases, 0)
        corners, polygon = _no_corners(), clip.Polygon(0)
        first_slot = batch * batch_size * clip.MOST_PIECES
        slot = first_slot
        next_id = first_id + batch * batch_size
        last_id = ti.min(next_id + batch_size, end_id)
        while next_id < last_id:
            part = records.read(Placement, placements, find_row(placements, next_id))
            stop = ti.min(last_id, part.end_id)
            while part.drawn and next_id < stop:
                count = ti.min(stop - next_id, lanes.WIDTH)
                _project(part, vertices, faces, next_id, count, corners)
                fates = _judge(canvas, part, corners)
                for lane in range(count):
                    pieces = fates[lane]
                    if pieces == _CLIPPED:
                        pieces = _clip(corners, lane, polygon)
                    for piece in range(pieces):
                        xs, ys, nearness = _triangle(corners.screen, lane, lanes.WIDTH)
                        shown = True
                        if fates[lane] == _CLIPPED:
                            xs, ys, nearness = _fan(polygon, piece)
                            shown = _shows(canvas, part, xs, ys)
                        if shown:
                            slots[slot] = edges.pack(xs, ys, nearness, next_id + lane)
                            file(canvas, bins, slot, xs, ys)
                            slot += 1
                next_id += count
            next_id = stop
        counts[batch] = slot - first_slot


@ti.func
def _no_corners() -> Lanes:
    return ti.Struct(
        clip=lanes.CornerVec4s(0), screen=lanes.CornerVec3s(0), outcode=lanes.CornerInts(0)
    )


@ti.func
def _project(part: Ref, vertices: Ref, faces: Ref, first_id: i32, count: i32, corners: Ref) -> None:
    first_face = first_id - part.first_id + part.first_face
    for lane in range(count):
        rows = faces[first_face + lane]
        for k in ti.static(range(3)):
            corners.clip[:3, lane + k * lanes.WIDTH] = vertices[rows[k]][:3]
    # One loop for all three corners, so that a vertex lands alike in every triangle that has it.
    for corner in range(3 * lanes.WIDTH):
        position = corners.clip[:3, corner]
        point = times(part.to_clip, position) + part.to_clip[:, 3]
        corners.clip[:, corner] = point
        corners.screen[:, corner] = clip.to_screen(point)
        corners.outcode[corner] = clip.outcode(point)


@ti.func
def _judge(canvas: Ref, part: Ref, corners: Ref) -> Lanes:
    fates = lanes.Ints(0)
    for lane in range(lanes.WIDTH):
        a, b = corners.outcode[lane], corners.outcode[lane + lanes.WIDTH]
        c = corners.outcode[lane + 2 * lanes.WIDTH]
        xs, ys, _ = _triangle(corners.screen, lane, lanes.WIDTH)
        inside = ti.select(_shows(canvas, part, xs, ys), _WHOLE, _DROPPED)
        fates[lane] = ti.select(a | b | c, ti.select(a & b & c, _DROPPED, _CLIPPED), inside)
    return fates


@ti.func
def _shows(canvas: Ref, part: Ref, xs: tm.ivec3, ys: tm.ivec3) -> i32:
    area = edges.doubled_area(xs, ys)
    first, last = edges.pixel_box(canvas, xs, ys)
    return (area != 0) & (area * part.culled_turn <= 0) & (first.x <= last.x) & (first.y <= last.y)


@ti.func
def _clip(corners: Ref, lane: i32, polygon: Ref) -> i32:
    """How many triangles are left of a lane's."""
    for k in range(3):
        corner = lane + k * lanes.WIDTH
        polygon[:4, k], polygon[4:, k] = corners.clip[:, corner], corners.screen[:, corner]
    return clip.cut(polygon) - 2


@ti.func
def _triangle(screen: Ref, lane: i32, step: i32) -> Any:
    return _by_axis(screen[:, lane], screen[:, lane + step], screen[:, lane + 2 * step])


@ti.func
def _fan(polygon: Ref, piece: i32) -> Any:
    return _by_axis(polygon[4:, 0], polygon[4:, piece + 1], polygon[4:, piece + 2])


@ti.func
def _by_axis(a: tm.vec3, b: tm.vec3, c: tm.vec3) -> Any:
    return tm.ivec3(a.x, b.x, c.x), tm.ivec3(a.y, b.y, c.y), tm.vec3(a.z, b.z, c.z)
