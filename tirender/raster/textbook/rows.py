"""Coverage one scan line at a time, from a table of the triangles that meet each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tirender.device import lanes, records
from tirender.device.runtime import Device
from tirender.device.taichi import Array, Ref, Void, f32, i32, ti, tm, u32
from tirender.raster import clip, draw, edges, holes, setup
from tirender.raster.canvas import (
    LAST_DEPTH,
    LAST_ID,
    MASKED,
    Buffers,
    Canvas,
    place_of,
    plane,
    sample_offset,
)
from tirender.raster.textbook import visibility
from tirender.raster.textbook.fill import FILLS
from tirender.scene.settings import Settings
from tirender.shading.geometry import Faces, Geometry, Paint, Parts, SceneArrays, Vertices
from tirender.stage.view import View

_CHUNK = 1 << 15  # triangles that are set up at once
_ENTRIES = 1 << 22  # in one table, roughly
_STEPS = 8  # loop turns for one sample
_TOP, _BOTTOM, _TAG = 1, 3, 15  # of a triangle's words


@ti.dataclass
class Job:
    canvas: Canvas
    rule: visibility.Rule


Jobs: Any = records.annotation(Job)


class _Context(NamedTuple):
    scene: SceneArrays
    turns: Array
    overdraw: Array
    depth: Ref
    ids: Ref


def cover(geometry: Geometry, view: View, drawing: setup.Drawing, settings: Settings) -> np.ndarray:
    """Fill the target. Returns how often each pixel's first sample was covered."""
    device, target = geometry.device, drawing.target
    width, height = target.size
    triangles, turns = np.concatenate([*_set_up(device, drawing)]), np.zeros(1, np.int32)
    if settings.visibility == "painter":
        turns = visibility.painting_order(geometry.stage, view)
        triangles = triangles[np.argsort(turns[np.abs(triangles[:, _TAG])])]

    draw.cover(device, drawing._replace(end_id=1))  # no triangles, to clear it
    job = records.one(Job, canvas=target.record(), rule=visibility.record(view, settings))
    overdraw, buffers = device.upload(np.zeros(width * height, np.int32)), device.shared(Buffers)
    inputs = job, drawing.placements, *drawing.scene, device.upload(turns)
    outputs = overdraw, buffers.depth, buffers.ids, FILLS[settings.fill]
    for batch, table in _tables(triangles, height):
        lists, longest = map(device.upload, (batch, table)), np.diff(table[: height + 1]).max()
        arguments, most = (*inputs, *lists, *outputs), device.repeats(_STEPS * width, longest)
        for first in range(0, longest, most):
            for lines in device.large_launches(height * target.samples, _STEPS * width * most):
                _draw_lines(*lines, first, first + most, *arguments)
        ti.sync()  # the lists are about to be dropped
    return device.download(overdraw).reshape(height, width)


def _set_up(device: Device, drawing: setup.Drawing) -> Iterator[np.ndarray]:
    """The words of the triangles on the screen, in the order of the scene."""
    chunk, room = min(_CHUNK, drawing.end_id), lanes.WIDTH * clip.MOST_PIECES
    batches = -(-chunk // lanes.WIDTH)
    slots = device.scratch(np.int32, batches * room, edges.WORDS)
    counts, canvas = device.scratch(np.int32, batches), drawing.target.record()
    yield np.zeros((0, edges.WORDS), np.int32)
    for first in range(1, drawing.end_id, chunk):
        end = min(first + chunk, drawing.end_id)
        drawing.set_up(device, first, end, lanes.WIDTH, canvas, (slots, counts, counts), _unfiled)
        used = device.download(counts)[: -((first - end) // lanes.WIDTH)]
        yield device.download(slots)[np.flatnonzero(np.arange(room) < used[:, None])]


@ti.func
def _unfiled(_canvas: Ref, _bins: Ref, _batch: i32, _slot: i32, _first: Ref, _last: Ref) -> None:
    """The host bins them."""


def _tables(triangles: np.ndarray, height: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of triangles, each with where every row's list of them starts, and then the lists."""
    heights = triangles[:, _BOTTOM] - triangles[:, _TOP] + 1
    cuts = np.flatnonzero(np.diff(np.cumsum(heights) // _ENTRIES)) + 1
    for batch, spans in zip(np.split(triangles, cuts), np.split(heights, cuts), strict=True):
        if len(batch):
            owners = np.arange(len(batch)).repeat(spans)
            rows = np.arange(len(owners)) + (batch[:, _TOP] - np.cumsum(spans) + spans)[owners]
            order = np.argsort(rows.astype(np.int16), kind="stable")
            starts = height + 1 + np.searchsorted(rows[order], np.arange(height + 1))
            yield batch, np.concatenate([starts, owners[order]]).astype(np.int32)


@ti.kernel
def _draw_lines(
    first_line: i32,
    end_line: i32,
    first_entry: i32,
    end_entry: i32,
    jobs: Jobs,
    placements: setup.Placements,
    vertices: Vertices,
    faces: Faces,
    paint: Paint,
    texels: Array,
    parts: Parts,
    turns: Array,
    triangles: edges.ScreenTriangles,
    table: Array,
    overdraw: Array,
    depth: Ref,
    ids: Ref,
    fill: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, paint, texels, parts))
    context = ti.static(_Context(scene, turns, overdraw, depth, ids))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for thread in range(lanes.threads(end_line - first_line)):
        if (number := first_line + thread) >= end_line:
            continue
        job = records.read(Job, jobs, 0)
        y, sample = number // job.canvas.samples, number % job.canvas.samples
        offset = sample_offset(job.canvas, sample)
        for entry in range(table[y] + first_entry, ti.min(table[y] + end_entry, table[y + 1])):
            triangle, mask = holes.prepare(scene, placements, triangles[table[entry]], MASKED)
            line = ti.Struct(job=job, y=y, sample=sample, offset=offset, mask=mask)
            fill(triangle, line, _plot, context)


@ti.func
def _plot(context: Ref, line: Ref, triangle: Ref, x: i32, nearness: f32) -> None:
    job = line.job
    depth, ids = ti.static(context.depth, context.ids)
    pixel, own = tm.ivec2(x, line.y), ti.abs(triangle.tag)
    index, lane = place_of(job.canvas, line.sample, pixel)
    shows = nearness >= job.rule.far
    if shows and line.sample == 0:
        context.overdraw[line.y * job.canvas.size.x + x] += 1
    if job.canvas.layer:  # only what is behind the last layer of transparency is drawn
        last, at = ids[index + plane(LAST_ID)][lane], ids[index + plane(LAST_DEPTH)][lane]
        hides = visibility.in_front(
            job.rule, context.turns, own, nearness, i32(last), ti.bit_cast(at, f32)
        )
        shows = shows and last != 0 and not hides
    if not job.rule.paints:  # a painter never looks at what is there
        other, at = i32(ids[index][lane]), depth[index][lane]
        nearer = visibility.in_front(
            job.rule, context.turns, own, nearness, other, ti.bit_cast(at, f32)
        )
        shows = shows and nearer
    if shows and line.mask.leaks:
        step = edges.from_corner(triangle, pixel, line.offset)
        shows = not holes.is_hole(context.scene, job.canvas, line.mask, pixel, step)
    if shows:
        depth[index][lane], ids[index][lane] = ti.bit_cast(nearness, u32), u32(own)
