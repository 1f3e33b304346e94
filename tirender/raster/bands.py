"""Coverage on the CPU. One thread owns each band of rows, so it needs no atomics.

Set-up marks a bit for each slot in each band that its triangle touches. A band takes its
triangles in order, and tests a block of pixels at a time.
"""

from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.runtime import Device
from tirender.device.taichi import Array, Lanes, Ref, Void, i32, ti, tm, u32
from tirender.raster import clip, edges, holes, setup, specks
from tirender.raster.canvas import (
    DENSE,
    LARGEST_SIDE,
    MASKED,
    SOLID,
    STENCIL,
    Buffers,
    Canvas,
    Canvases,
    block_index,
    clear_block,
    sample_offset,
)
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices

_BAND_BITS = 4  # a band has 2**4 rows
_BANDS = LARGEST_SIDE >> _BAND_BITS
_BATCH = 1024
_BATCHES = 512
_BATCH_WORDS = _BATCH * clip.MOST_PIECES // 32
_TOUCHED = _BATCHES * _BATCH_WORDS * _BANDS  # after the marks, whether a batch has any in a band
_Queue: Any = ti.types.vector(96, i32)  # of slots


class Bands:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._buffers = device.shared(Buffers)
        # Memory is only claimed where it is written, and a small scene writes little of this.
        self._slots = device.scratch(np.int32, _BATCHES * _BATCH_WORDS * 32, edges.WORDS)
        self._marks = device.scratch(np.int32, _TOUCHED + _BATCHES * _BANDS)
        self._counts = device.scratch(np.int32, _BATCHES)

    def draw(self, drawing: setup.Drawing) -> None:
        if drawing.kind == SOLID and drawing.target.samples == 1 and drawing.end_id > specks.MANY:
            drawing = drawing._replace(kind=DENSE)
        canvas, placements, scene = drawing.target.record(), drawing.placements, drawing.scene
        lists = self._slots, self._counts, self._marks
        buffers = self._buffers.depth, self._buffers.ids
        for first in range(1, max(drawing.end_id, 2), _BATCH * _BATCHES):
            end = min(first + _BATCH * _BATCHES, drawing.end_id)
            drawing.set_up(self._device, first, end, _BATCH, canvas, lists, _mark)
            batches, fresh = -((first - end) // _BATCH), first == 1
            _cover(batches, fresh, canvas, placements, *scene, *lists, *buffers, drawing.kind)


@ti.func
def _first_word(batch: i32, band: i32) -> i32:
    return (batch * _BANDS + band) * _BATCH_WORDS


@ti.func
def _mark(canvas: Ref, marks: Ref, batch: i32, slot: i32, first: tm.ivec2, last: tm.ivec2) -> None:
    word = (slot >> 5) - batch * _BATCH_WORDS
    if slot & 31 == 0:
        for band in range(((canvas.size.y - 1) >> _BAND_BITS) + 1):
            marks[_first_word(batch, band) + word] = 0
            if word == 0:
                marks[_TOUCHED + batch * _BANDS + band] = 0
    for band in range(first.y >> _BAND_BITS, (last.y >> _BAND_BITS) + 1):
        place = _first_word(batch, band) + word
        marks[place] = marks[place] | (1 << (slot & 31))  # |= would be atomic
        marks[_TOUCHED + batch * _BANDS + band] = 1


@ti.kernel
def _cover(
    batches: i32,
    fresh: i32,
    canvases: Canvases,
    placements: setup.Placements,
    vertices: Vertices,
    faces: Faces,
    paint: Paint,
    texels: Array,
    parts: Parts,
    slots: edges.ScreenTriangles,
    counts: Array,
    marks: Array,
    depth: Ref,
    ids: Ref,
    kind: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, paint, texels, parts))
    ti.loop_config(block_dim=1)
    for band in range(((canvases[0][1] - 1) >> _BAND_BITS) + 1):
        canvas = records.read(Canvas, canvases, 0)
        top, bottom = band << _BAND_BITS, ((band + 1) << _BAND_BITS) - 1
        if fresh:
            _clear(canvas, band, depth, ids, kind)
        queue, batch, word = _Queue(0), 0, 0
        while batch < batches:
            for place in range(_enqueue(marks, counts, slots, band, batches, batch, word, queue)):
                slot = queue[place]
                if ti.static(kind == DENSE):
                    if slot < 0:
                        specks.draw(canvas, slots[~slot], top, bottom, depth, ids)
                        continue
                triangle, mask = holes.prepare(scene, placements, slots[slot], kind)
                _fill(canvas, top, bottom, triangle, scene, mask, depth, ids, kind)


@ti.func
def _enqueue(
    marks: Ref, counts: Ref, slots: Ref, band: i32, batches: i32, batch: Ref, word: Ref, queue: Ref
) -> i32:
    """List a band's next slots, from a word of a batch's marks on. Returns how many.

    Those of specks are inverted. Slots are far apart and often in another core's cache, and looking
    at many in one short loop lets the processor wait for them all at once.
    """
    count = 0
    while batch < batches and count <= _Queue.n - 32:
        if word * 32 < counts[batch] * marks[_TOUCHED + batch * _BANDS + band]:
            bits = marks[_first_word(batch, band) + word]
            while bits:
                queue[count] = (batch * _BATCH_WORDS + word) * 32 + lanes.lowest(bits)
                bits, count = bits & (bits - 1), count + 1
            word += 1
        else:
            batch, word = batch + 1, 0
    for place in range(count):
        if lanes.one_by_one(queue[place]):
            break
        queue[place] ^= slots[queue[place]][0] >> 31
    return count


@ti.func
def _clear(canvas: Ref, band: i32, depth: Ref, ids: Ref, kind: Ref) -> None:
    last, rows = (canvas.size - 1) >> lanes.SIDE_BITS, (1 << _BAND_BITS) // lanes.SIDE
    for sample in range(canvas.samples):
        for row in range(band * rows, ti.min((band + 1) * rows, last.y + 1)):
            start = block_index(canvas, sample, tm.ivec2(0, row))
            for index in range(start, start + last.x + 1):
                clear_block(canvas, index, depth, ids, kind)


@ti.func
def _fill(
    canvas: Ref,
    top: i32,
    bottom: i32,
    triangle: Ref,
    scene: Ref,
    mask: Ref,
    depth: Ref,
    ids: Ref,
    kind: Ref,
) -> None:
    first, last = triangle.first, triangle.last
    first.y, last.y = ti.max(first.y, top), ti.min(last.y, bottom)
    for sample in range(canvas.samples):
        offset = sample_offset(canvas, sample)
        c = edges.constants(triangle, offset)
        for row in range(first.y >> lanes.SIDE_BITS, (last.y >> lanes.SIDE_BITS) + 1):
            left, right = first.x, last.x
            if right - left > 16:
                left, right = _span(triangle, c, row * lanes.SIDE, left, right)
            for column in range(left >> lanes.SIDE_BITS, (right >> lanes.SIDE_BITS) + 1):
                block = tm.ivec2(column, row)
                index = block_index(canvas, sample, block)
                start = triangle.a * (column * lanes.SIDE) + triangle.b * (row * lanes.SIDE) + c
                step = edges.from_corner(triangle, block * lanes.SIDE, offset)
                old = ti.cast(depth[index], i32)
                if ti.static(kind == STENCIL):
                    counts = depth[index + canvas.stencil]
                    depth[index + canvas.stencil] = counts + _counts(
                        canvas, triangle, start, step, old
                    )
                else:
                    new = _depths(triangle, start, step)
                    if ti.static(kind == MASKED):
                        if canvas.layer:
                            new = ti.select(holes.is_peeled(ids, index, triangle, new), -1, new)
                        if mask.leaks:
                            _punch(scene, canvas, mask, block, step, old, new)
                    depth[index] = ti.cast(ti.max(old, new), u32)
                    if canvas.keeps_ids:
                        ids[index] = ti.select(new >= old, u32(ti.abs(triangle.tag)), ids[index])


@ti.func
def _test(triangle: Ref, start: tm.ivec3, step: tm.vec2, lane: i32) -> Any:
    """-1 if a block's lane is outside the triangle and 0 if not, and the bits of its depth."""
    x, y = lane & (lanes.SIDE - 1), lane >> lanes.SIDE_BITS
    sides = start + triangle.a * x + triangle.b * y
    return (sides[0] | sides[1] | sides[2]) >> 31, edges.depth_bits(triangle, step + tm.vec2(x, y))


@ti.func
def _depths(triangle: Ref, start: tm.ivec3, step: tm.vec2) -> Lanes:
    depths = lanes.Ints(0)
    for lane in range(lanes.WIDTH):
        outside, bits = _test(triangle, start, step, lane)
        depths[lane] = bits | outside
    return depths


@ti.func
def _counts(canvas: Ref, triangle: Ref, start: tm.ivec3, step: tm.vec2, surface: Ref) -> Lanes:
    counts = lanes.Ints(0)
    for lane in range(lanes.WIDTH):
        outside, bits = _test(triangle, start, step, lane)
        counts[lane] = edges.crossings(canvas, triangle, bits, surface[lane]) & ~outside
    return ti.cast(counts, u32)


@ti.func
def _span(triangle: Ref, c: tm.ivec3, top: i32, left: i32, right: i32) -> Any:
    """Narrow a range of columns to those where a row of blocks may meet the triangle."""
    best = c + triangle.a * left + triangle.b * ti.select(triangle.b > 0, top + lanes.SIDE - 1, top)
    crossing = left - best / ti.select(triangle.a == 0, 1, triangle.a)
    low = ti.select(triangle.a > 0, crossing - 1, left)
    high = ti.select(triangle.a < 0, crossing + 1, right)
    return i32(ti.min(ti.max(*low, left), right)), i32(ti.max(ti.min(*high, right), left))


@ti.func
def _punch(
    scene: Ref, canvas: Ref, mask: Ref, block: tm.ivec2, step: tm.vec2, old: Ref, new: Ref
) -> None:
    for lane in range(lanes.WIDTH):
        if new[lane] >= old[lane]:
            pixel = lanes.pixel(block, lane)
            if holes.is_hole(scene, canvas, mask, pixel, step + (pixel - block * lanes.SIDE)):
                new[lane] = -1
