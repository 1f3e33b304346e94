"""Coverage on a GPU. A triangle's bounding box is shared among as many threads as its size needs.

Threads race for each sample, so depth is settled first, with an atomic maximum. In a second launch
the triangles that have that depth write their ids, and the greatest wins.
"""

from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.runtime import Device
from tirender.device.taichi import Array, Ref, Void, i32, ti, tm, u32
from tirender.raster import clip, edges, holes, setup
from tirender.raster.canvas import (
    MASKED,
    STENCIL,
    Buffers,
    Canvas,
    Canvases,
    block_index,
    clear_block,
    sample_offset,
)
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices

_TESTS = 256  # samples for each thread, at most
_STRANDS = (1, 1 << 5, 1 << 10, 1 << 15)  # threads for each triangle, in each class of size
_CHUNK = 1 << 17
_SLOTS = _CHUNK * clip.MOST_PIECES
_CLASSES = len(_STRANDS)


class Strands:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._buffers = device.shared(Buffers)
        self._slots = device.scratch(np.int32, _SLOTS, edges.WORDS)
        self._counts = device.scratch(np.int32, _CHUNK)
        # The length of each class's list, and then the lists.
        self._lists = device.upload(np.zeros(_CLASSES + _CLASSES * _SLOTS, np.uint32))
        self._lengths = device.scratch(np.uint32, _CLASSES)

    def draw(self, drawing: setup.Drawing) -> None:
        target, canvas = drawing.target, drawing.target.record()
        buffers = self._buffers.depth, self._buffers.ids, drawing.kind
        lists = self._slots, self._counts, self._lists
        shared = canvas, drawing.placements, *drawing.scene, self._slots, self._lists, *buffers
        _clear(target.size[0] * target.size[1] * target.samples, canvas, *buffers)
        for first in range(1, drawing.end_id, _CHUNK):
            end = min(first + _CHUNK, drawing.end_id)
            drawing.set_up(self._device, first, end, 1, canvas, lists, _enlist)
            _take_lengths(self._lists, self._lengths)
            lengths = self._device.download(self._lengths).tolist()
            for writes_ids in range(1 + target.keeps_ids):
                for size, (strands, length) in enumerate(zip(_STRANDS, lengths, strict=True)):
                    for start, stop in self._device.launches(length, _TESTS * 2, strands):
                        head = _CLASSES + size * _SLOTS + start
                        _cover(head, stop - start, strands, writes_ids, *shared)


@ti.func
def _enlist(canvas: Ref, lists: Ref, _: i32, slot: i32, first: tm.ivec2, last: tm.ivec2) -> None:
    tests = (last.x - first.x + 1) * (last.y - first.y + 1) * canvas.samples
    size = 0
    for strands in ti.static(_STRANDS[:-1]):
        size += ti.select(tests > strands * _TESTS, 1, 0)
    lists[_CLASSES + size * _SLOTS + i32(ti.atomic_add(lists[size], u32(1)))] = u32(slot)


@ti.kernel
def _take_lengths(lists: Array, lengths: Array) -> Void:
    for size in lengths:
        lengths[size] = lists[size]
        lists[size] = 0


@ti.kernel
def _clear(count: i32, canvases: Canvases, depth: Ref, ids: Ref, kind: Ref) -> Void:
    for item in range(count):
        canvas = records.read(Canvas, canvases, 0)
        sample, pixel = _nth(item, canvas.size)
        clear_block(canvas, block_index(canvas, sample, pixel), depth, ids, kind)


@ti.func
def _nth(item: i32, size: tm.ivec2) -> Any:
    """The sample and pixel at a place in the order of samples, rows and columns."""
    row = item // size.x
    return row // size.y, tm.ivec2(item - row * size.x, row % size.y)


@ti.kernel
def _cover(
    head: i32,
    count: i32,
    strands: i32,
    writes_ids: i32,  # not a template: both launches must compute the very same depths
    canvases: Canvases,
    placements: setup.Placements,
    vertices: Vertices,
    faces: Faces,
    paint: Paint,
    texels: Array,
    parts: Parts,
    slots: edges.ScreenTriangles,
    lists: Array,
    depth: Ref,
    ids: Ref,
    kind: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, paint, texels, parts))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for thread in range(count * strands):
        canvas = records.read(Canvas, canvases, 0)
        slot = i32(lists[head + thread // strands])
        triangle, mask = holes.prepare(scene, placements, slots[slot], kind)
        box = triangle.last - triangle.first + 1
        item = thread % strands
        while item < box.x * box.y * canvas.samples:
            sample, place = _nth(item, box)
            item += strands
            pixel, offset = triangle.first + place, sample_offset(canvas, sample)
            sides = triangle.a * pixel.x + triangle.b * pixel.y + edges.constants(triangle, offset)
            step = edges.from_corner(triangle, pixel, offset)
            bits = edges.depth_bits(triangle, step)
            covers = (sides[0] | sides[1] | sides[2]) >= 0
            index = block_index(canvas, sample, pixel)
            if ti.static(kind == MASKED):
                if covers and canvas.layer:
                    covers = not holes.is_peeled(ids, index, triangle, bits)[0]
                if covers and mask.leaks:
                    covers = not holes.is_hole(scene, canvas, mask, pixel, step)
            if covers:
                _write(canvas, triangle, index, bits, writes_ids, depth, ids, kind)


@ti.func
def _write(
    canvas: Ref,
    triangle: Ref,
    index: i32,
    bits: i32,
    writes_ids: i32,
    depth: Ref,
    ids: Ref,
    kind: Ref,
) -> None:
    stored = i32(depth[index][0])  # if stale, it only costs a needless atomic
    if ti.static(kind == STENCIL):
        count = edges.crossings(canvas, triangle, bits, stored)
        if count:
            ti.atomic_add(depth[index + canvas.stencil][0], u32(count))
    elif stored < bits:
        ti.atomic_max(depth[index][0], u32(bits))
    elif writes_ids and stored == bits:
        ti.atomic_max(ids[index][0], u32(ti.abs(triangle.tag)))
