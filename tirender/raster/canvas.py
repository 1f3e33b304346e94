"""The depth and id buffers, and the rectangle of them that one drawing fills.

Buffers hold blocks of pixels, one pixel to a lane. Each sample of a multisampled picture has a
plane of its own. Depth is stored as the bits of a nearness, which order like whole numbers.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.runtime import Device
from tirender.device.taichi import Array, Ref, Void, f32, i32, ti, tm, u32

# Within these limits, edge functions are exact in 32 bits.
SUBPIXEL_BITS = 8
SUBPIXELS = 1 << SUBPIXEL_BITS
LARGEST_SIDE = 2048
GUARD_BAND = 256  # pixels by which a triangle may overhang without being clipped

PICTURE_SAMPLES = 4 * 1024 * 1152
SHADOW_TEXELS = 6 * 2048 * 2048

# The kinds of drawing, each of which has its own kernel. DENSE is SOLID with specks.
SOLID, MASKED, STENCIL, DENSE = range(4)
LAST_DEPTH, LAST_ID, SHOWING, _PLANES = 1, 2, 3, 5  # after the ids, what layers.py keeps


class Buffers:
    def __init__(self, device: Device) -> None:
        # Shadow maps or stencils follow the picture's depths.
        self.depth = device.field(u32, PICTURE_SAMPLES + SHADOW_TEXELS)
        self.ids = device.field(u32, PICTURE_SAMPLES * _PLANES)
        self.shadow_contents: object = None  # names the maps that are in place


@ti.dataclass
class Canvas:
    size: tm.ivec2
    first_block: i32
    row_stride: i32  # in blocks
    plane_stride: i32
    samples: i32
    spacing: f32  # of the samples' rows and columns, in subpixels
    lattice: i32
    lattice_turn: f32
    margin: i32  # subpixels from a pixel's side to its nearest sample
    far: f32  # the least nearness that is drawn
    keeps_ids: i32
    layer: i32  # how many have been peeled off
    stencil: i32  # blocks from a depth to its count, when shadow volumes are drawn
    counts_behind: i32


Canvases: Any = records.annotation(Canvas)


@dataclass(frozen=True)
class Target:
    """A Canvas, on the host."""

    size: tuple[int, int]
    far: float
    samples: int = 1
    first_block: int = 0
    row_stride: int | None = None
    keeps_ids: bool = True
    layer: int = 0
    stencil: int = 0
    counts_behind: bool = True

    @property
    def blocks(self) -> tuple[int, int]:
        return lanes.blocks(self.size[0]), lanes.blocks(self.size[1])

    def record(self) -> np.ndarray:
        across, down = self.blocks
        derived = {
            "row_stride": self.row_stride or across,
            "plane_stride": across * down,
            "spacing": SUBPIXELS / self.samples,
            "lattice": _lattice(self.samples),
            "lattice_turn": _lattice(self.samples) / (self.samples + 1),
            "margin": max(SUBPIXELS // (2 * self.samples) - (self.samples > 1), 0),
        }
        return records.one(Canvas, **vars(self) | derived)


@cache
def _lattice(samples: int) -> int:
    """The step that best spreads the points (k, k * step) modulo samples + 1.

    No two share a row or a column. For 4 samples they are the usual rotated grid.
    """
    period = samples + 1

    def spacing(step: int) -> float:
        return min(
            math.hypot(k, min(k * step % period, -k * step % period)) for k in range(1, period)
        )

    return max((step for step in range(1, period) if math.gcd(step, period) == 1), key=spacing)


@ti.func
def sample_offset(canvas: Ref, sample: i32) -> tm.ivec2:
    """Where a sample lies in its pixel, in subpixels."""
    k = sample + 1
    row = k * canvas.lattice - (canvas.samples + 1) * i32(k * canvas.lattice_turn)  # a quick modulo
    return ti.cast((tm.vec2(k, row) - 0.5) * canvas.spacing + 0.5, i32)


@ti.func
def block_index(canvas: Ref, sample: i32, block: tm.ivec2) -> i32:
    return canvas.first_block + sample * canvas.plane_stride + block.y * canvas.row_stride + block.x


@ti.func
def place_of(canvas: Ref, sample: i32, pixel: tm.ivec2) -> Any:
    """The index of the block that holds a pixel's sample, and its lane there."""
    block, lane = lanes.split(lanes.index_of(pixel, canvas.row_stride))
    return block_index(canvas, sample, tm.ivec2(0)) + block, lane


@ti.func
def plane(number: i32) -> i32:
    """Blocks from an id to the same place in a later plane."""
    return number * (PICTURE_SAMPLES // lanes.WIDTH)


@ti.func
def clear_block(canvas: Ref, index: i32, depth: Ref, ids: Ref, kind: Ref) -> None:
    if ti.static(kind == STENCIL):
        depth[index + canvas.stencil] = 0
    else:
        depth[index] = ti.bit_cast(canvas.far, u32)
        if canvas.keeps_ids:
            ids[index] = 0


@ti.func
def peek(canvas: Ref, buffer: Ref, pixel: tm.ivec2) -> u32:
    """A pixel's first sample."""
    index, lane = place_of(canvas, 0, pixel)
    return buffer[index][lane]


def read_depths(device: Device, target: Target) -> np.ndarray:
    """The words that a target has in the depth buffer, as (height, width)."""
    words = device.scratch(np.int32, math.prod(target.size))
    _read(target.record(), words, device.shared(Buffers).depth)
    return device.download(words).reshape(target.size[::-1])


@ti.kernel
def _read(canvases: Canvases, words: Array, buffer: Ref) -> Void:
    ti.loop_config(block_dim=256)
    for index in range(words.shape[0]):
        canvas = records.read(Canvas, canvases, 0)
        pixel = tm.ivec2(index % canvas.size.x, index // canvas.size.x)
        words[index] = ti.bit_cast(peek(canvas, buffer, pixel), i32)
