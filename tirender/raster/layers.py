"""Transparency by depth peeling (Everitt 2001), and the environment behind everything.

The picture is drawn again and again, each time with only what is behind the last layer. Every
sample keeps how much of the next layer will show: in colour, and as the share that is wholly
uncovered, which ends up in the picture's alpha.
"""

from typing import Any

from tirender.device import lanes, records
from tirender.device.fastmath import at_least, clamp, times, unit
from tirender.device.taichi import Array, Lanes, Ref, Void, f32, i32, ti, tm, u32
from tirender.film import exposure
from tirender.raster.canvas import LAST_DEPTH, LAST_ID, SHOWING, Canvas, block_index, plane
from tirender.shading import camera, environment

MOST_LAYERS = 256
_FULL = 0xFFFF
_FAINTEST = 1 / 2048


@ti.dataclass
class Job:
    canvas: Canvas
    camera: camera.Camera
    sky: environment.Sky
    peels: i32  # or else every layer is done
    sky_blur: f32


Jobs: Any = records.annotation(Job)


@ti.func
def _showing(ids: Ref, index: i32, stored: i32) -> Lanes:
    low, high = ids[index + plane(SHOWING)], ids[index + plane(SHOWING + 1)]
    shares = lanes.Vec4s(1.0)
    if stored:
        for lane in range(lanes.WIDTH):
            words = ti.cast(tm.uvec4(low[lane], low[lane] >> 16, high[lane], high[lane] >> 16), i32)
            shares[:, lane] = (words & _FULL) * (1 / _FULL)
    return shares


@ti.func
def weigh(canvas: Ref, ids: Ref, block: tm.ivec2, pieces: Ref, passing: Ref, last: i32) -> Lanes:
    """How much of each fragment shows. After the `last` light, dim its samples by `passing`."""
    total = lanes.Vec4s(0.0)
    for sample in range(canvas.samples):
        index = block_index(canvas, sample, block)
        found, shares = ti.cast(ids[index], i32), _showing(ids, index, canvas.layer)
        own, low, high = lanes.Ints(0), lanes.Ints(0), lanes.Ints(0)
        for lane in range(lanes.WIDTH):
            own[lane] = ti.select((found[lane] == pieces.id[lane]) & (pieces.share[lane] > 0), 1, 0)
            total[:, lane] += shares[:, lane] * (own[lane] / canvas.samples)
            left = ti.cast(clamp(shares[:, lane] * passing[:, lane], 0.0, 1.0) * _FULL + 0.5, i32)
            low[lane], high[lane] = left.x | left.y << 16, left.z | left.w << 16
        if last:
            for half, words in ti.static(enumerate((low, high))):
                place = index + plane(SHOWING + half)
                ids[place] = ti.select(own, ti.cast(words, u32), ids[place])
    return total


@ti.kernel
def advance(
    first_block: i32,
    end_block: i32,
    jobs: Jobs,
    texels: Array,
    more: Array,
    depth: Ref,
    ids: Ref,
    sums: Ref,
) -> Void:
    """Add what lies behind the scene. If it `peels`, get ready for the next layer, if any."""
    ti.loop_config(block_dim=64)
    for thread in range(lanes.threads(end_block - first_block)):
        if (index := first_block + thread) >= end_block:
            continue
        job = records.read(Job, jobs, 0)
        block, behind = lanes.nth_block(index, job.canvas.size), lanes.Vec4s(0.0)
        if job.peels:
            if _peel(job.canvas, block, depth, ids, behind):
                more[0] = 1
        else:
            cover = exposure.coverage(job.canvas.size, sums, block)
            for lane in range(lanes.WIDTH):
                behind[:, lane] = tm.vec4(at_least(1 - cover[lane], 0.0))
        colors = _background(job, texels, block)
        for lane in range(lanes.WIDTH):
            behind[:3, lane] *= colors[:, lane]
        exposure.add(job.canvas.size, sums, block, behind, 0)


@ti.func
def _peel(canvas: Ref, block: tm.ivec2, depth: Ref, ids: Ref, tinted: Ref) -> i32:
    """The film puts the background behind what is uncovered. `tinted` is the rest that shows it."""
    any_open = 0
    for sample in range(canvas.samples):
        index = block_index(canvas, sample, block)
        found, shares, is_open = ids[index], _showing(ids, index, True), lanes.Ints(0)
        last = ids[index + plane(LAST_ID)]
        for lane in range(lanes.WIDTH):
            share = shares[:, lane]
            if found[lane] == 0 and last[lane] != 0 and canvas.layer:
                tinted[:3, lane] += at_least(share.xyz - share.w, 0.0) / canvas.samples
            is_open[lane] = found[lane] != 0 and share.max() > _FAINTEST
            any_open |= is_open[lane]
        ids[index + plane(LAST_ID)] = ti.select(is_open, found, u32(0))
        ids[index + plane(LAST_DEPTH)] = ti.select(is_open, depth[index], u32(0))
    return any_open


@ti.func
def _background(job: Ref, texels: Ref, block: tm.ivec2) -> Lanes:
    colors = lanes.Vec3s(0.0)
    for lane in range(lanes.WIDTH):
        colors[:, lane] = job.sky.backdrop
    if job.sky.shown:
        ways = lanes.Vec3s(0.0)
        for lane in range(lanes.WIDTH):
            point = tm.vec3(lanes.pixel(block, lane) + 0.5, 1)
            ways[:, lane] = unit(times(job.camera.direction, point))
        colors = environment.radiance(
            job.sky, texels, ways, lanes.Floats(environment.level_for(job.sky_blur))
        )
    return colors
