"""The kernels that split one level of nodes by the surface area heuristic (Wald 2007).

No thread's work grows with the size of a node, so they run on a GPU too: a large node is binned
from a sample of its boxes, and boxes are counted and moved in chunks.
"""

from typing import Any

from tirender.device import lanes
from tirender.device.fastmath import at_least, at_most, clamp
from tirender.device.taichi import Array, Ref, Void, f32, i32, rows_of, ti, tm

BINS = 8
SAMPLES = 256
CHUNK = 256
STEPS = 2 * SAMPLES + 100  # loop turns for one node or chunk, at most
NO_AXIS = -1  # the split is then at a place in the list

Boxes: Any = rows_of(7, i32)  # the bits of the lowest and highest corner, and a number
Ranges: Any = rows_of(2, i32)  # a first box and an end
Planes: Any = rows_of(2, i32)  # an axis, and the bits of a doubled coordinate
Chunks: Any = rows_of(3, i32)  # a first box, an end, and their node
_HUGE = 1e18


@ti.func
def _corners(boxes: Ref, index: i32) -> Any:
    words = boxes[index]
    return ti.bit_cast(words[:3], f32), ti.bit_cast(words[3:6], f32)


@ti.func
def _area(low: tm.vec3, high: tm.vec3) -> f32:
    sides = high - low
    return sides.x * sides.y + sides.y * sides.z + sides.z * sides.x


@ti.kernel
def choose(first: i32, end: i32, nodes: Ranges, boxes: Boxes, planes: Planes) -> Void:
    ti.loop_config(block_dim=16)
    for thread in range(lanes.threads(end - first)):
        if (node := first + thread) >= end:
            continue
        start, stop = nodes[node]
        stride = (stop - start + SAMPLES - 1) // SAMPLES
        samples = (stop - start) // stride
        least, most = tm.vec3(_HUGE), tm.vec3(-_HUGE)
        for k in range(samples):
            low, high = _corners(boxes, start + k * stride)
            least, most = at_most(least, low + high), at_least(most, low + high)

        # Columns are the bins of the first axis, then of the second and third.
        lows, highs = (
            ti.types.matrix(3, 3 * BINS, f32)(_HUGE),
            ti.types.matrix(3, 3 * BINS, f32)(-_HUGE),
        )
        counts = ti.types.vector(3 * BINS, i32)(0)
        to_bin = BINS / at_least(most - least, 1e-18)
        for k in range(samples):
            low, high = _corners(boxes, start + k * stride)
            bins = clamp(ti.cast((low + high - least) * to_bin, i32), 0, BINS - 1)
            for axis in ti.static(range(3)):
                column = axis * BINS + bins[axis]
                lows[:, column] = at_most(lows[:, column], low)
                highs[:, column] = at_least(highs[:, column], high)
                counts[column] += 1
        planes[node] = _cheapest(lows, highs, counts, samples, least, to_bin)


@ti.func
def _cheapest(
    lows: Ref, highs: Ref, counts: Ref, samples: i32, least: tm.vec3, to_bin: tm.vec3
) -> tm.ivec2:
    """The plane between bins with the least sum of area times count on its two sides."""
    best, plane, above = _HUGE, tm.ivec2(NO_AXIS, 0), ti.types.vector(BINS, f32)(0.0)
    for axis in range(3):
        low, high, count = tm.vec3(_HUGE), tm.vec3(-_HUGE), 0
        for step in range(BINS - 1):
            column = axis * BINS + BINS - 1 - step
            low, high = at_most(low, lows[:, column]), at_least(high, highs[:, column])
            count += counts[column]
            above[BINS - 2 - step] = _area(low, high) * count
        low, high, count = tm.vec3(_HUGE), tm.vec3(-_HUGE), 0
        for step in range(BINS - 1):
            column = axis * BINS + step
            low, high = at_most(low, lows[:, column]), at_least(high, highs[:, column])
            count += counts[column]
            cost = _area(low, high) * count + above[step]
            if 0 < count < samples and cost < best:
                place = least[axis] + (step + 1) / to_bin[axis]
                best, plane = cost, tm.ivec2(axis, ti.bit_cast(place, i32))
    return plane


@ti.func
def _goes_left(boxes: Ref, index: i32, plane: tm.ivec2) -> i32:
    low, high = _corners(boxes, index)
    below = (low + high)[ti.max(plane[0], 0)] < ti.bit_cast(plane[1], f32)
    return ti.select(plane[0] == NO_AXIS, index < plane[1], below)


@ti.kernel
def count(first: i32, end: i32, chunks: Chunks, planes: Planes, boxes: Boxes, lefts: Array) -> Void:
    ti.loop_config(block_dim=16)
    for chunk in range(first, end):
        start, stop, node = chunks[chunk]
        total = 0
        for index in range(start, stop):
            total += _goes_left(boxes, index, planes[node])
        lefts[chunk] = total


@ti.kernel
def move(
    first: i32, end: i32, chunks: Chunks, planes: Planes, places: Ranges, boxes: Boxes, moved: Boxes
) -> Void:
    """`places` has where each chunk's boxes start on the left and on the right."""
    ti.loop_config(block_dim=16)
    for chunk in range(first, end):
        start, stop, node = chunks[chunk]
        left, right = places[chunk]
        for index in range(start, stop):
            goes_left = _goes_left(boxes, index, planes[node])
            moved[ti.select(goes_left, left, right)] = boxes[index]
            left, right = left + goes_left, right + 1 - goes_left
