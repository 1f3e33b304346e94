"""Triangles' edges, as anti-aliased lines of a width in pixels."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import TINY, clamp, cross, dot, times
from tirender.device.taichi import Array, Ref, Void, f32, i32, ti, tm, u32
from tirender.film import buckets
from tirender.raster import clip, draw, setup
from tirender.raster.canvas import LARGEST_SIDE, Buffers, Canvas, Target, peek
from tirender.scene.settings import Settings
from tirender.shading.geometry import Faces, Geometry, Vertices, find_row
from tirender.stage.view import View

_FULL = 0xFFFF
_AROUND = (0, 0), (0, 1), (1, 0), (1, 1)
_HIDDEN = 0.25  # how strongly a hidden line is drawn
_SLACK = 1.5  # how many pixels' widths a line may lie behind a surface and still show


@ti.dataclass
class Job:
    canvas: Canvas
    reach: f32  # pixels from a line's middle to where it has faded out
    hidden: f32
    slack: tm.vec2  # a factor and a term that bring a nearness forward


Jobs: Any = records.annotation(Job)


def coverage(geometry: Geometry, view: View, settings: Settings) -> np.ndarray:
    """How much of each pixel the lines cover."""
    margin = math.ceil(settings.line_width / 2) + 2  # a line just outside a bucket reaches into it

    def bucket(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        size = np.add(view.cropped(left, top, width, height).size, 2 * margin).tolist()
        wider = replace(view.cropped(left - margin, top - margin, 1, 1), size=tuple(size))
        return {"lines": _draw(geometry, wider, settings)[margin:-margin, margin:-margin]}

    side = LARGEST_SIDE - 4 * margin
    return buckets.assemble(settings.size, side, side**2, bucket)["lines"]


def _draw(geometry: Geometry, view: View, settings: Settings) -> np.ndarray:
    device, target = geometry.device, Target(view.size, view.far_nearness)
    cull = "none" if settings.hidden_lines and settings.cull == "auto" else settings.cull
    draw.picture(geometry, view, target, settings._with({"cull": cull}))
    wired = geometry.stage.objects.copy()
    if settings.shading != "wireframe":
        wired &= [not part.mesh.is_mark for part in geometry.stage.parts]
    placements = draw.drawing(geometry, view.projection, target, cull, wired).placements

    slack, reach = _SLACK / view.lens[1, 1], settings.line_width / 2 + 0.5
    job = records.one(
        Job,
        canvas=target.record(),
        reach=reach,
        hidden=_HIDDEN * settings.hidden_lines,
        slack=(1, slack / (view.far - view.near)) if view.orthographic else (1 + slack, 0),
    )
    ink, buffers = device.upload(np.zeros(math.prod(view.size), np.uint32)), device.shared(Buffers)
    arrays = job, placements, *geometry.arrays[:2], ink, buffers.depth, buffers.ids
    across, steps = math.ceil(2 * math.sqrt(2) * reach), 2 * max(view.size)
    most = device.repeats(steps, across)
    for edge, first in product(range(3), range(0, across, most)):
        for span in device.large_launches(geometry.end_id - 1, steps * most):
            _draw_edges(*span, edge, first, min(first + most, across), *arrays)
    return device.download(ink).reshape(view.size[::-1]) / np.float32(_FULL)


@ti.kernel
def _draw_edges(
    first: i32,
    end: i32,
    edge: i32,
    first_across: i32,
    end_across: i32,
    jobs: Jobs,
    placements: setup.Placements,
    vertices: Vertices,
    faces: Faces,
    ink: Array,
    depth: Ref,
    ids: Ref,
) -> Void:
    """One edge of each triangle, and of its width only some pixels."""
    ti.loop_config(block_dim=lanes.BLOCK_DIM * lanes.WIDTH)
    for thread in range(lanes.threads(end - first)):
        if (own := first + thread + 1) > end:
            continue
        job = records.read(Job, jobs, 0)
        part = records.read(setup.Placement, placements, find_row(placements, own))
        rows, corners = faces[own - part.first_id + part.first_face], ti.Matrix.zero(f32, 4, 3)
        for k in range(3):
            position = vertices[rows[(edge + k) % 3]]
            corners[:, k] = times(part.to_clip, position) + part.to_clip[:, 3]
        a, b, c = corners[:, 0], corners[:, 1], corners[:, 2]
        turn = dot(a.xyw, cross(b.xyw - a.xyw, c.xyw - a.xyw))
        if part.drawn and turn * part.culled_turn <= 0:
            if clip.cut_line(a, b):
                ends = a.xyz / a.w, b.xyz / b.w
                _walk(job, own, *ends, first_across, end_across, ink, depth, ids)


@ti.func
def _walk(
    job: Ref, own: i32, a: tm.vec3, b: tm.vec3, first: i32, end: i32, ink: Ref, depth: Ref, ids: Ref
) -> None:
    """Step along a line's longer axis, and ink the pixels across it by their distance from it."""
    steep = ti.abs(b.y - a.y) > ti.abs(b.x - a.x)
    start, run = ti.select(steep, a.yxz, a), ti.select(steep, (b - a).yxz, b - a)
    size = ti.select(steep, job.canvas.size.yx, job.canvas.size)
    low, high = ti.min(start.x, start.x + run.x), ti.max(start.x, start.x + run.x)
    length, pace = run.xy.norm_sqr() + TINY, ti.select(run.x == 0, 1.0, run.x)
    for x in range(i32(ti.max(low - job.reach, 0)), i32(ti.min(high + job.reach + 1, size.x))):
        point = start + run * clamp((x + 0.5 - start.x) / pace, 0.0, 1.0)
        strength = _strength(job, own, ti.select(steep, point.yxz, point), depth, ids)
        top = i32(ti.ceil(point.y - 0.5 - 2**0.5 * job.reach))
        for y in range(ti.max(top + first, 0), ti.min(top + end, size.y)):
            offset = tm.vec2(x, y) + 0.5 - start.xy
            aside = offset - run.xy * clamp(offset.dot(run.xy) / length, 0.0, 1.0)
            amount = u32(clamp(job.reach - aside.norm(), 0.0, 1.0) * strength * _FULL)
            if amount:
                ti.atomic_max(ink[ti.select(steep, x * size.y + y, y * size.x + x)], amount)


@ti.func
def _strength(job: Ref, own: i32, point: tm.vec3, depth: Ref, ids: Ref) -> f32:
    """A point on a slope that is seen has, of the four pixels around it, one that is farther."""
    seen, nearness = 0, point.z * job.slack[0] + job.slack[1]
    for step in ti.static(_AROUND):
        pixel = clamp(ti.cast(ti.floor(point.xy - 0.5), i32) + step, 0, job.canvas.size - 1)
        seen |= ti.bit_cast(peek(job.canvas, depth, pixel), f32) <= nearness
        seen |= i32(peek(job.canvas, ids, pixel)) == own  # in a crease, all four are nearer
    return ti.select(point.z < job.canvas.far, 0.0, ti.select(seen, 1.0, job.hidden))
