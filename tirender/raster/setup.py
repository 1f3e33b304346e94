"""Triangle set-up: transform, clip, snap and cull, and file what is left for covering.

A thread takes a batch of triangles and owns enough slots for every piece that clipping can make
of them, so no list can overflow.
"""

from typing import Any, NamedTuple

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import times
from tirender.device.runtime import Device
from tirender.device.taichi import Array, Lanes, Ref, Void, f32, i32, rows_of, ti, tm
from tirender.raster import clip, clusters, edges, specks
from tirender.raster.canvas import DENSE, Canvas, Canvases, Target
from tirender.shading.geometry import Faces, SceneArrays, Vertices, at_corners, find_row


@ti.dataclass
class Placement:
    """A part, as one drawing sees it."""

    first_id: i32
    end_id: i32
    first_face: i32
    drawn: i32
    leaks: i32  # 0 if it writes every sample that it covers; or else the phase of its dither
    culled_turn: f32  # the sign of the area of its culled faces; 0 if none is culled
    to_clip: tm.mat4
    back_turn: i32  # the sign of the area of its back faces
    light: tm.vec4  # for shadow volumes: homogeneous, in the mesh's space
    shortening: f32  # likewise: 0 if they run to infinity


Placements: Any = records.annotation(Placement)
Twins: Any = rows_of(6, i32)  # see shadows/twins.py
_DROPPED, _WHOLE, _CLIPPED = range(3)
_STEPS = 500  # loop turns for one triangle


class Drawing(NamedTuple):
    """What the coverage stage is asked to draw, and where."""

    scene: SceneArrays
    twins: Any
    placements: np.ndarray
    end_id: int
    gather: Any
    kind: int
    target: Target
    sieve: clusters.Sieve = clusters.NO_SIEVE

    def set_up(
        self, device: Device, first: int, end: int, batch: int, canvas: Any, lists: Any, file: Any
    ) -> None:
        inputs = canvas, self.placements, self.scene.vertices, self.scene.faces, self.twins
        variant = self.gather, file, self.kind == DENSE, self.sieve is not clusters.NO_SIEVE
        for span in device.large_launches(-((first - end) // batch), _STEPS):
            set_up(*span, first, end, batch, *inputs, *self.sieve, *lists, *variant)


@ti.kernel
def set_up(
    first_batch: i32,
    end_batch: i32,
    first_id: i32,
    end_id: i32,
    batch_size: i32,
    canvases: Canvases,
    placements: Placements,
    vertices: Vertices,
    faces: Faces,
    twins: Twins,
    bounds: clusters.Bounds,
    sights: clusters.Sights,
    slots: edges.ScreenTriangles,
    counts: Array,
    bins: Array,
    gather: Ref,
    file: Ref,
    dense: Ref,
    sifts: Ref,
) -> Void:
    """Fill `slots`, leave each batch's total in `counts`, and `file` each piece in `bins`.

    `gather` puts triangles into the lanes: `mesh_triangles`, or those of shadow volumes.
    """
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for thread in range(lanes.threads(end_batch - first_batch)):
        if (batch := first_batch + thread) >= end_batch:
            continue
        canvas = records.read(Canvas, canvases, 0)
        corners, polygon = _no_corners(), clip.Polygon(0.0)
        measured = ti.types.matrix(edges.WORDS, lanes.WIDTH, i32)(0)
        small = ti.types.matrix(specks.WORDS, lanes.WIDTH, i32)(0)
        first_slot = batch * batch_size * clip.MOST_PIECES
        slot = first_slot
        next_id = first_id + batch * batch_size
        last_id = ti.min(next_id + batch_size, end_id)
        while next_id < last_id:
            row = find_row(placements, next_id)
            part = records.read(Placement, placements, row)
            stop = ti.min(last_id, part.end_id)
            while part.drawn and next_id < stop:
                first, count = next_id - part.first_id, ti.min(stop - next_id, lanes.WIDTH)
                if ti.static(sifts):
                    cluster, within = lanes.split(part.first_face + first)
                    count = ti.min(count, lanes.WIDTH - within)
                    if clusters.hidden(bounds, cluster, sights, row):
                        next_id += count
                        continue
                gather(part, vertices, faces, twins, first, count, corners)
                _project(part, corners)
                fates = _judge(canvas, part, corners, measured)
                if ti.static(dense):
                    specks.measure(canvas, measured, fates, small)
                for lane in range(count):
                    if ti.static(dense):
                        if fates[lane] == _WHOLE and specks.fit(measured, lane):
                            if specks.shows(small[:, lane]):
                                _keep(canvas, small[:, lane], batch, slot, slots, bins, file)
                            continue
                    if fates[lane] == _WHOLE:
                        _keep(canvas, measured[:, lane], batch, slot, slots, bins, file)
                    elif fates[lane] == _CLIPPED:
                        for piece in range(_clip(corners, lane, polygon)):
                            a, b, c = polygon[4:, 0], polygon[4:, piece + 1], polygon[4:, piece + 2]
                            words, shows = _measure(canvas, part, a, b, c, corners.tag[lane])
                            if shows:
                                _keep(canvas, words, batch, slot, slots, bins, file)
                next_id += count
            next_id = stop
        counts[batch] = slot - first_slot


@ti.func
def _no_corners() -> Lanes:
    return ti.Struct(
        tag=lanes.Ints(0),  # what the triangle writes; 0 drops it
        clip=lanes.CornerVec4s(0.0),
        screen=lanes.CornerVec3s(0.0),
        outcode=lanes.CornerInts(0),
    )


@ti.func
def mesh_triangles(
    part: Ref, vertices: Ref, faces: Ref, _: Ref, first: i32, count: i32, corners: Ref
) -> None:
    for lane in range(count):
        rows = records.row_of(faces, part.first_face + first + lane)
        if lanes.one_by_one(rows[0]):
            break
        for k in ti.static(range(3)):
            corners.clip[:3, lane + k * lanes.WIDTH] = records.row_of(vertices, rows[k])[:3]
    for lane in range(lanes.WIDTH):
        corners.tag[lane] = part.first_id + first + lane
    for corner in range(3 * lanes.WIDTH):
        corners.clip[3, corner] = 1.0


@ti.func
def _project(part: Ref, corners: Ref) -> None:
    # One loop for all three corners, so that a vertex lands alike in every triangle that has it.
    for corner in range(3 * lanes.WIDTH):
        position = corners.clip[:, corner]
        point = times(part.to_clip, position) + part.to_clip[:, 3] * position.w
        corners.clip[:, corner] = point
        corners.screen[:, corner] = clip.to_screen(point)
        corners.outcode[corner] = clip.outcode(point)


@ti.func
def _judge(canvas: Ref, part: Ref, corners: Ref, measured: Ref) -> Lanes:
    fates = lanes.Ints(0)
    for lane in range(lanes.WIDTH):
        a, b, c = at_corners(corners.screen, lane)
        measured[:, lane], shows = _measure(canvas, part, a, b, c, corners.tag[lane])
        p, q = corners.outcode[lane], corners.outcode[lane + lanes.WIDTH]
        r = corners.outcode[lane + 2 * lanes.WIDTH]
        crossing = ti.select(((p & q & r) != 0) | (corners.tag[lane] == 0), _DROPPED, _CLIPPED)
        fates[lane] = ti.select(p | q | r, crossing, ti.select(shows, _WHOLE, _DROPPED))
    return fates


@ti.func
def _measure(canvas: Ref, part: Ref, a: tm.vec3, b: tm.vec3, c: tm.vec3, tag: i32) -> Any:
    """A triangle's words, and whether it is neither empty nor culled."""
    xs, ys, nearness = tm.ivec3(a.x, b.x, c.x), tm.ivec3(a.y, b.y, c.y), tm.vec3(a.z, b.z, c.z)
    words, area = edges.measure(canvas, xs, ys, nearness, tag)
    return words, (tag != 0) & (area != 0) & (area * part.culled_turn <= 0)


@ti.func
def _keep(canvas: Ref, words: Ref, batch: i32, slot: Ref, slots: Ref, bins: Ref, file: Ref) -> None:
    slots[slot][: words.n] = words
    file(canvas, bins, batch, slot, words[:2], words[2:4])
    slot += 1


@ti.func
def _clip(corners: Ref, lane: i32, polygon: Ref) -> i32:
    """How many triangles are left of a lane's."""
    for k in range(3):
        corner = lane + k * lanes.WIDTH
        polygon[:4, k], polygon[4:, k] = corners.clip[:, corner], corners.screen[:, corner]
    return clip.cut(polygon) - 2
